"""Sparse linear systems in exact arithmetic, one strongly connected block at a time."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from graphlib import TopologicalSorter
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat
from scipy import sparse
from scipy.sparse import csgraph


class TooDenseError(Exception):
    """A block is too large to be solved as a dense exact matrix."""


def solver(size: int, rows: Any, columns: Any, entries: Any, largest: int) -> Callable[[Any], Any]:
    graph = sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(size, size))
    labels = csgraph.connected_components(graph, connection="strong")[1]
    if np.bincount(labels).max() > largest:
        raise TooDenseError
    block, place = labels.tolist(), []
    members: dict[int, list[int]] = defaultdict(list)
    for i, label in enumerate(block):
        place.append(len(members[label]))
        members[label].append(i)
    inner = {label: fmpq_mat(len(group), len(group)) for label, group in members.items()}
    outer: list[list[tuple[int, fmpq]]] = [[] for _ in block]
    needs: dict[int, set[int]] = {label: set() for label in members}
    for i, j, entry in zip(rows.tolist(), columns.tolist(), entries, strict=True):
        if block[i] == block[j]:
            inner[block[i]][place[i], place[j]] += entry
        else:
            outer[i].append((j, entry))
            needs[block[i]].add(block[j])
    order = list(TopologicalSorter(needs).static_order())

    def solve(right: Any) -> Any:
        x = np.empty(size, object)
        for label in order:
            group = members[label]
            known = [right[i] - sum(entry * x[j] for j, entry in outer[i]) for i in group]
            x[group] = inner[label].solve(fmpq_mat(len(group), 1, known)).entries()
        return x

    return solve
