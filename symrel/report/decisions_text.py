"""A decision's summary as plain text and as Markdown. Summaries hold no formulas."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterable

from symrel.report.blocks import Block, Grid, Heading, Paragraph

_WIDTH = 100


def plain(blocks: Iterable[Block]) -> str:
    parts = []
    for block in blocks:
        if isinstance(block, Grid):
            rows = [list(map(_printable, row)) for row in (block.header, *block.rows)]
            widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
            lines = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
            parts.append("\n".join([*_wrapped(block.caption), *lines]))
        elif isinstance(block, Heading | Paragraph):
            parts.append("\n".join(_wrapped(f"{getattr(block, 'lead', '')} {block.text}")))
    return "\n\n".join(parts)


def markdown(blocks: Iterable[Block]) -> str:
    parts = []
    for block in blocks:
        if isinstance(block, Grid):
            header, *rows = (" | ".join(map(_escaped, row)) for row in (block.header, *block.rows))
            lines = [header, " | ".join(["---"] * len(block.header)), *rows]
            parts += [_escaped(block.caption), "\n".join(f"| {line} |" for line in lines)]
        elif isinstance(block, Heading):
            parts.append(f"### {_escaped(block.text)}")
        elif isinstance(block, Paragraph):
            parts.append(f"**{_escaped(block.lead)}** " * bool(block.lead) + _escaped(block.text))
    return "\n\n".join(filter(None, parts))


def _wrapped(text: str) -> list[str]:
    return textwrap.wrap(_printable(text).strip(), _WIDTH, break_on_hyphens=False)


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text)


def _escaped(text: str) -> str:
    text = re.sub(r"[\\`*_\[\]|$]", r"\\\g<0>", _printable(text))
    return text.replace("&", "&amp;").replace("<", "&lt;")
