"""Solve a large chain in floating point, keeping the digits of tiny probabilities.

The chain is cut at a point that it visits often. Then every path soon ends, the equations are
well conditioned however rare a failure is, and their solution involves no cancellation.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from symrel.models.chains import Rows
from symrel.numeric.values import UntrustedError

_MAX_DIRECT_WORK = 5e10  # points times bandwidth squared
_MAX_SWEEPS = 20_000


class Sparse:
    """A ``Solver`` for rows of floats. ``second`` cuts at another point, for a second opinion."""

    def __init__(self, *, second: bool) -> None:
        self.second = second

    def cycle(self, rows: Rows) -> dict[Any, float]:
        chain = _Chain(rows)
        return chain.totals(chain.visits(chain.busiest(0, self.second))[0])

    def total(self, rows: Rows, start: Any) -> dict[Any, float]:
        chain = _Chain(rows)
        first = chain.places[start]
        cut = chain.busiest(first, self.second)
        cycle, before = chain.visits(cut, first)
        reaching = 1.0 if cut == first else float(before @ chain.moves[:, [cut]].toarray()[:, 0])
        leaked = float(cycle @ chain.leaks)
        if reaching and leaked < 1e-300:
            raise UntrustedError("the result is beyond the range of floating point")
        return chain.totals(before + cycle * (reaching / leaked) if reaching else before)


class _Chain:
    def __init__(self, rows: Rows) -> None:
        self.rows = rows
        self.places = places = {point: k for k, point in enumerate(rows)}
        sources = np.repeat(np.arange(len(rows)), [len(row.moves) for row in rows.values()])
        targets = np.array(
            [places[target] for row in rows.values() for target in row.moves], dtype=int
        )
        weights = np.array(
            [weight for row in rows.values() for weight in row.moves.values()], dtype=float
        )
        onward = sources != targets
        self.moves = sparse.csr_array(
            (weights[onward], (sources[onward], targets[onward])), shape=(len(rows),) * 2
        )
        self.leaks = np.array([row.leak or 0.0 for row in rows.values()])
        self.leaving = self.moves.sum(axis=1) + self.leaks
        order = np.argsort(reverse_cuthill_mckee(self.moves, symmetric_mode=False))
        widths = np.zeros(len(rows))
        np.maximum.at(
            widths,
            np.maximum(order[sources], order[targets]),
            np.abs(order[sources] - order[targets]),
        )
        self.is_direct = float(np.sum(widths**2)) <= _MAX_DIRECT_WORK

    def totals(self, visits: Any) -> dict[Any, float]:
        totals: dict[Any, float] = {}
        for weight, row in zip(visits.tolist(), self.rows.values(), strict=True):
            for column, value in row.columns.items():
                totals[column] = totals.get(column, 0.0) + weight * value
        return totals

    def busiest(self, start: int, second: bool) -> int:
        """Found from a run that ends by chance after very many steps."""
        if len(self.leaving) == 1:
            return 0
        source = np.zeros((len(self.leaving), 1))
        source[start] = 1
        diagonal = self.leaving * (1 + (1e-10 if self.is_direct else 1e-2))
        traffic = self._solve(diagonal, self.moves, source, 1e-2)[:, 0] * self.leaving
        runner_up, best = np.argsort(traffic)[-2:]
        return int(runner_up if second and traffic[runner_up] > 1e-3 * traffic[best] else best)

    def visits(self, cut: int, start: int | None = None) -> tuple[Any, Any]:
        """The weights of the points over one cycle from the cut, and from the start up to it."""
        others = np.arange(len(self.leaving)) != cut
        sources = np.zeros((len(others), 2))
        sources[:, 0] = self.moves[[cut]].toarray()[0]
        if start is not None:
            sources[start, 1] = 1
        found = np.zeros_like(sources)
        if others.any():
            found[others] = self._solve(
                self.leaving[others], self.moves[others][:, others], sources[others], 1e-15
            )
        found[cut, 0] = 1
        return found[:, 0], found[:, 1]

    def _solve(self, diagonal: Any, moves: Any, sources: Any, accuracy: float) -> Any:
        inflow = moves.T.tocsc()
        options = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
        if self.is_direct:
            try:
                return splu(
                    sparse.diags_array(diagonal).tocsc() - inflow, "MMD_AT_PLUS_A", **options
                ).solve(sources)
            except RuntimeError:
                raise UntrustedError(
                    "the equations are too ill-conditioned for floating point"
                ) from None
        # Gauss-Seidel, forward and back. From zero it only ever adds.
        lower, upper = sparse.tril(inflow, -1, format="csc"), sparse.triu(inflow, 1, format="csc")
        sweeps = [
            (splu(sparse.diags_array(diagonal).tocsc() - a, "NATURAL", **options), b.tocsr())
            for a, b in ((lower, upper), (upper, lower))
        ]
        x = np.zeros_like(sources)
        for _ in range(_MAX_SWEEPS):
            before = x
            for triangle, rest in sweeps:
                x = triangle.solve(sources + rest @ x)
            if np.all(x - before <= accuracy * x):
                return x
        raise UntrustedError("the iteration on the chain's equations converges too slowly")
