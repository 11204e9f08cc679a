"""Write a report to a file, in the format that its ending names."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from symrel.errors import InputError
from symrel.files import check_writable, write_atomically
from symrel.report import tex
from symrel.report.blocks import Block


def check_report_path(path: Path) -> None:
    check_writable(path, (".tex", ".pdf", ".html"))
    if path.suffix.lower() == ".pdf":
        tex.require_pdflatex()


def write_report(path: str | Path, blocks: Iterable[Block], *, fragment: bool = False) -> None:
    path = Path(path)
    ending = path.suffix.lower()
    check_report_path(path)
    if fragment and ending != ".tex":
        raise InputError(f"{path}: only a .tex file can be a fragment")
    if ending == ".html":
        from symrel.report import html

        write_atomically(path, html.page(blocks))
        return
    source = tex.fragment(blocks) if fragment else tex.document(blocks)
    write_atomically(path, tex.to_pdf(source) if ending == ".pdf" else source)
