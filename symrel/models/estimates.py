"""A measure's value, with as many digits as two computations of it agree on."""

from __future__ import annotations

import math
from dataclasses import dataclass

from flint import arb, ctx

from symrel.numeric import values
from symrel.numeric.values import Value

EXACT = 10_000  # digits


@dataclass(frozen=True)
class Estimate:
    value: Value  # infinity is the float
    digits: int
    route: str

    @property
    def is_infinite(self) -> bool:
        return isinstance(self.value, float) and math.isinf(self.value)

    def text(self, digits: int) -> str:
        if self.is_infinite:
            return "inf"
        with ctx.workprec(4 * digits + 64):
            value = as_ball(self.value).mid()
            return (
                "0"
                if value == 0
                else str(value.str(max(1, min(digits, self.digits)), radius=False, more=True))
            )


def as_ball(value: Value) -> Value:
    return arb(value) if isinstance(value, float | int) else values.ball(value)


def own_digits(value: Value) -> int:
    """What a ball's radius guarantees."""
    if values.is_exact(value) or isinstance(value, int) or value.is_zero():
        return EXACT
    return max(0, min(EXACT, int(value.rel_accuracy_bits() * 0.301)))


def agreement(a: Value, b: Value) -> int:
    """The significant digits that two values share."""
    if any(isinstance(x, float) and math.isinf(x) for x in (a, b)):
        return EXACT if isinstance(a, float) and isinstance(b, float) and a == b else 0
    with ctx.workprec(2000):
        a, b = as_ball(a).mid(), as_ball(b).mid()
        if a == b:
            return EXACT
        ratio = abs(a - b) / max(abs(a), abs(b))
        return max(0, int(-float(ratio.log()) / math.log(10))) if ratio.is_finite() else 0
