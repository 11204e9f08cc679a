"""The parts of a written report, in a form that every output format can render.

Prose may hold ``$...$``. It may come from a user, so each format escapes it and prints its
mathematics afresh. ``Formula.latex`` must come from symrel's own printer.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 2  # 1 is the title


@dataclass(frozen=True)
class Paragraph:
    text: str
    lead: str = ""  # set in bold before the text


@dataclass(frozen=True)
class Formula:
    latex: str


@dataclass(frozen=True)
class Grid:
    """A table, whose cells are prose."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""


Block = Heading | Paragraph | Formula | Grid
