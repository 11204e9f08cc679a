"""The parts of a written report, in a form that every output format can render.

Prose may hold ``$...$``. It may come from a user, so each format escapes it and prints its
mathematics afresh. The LaTeX of ``Math`` and ``Formula`` must come from symrel's own printer.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from symrel.notation.names import GREEK, to_latex


@dataclass(frozen=True)
class Math:
    latex: str


@dataclass(frozen=True)
class Code:
    """Shown as typed."""

    text: str


Piece = str | Math | Code
Text = str | Sequence[Piece]


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 2  # 1 is the title


@dataclass(frozen=True)
class Paragraph:
    text: Text
    lead: str = ""  # set in bold before the text
    small: bool = False


@dataclass(frozen=True)
class Formula:
    latex: str


@dataclass(frozen=True)
class Grid:
    header: Sequence[Text]
    rows: Sequence[Sequence[Text]]
    caption: str = ""


@dataclass(frozen=True)
class Entry:
    """Blocks that belong together, such as one claim. HTML can filter them by verdict."""

    blocks: Sequence[Block]
    verdict: str = ""


@dataclass(frozen=True)
class Series:
    """``style`` is line, dashed, steps or points."""

    label: str
    x: Sequence[float]
    y: Sequence[float]
    style: str = "line"


@dataclass(frozen=True)
class Chart:
    """The labels are plain text. With ``whole``, both axes count."""

    x_label: str
    y_label: str
    series: Sequence[Series]
    caption: str = ""
    log_x: bool = False
    log_y: bool = False
    whole_x: bool = False
    whole_y: bool = False


@dataclass(frozen=True)
class Diagram:
    """Nodes are (label, x, y, is it down?); arrows are (from, to, our own LaTeX, bend)."""

    nodes: Sequence[tuple[str, float, float, bool]]
    arrows: Sequence[tuple[int, int, str, int]]
    caption: str = ""


Block = Heading | Paragraph | Formula | Grid | Entry | Chart | Diagram


def own(text: str) -> list[Piece]:
    """A text that symrel wrote, whose mathematics comes from its own printer."""
    return [Math(part) if k % 2 else part for k, part in enumerate(text.split("$"))]


def greek_symbol(label: str) -> str:
    """``$\\alpha_{0}$`` for the label alpha_0; nothing for a label that is no such name."""
    stem, _, index = label.partition("_")
    if stem not in GREEK or not re.fullmatch("[A-Za-z0-9]*", index):
        return ""
    return f"${to_latex(label)}$"


def listed(parts: Sequence[Sequence[Piece]], separator: str) -> list[Piece]:
    return [piece for part in parts for piece in (separator, *part)][1:]
