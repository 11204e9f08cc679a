"""Dynamic programming over undominated selections, outward from the greedy one (Pisinger's core).

Each step lets one more item differ from the greedy selection. A state is a total weight and worth.
It is dropped if a lighter state is worth as much, or if its bound cannot beat the best so far.
The size of the weights does not matter.
"""

from __future__ import annotations

import time
from itertools import zip_longest
from typing import Any

import numpy as np

from symrel.decisions.knapsack.items import Items, Packing

_MAX_STATES = 4_000_000
_MAX_STORED = 800_000_000  # states of all steps, at three bits each


def solve(
    items: Items,
    start: Any,
    deadline: float,
    work: float = _MAX_STORED,
    width: int = _MAX_STATES * 2,
) -> Packing:
    """Improve on ``start``; stop early at the deadline, or after ``work`` states in all.

    States beyond ``width`` are thinned out, which finds good selections quickly but proves less.
    """
    count, split = len(items.weight), items.split
    pairs = zip_longest(range(split, count), range(split - 1, -1, -1))
    order = [k for pair in pairs for k in pair if k is not None]
    excess = items.weight[:split].sum(keepdims=True) - items.capacity
    worth = items.worth[:split].sum(keepdims=True)
    best, found = items.value(start), None
    shortfall, low, high = items.relaxed - best, split, split  # the core is low..high - 1
    most = _MAX_STATES // (8 if excess.dtype == object else 1)
    history: list[tuple[Any, Any]] = []
    lost = 0.0  # the most that a state dropped by thinning promised above the start
    first = best
    for k in order:
        if not 0 < len(worth) <= most or work < 0 or time.monotonic() > deadline:
            break
        sign, before = (1 if k >= split else -1), len(worth)
        low, high = min(low, k), max(high, k + 1)
        excess = np.concatenate([excess, excess + sign * items.weight[k]])
        worth = np.concatenate([worth, worth + sign * items.worth[k]])
        source = np.argsort(excess, kind="stable")
        excess, worth = excess[source], worth[source]
        keep = np.ones(len(worth), bool)
        keep[1:] = worth[1:] > np.maximum.accumulate(worth)[:-1]
        keep[:-1] &= ~keep[1:] | (excess[:-1] != excess[1:])
        fitting = int(np.searchsorted(excess, 0, side="right"))
        if fitting and worth[top := worth[:fitting].argmax()] > best:
            best, found = worth[top].item(), (len(history), *divmod(int(source[top]), before))
        # Room is filled at the density of the next item out; excess is shed at that of the next in.
        promise = excess.astype(float)
        promise[:fitting] *= -items.density[high] if high < count else 0
        promise[fitting:] *= -items.density[low - 1] if low else -np.inf
        promise += worth - best
        keep &= promise > items.step
        kept = np.flatnonzero(keep)
        shortfall = float(promise[kept].max(initial=0))
        if len(kept) > width:
            lost = max(lost, shortfall + (best - first))
            kept = kept[_spread(excess[kept].astype(float), promise[kept], width)]
        excess, worth, source = excess[kept], worth[kept], source[kept]
        survivors = np.zeros(2 * before, bool)
        survivors[source] = True
        history.append(
            (np.packbits(survivors.reshape(2, -1), axis=1), np.packbits(source >= before))
        )
        work -= before
    taken = start if found is None else _trace(items, order, history, *found)
    shortfall = max(shortfall * (len(history) < count), lost - (best - first))
    return Packing(taken, shortfall if shortfall > items.step else 0, "dynamic programming")


def _spread(weights: Any, promise: Any, width: int) -> Any:
    """The most promising state in each of ``width`` equal ranges of weight."""
    ranges = np.floor((weights - weights[0]) * (width / (weights[-1] - weights[0] + 1)))
    starts = np.flatnonzero(np.diff(ranges, prepend=-1))
    tops = np.repeat(np.maximum.reduceat(promise, starts), np.diff(starts, append=len(promise)))
    leaders = np.flatnonzero(promise == tops)
    return leaders[np.diff(ranges[leaders], prepend=-1) > 0]


def _trace(
    items: Items, order: list[int], history: list[Any], step: int, changed: int, place: int
) -> Any:
    """Merging keeps the order within each half, so a state's rank there leads to its parent."""
    taken = np.arange(len(items.weight)) < items.split
    taken[order[step]] ^= bool(changed)
    for earlier in reversed(range(step)):
        survivors, halves = history[earlier]
        half = np.unpackbits(halves, count=place + 1)
        rank = np.count_nonzero(half[:-1] == half[-1])
        place = int(np.flatnonzero(np.unpackbits(survivors[half[-1]]))[rank])
        taken[order[earlier]] ^= bool(half[-1])
    return taken
