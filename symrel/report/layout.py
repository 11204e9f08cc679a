"""Where the states of a diagram stand, and how far its arrows bend."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Sequence

import numpy as np

Place = tuple[float, float]
Pair = tuple[int, int]

_STARTS = 8
_ROUNDS = 200
_CLEARANCE = 0.3  # between an arrow and a state that it passes


def places(count: int, arrows: Collection[Pair]) -> list[Place]:
    """Neighbours stand about 1 apart, state 0 to the left. The graph must be connected."""
    links = {(min(pair), max(pair)) for pair in arrows if pair[0] != pair[1]}
    wanted = np.full((count, count), np.inf)
    np.fill_diagonal(wanted, 0)
    for a, b in links:
        wanted[a, b] = wanted[b, a] = 1
    for k in range(count):
        wanted = np.minimum(wanted, wanted[:, [k]] + wanted[[k]])
    if len(set(wanted[0])) == count and len(links) == count - 1:
        return [(float(x), 0.0) for x in wanted[0]]
    random = np.random.default_rng(0)
    tries = [_relaxed(random.normal(size=(count, 2)), wanted) for _ in range(_STARTS)]
    best, _ = min(tries, key=lambda found: (_crossings(found[0], links), round(found[1], 3)))
    best = best - best.mean(axis=0)
    best = best @ np.linalg.svd(best, full_matrices=False)[2].T
    best *= np.where(best[0] > 0, -1, 1)
    gaps = np.linalg.norm(best[:, None] - best, axis=2) + np.eye(count)
    return [(x, y) for x, y in (best / np.clip(gaps.min(), 0.4, 1)).round(2).tolist()]


def _relaxed(points: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, float]:
    """Stress majorisation: distances on the page approach those in the graph."""
    eye = np.eye(len(points))
    weights = (1 - eye) / (wanted + eye) ** 2
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights)
    for _ in range(_ROUNDS):
        gaps = np.linalg.norm(points[:, None] - points, axis=2)
        pulls = weights * wanted / np.maximum(gaps, 1e-9)
        points = inverse @ (np.diag(pulls.sum(axis=1)) - pulls) @ points
    return points, float((weights * (gaps - wanted) ** 2).sum())


def _crossings(points: np.ndarray, links: Collection[Pair]) -> int:
    at = points.tolist()

    def parts(line: Pair, other: Pair) -> bool:
        (a, b), (c, d) = at[line[0]], at[line[1]]
        sides = ((c - a) * (at[k][1] - b) - (d - b) * (at[k][0] - a) for k in other)
        return bool(math.prod(sides) < -1e-9)

    return sum(parts(p, q) and parts(q, p) for p, q in itertools.combinations(links, 2))


def bend(arrow: Pair, arrows: Collection[Pair], at: Sequence[Place]) -> int:
    """Degrees to the left: enough to miss the arrow back, or a state in the way."""
    start, end = (complex(*at[k]) for k in arrow)
    along = ((complex(*place) - start) / (end - start or 1) for place in at)
    if any(0.1 < z.real < 0.9 and abs(z.imag * (end - start)) < _CLEARANCE for z in along):
        return 32
    return 14 if arrow[::-1] in arrows else 0
