"""A report as one HTML file that works offline: MathML, inline pictures, and no script."""

from __future__ import annotations

import base64
from collections import Counter
from collections.abc import Iterable
from html import escape

from latex2mathml.converter import convert

from symrel.report.blocks import Block, Code, Entry, Formula, Grid, Heading, Math, Paragraph, Text
from symrel.report.prose import pieces

_COLOURS = {"proved": "#1a7f37", "checked": "#0969da", "refuted": "#cf222e"}
_STYLE = """
body { font: 16px/1.5 Georgia, serif; max-width: 56rem; margin: 2rem auto; padding: 0 1rem; color: #1f2328; }
h1, h2, h3, nav { font-family: system-ui, sans-serif; line-height: 1.25; }
p { margin: .3rem 0; } .small { font-size: .85rem; color: #57606a; } code { font-size: .85em; overflow-wrap: anywhere; }
.formula, .table { overflow-x: auto; padding: .35rem 0; }
section { margin: .9rem 0; padding-left: .8rem; border-left: 3px solid #d0d7de; }
table { border-collapse: collapse; } th, td { padding: .15rem .7rem; text-align: left; }
th { border-bottom: 1px solid; } caption { text-align: left; }
figure { text-align: center; } img { max-width: 100%; }
nav { position: sticky; top: 0; background: white; padding: .5rem 0; border-bottom: 1px solid #d0d7de; z-index: 1; }
label { margin-right: 1rem; cursor: pointer; }
"""


def inline(text: Text) -> str:
    def render(piece: str | Math | Code) -> str:
        if isinstance(piece, Math):
            return str(convert(piece.latex))
        return f"<code>{escape(piece.text)}</code>" if isinstance(piece, Code) else escape(piece)

    return "".join(map(render, pieces(text)))


def render(block: Block) -> str:
    if isinstance(block, Heading):
        return f"<h{block.level}>{inline(block.text)}</h{block.level}>"
    if isinstance(block, Paragraph):
        lead = f"<b>{inline(block.lead)}</b> " * bool(block.lead)
        return f"<p{' class=small' * block.small}>{lead}{inline(block.text)}</p>"
    if isinstance(block, Formula):
        return f"<div class=formula>{convert(block.latex, display='block')}</div>"
    if isinstance(block, Entry):
        return f'<section class="{block.verdict}">{"".join(map(render, block.blocks))}</section>'
    if isinstance(block, Grid):
        rows = [("th", block.header), *(("td", row) for row in block.rows)]
        body = "".join(
            f"<tr>{''.join(f'<{tag}>{inline(cell)}</{tag}>' for cell in row)}</tr>"
            for tag, row in rows
        )
        return f"<div class=table><table><caption>{inline(block.caption)}</caption>{body}</table></div>"
    from symrel.report.drawing import drawn  # Matplotlib takes a while to load

    data = base64.b64encode(drawn(block, "svg")).decode()
    image = f'<img alt="{escape(block.caption)}" src="data:image/svg+xml;base64,{data}">'
    return f"<figure>{image}<figcaption class=small>{inline(block.caption)}</figcaption></figure>"


def page(blocks: Iterable[Block]) -> str:
    blocks = list(blocks)
    title = next((block.text for block in blocks if isinstance(block, Heading)), "symrel")
    verdicts = Counter(
        block.verdict for block in blocks if isinstance(block, Entry) and block.verdict
    )
    rules = "".join(
        f"section.{name} {{ border-color: {_COLOURS.get(name, '#9a6700')}; }}\n"
        f"body:has(#{name}:not(:checked)) section.{name} {{ display: none; }}\n"
        for name in verdicts
    )
    boxes = "".join(
        f"<label><input type=checkbox id={name} checked> {name}</label>"
        for name in sorted(verdicts)
    )
    head = [
        "<!DOCTYPE html>",
        '<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(title)}</title><style>{_STYLE}{rules}</style></head><body>",
        f"<nav>Show: {boxes}</nav>" * (len(verdicts) > 1),
    ]
    return "\n".join([*head, *map(render, blocks), "</body></html>", ""])
