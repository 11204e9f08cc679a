"""Building blocks of LaTeX output. No text of a user's reaches TeX unless escaped or parsed."""

from __future__ import annotations

import re
import shutil
import subprocess
import tempfile
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from symrel.errors import InputError
from symrel.notation.names import GREEK
from symrel.notation.tokens import tokenize
from symrel.report import tikz
from symrel.report.blocks import (
    Block,
    Chart,
    Code,
    Diagram,
    Entry,
    Formula,
    Grid,
    Heading,
    Math,
    Text,
)
from symrel.report.line_breaks import broken
from symrel.report.prose import pieces

PACKAGES = r"""\usepackage{amsmath,amssymb,graphicx,pgfplots}"""

# A formula that fits is centred. A longer one breaks before its top-level signs, and a single
# piece that is still too wide is scaled down.
MACROS = r"""\providecommand{\symrelfit}[1]{\leavevmode{\sbox0{#1}%
  \ifdim\wd0>0.95\linewidth\resizebox{0.95\linewidth}{!}{\usebox0}\else\usebox0\fi}}
\providecommand{\symrelinline}[1]{\symrelfit{$#1$}}
\providecommand{\symrelpiece}[1]{\symrelfit{$\displaystyle #1$}\linebreak[0]}
\providecommand{\symrelformula}[1]{\par\nopagebreak
  {\centering\lineskiplimit=4pt\lineskip=4pt\noindent#1\par}}"""
_ROWS = 30

_SPECIAL = {
    **{c: "\\" + c for c in "#$%&_{}"},
    **{c: f"${c}$" for c in "<>|"},
    "\\": r"$\backslash$",
    "^": r"\^{}",
    "~": r"\~{}",
    "[": "{[}",
    "]": "{]}",
    '"': "''",
    "–": "--",
    "—": "---",
    "‘": "`",
    "’": "'",
    "“": "``",
    "”": "''",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "Ø": r"\O{}",
    "ł": r"\l{}",
    "Ł": r"\L{}",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "×": r"$\times$",
    "−": "$-$",
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~u.\"rHvc",
        strict=True,
    )
)


def escape(text: str) -> str:
    return "".join(map(_character, re.sub(r"\s+", " ", text)))


def _character(c: str) -> str:
    if c in _SPECIAL or (c.isascii() and c.isprintable()):
        return _SPECIAL.get(c, c)
    base, *marks = list(unicodedata.normalize("NFD", c))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    if c.isalpha() and (command := tokenize(c)[0].text)[1:] in GREEK:
        return f"${command}$"
    return f"[U+{ord(c):04X}]".replace("[", "{[}")


def inline(text: Text) -> str:
    def render(piece: str | Math | Code) -> str:
        if isinstance(piece, Math):
            return r"\allowbreak".join(rf"\symrelinline{{{part}}}" for part in broken(piece.latex))
        if isinstance(piece, Code):
            return (
                r"{\small\ttfamily "
                + r"\allowbreak{}".join(
                    map(escape, re.findall(r".{1,24}?(?:[-_,/)}]|$)|.{24}", piece.text, re.S))
                )
                + "}"
            )
        return escape(piece)

    return "".join(map(render, pieces(text)))


def render(block: Block) -> str:
    if isinstance(block, Heading):
        return rf"\{'sub' * (block.level - 1)}section*{{{inline(block.text)}}}"
    if isinstance(block, Formula):
        body = "%\n".join(rf"\symrelpiece{{{part}}}" for part in broken(block.latex))
        return rf"\symrelformula{{{body}}}"
    if isinstance(block, Entry):
        return "\n".join([r"\par\ifdim\lastskip=0pt\medskip\fi", *map(render, block.blocks)])
    if isinstance(block, Chart | Diagram):
        picture = (
            tikz.chart(block, escape) if isinstance(block, Chart) else tikz.diagram(block, escape)
        )
        caption = rf"\par\nopagebreak{{\small {inline(block.caption)}\par}}" * bool(block.caption)
        return rf"\par\medskip{{\centering\symrelfit{{{picture}}}{caption}\par}}\medskip"
    if isinstance(block, Grid):
        return _grid(block)
    text = rf"\textbf{{{inline(block.lead)}}} " * bool(block.lead) + inline(block.text)
    return rf"\par\nopagebreak[3]{{\small {text}\par}}" if block.small else rf"\par {text}\par"


def _grid(grid: Grid) -> str:
    """A long table is set in parts, so that pages can break, and a wide one is scaled down."""
    header, *rows = (" & ".join(map(inline, row)) + r" \\" for row in (grid.header, *grid.rows))
    parts = [rf"\par {inline(grid.caption)}\par\nopagebreak"] * bool(grid.caption)
    for start in range(0, len(rows), _ROWS):
        table = [
            rf"\begin{{tabular}}{{{'l' * len(grid.header)}}}",
            header + r" \hline",
            *rows[start : start + _ROWS],
            r"\end{tabular}",
        ]
        parts.append(
            r"\par"
            + r"\smallskip" * bool(start)
            + r"\symrelfit{"
            + "\n".join(table)
            + r"}\par\smallskip"
        )
    return "\n".join(parts)


def document(blocks: Iterable[Block]) -> str:
    preamble = [
        r"\documentclass[a4paper]{article}",
        r"\usepackage[margin=25mm]{geometry}",
        PACKAGES,
    ]
    return "\n".join([*preamble, r"\begin{document}", fragment(blocks), r"\end{document}", ""])


def fragment(blocks: Iterable[Block]) -> str:
    settings = r"\begingroup\setlength{\parindent}{0pt}\setlength{\parskip}{3pt}\raggedright"
    return "\n".join(
        [f"% Needs {PACKAGES}", MACROS, settings, *map(render, blocks), r"\par\endgroup", ""]
    )


def require_pdflatex() -> str:
    program = shutil.which("pdflatex")
    if program is None:
        raise InputError(
            "a PDF needs pdflatex, which was not found; install TeX, or write a .tex file"
        )
    return program


def to_pdf(source: str) -> bytes:
    command = [
        require_pdflatex(),
        "-no-shell-escape",
        "-interaction=nonstopmode",
        "-halt-on-error",
        "report.tex",
    ]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "report.tex").write_text(source, encoding="utf-8")
        run = subprocess.run(
            command, cwd=folder, capture_output=True, check=False, stdin=subprocess.DEVNULL
        )
        if run.returncode:
            errors = re.findall(r"^(?:! |l\.\d+ ).*", run.stdout.decode(errors="replace"), re.M)
            raise InputError(
                f"pdflatex failed: {' '.join(errors[:2])} Write a .tex file to see more."
            )
        return Path(folder, "report.pdf").read_bytes()
