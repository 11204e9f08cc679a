"""Sparse linear systems, in floating point."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

Solver = Callable[[Any], Any]

_CHEAP_FACTORS = 3e8  # operations
_ITERATIVE = (partial(linalg.bicgstab, maxiter=500), partial(linalg.gmres, restart=40, maxiter=5))


class IllConditionedError(ArithmeticError):
    """Floating point cannot resolve this system."""

    policy: Any = None  # the one that policy iteration had reached


def solver(size: int, rows: Any, columns: Any, entries: Any) -> Solver:
    """For the matrix with these entries, which add up where a place is repeated."""
    matrix = sparse.csr_array((entries, (rows, columns)), shape=(size, size))
    scale = abs(matrix).max(axis=1).toarray().ravel()
    matrix = sparse.diags_array(1 / scale) @ matrix

    @cache
    def factors() -> Any:
        try:
            return linalg.splu(matrix.tocsc())
        except RuntimeError:
            raise IllConditionedError from None

    iterate = _fills_in(matrix)

    def solve(b: Any) -> Any:
        nonlocal iterate
        if iterate:
            size = np.abs(b / scale).max() or 1  # the methods' tests for a breakdown are absolute
            for method in _ITERATIVE:
                x, _ = method(matrix, b / scale / size, rtol=1e-9)
                if np.abs(matrix @ x - b / scale / size).max() < 1e-6:
                    return x * size
            iterate = False
        return factors().solve(b / scale)

    return solve


def _fills_in(matrix: Any) -> bool:
    """Well-mixed chains have dense factors, and are the ones on which iteration is quick."""
    size = matrix.shape[0]
    if size**3 < _CHEAP_FACTORS:
        return False
    pattern = (abs(matrix) + abs(matrix.T)).tocsr()
    ordinary = np.flatnonzero(np.diff(pattern.indptr) < 10 * size**0.5)  # hubs are eliminated last
    if not len(ordinary):
        return True
    pattern = pattern[ordinary][:, ordinary]
    if float(pattern.nnz - 3 * len(ordinary)) ** 3 < _CHEAP_FACTORS:  # nearly a tree
        return False
    place = np.argsort(csgraph.reverse_cuthill_mckee(pattern, symmetric_mode=True))
    i, j = pattern.nonzero()
    return bool(size * float(np.abs(place[i] - place[j]).max(initial=0)) ** 2 > _CHEAP_FACTORS)


def refined(solve: Solver, right: Any, product: Callable[[Any], Any], strict: bool = False) -> Any:
    """The solution, corrected by its residual. ``product`` applies the matrix without cancelling.

    ``strict`` demands that the corrections die out, for a solution that no later check covers.
    """
    x = solve(right)
    if x.dtype == object:
        return x
    for _ in range(12 if strict else 4):
        step = solve(right - product(x))
        x = x + step
        if not np.isfinite(x).all():
            raise IllConditionedError
        if np.abs(step).max() <= 1e-14 * np.abs(x).max():
            return x
    if strict:
        raise IllConditionedError
    return x
