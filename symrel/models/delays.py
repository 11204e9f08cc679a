"""The transform of a measure over time, with its delays taken out.

A fixed age b of a clock puts factors exp(-b s) into the kernel, and they cause the kinks that
defeat numerical inversion. So the transform is expanded as the sum of exp(-D s) c_D(s) over the
sums D of such ages. Each c_D is the transform of a smooth function, and only D <= t matters.
"""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from typing import Any

from flint import acb, acb_mat, arb

from symrel.models import chains
from symrel.models.ball_kernel import BallPeriod
from symrel.models.laws import weights
from symrel.models.periods import Process
from symrel.models.questions import FAILURE
from symrel.numeric.values import Value, ball, exact

Entries = dict[tuple[int, int, str | None], Value]  # row, node, clock


class DelayedChain:
    """The equations x = r + W x of a process, where r and W are sums over delays."""

    def __init__(self, process: Process, columns: tuple[str, ...]) -> None:
        self.process, self.columns = process, columns
        self.places = {point: k for k, point in enumerate(process.points)}
        self.periods = [BallPeriod(period, process.system) for period in process.periods.values()]
        number = cache(lambda quantity: arb(exact(process.system.symbols.number(quantity))))
        self.simple = {
            point: chains.simple_row(process, point, steps, number)
            for point, steps in process.simple.items()
        }
        self.ages = sorted(
            {span.end for period in self.periods for span in period.spans if span.end}
        )

    def delays(self, time: Fraction, most: int) -> list[Fraction] | None:
        found = {Fraction(0)}
        while more := {a + b for a in found for b in self.ages if a + b <= time} - found:
            found |= more
            if len(found) > most:
                return None
        return sorted(found)

    def coefficients(
        self, points: list[Value], delays: list[Fraction] | None, step: float
    ) -> list[list[Value]]:
        """At each s, each column's c_D for the last of the delays; with None, the whole transform."""
        n = len(self.places)
        parts = [list(_kernels(period, points, step)) for period in self.periods]
        results = []
        for k, s in enumerate(points):
            equations = {
                age: (acb_mat(n, n), acb_mat(n, len(self.columns)))
                for age in (Fraction(0), *self.ages)
            }
            for point, row in self.simple.items():
                scale = s + sum(row.moves.values()) + row.columns.get(FAILURE, 0)
                for key, value in (*row.moves.items(), *row.columns.items()):
                    self._add(equations[Fraction(0)], point, key, value / scale)
            for period, kernels in zip(self.periods, parts, strict=True):
                starts = list(period.period.starts)
                weighed = [
                    (output, period.number(output.weight)) for output in period.period.outputs
                ]
                for age, entries in kernels[k].items():
                    target, factor = (
                        (equations[age], 1)
                        if delays
                        else (equations[Fraction(0)], (-s * exact(age)).exp())
                    )
                    for output, weight in weighed:
                        for i, point in enumerate(starts):
                            if (value := entries.get((i, output.node, output.clock))) is not None:
                                self._add(target, point, output.key, weight * value * factor)
            results.append(self._solve(equations, delays or [Fraction(0)]))
        return results

    def _add(self, equation: tuple[Value, Value], point: Any, key: Any, value: Value) -> None:
        if key in self.places:
            equation[0][self.places[point], self.places[key]] += value
        elif key in self.columns:
            equation[1][self.places[point], self.columns.index(key)] += value

    def _solve(
        self, equations: dict[Fraction, tuple[Value, Value]], delays: list[Fraction]
    ) -> list[Value]:
        n = len(self.places)
        identity = acb_mat([[int(i == j) for j in range(n)] for i in range(n)])
        inverse = (identity - equations[Fraction(0)][0]).solve(identity, algorithm="approx")
        found: dict[Fraction, Value] = {}
        for delay in delays:
            total = equations[delay][1] if delay in equations else acb_mat(n, len(self.columns))
            for age in self.ages:
                if delay - age in found:
                    total = total + equations[age][0] * found[delay - age]
            found[delay] = (inverse * total).mid()
        return [found[delays[-1]][0, column] for column in range(len(self.columns))]


