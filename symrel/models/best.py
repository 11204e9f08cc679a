"""A measure as a function of one parameter, and the parameter's best value."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from symrel.errors import InputError
from symrel.models.estimates import Estimate, as_ball
from symrel.models.formulas import Formulas
from symrel.models.model import System
from symrel.models.solving import Solving, formula_value
from symrel.models.states import explore
from symrel.models.symbolic_kernel import NoClosedFormError
from symrel.notation.from_sympy import name_of
from symrel.numeric import values
from symrel.tables import nearest

Score = Any  # a Fraction, or a float if it is infinite or out of range

_GRID = 64
_FAR = 10**9  # an open end is approached to this factor of the parameter's own value
DIGITS = 26


def curve(
    system: System,
    measure: str,
    parameter: str,
    digits: int,
    time: Fraction | None,
    discount: Fraction | None,
) -> Callable[[Fraction], Estimate | None]:
    """By the closed form if one holds for all values, and otherwise by solving afresh each time.

    The parameter "time" is the time of a measure over time.
    """
    symbols = system.symbols
    is_time = parameter == "time" and parameter not in symbols.numbers
    if parameter not in symbols.numbers and not is_time:
        raise system.error(
            f"unknown parameter '{parameter}'; {nearest(parameter, symbols.numbers)}"
        )
    if not system.with_values(
        {} if is_time else {parameter: symbols.numbers[parameter]}
    ).is_concrete:
        raise system.error("every other parameter needs a value, and every clock a distribution")
    try:
        formulas = Formulas(explore(system, symbolic=True), [measure])
        formula = formulas.of(measure) if not formulas.order() else None
    except (InputError, NoClosedFormError):
        formula = None

    def at(x: Fraction) -> Estimate | None:
        changed, when = (system, x) if is_time else (system.with_values({parameter: x}), time)
        if formula is not None and formula.size < 2000:
            for state in formulas.space.states:
                changed.moves(state)  # refuses a negative rate or probability
            numbers = {
                name_of(symbols.by_name[name]): value
                for name, value in changed.symbols.numbers.items()
            }
            numbers |= {
                formulas.t.name: when or Fraction(0),
                formulas.discount.name: discount or Fraction(0),
            }
            if found := formula_value(formula, numbers, digits):
                return found
        return (
            Solving(changed, [measure], digits, when, discount, numeric=True)
            .result(measure)
            .estimate
        )

    return at


@dataclass(frozen=True)
class Best:
    """``position`` is interior, lower end, upper end, infinity, or everywhere for a constant."""

    argument: float
    value: float
    position: str
    seen: list[tuple[float, float]]  # the scan


def best(
    at: Callable[[Fraction], Estimate | None],
    low: Fraction,
    high: Fraction | None,
    typical: Fraction,
    sign: int,
) -> Best:
    """Scan the range on a linear and a logarithmic grid, then narrow in on the highest sign * value."""
    digits = [DIGITS]
    failures: list[InputError] = []

    def score(x: Fraction) -> Score:
        try:
            estimate = at(x)
            if estimate is None or estimate.is_infinite:
                return -math.inf if estimate is None else sign * math.inf
            digits.append(estimate.digits)
            value = as_ball(estimate.value)
            return sign * (values.fraction(value) if 1e-300 < abs(value) < 1e300 else float(value))
        except InputError as error:
            if x != low:  # an end such as T = 0 may be no valid model
                failures.append(error)
            return -math.inf

    top = float(high - low) if high is not None else float(typical or 1) * _FAR
    bottom = min(top, float(typical or 1)) / _FAR
    offsets = {bottom * (top / bottom) ** (k / (2 * _GRID)) for k in range(2 * _GRID)} | {
        top * k / _GRID for k in range(1, _GRID) if high is not None
    }
    grid = sorted(
        {
            low,
            *(low + Fraction(f"{x:.6e}") for x in offsets if x < top * 0.999),
            low + Fraction(top) if high is None else high,
        }
    )
    scores = [score(x) for x in grid]
    if len(failures) > 2 or max(scores) == -math.inf:
        raise failures[0] if failures else InputError("the measure has no value in this range")
    seen = [
        (float(x), sign * float(y)) for x, y in zip(grid, scores, strict=True) if math.isfinite(y)
    ]
    # Other peaks may be nearly as high on the grid, and higher between its points.
    peaks = [
        k
        for k in range(1, len(grid) - 1)
        if scores[k - 1] < scores[k] >= scores[k + 1] and scores[k - 1] != -math.inf
    ]
    peaks = sorted(peaks, key=scores.__getitem__, reverse=True)[:3]
    inner = max([_golden(score, grid[k - 1], grid[k + 1]) for k in peaks] or [(-math.inf, low)])
    first = next(s for s in scores if s != -math.inf)
    highest = max(inner[0], *scores)
    noise = abs(highest) / Fraction(10) ** (min(digits) - 2) if math.isfinite(highest) else 0
    if all(s >= highest - noise for s in scores if s != -math.inf):
        return Best(float(low), sign * float(highest), "everywhere", seen)
    if scores[-1] >= highest - noise:
        if high is not None:
            return Best(float(high), sign * float(scores[-1]), "upper end", seen)
        return Best(math.inf, sign * _limit(score, grid[-1], Fraction(_FAR)), "infinity", seen)
    if first >= highest - noise:
        value = (
            float(first)
            if scores[0] == first
            else _limit(lambda x: score(low + x), grid[1] - low, Fraction(1, _FAR))
        )
        return Best(float(low), sign * value, "lower end", seen)
    return Best(float(inner[1]), sign * float(inner[0]), "interior", seen)


def _limit(score: Callable[[Fraction], Score], x: Fraction, factor: Fraction) -> float:
    near, nearer = score(x), score(x * factor)
    if nearer == -math.inf or not math.isfinite(near):
        return float(near)
    if abs(nearer) > 2 * abs(near):
        return math.copysign(math.inf, nearer)
    return 0.0 if abs(nearer) < abs(near) / 1000 else float(nearer)


def _golden(
    score: Callable[[Fraction], Score], low: Fraction, high: Fraction
) -> tuple[Score, Fraction]:
    """On values with 26 digits, since a flat peak gives the place only half the digits."""
    ratio = Fraction(618034, 10**6)
    a, b = high - ratio * (high - low), low + ratio * (high - low)
    left, right = score(a), score(b)
    for _ in range(52):
        if left < right:
            low, a, left = a, b, right
            right = score(b := Fraction(float(low + ratio * (high - low))))
        else:
            high, b, right = b, a, left
            left = score(a := Fraction(float(high - ratio * (high - low))))
    return max((left, a), (right, b))
