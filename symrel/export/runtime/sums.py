"""Sums and products whose limits are arrays. Each gives its value and a bound on its error."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

_MAX_TERMS = 10**8
_MAX_ENDLESS_TERMS = 2**17
_TERMS_AT_A_TIME = 2**14


class _Loop:
    """The terms of many loops at once, in rounds of doubling length."""

    def __init__(self, m: Any, body: Callable[..., Any], first: Any, last: Any, given: Any) -> None:
        arrays = np.broadcast_arrays(*(np.asarray(x, m.dtype) for x in (first, last, *given)))
        self.m, self.body, self.shape = m, body, arrays[0].shape
        self.first, last, *self.given = (array.ravel() for array in arrays)
        self.count, self.endless = last - self.first + 1, last == np.inf
        self.valid = (self.first == np.floor(self.first)) & (last == np.floor(last))
        self.valid &= (abs(self.first) < 2.0**44) & (self.endless | (self.count <= _MAX_TERMS))
        self.active = self.valid & (self.count > 0)

    def rounds(self, neutral: float) -> Iterator[tuple[Any, Any, Any, int]]:
        """Some rows, their next terms, those terms' errors, and how many terms came before."""
        done = 0
        while (rows := np.flatnonzero(self.active)).size:
            width = int(min(max(done, 8), _TERMS_AT_A_TIME, self.count[rows].max() - done))
            steps, height = done + np.arange(width), _TERMS_AT_A_TIME // width
            for k in range(0, rows.size, height):
                part = rows[k : k + height]
                index = self.first[part, None] + steps
                value, error = self.body(self.m, index, *(x[part, None] for x in self.given))
                counts = steps < self.count[part, None]
                terms = np.where(counts, value, neutral).astype(self.m.dtype, copy=False)
                yield part, terms, np.where(counts, error, 0), done
            done += width
            self.active &= self.count > done

    def result(self, value: Any, error: Any) -> tuple[Any, Any]:
        return value.reshape(self.shape), np.where(self.valid, error, np.inf).reshape(self.shape)


def _array_sum(m: Any, body: Callable[..., Any], first: Any, last: Any, given: Any) -> Any:
    loop = _Loop(m, body, first, last, given)
    total, lost, error, mass = np.zeros((4, loop.first.size), m.dtype)
    for rows, terms, errors, done in loop.rounds(0):
        part, size, before = terms.sum(axis=1), abs(terms).sum(axis=1), total[rows]
        after = total[rows] = before + part
        added = after - before
        lost[rows] += (before - (after - added)) + (part - added)
        error[rows] += errors.sum(axis=1) + 32 * size  # NumPy adds a row in pairs
        mass[rows] += size
        # A series ends when as many terms again as it has had so far add nothing.
        endless = loop.endless[rows]
        ends = endless & (size * 2.0**64 * max(1, done / terms.shape[1]) < mass[rows])
        fails = ~np.isfinite(error[rows]) | (endless & ~ends & (done > _MAX_ENDLESS_TERMS))
        loop.valid[rows[fails]] = False
        loop.active[rows[ends | fails]] = False
    return loop.result(total + lost, error)


def _array_product(m: Any, body: Callable[..., Any], first: Any, last: Any, given: Any) -> Any:
    loop = _Loop(m, body, first, last, given)
    total, share = np.ones(loop.first.size, m.dtype), np.zeros(loop.first.size, m.dtype)
    for rows, terms, errors, _ in loop.rounds(1):
        terms[:, 0] *= total[rows]
        relative = errors[:, 0] * abs(total[rows] / terms[:, 0])
        share[rows] += relative + (errors[:, 1:] / abs(terms[:, 1:])).sum(axis=1) + terms.shape[1]
        partial = np.cumprod(terms, axis=1)
        total[rows] = partial[:, -1]
        fails = ~(abs(partial).min(axis=1) > m.tiny) | ~(share[rows] < 2.0**30)
        loop.valid[rows[fails]] = loop.active[rows[fails]] = False
    return loop.result(total, abs(total) * share)
