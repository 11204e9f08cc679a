"""Blocks as Markdown with LaTeX mathematics, which is how results show in a notebook."""

from __future__ import annotations

import re
from collections.abc import Iterable

from symrel.report.blocks import (
    Block,
    Code,
    Entry,
    Formula,
    Grid,
    Heading,
    Math,
    Paragraph,
    Piece,
    Text,
)
from symrel.report.prose import pieces


def _piece(piece: Piece) -> str:
    if isinstance(piece, Math):
        return "$" + piece.latex.replace("|", r"\vert ").strip() + "$"
    text = re.sub(r"\s+", " ", piece.text if isinstance(piece, Code) else piece)
    return re.sub(r"[\\`*_\[\]<>|#$&]", lambda found: f"&#{ord(found[0])};", text)


def inline(text: Text) -> str:
    return "".join(map(_piece, pieces(text)))


def markdown(blocks: Iterable[Block]) -> str:
    """Pictures are left out."""
    parts = []
    for block in blocks:
        if isinstance(block, Grid):
            header, *rows = (" | ".join(map(inline, row)) for row in (block.header, *block.rows))
            lines = [header, " | ".join(["---"] * len(block.header)), *rows]
            parts += [inline(block.caption), "\n".join(f"| {line} |" for line in lines)]
        elif isinstance(block, Heading):
            parts.append(f"{'#' * (block.level + 2)} {inline(block.text)}")
        elif isinstance(block, Paragraph):
            parts.append(f"**{inline(block.lead)}** " * bool(block.lead) + inline(block.text))
        elif isinstance(block, Formula):
            parts.append(f"$${block.latex}$$")
        elif isinstance(block, Entry):
            parts.append(markdown(block.blocks))
    return "\n\n".join(filter(None, parts))
