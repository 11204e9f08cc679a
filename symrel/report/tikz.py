"""Charts and state diagrams in TikZ."""

from __future__ import annotations

import math
from collections.abc import Callable

from symrel.report.blocks import Chart, Diagram, greek_symbol

_COLOURS = ("blue!70!black", "red!75!black", "green!45!black", "orange!90!black", "violet", "gray")
_STYLES = {
    "line": "thick",
    "dashed": "thick, dashed",
    "steps": "thick, const plot",
    "points": "only marks, mark=*, mark size=1.3pt",
}
_MAX_POINTS = 1500  # TeX's memory is small


def chart(block: Chart, escape: Callable[[str], str]) -> str:
    options = [
        "width=11cm, height=6.2cm, grid=major, grid style={gray!20}, legend pos=outer north east",
        "legend cell align=left, legend style={draw=none, font=\\small}, scaled ticks=false",
        "tick label style={/pgf/number format/precision=5}",
        f"xlabel={{{greek_symbol(block.x_label) or escape(block.x_label)}}}, ylabel={{{escape(block.y_label)}}}",
        *["xmode=log"] * block.log_x,
        *["ymode=log"] * block.log_y,
    ]
    for axis, whole in (("x", block.whole_x), ("y", block.whole_y)):
        seen = [v for series in block.series for v in getattr(series, axis) if math.isfinite(v)]
        options += [f"{axis}tick distance=1"] * bool(whole and seen and max(seen) - min(seen) < 9)
    lines = [
        r"\begin{tikzpicture}\pgfplotsset{compat=1.16}",
        rf"\begin{{axis}}[{', '.join(options)}]",
    ]
    for k, series in enumerate(block.series):
        points = [(x, y) for x, y in zip(series.x, series.y, strict=True) if math.isfinite(x + y)]
        coordinates = "\n".join(
            f"({x:.9g},{y:.9g})" for x, y in points[:: 1 + len(points) // _MAX_POINTS]
        )
        lines.append(
            rf"\addplot[{_COLOURS[k % len(_COLOURS)]}, {_STYLES[series.style]}] coordinates {{{coordinates}}};"
        )
        lines += [rf"\addlegendentry{{{escape(series.label)}}}"] * (len(block.series) > 1)
    return "\n".join([*lines, r"\end{axis}\end{tikzpicture}"])


def diagram(block: Diagram, escape: Callable[[str], str]) -> str:
    lines = [r"\begin{tikzpicture}[>=latex, x=3.1cm, y=2.7cm, font=\small]"]
    for k, (label, x, y, is_down) in enumerate(block.nodes):
        shape = "rectangle, fill=gray!25" if is_down else "circle"
        lines.append(
            rf"\node[draw, {shape}, minimum size=8mm] (s{k}) at ({x:g},{y:g}) {{{escape(label)}}};"
        )
    for source, target, label, bend in block.arrows:
        way = "loop above" if source == target else f"bend left={bend}"
        place = "above" if source == target else "auto" if bend else "fill=white"
        lines.append(
            rf"\path[->] (s{source}) edge[{way}] node[{place}, inner sep=1.5pt] {{${label}$}} (s{target});"
        )
    return "\n".join([*lines, r"\end{tikzpicture}"])
