"""Bellman's table: the best worth at every whole capacity, item by item."""

from __future__ import annotations

import time

import numpy as np

from symrel.decisions.knapsack.items import Items, Packing

MAX_CELLS = 3_000_000_000  # one bit each
MAX_CAPACITY = 20_000_000


def suits(items: Items) -> bool:
    return items.capacity <= MAX_CAPACITY and items.capacity * len(items.weight) <= MAX_CELLS


def solve(items: Items, deadline: float) -> Packing | None:
    """None if time runs out."""
    small = items.is_whole and items.relaxed + items.worth.max() < 2**30
    best = np.zeros(items.capacity + 1, np.int32 if small else items.worth.dtype)
    weights = items.weight.tolist()
    rest, choices = sum(weights), []
    for weight, worth in zip(weights, items.worth.tolist(), strict=True):
        if time.monotonic() > deadline:
            return None
        rest -= weight
        low = max(weight, items.capacity - rest)  # the way back from full never gets below this
        with_it = best[low - weight : max(0, len(best) - weight)] + worth
        choices.append((low, np.packbits(with_it > best[low:])))
        np.maximum(best[low:], with_it, out=best[low:])
    taken, room = np.zeros(len(weights), bool), items.capacity
    for k in reversed(range(len(weights))):
        low, bits = choices[k]
        if room >= low and bits[(room - low) // 8] >> (7 - (room - low) % 8) & 1:
            taken[k], room = True, room - weights[k]
    return Packing(taken, 0, "dynamic programming")
