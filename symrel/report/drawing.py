"""Charts and state diagrams through Matplotlib, as SVG, PNG or PDF."""

from __future__ import annotations

import io
import math
import textwrap
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser
from matplotlib.patches import FancyArrowPatch
from matplotlib.ticker import MaxNLocator

from symrel.report.blocks import Chart, Diagram, greek_symbol

_STYLES: dict[str, dict[str, Any]] = {
    "line": {},
    "dashed": {"linestyle": "--"},
    "steps": {"drawstyle": "steps-post"},
    "points": {"linestyle": "", "marker": "o", "markersize": 4},
}


def drawn(block: Chart | Diagram, kind: str, *, captioned: bool = False) -> bytes:
    figure = _chart(block) if isinstance(block, Chart) else _diagram(block)
    if captioned and block.caption:
        parts = enumerate(block.caption.split("$"))
        text = "".join(_mathematics(part.replace(" ", "")) if k % 2 else part for k, part in parts)
        lines = textwrap.fill(
            text, max(60, int(14 * figure.get_figwidth())), break_long_words=False
        )
        figure.text(0.5, -0.04, lines, ha="center", va="top", fontsize=9)
    buffer = io.BytesIO()
    undated = {"svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}}.get(kind)
    with rc_context({"svg.hashsalt": "symrel"}):
        figure.savefig(buffer, format=kind, dpi=150, bbox_inches="tight", metadata=undated)
    return buffer.getvalue()


def _literal(text: str) -> str:
    return text.replace("$", r"\$")


def _chart(block: Chart) -> Figure:
    figure = Figure(figsize=(6.4, 3.8))
    axes = figure.subplots()
    lines = [axes.plot(series.x, series.y, **_STYLES[series.style])[0] for series in block.series]
    axes.set(
        xlabel=greek_symbol(block.x_label) or _literal(block.x_label),
        ylabel=_literal(block.y_label),
    )
    axes.set(xscale="log" if block.log_x else "linear", yscale="log" if block.log_y else "linear")
    for axis, whole in ((axes.xaxis, block.whole_x), (axes.yaxis, block.whole_y)):
        if whole:
            axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.grid(alpha=0.25)
    if len(lines) > 1:
        axes.legend(
            lines,
            [_literal(series.label) for series in block.series],
            frameon=False,
            loc="upper left",
            bbox_to_anchor=(1, 1),
        )
    return figure


def _mathematics(latex: str) -> str:
    try:
        MathTextParser("path").parse(f"${latex}$")
    except ValueError:
        return latex
    return f"${latex}$"


def _diagram(block: Diagram) -> Figure:
    places = [(1.35 * x, 1.2 * y) for _, x, y, _ in block.nodes]
    xs, ys = zip(*places, strict=True)
    width, height = max(xs) - min(xs) + 1.2, max(ys) - min(ys) + 1.3
    figure = Figure(figsize=(1.25 * width, 1.25 * height))
    axes = figure.add_axes(
        (0, 0, 1, 1), xlim=(min(xs) - 0.6, max(xs) + 0.6), ylim=(min(ys) - 0.6, max(ys) + 0.7)
    )
    axes.set_axis_off()
    for (label, _, _, is_down), (x, y) in zip(block.nodes, places, strict=True):
        axes.plot(
            x,
            y,
            "s" if is_down else "o",
            markersize=28,
            color="0.85" if is_down else "white",
            markeredgecolor="black",
        )
        axes.text(x, y, _literal(label), ha="center", va="center")
    for source, target, label, degrees in block.arrows:
        (a, b), (c, d) = places[source], places[target]
        if source == target:
            ends, bend, shrink, place = (
                ((a - 0.08, b + 0.14), (a + 0.08, b + 0.14)),
                2.6,
                0,
                (a, b + 0.45),
            )
        else:
            length = math.hypot(c - a, d - b)
            ends, bend, shrink = ((a, b), (c, d)), degrees / 90, 16
            lift = bend / 2 + 0.1 / length * bool(bend)
            place = (a + (c - a) / 2 - lift * (d - b), b + (d - b) / 2 + lift * (c - a))
        axes.add_patch(
            FancyArrowPatch(
                *ends,
                arrowstyle="-|>",
                mutation_scale=11,
                connectionstyle=f"arc3,rad={-bend}",
                shrinkA=shrink,
                shrinkB=shrink,
                color="black",
            )
        )
        axes.text(
            *place,
            _mathematics(label),
            ha="center",
            va="center",
            fontsize=9,
            bbox={"facecolor": "white", "edgecolor": "none", "pad": 0.5},
        )
    return figure
