"""Solve the chain in closed form, by eliminating one point after another over polynomials.

As in the algorithm of Grassmann, Taksar and Heyman, the chance of leaving a point is the sum of
its ways out, so nothing is subtracted. A row matters only up to a factor, so it needs no
denominator: it is kept free of common factors instead.
"""

from __future__ import annotations

from typing import Any

from symrel.errors import InputError
from symrel.models.chains import Row, Rows
from symrel.models.ratios import Ratio, polynomial
from symrel.proof.algebra.polynomials import Polynomial

MAX_TERMS = 400_000
MAX_WORK = 3 * 10**9  # products of two terms

_LEAK = object()


class TooLargeForClosedFormError(InputError):
    pass


class Elimination:
    """A ``Solver`` for rows of ``Ratio``."""

    def __init__(self) -> None:
        self.work = 0

    def cycle(self, rows: Rows) -> dict[Any, Ratio]:
        return {key: polynomial(p) for key, p in self._reduce(rows, None).items()}

    def total(self, rows: Rows, start: Any) -> dict[Any, Ratio]:
        last = self._reduce(rows, start)
        leak = last.pop(_LEAK)
        return {key: Ratio.reduced(p, leak) for key, p in last.items()}

    def _reduce(self, rows: Rows, keep: Any) -> dict[Any, Polynomial]:
        table = {point: _cleared(row, point) for point, row in rows.items()}
        sources: dict[Any, dict[Any, None]] = {point: {} for point in table}
        for point, row in table.items():
            for target in row.keys() & table.keys():
                sources[target][point] = None

        def cost(point: Any) -> int:
            return len(sources[point]) * sum(map(len, table[point].values()))

        while len(table) > 1:
            point = min((p for p in reversed(table) if p != keep), key=cost)
            row = table.pop(point)
            ways_out = [p for key, p in row.items() if key in table or key is _LEAK]
            leaving = sum(ways_out[1:], ways_out[0])
            for target in row.keys() & table.keys():
                del sources[target][point]
            for source in sources.pop(point):
                table[source] = self._joined(table[source], source, point, row, leaving)
                for target in row.keys() & table.keys() - {source}:
                    sources[target][source] = None
        return next(iter(table.values()))

    def _joined(
        self,
        row: dict[Any, Polynomial],
        own: Any,
        through: Any,
        onward: dict[Any, Polynomial],
        leaving: Polynomial,
    ) -> dict[Any, Polynomial]:
        """The row with its move to ``through`` replaced by what happens from there."""
        entering = Ratio.reduced(row.pop(through), leaving)
        self.work += len(entering.bottom) * sum(map(len, row.values()))
        self.work += len(entering.top) * sum(map(len, onward.values()))
        if self.work > MAX_WORK or max(map(len, onward.values())) > MAX_TERMS:
            raise TooLargeForClosedFormError(
                f"the closed form is too large to find (the limits are {MAX_TERMS:,} terms and "
                f"{MAX_WORK:.0e} products of terms); use --numeric for values only"
            )
        joined = {key: p * entering.bottom for key, p in row.items()}
        for key, p in onward.items():
            if key != own:
                joined[key] = joined[key] + p * entering.top if key in joined else p * entering.top
        return _primitive(joined)


def _cleared(row: Row, own: Any) -> dict[Any, Polynomial]:
    entries = {key: value for key, value in row.moves.items() if key != own} | row.columns
    entries |= {} if row.leak is None else {_LEAK: row.leak}
    common = None
    for value in entries.values():
        common = (
            value.bottom if common is None else common * (value.bottom / common.gcd(value.bottom))
        )
    return _primitive({key: value.top * (common / value.bottom) for key, value in entries.items()})


def _primitive(row: dict[Any, Polynomial]) -> dict[Any, Polynomial]:
    common, *others = sorted(row.values(), key=len)
    for p in others:
        if common.is_constant() and common != 0:
            return row
        common = common.gcd(p)
    return {key: p / common for key, p in row.items()}
