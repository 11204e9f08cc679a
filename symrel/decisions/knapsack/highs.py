"""Branch and bound by SciPy's HiGHS, with a zero gap. Its answer is checked in exact arithmetic."""

from __future__ import annotations

import contextlib
import ctypes
import os
import time
from collections.abc import Iterator

import numpy as np

from symrel.decisions.knapsack.items import Items, Packing

_SCALE = 1e9  # HiGHS also stops at an absolute gap of 1e-6, which this makes negligible


def improve(items: Items, known: Packing, deadline: float) -> Packing:
    if deadline <= time.monotonic():
        return known
    from scipy import optimize  # slow to load, and seldom needed

    scale = 1 if items.is_whole else _SCALE / items.relaxed
    unit = max(1.0, items.capacity / 1e12)
    row = optimize.LinearConstraint(items.weight.astype(float) / unit, ub=items.capacity / unit)
    with _silenced():
        result = optimize.milp(
            -scale * items.worth.astype(float),
            integrality=np.ones(len(items.worth)),
            bounds=optimize.Bounds(0, 1),
            constraints=row,
            options={"mip_rel_gap": 0, "time_limit": max(deadline - time.monotonic(), 1e-3)},
        )
    if result.x is None:
        return known
    taken, before = result.x > 0.5, items.value(known.taken)
    # Within its tolerances, HiGHS may pass a selection that is a little too heavy.
    better = items.fits(taken) and items.value(taken) > before
    value = items.value(taken) if better else before
    shortfall = known.shortfall - (value - before)
    claimed = -result.mip_dual_bound / scale - value
    if claimed >= -abs(items.step):  # a bound below a known selection is no bound
        shortfall = min(shortfall, claimed)
    shortfall = shortfall if shortfall > items.step / 2 else 0
    return Packing(taken if better else known.taken, shortfall, "HiGHS")


@contextlib.contextmanager
def _silenced() -> Iterator[None]:
    """HiGHS prints stray lines from C even when told not to, which would corrupt JSON output."""
    saved = os.dup(1)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 1)
        yield
    finally:
        with contextlib.suppress(OSError, TypeError):  # Windows has no such handle
            ctypes.CDLL(None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)
