"""Many integrals over the real line at once, each with an estimate of its error.

A scan finds where the integrand lives, and bisection climbs its peak. The points so visited are the
ends of the first panels, which are halved until two Clenshaw-Curtis rules agree on each. Those
rules use a panel's ends, so no cliff can hide between panels.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

_SCAN = np.array([0, *(side * 2.0**k for k in range(14) for side in (-1, 1)), -48, 48, -700, 700])
_NODES = 32
_INTEGRALS_AT_A_TIME = 256
_PANELS_AT_A_TIME = 512
_MAX_PANELS = 400  # for each integral


@functools.cache
def _rule(dtype: Any, n: int) -> tuple[Any, Any]:
    angles = np.arange(n + 1, dtype=np.longdouble) * np.arccos(np.longdouble(-1)) / n
    j = np.arange(1, n // 2 + 1, dtype=np.longdouble)[:, None]
    terms = np.where(j < n // 2, 2, 1) / (4 * j * j - 1) * np.cos(2 * j * angles)
    weights = (1 - terms.sum(axis=0)) * 2 / n
    weights[[0, -1]] /= 2
    return np.cos(angles).astype(dtype), weights.astype(dtype)


def _survey(f: Callable[..., Any], count: int, dtype: Any) -> tuple[Any, Any, Any]:
    """Sorted points, the integrand's size at them, and whether its peak was resolved."""
    rows = np.arange(count)

    def size(y: Any) -> Any:
        value, error = f(rows, y)
        return np.where(np.isfinite(error), abs(value) + error * 2.0**-64, np.nan)

    y = np.tile(np.sort(_SCAN).astype(dtype), (count, 1))
    sizes = size(y)
    for _ in range(40):
        top = np.clip(np.argmax(np.nan_to_num(sizes), axis=1), 1, y.shape[1] - 2)[:, None]
        around, heights = (np.take_along_axis(x, top + np.arange(-1, 2), 1) for x in (y, sizes))
        resolved = np.minimum(heights[:, 0], heights[:, 2]) * 8 > heights[:, 1]
        if (resolved | ~(heights[:, 1] > 0)).all():
            break
        # A row that is done repeats a point of the scan, so its neighbours do not affect it.
        new = np.where(resolved[:, None], y[:, :1], (around[:, :2] + around[:, 1:]) / 2)
        y, sizes = np.hstack([y, new]), np.hstack([sizes, size(new)])
        order = np.argsort(y, axis=1)
        y, sizes = np.take_along_axis(y, order, 1), np.take_along_axis(sizes, order, 1)
    return y, sizes, resolved


def _integrals(f: Callable[..., Any], count: int, m: Any) -> tuple[Any, Any]:
    y, sizes, valid = _survey(f, count, m.dtype)
    unit, widths = 2.0**-53 / m.slack, np.diff(y, axis=1)
    mass = np.nansum(np.minimum(sizes[:, 1:], sizes[:, :-1]) * widths, axis=1)  # an underestimate
    matters = sizes * (abs(y) + 1) > unit * mass[:, None]
    first = np.argmax(matters, axis=1) - 1
    last = y.shape[1] - np.argmax(matters[:, ::-1], axis=1)
    valid &= (first >= 0) & (last < y.shape[1]) & (mass > m.tiny / unit)
    places = np.arange(widths.shape[1])
    rows, k = np.nonzero(valid[:, None] & (first[:, None] <= places) & (places < last[:, None]))
    middle, half = (y[rows, k] + y[rows, k + 1]) / 2, widths[rows, k] / 2
    (nodes, fine), coarse = _rule(m.dtype, _NODES), _rule(m.dtype, _NODES // 2)[1]
    total, error, panels = np.zeros((3, count), m.dtype)
    while rows.size:
        now = slice(-_PANELS_AT_A_TIME, None)
        row, centre, reach = rows[now], middle[now], half[now]
        value, errors = f(row, centre[:, None] + reach[:, None] * nodes)
        area = (value * fine).sum(axis=1) * reach
        noise = ((errors + 40 * abs(value)) * fine).sum(axis=1) * reach
        change = abs(area - (value[:, ::2] * coarse).sum(axis=1) * reach) / unit
        done = change <= noise + 8 * mass[row]
        np.add.at(total, row[done], area[done])
        np.add.at(error, row[done], (noise + change)[done])
        np.add.at(panels, row, 1)
        valid[row[~np.isfinite(noise + change)]] = False
        valid &= panels < _MAX_PANELS
        again, rest = ~done & valid[row], slice(0, -row.size)
        row, centre, reach = row[again], centre[again], reach[again] / 2
        rows = np.concatenate([rows[rest], row, row])
        middle = np.concatenate([middle[rest], centre - reach, centre + reach])
        half = np.concatenate([half[rest], reach, reach])
    return total, np.where(valid, error + panels * abs(total), np.inf)


def _array_integral(m: Any, body: Callable[..., Any], given: Any) -> Any:
    arrays = np.broadcast_arrays(*(np.asarray(x, m.dtype) for x in (0, *given)))
    columns = [array.ravel() for array in arrays[1:]]
    result = np.empty((2, arrays[0].size), m.dtype)
    for start in range(0, arrays[0].size, _INTEGRALS_AT_A_TIME):

        def f(rows: Any, y: Any, start: int = start) -> Any:
            pair = body(m, y, *(column[start + rows, None] for column in columns))
            return np.broadcast_arrays(*pair, y)[:2]

        part = result[:, start : start + _INTEGRALS_AT_A_TIME]
        part[:] = _integrals(f, part.shape[1], m)
    return result.reshape(2, *arrays[0].shape)
