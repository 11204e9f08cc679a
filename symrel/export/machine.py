"""Terms that stand for single floating-point operations, which no printer may reorder."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction

from symrel.export import signs
from symrel.export.signs import ANY, NIL, PLUS
from symrel.export.terms import INF, ONE, Term, call, const, make

SAFE = 1000  # a double between 2^-SAFE and 2^SAFE has neither overflowed nor lost bits
MAX_RELATIVE = 8000  # the part of the error that may be settled before the code runs
UNDERFLOW = const(Fraction(1, 2**1020))  # more than any underflow loses, in units of roundoff
UNIT = const(Fraction(1, 2**53))
TINY, SLACK = make("tiny"), make("slack")
_SMALL_ERROR = const(2**30)  # a relative error of 1e-7, up to which first order is enough

Piece = Term | float


def _term(x: Piece) -> Term:
    return x if isinstance(x, Term) else const(x)


def op(name: str, *args: Piece) -> Term:
    return make(name, *map(_term, args))


def plus(*parts: Piece | None) -> Term | None:
    """The sum of the parts that are there."""
    present = [_term(part) for part in parts if part is not None]
    if len(present) > 1 and all(map(_is_faint, present)):
        return const(2 * max(part.value for part in present) * (len(present) - 1))
    while len(present) > 1:
        present[:2] = [op("+", *present[:2])]
    return present[0] if present else None


def total(first: Piece, *parts: Piece | None) -> Term:
    return plus(first, *parts) or _term(first)


def times(a: Piece, b: Piece) -> Term:
    a, b = _term(a), _term(b)
    return b if a is ONE else a if b is ONE else op("*", a, b)


def scaled(error: Term | None, factor: Piece) -> Term | None:
    return None if error is None else times(error, factor)


def _is_faint(error: Term | None) -> bool:
    """Whether it is a known, minute bound, such as on what underflow may have lost."""
    return error is not None and error.op == "const" and 0 < error.value < Fraction(1, 2**150)


def _magnified(error: Term | None, high: float) -> Term | None:
    """A faint error times 2^high, if that is still faint."""
    if error is None or not _is_faint(error) or high > SAFE:
        return None
    larger = const(error.value * 2 ** (max(0, math.ceil(high)) + 1))
    return larger if _is_faint(larger) else None


def guarded(condition: Term, error: Term) -> Term:
    """The error where the condition holds, and infinity elsewhere."""
    return error if condition.op == "true" else op("guard", condition, error)


def is_small(error: Term, scale: Piece) -> Term:
    return call("lt", error, _SMALL_ERROR if scale == 1 else times(_SMALL_ERROR, scale))


@dataclass(frozen=True)
class Rounded:
    """A computed value that is within (relative |value| + absolute) u of the true one.

    u is the unit roundoff. ``relative`` is known now and costs nothing at run time; ``absolute``
    is computed beside the value. A formula without subtraction needs only the first.
    """

    value: Term
    relative: float = 0
    absolute: Term | None = None
    sign: int = ANY  # of the computed value
    low: float = -math.inf  # log2 of its least size apart from 0
    high: float = math.inf
    integer: bool = False

    @property
    def is_exact(self) -> bool:
        return not self.relative and self.absolute is None

    @property
    def size(self) -> Term:
        if self.value.op == "const":
            return const(abs(self.value.value))
        if not self.sign & signs.MINUS:
            return self.value
        return (-self).value if not self.sign & PLUS else op("abs", self.value)

    @property
    def error(self) -> Term | None:
        """All of it, in units of u."""
        if not self.relative:
            return self.absolute
        if self.value.op == "const":
            return total(const(math.ceil(self.relative) * abs(self.value.value)), self.absolute)
        return total(times(math.ceil(self.relative), self.size), self.absolute)

    def __neg__(self) -> Rounded:
        x = self.value
        value = x.args[0] if x.op == "neg" else const(-x.value) if x.op == "const" else op("neg", x)
        return replace(self, value=value, sign=signs.negated(self.sign))

    def checked(self) -> Rounded:
        """With the error that underflow can add, and an infinite error after an overflow."""
        relative, absolute, sign = self.relative, self.absolute, self.sign
        if self.low < -SAFE:
            sign |= NIL
        if self.low < -SAFE or absolute is not None:
            absolute = total(UNDERFLOW if _is_faint(absolute) else TINY, absolute)
        if relative > MAX_RELATIVE:
            relative, absolute = 0, total(times(math.ceil(relative), self.size), absolute)
        elif self.high > SAFE:
            absolute = total(self.size, absolute)
        high = math.inf if self.high > SAFE else self.high
        low = -math.inf if self.low < -SAFE else self.low
        return replace(self, relative=relative, absolute=absolute, sign=sign, low=low, high=high)


def number(x: Fraction) -> Rounded:
    if not x:
        return Rounded(const(0), sign=NIL, low=0, high=0, integer=True)
    size = math.log2(abs(x.numerator)) - math.log2(x.denominator)
    if abs(size) > SAFE:
        return Rounded(make("nan"), 0, INF)
    is_exact = Fraction(float(x)) == x
    sign, is_whole = signs.of_number(x), is_exact and x.denominator == 1
    return Rounded(const(x), not is_exact, None, sign, size, size, is_whole)


def _is_power_of_two(x: Rounded) -> bool:
    return x.value.op == "const" and x.is_exact and abs(math.frexp(x.value.value)[0]) == 0.5


def product(a: Rounded, b: Rounded) -> Rounded:
    high = a.high + b.high
    integer = a.integer and b.integer and high <= 53
    rounds = not (integer or _is_power_of_two(a) or _is_power_of_two(b))
    wider = b.size if b.absolute is None else total(b.size, times(UNIT, b.absolute))
    return Rounded(
        op("*", a.value, b.value),
        a.relative + b.relative + rounds,
        plus(
            ((b.absolute is None or _is_faint(b.absolute)) and _magnified(a.absolute, b.high))
            or scaled(a.absolute, wider),
            _magnified(b.absolute, a.high) or scaled(b.absolute, a.size),
        ),
        signs.of_product(a.sign, b.sign),
        a.low + b.low,
        high,
        integer,
    ).checked()


def quotient(a: Rounded, b: Rounded) -> Rounded:
    result = Rounded(
        op("/", a.value, b.value),
        a.relative + b.relative + (not _is_power_of_two(b)),
        None,
        ANY if b.sign & NIL else signs.of_product(a.sign, b.sign),  # 0 may be -0
        a.low - b.high,
        math.inf if b.sign & NIL else a.high - b.low,
    )
    absolute = None if a.absolute is None else op("/", a.absolute, b.size)
    if b.absolute is None and not b.sign & NIL:
        absolute = _magnified(a.absolute, -b.low) or absolute
    if b.absolute is not None:
        share = op("/", b.absolute, b.size)
        absolute = guarded(is_small(share, 1), total(times(result.size, share), absolute))
    # Only an infinite quotient can have the wrong sign, and its error is infinite too.
    sign = signs.of_product(a.sign, b.sign & ~NIL) or ANY
    return replace(
        replace(result, absolute=absolute).checked(), sign=sign | NIL * (result.low < -SAFE)
    )


def sum_of(a: Rounded, b: Rounded) -> Rounded:
    if not a.sign & PLUS and b.sign & PLUS:
        a, b = b, a
    is_negated = b.value.op == "neg" or (b.value.op == "const" and b.value.value < 0)
    value = op("-", a.value, (-b).value) if is_negated else op("+", a.value, b.value)
    sign, high = signs.of_sum(a.sign, b.sign), max(a.high, b.high) + 1
    integer = a.integer and b.integer and high <= 53
    if signs.is_definite(sign):
        sure = [x.low for x in (a, b) if not x.sign & NIL]
        low = max(sure) if sure else min(a.low, b.low)
        relative, absolute = max(a.relative, b.relative), plus(a.absolute, b.absolute)
        if sure and absolute and _is_faint(absolute) and low > math.log2(absolute.value):
            relative, absolute = relative + 1, None
    else:
        low, relative, absolute = min(a.low, b.low) - 64, 0, plus(a.error, b.error)
    result = Rounded(
        value, relative + (not integer), absolute, sign, 0 if integer else low, high, integer
    )
    if high > SAFE:  # a sum cannot underflow, so that is all there is to check
        return replace(result, absolute=total(result.size, absolute), high=math.inf)
    return result
