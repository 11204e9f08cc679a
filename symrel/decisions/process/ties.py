"""How far near ties in floating point may have kept a policy from the best gain.

Between recurrent classes, an edge of 1e-15 in the next state's gain can be taken again and again,
and so grow to the whole difference between two classes. A tie in floats is therefore believed only
where the structure of the chain shows it to be exact, or the action cannot be taken often.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from symrel.decisions.process.arrays import Arrays
from symrel.decisions.process.evaluation import classes

_PASSES = 20


def error_bound(arrays: Arrays, policy: Any, gains: Any, noise: Any) -> float:
    """What near ties may have cost any gain. ``noise`` is, by state, the rounding of a gain."""
    gate = _gates(arrays, policy, gains, noise)
    crossing = gate[arrays.source] != gate[arrays.target]
    steps = arrays.change(gains)
    edge = arrays.mean((steps + noise[arrays.source]) * crossing)
    below_best = gains < gains.max() - noise
    doubtful = [
        a
        for a in np.flatnonzero((edge > 0) & below_best[arrays.state])
        if arrays.actions[a].to != arrays.actions[policy[arrays.state[a]]].to
    ]
    # The gain along a path is nearly a martingale in a bounded range, so its squared steps have a
    # bounded sum. That limits how often an action can be taken.
    variance = arrays.mean(np.maximum(np.abs(steps) - noise[arrays.source], 0) ** 2)
    worst = np.max(edge[doubtful] / variance[doubtful], initial=0)
    return float(noise.max() + worst * np.ptp(gains) ** 2 / 4)


def _gates(arrays: Arrays, policy: Any, gains: Any, noise: Any) -> Any:
    """For each state, a state or group of classes that it is sure to reach, and whose gain it shares."""
    size = len(policy)
    source, target, _ = arrays.moves(policy)
    recurrent = classes(size, source, target)[1]
    ends = np.flatnonzero(recurrent)
    ends = ends[np.argsort(gains[ends])]
    known = np.full(size, -1)
    known[ends] = size + np.cumsum(np.diff(gains[ends], prepend=gains[ends[0]]) > noise[ends])
    graph = sparse.csr_array((np.ones(len(source)), (source, target)), shape=(size, size))
    distance = csgraph.dijkstra(graph.T, indices=ends, min_only=True)
    order = [s for s in np.argsort(distance).tolist() if not recurrent[s]]
    following = {s: graph.indices[graph.indptr[s] : graph.indptr[s + 1]].tolist() for s in order}
    gate = known.tolist()
    for _ in range(_PASSES):
        before = gate.copy()
        for s in order:
            ahead = {gate[j] for j in following[s]} - {-1, s}
            gate[s] = ahead.pop() if len(ahead) == 1 else s
        if gate == before:
            return np.array(gate)
    return np.where(recurrent, known, np.arange(size))
