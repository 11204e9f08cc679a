"""The chain of regeneration points, and its measures, in any arithmetic.

A row says, for one period from a point: where the next begins, what each column earns, and how
much leaks away by failure or discounting. Only the ratios within a row matter.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

from symrel.models.periods import Node, Period, Process, Step
from symrel.models.quantities import Quantity
from symrel.models.questions import FAILURE, REWARD, TIME

# For each regeneration point: (node, None) -> time spent there; (node, clock) -> chance it fires.
Kernel = Mapping[Node, Mapping[tuple[int, str | None], Any]]


@dataclass(slots=True)
class Row:
    moves: dict[Any, Any] = field(default_factory=dict)
    columns: dict[Any, Any] = field(default_factory=dict)
    leak: Any = None

    def add(self, key: Hashable, value: Any) -> None:
        entries = self.moves if isinstance(key, tuple) else self.columns
        entries[key] = entries[key] + value if key in entries else value


Rows = dict[Any, Row]


class Solver(Protocol):
    def cycle(self, rows: Rows) -> Mapping[Any, Any]:
        """The columns' totals, up to a common factor, over one cycle of a closed class."""

    def total(self, rows: Rows, start: Any) -> Mapping[Any, Any]:
        """The columns' expected totals from the start until everything has leaked away."""


def simple_row(
    process: Process, point: Node, steps: list[Step], value: Callable[[Quantity], Any]
) -> Row:
    """Scaled so that the time spent is 1, which makes the moves the rates themselves."""
    row, state = Row(), process.space.states[point.state]
    columns = process.question.columns
    for column, reward in process.question.of_state(process.system, state):
        row.add(column, value(reward))
    for step in steps:
        if (rate := value(step.weight)) == 0:
            continue
        row.add(step.target or FAILURE, rate)
        if step.edge and columns:
            rule = step.edge.rule
            for name in rule.counts:
                if name in columns:
                    row.add(name, rate)
            if rule.bonus and REWARD in columns:
                row.add(REWARD, rate * value(rule.bonus.at(state)))
    return row


def period_rows(period: Period, kernel: Kernel, value: Callable[[Any], Any]) -> Rows:
    rows = {}
    for point, entries in kernel.items():
        rows[point] = row = Row()
        for output in period.outputs:
            if (output.node, output.clock) in entries and (weight := value(output.weight)) != 0:
                row.add(output.key, weight * entries[output.node, output.clock])
    return rows


def with_leaks(rows: Rows, s: Any) -> Rows:
    """What does not move on is lost to failure or to discounting at rate s; None is no discount."""
    for row in rows.values():
        parts = [row.columns.pop(FAILURE)] if FAILURE in row.columns else []
        parts += [] if s is None else [s * row.columns[TIME]]
        row.leak = sum(parts[1:], parts[0]) if parts else None
    return rows


def _closure(starts: Iterable[Any], following: Callable[[Any], Iterable[Any]]) -> dict[Any, None]:
    found = dict.fromkeys(starts)
    order = list(found)
    for point in order:  # grows as we go
        for other in following(point):
            if other not in found:
                found[other] = None
                order.append(other)
    return found


def reachable(rows: Rows, start: Any) -> Rows:
    return {point: rows[point] for point in _closure([start], lambda point: rows[point].moves)}


def _sources(rows: Rows) -> dict[Any, list[Any]]:
    sources: dict[Any, list[Any]] = {point: [] for point in rows}
    for point, row in rows.items():
        for target in row.moves:
            sources[target].append(point)
    return sources


def closed_classes(rows: Rows) -> list[Rows]:
    sources = _sources(rows)
    classes: list[Rows] = []
    settled: set[Any] = set()
    for point in rows:
        while point not in settled:
            ahead = reachable(rows, point)
            back = _closure([point], lambda p, ahead=ahead: (q for q in sources[p] if q in ahead))  # type: ignore[misc]
            if len(back) == len(ahead):
                classes.append(ahead)
                settled.update(
                    _closure(ahead, lambda p: (q for q in sources[p] if q not in settled))
                )
            else:
                point = next(other for other in reversed(ahead) if other not in back)
    return classes


def long_run(rows: Rows, start: Any, solver: Solver) -> dict[Any, Any]:
    """Each column per unit time. Several closed classes are weighed by the chance of each."""
    rows = reachable(rows, start)
    classes = closed_classes(rows)
    weights: Mapping[Any, Any] = {}
    if len(classes) > 1:
        home = {point: k for k, members in enumerate(classes) for point in members}
        passing = {point: Row() for point in rows if point not in home}
        for point, row in passing.items():
            for target, weight in rows[point].moves.items():
                row.add(home.get(target, target), weight)
            ends = list(row.columns.values())
            row.leak = sum(ends[1:], ends[0]) if ends else None
        weights = solver.total(passing, start)
    result = Row()
    for k, members in enumerate(classes):
        totals = solver.cycle(members)
        for column in totals.keys() - {TIME}:
            share = totals[column] / totals[TIME]
            result.add(column, share * weights[k] if weights else share)
    return result.columns


def total(rows: Rows, start: Any, solver: Solver) -> Mapping[Any, Any] | None:
    """Each column's expected total; None if the process may go on for ever undiscounted."""
    rows = reachable(rows, start)
    leaking = [point for point, row in rows.items() if row.leak is not None]
    if len(_closure(leaking, _sources(rows).__getitem__)) < len(rows):
        return None
    return solver.total(rows, start)