def _kernels(
    period: BallPeriod, points: list[Value], step: float
) -> Iterator[dict[Fraction, Entries]]:
    """A span's integral is that from its start on, less that from its end on, by the same formula."""
    tails = _Tails(period, points, step)
    for k, s in enumerate(points):
        if period.depends_on_s:
            period = BallPeriod(period.period, period.system, s)
        resolvent = None if needs_quadrature(period) else -period.shifted(s).inv()
        found: dict[Fraction, Entries] = {}
        for span in period.spans:
            for age, y, side in ((span.start, span.entering, 1), (span.end, span.leaving, -1)):
                if age is not None:
                    entries = found.setdefault(age, {})
                    matrices = (
                        tails.at(k, age, span.start)
                        if resolvent is None
                        else _linear_tails(period, resolvent, age, span.start)
                    )
                    for clock, matrix in zip((None, *period.smooth), matrices, strict=True):
                        product = acb_mat(y) * matrix
                        for i, row in enumerate(span.support):
                            for j in row:
                                entries[i, j, clock] = (
                                    entries.get((i, j, clock), 0) + side * product[i, j]
                                )
            for i, j, clock, chance in period.fixed_firings(span):
                found[span.end or span.start][i, j, clock] = acb(chance)
        yield found


def needs_quadrature(period: BallPeriod) -> bool:
    return [law.kind for law in period.laws] not in ([], ["Uniform"])


def _linear_tails(
    period: BallPeriod, resolvent: Value, age: Fraction, start: Fraction
) -> list[Value]:
    """The integral of exp(-s u) exp(Q u) (a + b u) is a R + b R^2, with R = (s - Q)^-1."""
    here, later = (weights(period.laws, ball(exact(age + k)), start) for k in (0, 1))
    square = resolvent * resolvent
    return [resolvent * a + square * (b - a) for a, b in zip(here, later, strict=True)]


class _Tails:
    """The integrals of exp(-s u) exp(Q u) w(age + u) over all u, on one grid for all s."""

    def __init__(self, period: BallPeriod, points: list[Value], step: float) -> None:
        self.period = period
        self._integrals: dict[tuple[Fraction, Fraction], list[Value]] = {}
        if not needs_quadrature(period):
            return
        fastest = max(abs(period.generator[j, j]).mid() for j in range(period.n))
        scale = min(
            1 / (abs(points[-1]) + fastest).mid(), *(law.typical.mid() for law in period.laws)
        )
        reach = float((4 / points[0].real / scale).log()) + 1.2 - float(arb(step).log()) - 0.5
        self.grid = []
        for k in range(int(-9 / step), int(reach / step) + 1):
            x = arb(k) * step
            u = (scale * (x - (-x).exp()).exp()).mid()
            weight = u * (1 + (-x).exp()) * step
            density = max(abs(w).mid() for w in weights(period.laws, u, Fraction(0)))
            if x > 0 or weight * density * (1 + 1 / scale) > arb(2) ** -int(1.2 / step + 100):
                self.grid.append((u, weight))
        self.evolutions = [period.evolution(u).entries() for u, _ in self.grid]
        factors, spacing = (
            [(-points[0] * u).exp() * w for u, w in self.grid],
            points[-1] - points[len(points) > 1 and -2],
        )
        turns = [(-spacing * u).exp() for u, _ in self.grid]
        rows = []
        for _ in points:  # they are evenly spaced
            rows.append(factors)
            factors = [a * b for a, b in zip(factors, turns, strict=True)]
        self.oscillations = acb_mat(rows).mid()

    def at(self, k: int, age: Fraction, start: Fraction) -> list[Value]:
        n, laws = self.period.n, self.period.laws
        if (age, start) not in self._integrals:
            found = [weights(laws, ball(exact(age)) + u, start) for u, _ in self.grid]
            rows = [
                [x * w for w in ws for x in y] for y, ws in zip(self.evolutions, found, strict=True)
            ]
            self._integrals[age, start] = (self.oscillations * acb_mat(rows).mid()).tolist()
        row = self._integrals[age, start][k]
        return [acb_mat(n, n, row[c * n * n : (c + 1) * n * n]) for c in range(len(laws) + 1)]
