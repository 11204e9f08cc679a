"""Minimise an inequality's margin: it may fail only in a dip too narrow for sampling to hit."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

from flint import ctx

from symrel.numeric import values
from symrel.proof.search.compare import FAILS, HOLDS, UNTRUSTED, Outcome
from symrel.proof.search.hunt import Hunt, Trial
from symrel.proof.search.points import Point
from symrel.proof.search.sampler import rounded

_STARTS = 3
_EVALUATIONS = 260


class _FoundError(Exception):
    def __init__(self, trial: Trial | None) -> None:
        self.trial = trial


def _log_margin(outcome: Outcome, relative: bool) -> float:
    with ctx.workprec(8192):
        margin = values.ball(outcome.left - outcome.right).abs_lower()
        if relative:
            margin /= values.size(outcome.left) + values.size(outcome.right)
    return max(-1e9, min(1e9, float(margin.log()))) if margin > 0 else math.inf


def minimise_margin(hunt: Hunt, budget: int) -> Trial | None:
    """Descend from the tightest points seen, in the absolute and in the relative margin."""
    end = hunt.spent + budget
    held = hunt.having(HOLDS)
    try:
        for relative in (False, True):
            # The tightest of all often lie where both sides vanish, so ordinary points join them.
            ranked = sorted(held, key=lambda t, r=relative: _log_margin(t.outcome, r))  # type: ignore[misc]
            ordinary = [trial for trial in ranked if trial.point.is_moderate]
            starts = [
                *ordinary[:1],
                *ordinary[len(ordinary) // 4 :: max(1, len(ordinary) // _STARTS)][:_STARTS],
                *ranked[:1],
            ]
            for start in starts:
                _Descent(hunt, relative, end).run(start.point)
    except _FoundError as found:
        return found.trial
    return None


class _Descent:
    def __init__(self, hunt: Hunt, relative: bool, end: int) -> None:
        self.hunt, self.relative, self.end = hunt, relative, end
        self.best: tuple[float, Point | None] = (math.inf, None)

    def margin(self, point: Point) -> float:
        hunt = self.hunt
        hunt.spent += 20
        if hunt.spent > self.end:
            raise _FoundError(None)
        if not hunt.space.contains(point):
            return math.inf
        outcome = hunt.examine(point)
        if outcome.status == FAILS:
            raise _FoundError(Trial(point, outcome))
        margin = _log_margin(outcome, self.relative) if outcome.status == HOLDS else math.inf
        if margin < self.best[0]:
            self.best = (margin, point)
        return margin

    def run(self, start: Point) -> None:
        integers = sorted(start.values.keys() & self.hunt.problem.domain.integers)
        reals = sorted(start.values.keys() - set(integers))
        self.margin(start)
        for _ in range(2 if integers and reals else 1):
            if reals:
                self._continuous(self.best[1] or start, reals)
            self._discrete(integers)
        for point in _simpler(self.best[1] or start, reals):  # a strict inequality may just touch
            self.margin(point)
        self._check_touching(reals)

    def _check_touching(self, names: list[str]) -> None:
        """A margin that all but vanishes inside the domain is likely 0 at an irrational point."""
        least, point = self.best
        if (
            point is None
            or not point.is_moderate
            or self.hunt.problem.relation.op not in ("<", ">")
        ):
            return
        for name in names:
            step = (abs(point.values[name]) or 1) / Fraction(100)
            around = [
                self.margin(point.moved({name: point.values[name] + side * step}))
                for side in (1, -1)
            ]
            if all(least + 9 < margin < math.inf for margin in around):
                self.hunt.doubts.append(
                    Trial(point, Outcome(UNTRUSTED, reason="the two sides seem to touch"))
                )

    def _continuous(self, start: Point, names: list[str]) -> None:
        from scipy.optimize import minimize

        scales = [float(abs(start.values[name]) or 1) for name in names]

        def objective(position: Sequence[float]) -> float:
            if max(map(abs, position)) > 60:
                return 1e12
            moved = zip(names, position, scales, strict=True)
            point = start.moved(
                {name: rounded(scale * math.sinh(u), 16) for name, u, scale in moved}
            )
            return min(self.margin(point), 1e12)

        origin = [
            math.asinh(float(start.values[name]) / scale)
            for name, scale in zip(names, scales, strict=True)
        ]
        simplex = [
            origin,
            *([u + 0.2 * (i == k) for i, u in enumerate(origin)] for k in range(len(names))),
        ]
        options = {
            "maxfev": min(_EVALUATIONS, 90 * len(names)),
            "xatol": 1e-14,
            "fatol": 1e-12,
            "initial_simplex": simplex,
        }
        minimize(objective, origin, method="Nelder-Mead", options=options)

    def _discrete(self, names: list[str]) -> None:
        for name in names:
            step = 1
            for _ in range(70):
                before, point = self.best
                if point is None or step < 1 or abs(point.values[name]) > 10**12:
                    break
                for side in (1, -1):
                    self.margin(point.moved({name: point.values[name] + side * step}))
                step = 2 * step if self.best[0] < before else step // 2


def _simpler(point: Point, names: list[str]) -> Iterator[Point]:
    for denominator in (1, 12, 1000, 10**6):
        yield point.moved(
            {name: point.values[name].limit_denominator(denominator) for name in names}
        )
    yield point.moved({name: Fraction(rounded(point.values[name], 7)) for name in names})
