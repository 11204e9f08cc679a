"""Running error analysis: from a formula to the code that computes it and bounds its own error.

Arguments are taken to lie between 2^-reach and 2^reach, which the code checks. That settles in
advance which operations cannot overflow or underflow, and those need no check of their own.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial, reduce

from symrel.export import machine, rounding
from symrel.export.machine import UNIT, Rounded, guarded, op, plus, times
from symrel.export.runtime.arrays import _TOLERANCE
from symrel.export.signs import ANY, MINUS, NIL, PLUS, Signs, is_definite
from symrel.export.terms import (
    CONDITIONS,
    INF,
    NAN,
    TRUE,
    ZERO,
    Term,
    call,
    const,
    factors_of,
    make,
    walk,
)

INTEGER_REACH = 45
_PI = Fraction("3.14159265358979323846264338327950288")


@dataclass(frozen=True)
class Decided:
    """A computed condition, and whether rounding can have had no say in it."""

    value: Term
    is_sure: Term


def _in_pairs(combine: Callable[[Rounded, Rounded], Rounded], parts: list[Rounded]) -> Rounded:
    while len(parts) > 4:
        pairs = zip(parts[::2], parts[1::2], strict=False)
        parts = [combine(a, b) for a, b in pairs] + parts[len(parts) // 2 * 2 :]
    return reduce(combine, parts)


class Analysis:
    def __init__(
        self, signs: Signs, integers: Collection[str], reach: float, cutoff: int = 0
    ) -> None:
        self.signs, self.integers, self.reach = signs, integers, reach
        self._rules = rounding.RULES | (
            {"exp": partial(rounding.decay, cutoff=cutoff)} if cutoff else {}
        )
        self._numbers: dict[Term, Rounded] = {}
        self._tests: dict[Term, Decided] = {}
        self._powers: dict[tuple[Term, int], Rounded] = {}

    def number(self, root: Term) -> Rounded:
        self._analyse(root)
        return self._numbers[root]

    def test(self, root: Term) -> Decided:
        self._analyse(root)
        return self._tests[root]

    def _analyse(self, root: Term) -> None:
        def is_new(term: Term) -> bool:
            return term not in self._numbers and term not in self._tests

        def below(term: Term) -> Sequence[Term]:
            if not is_new(term):
                return ()
            return list(factors_of(term)[1]) if term.op == "mul" else term.args

        for term in filter(is_new, walk(root, below=below)):
            if term.op in CONDITIONS:
                self._tests[term] = self._decide(term)
            else:
                self._numbers[term] = self._round(term)

    def _decide(self, term: Term) -> Decided:
        if term.op not in ("lt", "le", "eq"):
            parts = [self._tests[arg] for arg in term.args]
            if not parts:
                return Decided(term, TRUE)
            is_sure = call("and", *(part.is_sure for part in parts))
            if term.op != "not" and is_sure is not TRUE:  # one sure part may settle it alone
                settling = [p.value if term.op == "or" else call("not", p.value) for p in parts]
                alone = (call("and", p.is_sure, s) for p, s in zip(parts, settling, strict=True))
                is_sure = call("or", is_sure, *alone)
            return Decided(call(term.op, *(part.value for part in parts)), is_sure)
        a, b = (self._numbers[arg] for arg in term.args)
        if term.op == "eq" and a.value is b.value and a.integer:
            return Decided(TRUE, TRUE)
        error = plus(a.error, b.error)
        gap = op("abs", op("-", a.value, b.value))
        is_sure = TRUE if error is None else call("lt", times(2.0**-52, error), gap)
        if error is not None and a.absolute is b.absolute is None and ZERO in term.args:
            is_sure = TRUE  # a relative error cannot change a sign
        return Decided(make(term.op, a.value, b.value), is_sure)

    def _round(self, term: Term) -> Rounded:
        kind = term.op
        if kind == "const":
            return machine.number(term.value)
        if kind in ("var", "bound"):
            return self._variable(term)
        if kind in ("pi", "inf", "nan"):
            return machine.number(_PI) if kind == "pi" else Rounded(term, 0, INF)
        if kind in ("mul", "power"):
            return self._product(*factors_of(term))
        if kind in ("where", "either"):
            return self._choice(kind, self._tests[term.args[0]], *map(self.number, term.args[1:]))
        args = [self._numbers[arg] for arg in term.args]
        if kind == "add":
            return self._sum(term, args)
        if kind == "horner":
            return rounding.horner(args[0], *term.value[2:])
        if kind in ("sum", "product", "integral"):
            return self._loop(kind, *args)
        if kind == "abs":
            return replace(args[0], value=args[0].size, sign=PLUS | args[0].sign & NIL)
        if kind in ("min", "max"):
            return self._extreme(kind, *args)
        return self._floor(*args) if kind == "floor" else self._rules[kind](*args)

    def _variable(self, term: Term) -> Rounded:
        sign = self.signs(term)
        if term.value.integer if term.op == "bound" else term.value in self.integers:
            return Rounded(term, 0, None, sign, 0, INTEGER_REACH, True)
        if term.op == "bound":  # a node of a quadrature rule, which is itself rounded
            return Rounded(term, 2, None, ANY, -200, 20)
        high = 0 if term in self.signs.at_most_one and not sign & MINUS else self.reach
        return Rounded(term, 0, None, sign, -self.reach, high)

    def _sum(self, term: Term, parts: list[Rounded]) -> Rounded:
        groups: dict[int, list[Rounded]] = {}
        for part in parts:
            groups.setdefault(part.sign & ~NIL, []).append(part)
        sums = [
            -_in_pairs(machine.sum_of, [-part for part in group])
            if sign == MINUS
            else _in_pairs(machine.sum_of, group)
            for sign, group in sorted(groups.items(), reverse=True)
        ]
        result = reduce(machine.sum_of, sums)
        if len(parts) == 2 and all(part.is_exact for part in parts):  # so its sign is the true one
            return replace(result, sign=result.sign & self.signs(term) or ANY)
        return result

    def _power(self, base: Term, n: int) -> Rounded:
        if (base, n) not in self._powers:
            if n == 1:
                return self._numbers[base]
            half = self._power(base, n // 2)
            square = machine.product(half, half)
            square = replace(square, sign=square.sign & ~MINUS)
            self._powers[base, n] = (
                machine.product(square, self._power(base, 1)) if n % 2 else square
            )
        return self._powers[base, n]

    def _product(self, coefficient: Fraction, powers: dict[Term, int]) -> Rounded:
        above = [self._power(base, n) for base, n in powers.items() if n > 0]
        below = [self._power(base, -n) for base, n in powers.items() if n < 0]
        size = abs(coefficient)
        if size.numerator == 1 and size != 1 and above and size.denominator < 2**53:
            below.insert(0, machine.number(1 / size))
        elif size != 1 or not above:
            above.insert(0, machine.number(size))
        # Factors without an error to carry along come first.
        above.sort(key=lambda x: x.absolute is not None)
        below.sort(key=lambda x: x.absolute is not None)
        result = reduce(machine.product, above)
        if below:
            result = machine.quotient(result, reduce(machine.product, below))
        return -result if coefficient < 0 else result

    @staticmethod
    def _merged(value: Term, absolute: Term | None, a: Rounded, b: Rounded) -> Rounded:
        real = [x for x in (a, b) if x.value is not NAN] or [a]  # nan comes with an infinite error
        return Rounded(
            value,
            max(a.relative, b.relative),
            absolute,
            real[0].sign | real[-1].sign,
            min(x.low for x in real),
            max(x.high for x in real),
            a.integer and b.integer and absolute is None,
        )

    def _choice(self, kind: str, test: Decided, a: Rounded, b: Rounded) -> Rounded:
        if test.value is TRUE and test.is_sure is TRUE:
            return a
        absolute = None
        if a.absolute or b.absolute:
            absolute = call("where", test.value, a.absolute or ZERO, b.absolute or ZERO)
        if kind == "where" and test.is_sure is not TRUE:
            absolute = guarded(test.is_sure, absolute or ZERO)
        return self._merged(call("where", test.value, a.value, b.value), absolute, a, b)

    def _extreme(self, kind: str, a: Rounded, b: Rounded) -> Rounded:
        result = self._merged(op(kind, a.value, b.value), plus(a.absolute, b.absolute), a, b)
        beaten = MINUS if kind == "max" else PLUS
        return result if a.sign & b.sign & beaten else replace(result, sign=result.sign & ~beaten)

    @staticmethod
    def _floor(x: Rounded) -> Rounded:
        if x.integer:
            return x
        value, absolute = op("floor", x.value), None
        if (error := x.error) is not None:
            margin = times(2, times(UNIT, error))
            ends = (op("floor", op(side, x.value, margin)) for side in "+-")
            absolute = guarded(make("eq", *ends), ZERO)
        high = max(x.high, 0) + 1
        return Rounded(value, 0, absolute, x.sign | NIL, 0, high, absolute is None and high <= 53)

    def _loop(self, kind: str, variable: Rounded, body: Rounded, *ends: Rounded) -> Rounded:
        values = [end.value for end in ends]
        pair = make(kind, variable.value, body.value, body.error or ZERO, *values)
        absolute = op("second", pair)
        for end in ends:  # a limit must be the very integer that was meant
            if end.value is not INF and (error := end.error) is not None:
                absolute = guarded(make("eq", error, ZERO), absolute)
        sign = body.sign | NIL if is_definite(body.sign) and kind == "sum" else ANY
        return Rounded(op("first", pair), 0, absolute, sign, -math.inf, math.inf).checked()


def run_time_error(result: Rounded) -> Term:
    """What the runtime is to compare with its tolerance, which leaves room for 1000 units more."""
    result = result.checked() if result.relative > machine.MAX_RELATIVE else result
    if result.absolute is None or result.relative <= 1000:
        return result.absolute or ZERO
    stretch = math.ceil(_TOLERANCE / (_TOLERANCE + 1000 - result.relative))
    if result.absolute.op == "const":
        return const(stretch * result.absolute.value)
    return times(stretch, result.absolute)


def in_range(name: Term, sign: int, reach: int, is_integer: bool) -> Term:
    """The check that an argument lies where the analysis took it to."""
    if is_integer:
        whole = make("eq", op("floor", name), name)
        return call("and", whole, make("lt", op("abs", name), const(2**INTEGER_REACH)))
    return op("positive" if sign == PLUS else "moderate", name, reach)
