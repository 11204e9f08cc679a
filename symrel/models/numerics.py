"""The measures as numbers, from the unsolved equations and without any closed form."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cache
from typing import Any

from flint import arb, ctx

from symrel.models import chains, dense
from symrel.models.ball_kernel import BallPeriod, is_supported
from symrel.models.estimates import Estimate, agreement, as_ball, own_digits
from symrel.models.periods import Process
from symrel.models.questions import QUESTIONS_OVER_TIME, REWARD, TIME, Question
from symrel.models.states import StateSpace
from symrel.numeric import values
from symrel.numeric.values import ImpreciseError, UntrustedError

FLOAT_DIGITS, ODE_DIGITS = 12, 9
BALLS = "the unsolved equations in ball arithmetic"

Solve = Callable[[chains.Rows, Any, chains.Solver], Mapping[Any, Any] | None]


class Numerics:
    """With ``floats``, the route that large models take is taken for any, as a second opinion."""

    def __init__(self, space: StateSpace, digits: int, *, floats: bool = False) -> None:
        self.space, self.digits, self.floats = space, digits, floats

    def long_run(self, columns: tuple[str, ...]) -> dict[str, Estimate]:
        return self._estimates(Question(columns), chains.long_run, None, columns)

    def time_to_failure(self) -> Estimate:
        system = self.space.system
        if system.is_up and not system.is_up(system.initial):
            return Estimate(values.ZERO, self.digits, "the initial state is down")
        return self._estimates(Question(until_failure=True), chains.total, None, (TIME,))[TIME]

    def discounted_reward(self, rate: Fraction) -> Estimate:
        return self._estimates(Question((REWARD,)), chains.total, rate, (REWARD,))[REWARD]

    def transform(self, name: str, s: Fraction, discount: Fraction) -> Estimate:
        """The Laplace transform of a measure over time, at a real point."""
        question = QUESTIONS_OVER_TIME[name]
        is_reward = REWARD in question.columns
        found = self._estimates(question, chains.total, s + discount * is_reward, question.columns)
        first, *terminal = found.values()
        if not terminal:
            return first
        with ctx.workprec(256):
            value = as_ball(first.value) / values.exact(s) + as_ball(terminal[0].value)
        return Estimate(value, min(first.digits, terminal[0].digits) - 2, first.route)

    def _estimates(
        self, question: Question, solve: Solve, rate: Fraction | None, columns: tuple[str, ...]
    ) -> dict[str, Estimate]:
        process = Process(self.space, question)

        def result(rows: chains.Rows, solver: chains.Solver) -> list[Any]:
            found = solve(rows, process.start, solver)
            return [math.inf if found is None else found.get(column, 0) for column in columns]

        if self.floats or not is_precise(process):
            return dict(zip(columns, _in_floats(process, rate, result), strict=True))
        return dict(zip(columns, _in_balls(process, rate, result, self.digits), strict=True))


def is_precise(process: Process) -> bool:
    """Whether ball arithmetic can do, rather than floating point."""
    periods = process.periods.values()
    return len(process.points) <= dense.MAX_POINTS and all(
        is_supported(p, process.system) for p in periods
    )


def _in_balls(
    process: Process, rate: Fraction | None, result: Callable[..., list[Any]], digits: int
) -> list[Estimate]:
    goal, estimates = int(3.4 * digits) + 30, None
    for extra in (160, 1000, 8000):
        with ctx.workprec(goal + extra):
            try:
                found = result(ball_rows(process, rate, goal), dense.Dense())
            except ImpreciseError:
                continue
        known = [
            digits + 3 if isinstance(x, float) else min(digits + 3, own_digits(x)) for x in found
        ]
        # Rewards of both signs may cancel exactly, which no precision can show.
        estimates = [
            Estimate(x if k else 0, k or digits, BALLS) for x, k in zip(found, known, strict=True)
        ]
        if min(known) >= digits:
            break
    if estimates is None:
        raise UntrustedError("the equations are too ill-conditioned")
    return estimates


def ball_rows(process: Process, rate: Fraction | None, goal: int) -> chains.Rows:
    symbols, s = process.system.symbols, arb(values.exact(rate or 0))
    number = cache(lambda quantity: arb(values.exact(symbols.number(quantity))))
    rows = {
        point: chains.simple_row(process, point, steps, number)
        for point, steps in process.simple.items()
    }
    for period in process.periods.values():
        solver = BallPeriod(period, process.system, s)
        rows |= chains.period_rows(period, solver.kernel(s, goal), solver.number)
    return chains.with_leaks(rows, s if rate else None)


def float_rows(process: Process, s: complex, second: bool) -> chains.Rows:
    """Before the leaks are worked out. ``second`` takes another route to the kernels."""
    symbols = process.system.symbols
    number = cache(lambda quantity: float(symbols.number(quantity)))
    rows = {
        point: chains.simple_row(process, point, steps, number)
        for point, steps in process.simple.items()
    }
    for period in process.periods.values():
        from symrel.models.ode_kernel import OdePeriod  # SciPy takes a while to load

        solver = OdePeriod(period, process.system)
        rows |= chains.period_rows(
            period, solver.kernel(s, 1e-11 if second else 1e-13), solver.number
        )
    return rows


def _in_floats(
    process: Process, rate: Fraction | None, result: Callable[..., list[Any]]
) -> list[Estimate]:
    from symrel.models.sparse import Sparse

    s = float(rate or 0)
    try:
        rows = chains.with_leaks(float_rows(process, s, second=False), s or None)
        first = result(rows, Sparse(second=False))
        if process.periods:
            rows = chains.with_leaks(float_rows(process, s, second=True), s or None)
        second = result(rows, Sparse(second=True))
    except OverflowError:
        raise UntrustedError("a rate is beyond the range of floating point") from None
    most = ODE_DIGITS if process.periods else FLOAT_DIGITS
    route = "the unsolved equations in floating point, solved twice"
    return [
        Estimate(a, min(most, agreement(a, b)), route) for a, b in zip(first, second, strict=True)
    ]
