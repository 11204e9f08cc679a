"""Write a report to a file, in the format that its ending names."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from symrel.files import check_writable, write_atomically
from symrel.report import tex
from symrel.report.blocks import Block


def check_report_path(path: Path) -> None:
    check_writable(path, (".tex", ".pdf"))
    if path.suffix.lower() == ".pdf":
        tex.require_pdflatex()


def write_report(path: str | Path, blocks: Iterable[Block]) -> None:
    path = Path(path)
    check_report_path(path)
    source = tex.document(blocks)
    write_atomically(path, tex.to_pdf(source) if path.suffix.lower() == ".pdf" else source)
