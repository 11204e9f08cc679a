"""Solve the chain's equations as they stand, by LU decomposition in ball arithmetic."""

from __future__ import annotations

from typing import Any

from flint import arb_mat

from symrel.models.chains import Rows
from symrel.numeric.values import ImpreciseError, Value

MAX_POINTS = 250


class Dense:
    """A ``Solver`` for rows of balls."""

    def cycle(self, rows: Rows) -> dict[Any, Value]:
        return self._visits(rows, next(iter(rows)), returning=True)

    def total(self, rows: Rows, start: Any) -> dict[Any, Value]:
        return self._visits(rows, start, returning=False)

    def _visits(self, rows: Rows, start: Any, *, returning: bool) -> dict[Any, Value]:
        """Balance: what leaves a point is what enters it. For a cycle, the start's weight is 1."""
        places = {point: k for k, point in enumerate(rows)}
        n, first = len(rows), places[start]
        balance, source = arb_mat(n, n), arb_mat(n, 1)
        for point, i in places.items():
            balance[i, i] += 0 if rows[point].leak is None else rows[point].leak
            for target, weight in rows[point].moves.items():
                if target != point:
                    balance[i, i] += weight
                    balance[places[target], i] -= weight
        for j in range(n) if returning else ():
            balance[first, j] = int(j == first)
        source[first, 0] = 1
        try:
            visits = balance.solve(source, algorithm="lu")
        except ZeroDivisionError:
            raise ImpreciseError("the equations are too ill-conditioned") from None
        totals: dict[Any, Value] = {}
        for point, i in places.items():
            for column, value in rows[point].columns.items():
                totals[column] = totals.get(column, 0) + visits[i, 0] * value
        return totals
