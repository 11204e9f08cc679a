"""A measure at a given time, from the Markov renewal equation x(t) = E(t) + (dK * x)(t).

This covers periods that the transform route does not. The grid passes through every fixed age of
a clock, and holds the values on both sides of each jump. The trapezoidal rule's error falls with
the square of the step, so three grids give an extrapolated value and the digits to trust.
"""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import numpy as np

from symrel.models import chains
from symrel.models.estimates import Estimate, agreement
from symrel.models.ode_kernel import OdePeriod
from symrel.models.periods import Process
from symrel.models.questions import FAILURE, REWARD
from symrel.numeric.values import UntrustedError

_STEPS = 400  # of the coarsest grid, if the fixed ages allow
_MAX_STEPS = 1500
_MAX_WORK = 4e10


def renewal(process: Process, time: Fraction, discount: Fraction) -> Estimate:
    periods = [OdePeriod(period, process.system) for period in process.periods.values()]
    ages = [
        a
        for period in periods
        for law in period.laws.values()
        for a in law.breakpoints
        if 0 < a <= time
    ]
    unit = _common_unit([*ages, time])
    unit = unit if time / unit <= _MAX_STEPS or not ages else _common_unit(ages)
    unit /= max(1, _STEPS * unit // time)
    steps = math.ceil(time / unit)
    if steps > _MAX_STEPS or (4 * steps * len(process.points)) ** 2 > _MAX_WORK:
        raise UntrustedError("the clocks' fixed times need too fine a grid; use 'symrel simulate'")
    tables = _tables(
        process, periods, [k * unit / 4 for k in range(4 * steps + 1)], float(discount)
    )
    a, b, c = (
        _solve(tables[0][:, ::every], tables[1][:, ::every], time / unit * 4 / every)
        for every in (4, 2, 1)
    )
    first, second = (4 * b - a) / 3, (4 * c - b) / 3
    return Estimate(second, min(9, agreement(first, second)), "the renewal equation on three grids")


def _common_unit(times: list[Fraction]) -> Fraction:
    return Fraction(
        math.gcd(*(t.numerator for t in times)), math.lcm(*(t.denominator for t in times))
    )


def _tables(
    process: Process, periods: list[OdePeriod], grid: list[Fraction], discount: float
) -> tuple[Any, Any]:
    """K and E, by side (before, after), age and regeneration point."""
    places = {point: k for k, point in enumerate(process.points)}
    kernel, own = (
        np.zeros((2, len(grid), len(places), len(places))),
        np.zeros((2, len(grid), len(places))),
    )
    ages, final = np.array(grid, dtype=float), process.question.columns[-1]
    for point, steps in process.simple.items():
        row = chains.simple_row(
            process, point, steps, lambda q: float(process.system.symbols.number(q))
        )
        rate = sum(row.moves.values()) + row.columns.get(FAILURE, 0) + discount
        spent = -np.expm1(-rate * ages) / rate if rate else ages
        own[:, :, places[point]] = (
            row.columns.get(final, 0) * np.exp(-rate * ages) + row.columns.get(REWARD, 0) * spent
        )
        for target, weight in row.moves.items():
            kernel[:, :, places[point], places[target]] = weight * spent
    for period in periods:
        states = np.array(period.history(discount, 1e-12, grid))
        rows = [places[point] for point in period.period.starts]
        for node, clock, weight, key in period.period.outputs:
            layer = 0 if key == final else 1 + period.layers.index(clock)
            amount = period.number(weight) * states[:, :, layer, :, node]
            if key in places:
                kernel[:, :, rows, places[key]] += amount
            elif key in (final, REWARD):
                own[:, :, rows] += amount
    return kernel, own


def _solve(kernel: Any, own: Any, position: Fraction) -> float:
    jumps, spread = kernel[1] - kernel[0], (kernel[0, 1:] - kernel[1, :-1]) / 2
    fixed = np.flatnonzero(jumps.any(axis=(1, 2)))
    implicit = np.linalg.inv(np.eye(own.shape[2]) - spread[0])
    before, after, cells = own[0].copy(), own[1].copy(), np.zeros_like(own[0])
    for n in range(1, len(before)):
        smooth = spread[0] @ after[n - 1] + np.einsum("mij,mj->i", spread[1:n], cells[1:n][::-1])
        before[n] = implicit @ (
            before[n] + smooth + sum(jumps[m] @ before[n - m] for m in fixed[fixed < n])
        )
        after[n] += (
            smooth + spread[0] @ before[n] + sum(jumps[m] @ after[n - m] for m in fixed[fixed <= n])
        )
        cells[n] = after[n - 1] + before[n]
    n, part = int(position), float(position % 1)
    return float(after[n, 0] + (part and part * (before[n + 1, 0] - after[n, 0])))
