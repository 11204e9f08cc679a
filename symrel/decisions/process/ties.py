"""Whether floating point has really settled which action leads to the best gain.

Between recurrent classes, an edge of 1e-15 in the next state's gain can be taken again and again,
and so grow to the whole difference between two classes. A tie in floats is therefore believed only
where the structure of the chain shows it to be exact.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from symrel.decisions.process.arrays import Arrays
from symrel.decisions.process.evaluation import classes

_PASSES = 20


def are_settled(arrays: Arrays, policy: Any, gains: Any, noise: Any) -> bool:
    """``noise`` is, by state, how far rounding may have moved a gain."""
    gate = _gates(arrays, policy, gains, noise)
    crossing = gate[arrays.source] != gate[arrays.target]
    most = arrays.mean((arrays.change(gains) + noise[arrays.source]) * crossing)
    below_best = gains < gains.max() - noise
    return all(
        arrays.actions[a].to == arrays.actions[policy[arrays.state[a]]].to
        for a in np.flatnonzero((most > 0) & below_best[arrays.state])
    )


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
