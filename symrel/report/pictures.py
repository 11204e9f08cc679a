"""What to draw for a model and for each kind of decision."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy as sp

from symrel.models.states import StateSpace
from symrel.models.steps import state_numbers
from symrel.notation.from_sympy import sympy_latex
from symrel.report import layout
from symrel.report.blocks import Chart, Diagram, Series

MAX_DRAWN_STATES = 40
_MAX_INTERVALS = 12


def state_diagram(space: StateSpace, *, with_key: bool = False) -> Diagram:
    system = space.system
    labels = [space.label(k) for k in range(len(space.states))]
    numbers = state_numbers(labels)
    arrows: dict[tuple[int, int], list[str]] = {}
    for source, edges in enumerate(space.edges):
        for edge in edges:
            clock = (
                sp.Symbol("".join(filter(str.isalnum, edge.rule.clock or "")) or "clock")
                if edge.rule.clock
                else 1
            )
            arrows.setdefault((source, edge.target), []).append(
                sympy_latex(clock * system.symbols.expr(edge.weight))
            )
    places = layout.places(len(labels), arrows)
    nodes = [
        (str(number), *place, bool(system.is_up and not system.is_up(state)))
        for number, place, state in zip(numbers, places, space.states, strict=True)
    ]
    key = "; ".join(f"{k}: {label}" for k, label in sorted(zip(numbers, labels, strict=True)))
    caption = key.replace("$", "") if with_key else "The states, numbered as in the table"
    return Diagram(
        nodes,
        [
            (*ends, r",\ ".join(rates), layout.bend(ends, arrows, places))
            for ends, rates in arrows.items()
        ],
        caption + (". Squares are down." if system.is_up else "."),
    )


def decision_charts(best: Any) -> Iterator[Chart]:
    if hasattr(best, "repair_at_or_below"):
        periods = range(1, len(best.repair_at_or_below) + 1)
        levels = [float("nan") if level is None else level for level in best.repair_at_or_below]
        series = Series("repair at or below", periods, levels, "points")
        caption = "Repair everything at or below this number of working components."
        if any(level is not None for level in best.repair_at_or_below):
            yield Chart(
                "periods left", "working components", [series], caption, whole_x=True, whole_y=True
            )
    elif hasattr(best, "repair"):
        cells = [(m, state) for m, states in enumerate(best.repair, 1) for state in states]
        if cells:
            series = Series("repair", [m for m, _ in cells], [k for _, k in cells], "points")
            yield Chart(
                "periods left",
                "state",
                [series],
                "Where a repair is best.",
                whole_x=True,
                whole_y=True,
            )
    elif hasattr(best, "level"):
        yield _intervals(best)
    elif hasattr(best, "trade_off"):
        for objective, curve in best.trade_off.items():
            points = [(float(p.cost), float(p.value)) for p in curve.points]
            if points:
                costs, values = zip(*points, strict=True)
                series = Series(objective, costs, values, "steps")
                yield Chart(
                    "budget", objective, [series], f"The best {objective} that each budget buys."
                )


def _intervals(best: Any) -> Chart:
    n = best.problem.components
    first = max(0, min((best.level or 0) - _MAX_INTERVALS // 2, n - _MAX_INTERVALS))
    levels = list(range(first, min(n, first + _MAX_INTERVALS)))
    starts = [float(best.bound(s - 1)) for s in levels]
    last = float(best.bound(levels[-1]))
    series = [
        Series(
            "best level",
            [*starts, last if last < float("inf") else 2 * starts[-1]],
            [*levels, levels[-1]],
            "steps",
        )
    ]
    if best.level is not None and 0 < float(best.ratio) < float("inf"):
        series.append(Series("this system", [float(best.ratio)], [best.level], "points"))
    caption = r"The decision intervals of the ratio $A = (C/\lambda - C_1)/C_0$."
    return Chart(
        "ratio A", "repair level", series, caption, log_x=starts[-1] > 30 * starts[0], whole_y=True
    )
