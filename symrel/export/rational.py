"""A term as a quotient of polynomials in its variables and functions.

Exponentials that are powers or products of one another are written in common generators, each
chosen to decay: e^{2x} and e^{-x-y} become E^-2 and E F, with E = e^-x and F = e^-y.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from itertools import product
from typing import Any

from flint import fmpq, fmpq_mpoly_ctx

from symrel.export.signs import MINUS, PLUS, Signs
from symrel.export.terms import INF, NAN, Term, call, factors_of, in_order, mul, product_of, walk

Polynomial = Any  # fmpq_mpoly
Monomials = dict[tuple[int, ...], Fraction]
Parts = dict[Term, Fraction]

MAX_TERMS = 40_000
_MAX_GENERATORS = 80
_MAX_DEGREE = 64  # of a generator that stands for an exponential


class TooLargeError(Exception):
    """The normal form is not worth having."""


def arithmetic(term: Term) -> Sequence[Term]:
    return term.args if term.op in ("add", "mul", "power") else ()


def monomials(polynomial: Polynomial) -> Monomials:
    return {tuple(map(int, key)): Fraction(int(c.p), int(c.q)) for key, c in polynomial.terms()}


def exponent_of(term: Term, signs: Signs) -> Term | None:
    """x, if the term is e^x and may be worth seeing so."""
    if term.op == "pow" and not signs(term.args[0]) & MINUS:
        base, exponent = term.args
        if exponent.free or any(factor.op == "add" for factor in factors_of(base)[1]):
            return exponent * call("log", base)
    return term.args[0] if term.op == "exp" else None


def _whole(term: Term) -> Parts:
    number, powers = factors_of(term)
    return {product_of(Fraction(1), powers): number}


def _multiplied_out(term: Term, depth: int = 3) -> Parts:
    number, powers = factors_of(term)
    sums = [f for f, n in powers.items() if f.op == "add" and n == 1]
    if not depth or not sums or math.prod(len(f.args) for f in sums) > 12:
        return _whole(term)
    rest = product_of(number, {f: n for f, n in powers.items() if f not in sums})
    parts: Parts = {}
    for choice in product(*(f.args for f in sums)):
        for part, c in _multiplied_out(mul(rest, *choice), depth - 1).items():
            parts[part] = parts.get(part, 0) + c
    return {part: c for part, c in parts.items() if c}


def _exponentials(leaves: list[Term], signs: Signs) -> dict[Term, dict[Term, int]]:
    """Each exponential as a product of powers of generators."""
    exponents = {leaf: x for leaf in leaves if (x := exponent_of(leaf, signs)) is not None}
    exponents |= {leaf: leaf.args[0] for leaf in leaves if leaf.op == "expm1"}
    wholes = {whole for x in exponents.values() for whole in _whole(x)}
    uses = Counter(part for whole in wholes for part in _multiplied_out(whole))
    split = {}
    for leaf, x in exponents.items():
        parts = _multiplied_out(x)
        split[leaf] = parts if any(uses[part] > 1 for part in parts) else _whole(x)
    found: dict[Term, dict[Term, int]] = {leaf: {} for leaf in split}
    for part in in_order({part for parts in split.values() for part in parts}):
        multiples = {leaf: parts[part] for leaf, parts in split.items() if part in parts}
        numbers, sign = list(multiples.values()), signs(part)
        unit = Fraction(
            math.gcd(*(c.numerator for c in numbers)), math.lcm(*(c.denominator for c in numbers))
        )
        for leaf, c in multiples.items():
            step = unit if max(map(abs, numbers)) <= _MAX_DEGREE * unit else abs(c)
            if not sign & MINUS or (sign & PLUS and numbers[0] < 0):
                step = -step
            found[leaf][call("exp", step * part)] = int(c / step) if c else 0
    return found


class Quotient:
    def __init__(self, root: Term, signs: Signs) -> None:
        terms = walk(root, below=arithmetic)
        leaves = [term for term in terms if not arithmetic(term) and term.op != "const"]
        powers = {leaf: {leaf: 1} for leaf in leaves} | _exponentials(leaves, signs)
        self.generators = in_order({g for own in powers.values() for g in own})
        if len(self.generators) > _MAX_GENERATORS or INF in leaves or NAN in leaves:
            raise TooLargeError
        ring = fmpq_mpoly_ctx.get(("x", max(1, len(self.generators))), "lex")
        one, symbols = ring.constant(1), dict(zip(self.generators, ring.gens(), strict=False))
        done: dict[Term, tuple[Polynomial, Polynomial]] = {}
        for term in terms:
            if term.op == "const":
                done[term] = one * fmpq(term.value.numerator, term.value.denominator), one
            elif term.op == "add":
                done[term] = _sum([done[arg] for arg in term.args])
            elif term.op == "power":
                done[term] = _power(done[term.args[0]], term.value)
            elif term.op == "mul":
                done[term] = _product([done[arg] for arg in term.args], one)
            else:
                parts = [_power((symbols[g], one), n) for g, n in powers[term].items()]
                top, bottom = _product(parts, one)
                done[term] = top - bottom if term.op == "expm1" else top, bottom
        self.top, self.bottom = _reduced(*done[root])

    def factors(self) -> tuple[Fraction, list[tuple[Monomials, int]]]:
        """The coefficient, and each factor with its exponent."""
        if self.top.is_zero():
            return Fraction(0), []
        number, found = Fraction(1), []
        for polynomial, side in ((self.top, 1), (self.bottom, -1)):
            parts = [(polynomial, 1)]
            if len(polynomial) <= 1500 and polynomial.total_degree() <= 200:
                c, parts = polynomial.factor()
                number *= Fraction(int(c.p), int(c.q)) ** side
            found += [(monomials(part), side * int(n)) for part, n in parts]
        return number, found


Pair = tuple[Polynomial, Polynomial]


def _times(a: Polynomial, b: Polynomial) -> Polynomial:
    if len(a) * len(b) > 100 * MAX_TERMS or len(result := a * b) > MAX_TERMS:
        raise TooLargeError
    return result


def _reduced(top: Polynomial, bottom: Polynomial) -> Pair:
    if bottom.is_one():
        return top, bottom
    if max(top.total_degree(), bottom.total_degree()) > 1000:
        raise TooLargeError
    common = top.gcd(bottom)
    return top / common, bottom / common


def _sum(parts: list[Pair]) -> Pair:
    while len(parts) > 1:  # in pairs, as adding one term at a time is quadratic
        merged = []
        for (a, b), (c, d) in zip(parts[::2], parts[1::2], strict=False):
            if b == d:
                merged.append((a + c, b))
            else:
                own, other = _reduced(b, d)
                merged.append((_times(a, other) + _times(c, own), _times(b, other)))
        parts = merged + parts[2 * len(merged) :]
    return _reduced(*parts[0])


def _product(parts: list[Pair], one: Polynomial) -> Pair:
    top, bottom = one, one
    for a, b in parts:
        top, bottom = _times(top, a), _times(bottom, b)
    return top, bottom


def _power(base: Pair, n: int) -> Pair:
    top, bottom = base if n > 0 else base[::-1]
    longest = max(len(top), len(bottom))
    if bottom.is_zero():
        raise TooLargeError
    if longest > 1 and abs(n) > 1:
        if abs(n) > _MAX_DEGREE or math.comb(longest + abs(n) - 1, abs(n)) > 10 * MAX_TERMS:
            raise TooLargeError
    return top ** abs(n), bottom ** abs(n)
