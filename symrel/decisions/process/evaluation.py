"""Value determination: what one policy earns.

*Average reward.* The gains g and relative values v solve

    sum_j p_ij (g_j - g_i) = 0        g_i tau_i = r_i + sum_j p_ij (v_j - v_i)

with v = 0 in the last state of each recurrent class. No power of the matrix is taken, so periodic
chains need no care.

*Discounted.* (1 - beta) v_i = r_i + beta sum_j p_ij (v_j - v_i).
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from symrel.decisions.process import blocks, linear
from symrel.decisions.process.arrays import Arrays
from symrel.decisions.process.linear import refined

Moves = tuple[Any, Any, Any]  # sources, targets and probabilities; no move stays in its state


def _solver(arrays: Arrays) -> Callable[..., linear.Solver]:
    return partial(blocks.solver, largest=arrays.largest_block) if arrays.exact else linear.solver


def discounted(arrays: Arrays, policy: Any, discount: Any, complement: Any) -> Any:
    source, target, chance = arrays.moves(policy)
    leak = np.full(len(policy), complement, dtype=chance.dtype)
    return _Leaking(arrays, (source, target, discount * chance), leak).solve(arrays.reward[policy])


def average(arrays: Arrays, policy: Any) -> tuple[Any, Any]:
    moves = source, target, chance = arrays.moves(policy)
    reward, time = arrays.reward[policy], arrays.time[policy]
    group, recurrent = classes(len(policy), source, target)
    gains, values = reward * 0, reward * 0
    gains[recurrent], values[recurrent] = _recurrent(
        arrays, _among(moves, recurrent), group[recurrent], reward[recurrent], time[recurrent]
    )
    if recurrent.all():
        return gains, values
    transient = ~recurrent
    leaving = transient[source] & recurrent[target]

    def on_leaving(amounts: Any) -> Any:
        weighted = chance[leaving] * amounts[target[leaving]]
        return _sums(len(policy), source[leaving], weighted)[transient]

    system = _Leaking(arrays, _among(moves, transient), on_leaving(reward * 0 + 1))
    # Measured from the least gain, the system stays exact where all classes earn the same.
    least = gains[recurrent].min()
    gains[transient] = least + system.solve(on_leaving(gains - least), strict=True)
    values[transient] = system.solve((reward - gains * time)[transient] + on_leaving(values))
    return gains, values


def classes(size: int, source: Any, target: Any) -> tuple[Any, Any]:
    """Each state's communicating class, and whether that class is closed."""
    graph = sparse.csr_array((np.ones(len(source)), (source, target)), shape=(size, size))
    count, group = csgraph.connected_components(graph, connection="strong")
    closed = np.ones(count, bool)
    closed[group[source[group[source] != group[target]]]] = False
    return group, closed[group]


def _among(moves: Moves, chosen: Any) -> Moves:
    source, target, chance = moves
    inside, renumbered = chosen[source] & chosen[target], np.cumsum(chosen) - 1
    return renumbered[source[inside]], renumbered[target[inside]], chance[inside]


def _sums(size: int, places: Any, amounts: Any) -> Any:
    sums = np.zeros(size, amounts.dtype)
    np.add.at(sums, places, amounts)
    return sums


def _drop(moves: Moves, values: Any) -> Any:
    """(I - P) v."""
    source, target, chance = moves
    return _sums(len(values), source, chance * (values[source] - values[target]))


def _recurrent(arrays: Arrays, moves: Moves, group: Any, reward: Any, time: Any) -> tuple[Any, Any]:
    """All classes at once. A class's gain takes the place of the value that is fixed at 0."""
    source, target, chance = moves
    states = np.arange(len(group))
    last = np.zeros(group.max() + 1, int)
    np.maximum.at(last, group, states)
    anchor = last[group]
    free = anchor != states
    out, into = free[source], free[target]
    solve = _solver(arrays)(
        len(states),
        np.concatenate([source[out], source[into], states]),
        np.concatenate([source[out], target[into], anchor]),
        np.concatenate([chance[out], -chance[into], time]),
    )
    x = refined(solve, reward, lambda x: x[anchor] * time + _drop(moves, np.where(free, x, 0)))
    return x[anchor], np.where(free, x, x * 0)


class _Leaking:
    """The equations leak_i x_i + sum_j p_ij (x_i - x_j) = b_i."""

    def __init__(self, arrays: Arrays, moves: Moves, leak: Any) -> None:
        source, target, chance = moves
        states = np.arange(len(leak))
        self._moves, self._leak = moves, leak
        self._solve = _solver(arrays)(
            len(leak),
            np.concatenate([source, source, states]),
            np.concatenate([source, target, states]),
            np.concatenate([chance, -chance, leak]),
        )

    def solve(self, right: Any, strict: bool = False) -> Any:
        return refined(self._solve, right, lambda x: self._leak * x + _drop(self._moves, x), strict)
