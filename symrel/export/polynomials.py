"""Ways to evaluate a polynomial in some generators without subtracting."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import reduce

from symrel.export.rational import Monomials
from symrel.export.signs import MINUS, PLUS, Signs, is_definite, of_number, of_product, of_sum
from symrel.export.terms import Term, add, call, mul

_MAX_COMPLEMENTED = 3000


def monomial(exponents: Sequence[int], generators: Sequence[Term]) -> Term:
    return mul(*(g**n for g, n in zip(generators, exponents, strict=False) if n))


def horner(polynomial: Monomials, generators: Sequence[Term]) -> Term:
    """Nested in the generator that occurs most, and so on within each coefficient."""
    if len(polynomial) < 2:
        return add(*(c * monomial(key, generators) for key, c in polynomial.items()))
    columns = list(zip(*polynomial, strict=True))
    k = min(range(len(columns)), key=lambda k: columns[k].count(0))
    groups: dict[int, Monomials] = {}
    for key, c in polynomial.items():
        groups.setdefault(key[k], {})[(*key[:k], 0, *key[k + 1 :])] = c
    degree, *lower = sorted(groups, reverse=True)
    result = horner(groups[degree], generators)
    for n in lower:
        result, degree = result * generators[k] ** (degree - n) + horner(groups[n], generators), n
    return result * generators[k] ** degree


def _signs(polynomial: Monomials, generators: Sequence[Term], signs: Signs) -> list[int]:
    doubtful = [(k, signs(g)) for k, g in enumerate(generators) if signs(g) & MINUS]
    return [
        reduce(of_product, (sign for k, sign in doubtful if key[k] % 2), of_number(c))
        for key, c in polynomial.items()
    ]


def has_one_sign(polynomial: Monomials, generators: Sequence[Term], signs: Signs) -> bool:
    return is_definite(reduce(of_sum, _signs(polynomial, generators, signs)))


def by_sign(polynomial: Monomials, generators: Sequence[Term], signs: Signs) -> Term:
    """Gains less losses: one subtraction, whose error is cheap to bound."""
    gains: Monomials = {}
    losses: Monomials = {}
    rest: Monomials = {}
    for (key, c), sign in zip(
        polynomial.items(), _signs(polynomial, generators, signs), strict=True
    ):
        if not sign & PLUS:
            losses[key] = -c
        else:
            (rest if sign & MINUS else gains)[key] = c
    return add(horner(gains, generators), -horner(losses, generators), horner(rest, generators))


def complement(term: Term, total: Fraction = Fraction(1)) -> Term | None:
    """total - term, if a function computes it directly."""
    args = term.args
    match term.op, total:
        case "exp", 1:
            return -call("expm1", *args)
        case "erf" | "erfc" | "gamma_p" | "gamma_q", 1:
            other = {"erf": "erfc", "erfc": "erf", "gamma_p": "gamma_q", "gamma_q": "gamma_p"}
            return call(other[term.op], *args)
        case "erf", -1:
            return -call("erfc", -args[0])
        case "erfc", 2:
            return call("erfc", -args[0])
        case "cos", 1:
            return 2 * call("sin", args[0] / 2) ** 2
        case "cosh", 1:
            return -2 * call("sinh", args[0] / 2) ** 2
        case "tanh", 1:
            return 2 / (1 + call("exp", 2 * args[0]))
    return None


def with_complements(
    polynomial: Monomials, generators: Sequence[Term], signs: Signs
) -> Term | None:
    """The Bernstein form in each p between 0 and 1, if its terms have one sign.

    Multiplying by powers of p + q = 1 turns 1 - 3p^2 + 2p^3 into q^3 + 3pq^2.
    """
    generators = list(generators)
    for k, p in enumerate(list(generators)):
        degree = max(key[k] for key in polynomial)
        q = 1 - p if p in signs.at_most_one else complement(p)
        if not degree or q is None or (signs(p) | signs(q)) & MINUS:
            continue
        if len(polynomial) * degree > _MAX_COMPLEMENTED:
            return None
        raised: Monomials = {}
        for key, c in polynomial.items():
            missing = degree - key[k]
            for j in range(missing + 1):
                new = (*key[:k], key[k] + j, *key[k + 1 :], missing - j)
                raised[new] = raised.get(new, 0) + c * math.comb(missing, j)
        polynomial = {key: c for key, c in raised.items() if c}
        generators.append(q)
        if has_one_sign(polynomial, generators, signs):
            return by_sign(polynomial, generators, signs)
    return None
