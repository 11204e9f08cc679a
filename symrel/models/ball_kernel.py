"""A period's kernel at high precision, from matrix exponentials and quadrature.

This uses neither partial fractions nor the table of transforms, so it checks the closed forms;
it also covers cycles, which have none. Deterministic clocks fire at known ages, between which
y(u) = y(b) exp(Q (u - b)). All other clocks must run throughout the period.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import sympy as sp
from flint import acb, acb_mat, arb, arb_mat

from symrel.models.chains import Kernel
from symrel.models.laws import Law, weights
from symrel.models.model import System
from symrel.models.periods import Period, S
from symrel.numeric.quadrature import Piece
from symrel.numeric.values import UntrustedError, Value, ball, exact, size, tolerance

MAX_NODES = {True: 24, False: 120}  # with and without quadrature
_LEVELS = 7

Matrix = Value  # arb_mat or acb_mat; a row for each regeneration point, a column for each node


@dataclass
class Span:
    """From one fixed age to the next; ``end`` is None for ever after."""

    start: Fraction
    end: Fraction | None
    entering: Matrix
    leaving: Matrix | None  # just before the clocks that are due at the end fire
    support: list[set[int]]  # the nodes that each row can be in


def is_supported(period: Period, system: System) -> bool:
    smooth = {
        frozenset(c for c in clocks if system.clocks[c].kind != "Deterministic")
        for clocks in period.clocks
    }
    return len(smooth) == 1 and len(period.nodes) <= MAX_NODES[any(smooth)]


class BallPeriod:
    """``s`` matters here only to the shadows of yields that depend on the next state."""

    def __init__(self, period: Period, system: System, s: Value = 0) -> None:
        self.period, self.system, self.n = period, system, len(period.nodes)
        laws = {c: Law.of(system, c) for c in sorted(frozenset().union(*period.clocks))}
        self.fixed = {c: law.numbers[0] for c, law in laws.items() if law.kind == "Deterministic"}
        self.smooth = [c for c in laws if c not in self.fixed]
        self.laws = [laws[c] for c in self.smooth]
        self.ages = sorted(
            {Fraction(0), *(age for law in laws.values() for age in law.breakpoints)}
        )
        self.depends_on_s = any(decay.has(S) for decay in period.decays)
        kind = acb_mat if self.depends_on_s and isinstance(s, acb) else arb_mat
        self.generator = kind(self.n, self.n)
        for j, decay in enumerate(period.decays):
            self.generator[j, j] = (s if decay.has(S) else 0) - self.number(
                decay.xreplace({S: sp.S.Zero})
            )
        for source, target, weight, clock in period.links:
            if clock is None:
                self.generator[source, target] += self.number(weight)

    def number(self, expr: sp.Expr) -> Value:
        return ball(exact(self.system.symbols.number_of(expr)))

    def due(self, node: int, age: Fraction | None) -> list[str]:
        return [c for c in self.period.clocks[node] if self.fixed.get(c, -1) == age]

    def evolution(self, duration: Value) -> Matrix:
        return (self.generator * duration).exp().mid()

    @cached_property
    def spans(self) -> list[Span]:
        links = [link for link in self.period.links if self.number(link.weight) != 0]
        support = [set(starts) for starts in self.period.starts.values()]
        y = arb_mat([[int(j in row) for j in range(self.n)] for row in support])
        last = min((law.numbers[1] for law in self.laws if law.kind == "Uniform"), default=None)
        spans = []
        for start, end in zip(self.ages, [*self.ages[1:], None], strict=True):
            for row in support:
                while more := {t for j, t, _, clock in links if clock is None and j in row} - row:
                    row |= more
            leaving = None if end is None else y * self.evolution(ball(exact(end - start)))
            spans.append(Span(start, end, y, leaving, support))
            jump = arb_mat(
                [
                    [int(i == j and not self.due(i, end)) for j in range(self.n)]
                    for i in range(self.n)
                ]
            )
            for source, target, weight, clock in links:
                jump[source, target] += self.number(weight) if clock in self.due(source, end) else 0
            support = [
                {t for j in row for t in range(self.n) if jump[j, t] != 0} for row in support
            ]
            if leaving is None or end == last or not any(support):
                break
            y = leaving * jump
        return spans

    def fixed_firings(self, span: Span) -> Iterator[tuple[int, int, str, Value]]:
        """Row, node, clock and chance, for the clocks that fire at the span's end."""
        if span.end is not None and span.leaving is not None:
            is_over = any(law.kind == "Uniform" and law.numbers[1] == span.end for law in self.laws)
            lasting = weights(self.laws, ball(exact(span.end)), span.start)[0]
            for i, row in enumerate(span.support if not is_over else ()):
                yield from (
                    (i, j, c, span.leaving[i, j] * lasting)
                    for j in row
                    for c in self.due(j, span.end)
                )

    def kernel(self, s: Value, goal: int) -> Kernel:
        """At a real s, with a relative error of about 2^-goal in each entry."""
        rows: list[dict[tuple[int, str | None], Value]] = [{} for _ in self.period.starts]
        for span in self.spans:
            discount = (-s * ball(exact(span.start))).exp()
            integrals = self._quadrature(span, s, goal) if self.smooth else [self._exactly(span, s)]
            for clock, matrix in zip((None, *self.smooth), integrals, strict=True):
                for i, row in enumerate(span.support):
                    if matrix is None:
                        break
                    for j in row:
                        rows[i][j, clock] = rows[i].get((j, clock), 0) + matrix[i, j] * discount
            for i, j, clock, chance in self.fixed_firings(span):
                rows[i][j, clock] = chance * (-s * ball(exact(span.end or 0))).exp()
        return dict(zip(self.period.starts, rows, strict=True))

    def shifted(self, s: Value) -> Matrix:
        matrix = acb_mat(self.generator) if isinstance(s, acb) else self.generator * 1
        for j in range(self.n):
            matrix[j, j] -= s
        return matrix

    def _exactly(self, span: Span, s: Value) -> Matrix:
        """The integral of exp(A u) is a corner of the exponential of [[A, I], [0, 0]]."""
        shifted, n = self.shifted(s), self.n
        if span.end is None:
            return -span.entering * shifted.inv()
        rows = [[*row, *(int(i == j) for j in range(n))] for i, row in enumerate(shifted.tolist())]
        whole = (arb_mat([*rows, *[[0] * 2 * n] * n]) * ball(exact(span.end - span.start))).exp()
        return span.entering * arb_mat([row[n:] for row in whole.tolist()[:n]])

    def _quadrature(self, span: Span, s: Value, goal: int) -> list[Matrix | None]:
        """The double-exponential rule, on all entries at once."""
        start = ball(exact(span.start))
        piece = Piece(arb(0), None if span.end is None else ball(exact(span.end - span.start)))
        centre = min(law.typical.mid() for law in self.laws).log()
        if piece.upper is not None:
            centre = min(arb(0), (centre - piece.upper.log()).mid())
        shifted = self.shifted(s)

        def sample(t: float) -> tuple[Value, list[Value]]:
            sinh, cosh = arb(t).sinh_cosh()
            u, slope = piece.position(centre + sinh)
            return u, [(w * slope * cosh).mid() for w in weights(self.laws, start + u, span.start)]

        grid = [(k / 4, sample(k / 4)[1]) for k in range(-44, 30)]
        peaks = [
            max(abs(w[c]) for _, w in grid if w[c].is_finite()) for c in range(len(self.laws) + 1)
        ]
        needed = [
            t
            for t, w in grid
            if any(abs(x) > peak * tolerance(goal + 60) for x, peak in zip(w, peaks, strict=True))
        ]
        low, high = needed[0] - 0.25, needed[-1] + 0.25
        totals = [span.entering * 0 for _ in peaks]
        for level in range(_LEVELS):
            step = 0.125 / 2**level
            previous, totals = totals, [total / 2 for total in totals]
            for k in range(level > 0, round((high - low) / step) + 1, 2 if level else 1):
                u, found = sample(low + k * step)
                y = span.entering * (shifted * u).exp().mid()
                totals = [total + y * (w * step) for total, w in zip(totals, found, strict=True)]
            pairs = (
                (a[i, j], b[i, j])
                for a, b in zip(totals, previous, strict=True)
                for i, row in enumerate(span.support)
                for j in row
            )
            if level and all(size(a - b) <= size(a) * tolerance(goal * 0.8) for a, b in pairs):
                return [
                    total.mid() if peak > 0 else None
                    for total, peak in zip(totals, peaks, strict=True)
                ]
        raise UntrustedError("the integrals over a clock's time do not converge")
