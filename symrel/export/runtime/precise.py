"""A formula at one point, with as many digits as it takes; at a 0/0, its limit."""

from __future__ import annotations

import math
import random
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from mpmath import libmp

from symrel.export.runtime.ball_functions import _Balls
from symrel.export.runtime.balls import _IMPRECISE, _SINGULAR, _UNDEFINED, _Ball

_EXTRA_BITS = (80, 280, 1300, 5000, 20000)
_DOUBLE_FLOOR = -1080  # log2 of what rounds to 0


def _is_inside(formula: Any, point: Sequence[Fraction]) -> bool:
    if any(point[k].denominator != 1 for k in formula.integers):
        return False
    for bits in _EXTRA_BITS:
        verdict = formula.inside(_Balls(bits), *(_Ball.of(bits, x) for x in point))
        if verdict.fault != _IMPRECISE:
            break
    return bool(verdict.exact)


def _settled(formula: Any, point: Sequence[Fraction], goal: int, floor: int) -> _Ball:
    """With that many good bits, or smaller than 2^floor, or a fault."""
    integrates = "integral" in formula.loops
    for extra in (60, 140, 300, 600) if integrates else _EXTRA_BITS:
        bits = goal + extra + goal * integrates // 2
        value = _Ball.of(bits, formula.precise(_Balls(bits), *(_Ball.of(bits, x) for x in point)))
        if value.good_bits >= goal or value.fault > _IMPRECISE:
            return value
        if not value.fault and value.size < floor:
            return _Ball.of(bits, 0)
    # It may have a divisor that no precision can tell from 0.
    return value.failed(_UNDEFINED if integrates else _SINGULAR)


def _limit(formula: Any, point: Sequence[Fraction], goal: int, floor: int) -> _Ball | None:
    """The value that the formula approaches from several directions, if they agree."""
    generator = random.Random(0)
    # A coordinate that is 0 has no scale of its own, so it moves by far less than any other.
    spread = sum(abs(x.numerator.bit_length() - x.denominator.bit_length()) for x in point)
    scales = [abs(x) or Fraction(1, 2**spread) for x in point]
    for depth in (goal + 40, 2 * goal + 300, 4 * goal - 2 * floor):
        values: list[_Ball] = []
        steps: list[Fraction] = []
        for attempt in range(200):
            fresh = [Fraction(generator.randint(-999, 999) | 1, 2 ** (depth + 10)) for _ in point]
            steps = [-step for step in steps] if attempt % 2 else fresh
            near = [x + scale * step for x, scale, step in zip(point, scales, steps, strict=True)]
            for k in formula.integers:
                near[k] = point[k]
            if _is_inside(formula, near):
                values.append(_settled(formula, near, goal + 8, floor))
                if values[-1].fault == _UNDEFINED:  # as for a logarithm: that side does not count
                    values.pop()
                elif values[-1].fault:
                    return None
            if len(values) == 4:
                break
        if len(values) < 4:
            return None
        first = values[0]
        if all(v.exact == 0 or (not v.is_infinite and v.size < floor) for v in values):
            return _Ball.of(first.bits, 0)
        if all((v - first).size < first.size - goal - 2 and not v.is_infinite for v in values):
            return first
    return None


def _precise(formula: Any, point: Sequence[Fraction], goal: int, floor: int) -> Any:
    """One of mpmath's raw numbers."""
    if not _is_inside(formula, point):
        return libmp.fnan
    value: _Ball | None = _settled(formula, point, goal, floor)
    if value and value.fault == _SINGULAR:
        value = _limit(formula, point, goal, floor)
    return libmp.fnan if value is None or value.fault else value.middle


def _precise_float(formula: Any, point: Sequence[float]) -> float:
    if not all(map(math.isfinite, point)):
        return math.nan
    value = _precise(formula, [Fraction(x) for x in point], 53, _DOUBLE_FLOOR)
    if value[1] and abs(value[2] + value[3]) > 1100:
        return math.copysign(math.inf if value[2] + value[3] > 0 else 0.0, -value[0])
    return float(libmp.to_float(value, rnd="n"))
