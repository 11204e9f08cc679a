"""Write a report to a file, in the format that its ending names."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from symrel.files import check_writable, write_atomically
from symrel.report import tex
from symrel.report.blocks import Block, Formula, Grid, Heading


def check_report_path(path: Path) -> None:
    check_writable(path, (".tex", ".pdf"))
    if path.suffix.lower() == ".pdf":
        tex.require_pdflatex()


def write_report(path: str | Path, blocks: Iterable[Block]) -> None:
    write_tex(Path(path), "\n".join(map(_tex, blocks)))


def write_tex(path: Path, body: str) -> None:
    check_report_path(path)
    source = tex.document(body)
    write_atomically(path, tex.to_pdf(source) if path.suffix.lower() == ".pdf" else source)


def _tex(block: Block) -> str:
    if isinstance(block, Heading):
        return rf"\{'sub' * (block.level - 1)}section*{{{tex.prose(block.text)}}}"
    if isinstance(block, Formula):
        return tex.display(block.latex)
    if isinstance(block, Grid):
        header, *rows = (
            " & ".join(map(tex.prose, row)) + r" \\" for row in (block.header, *block.rows)
        )
        table = [
            rf"\begin{{tabular}}{{{'l' * len(block.header)}}}",
            header + r" \hline",
            *rows,
            r"\end{tabular}",
        ]
        return "\n".join([tex.prose(block.caption) + r"\par", *table, r"\par"])
    return (
        rf"\textbf{{{tex.prose(block.lead)}}} " * bool(block.lead) + tex.prose(block.text) + r"\par"
    )
