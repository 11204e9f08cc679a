"""A decision's summary as plain text. Summaries hold no formulas."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable

from symrel.report.blocks import Block, Grid, Heading, Paragraph

_WIDTH = 100


def plain(blocks: Iterable[Block]) -> str:
    parts = []
    for block in blocks:
        if isinstance(block, Grid):
            rows = [[_printable(str(cell)) for cell in row] for row in (block.header, *block.rows)]
            widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
            lines = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
            parts.append("\n".join([*_wrapped(block.caption), *lines]))
        elif isinstance(block, Heading | Paragraph):
            parts.append("\n".join(_wrapped(f"{getattr(block, 'lead', '')} {block.text}")))
    return "\n\n".join(parts)


def _wrapped(text: str) -> list[str]:
    return textwrap.wrap(_printable(text).strip(), _WIDTH, break_on_hyphens=False)


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text)
