"""Building blocks of LaTeX output. No text of a user's reaches TeX unless escaped or parsed."""

from __future__ import annotations

import re
import shutil
import subprocess
import tempfile
import unicodedata
from pathlib import Path

from symrel.errors import InputError
from symrel.notation.names import GREEK
from symrel.notation.printer import to_latex
from symrel.notation.statement import Context, read_expression, read_statement
from symrel.notation.tokens import tokenize

PACKAGES = r"""\usepackage{amsmath,amssymb,graphicx}"""

# A formula that fits is centred. A longer one breaks before its top-level signs, and a single
# piece that is still too wide is scaled down.
MACROS = r"""\providecommand{\symrelpiece}[1]{{\sbox0{$\displaystyle #1$}%
  \ifdim\wd0>0.93\linewidth\resizebox{0.93\linewidth}{!}{\usebox0}\else\usebox0\fi}\linebreak[0]}
\providecommand{\symrelformula}[1]{\par\nopagebreak\smallskip
  {\centering\lineskiplimit=4pt\lineskip=4pt\noindent#1\par}\smallskip\noindent\ignorespaces}"""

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
_BREAKS = re.compile(
    r"\\left\b|\\right\b|\\begin\b|\\end\b|\\[{}]|[{}()]"
    r"| (?=(?:[-+=<>]|\\(?:le|ge|ne|approx|implies|land|qquad)) )"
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


def prose(text: str) -> str:
    """A user's text. What stands between dollar signs is typeset if it can be read."""
    parts = text.split("$")
    if len(parts) % 2 == 0:
        return escape(text)
    return "".join(mathematics(part) if k % 2 else escape(part) for k, part in enumerate(parts))


def mathematics(text: str) -> str:
    """A user's formula, printed afresh from what was understood of it."""
    try:
        return f"${to_latex(read_expression(text, Context())[0])}$"
    except InputError:
        pass
    try:
        links = read_statement(text, Context()).links
    except InputError:
        return rf"\texttt{{{escape(text)}}}"
    if any(link.premises for link in links):
        return rf"\texttt{{{escape(text)}}}"
    tails = (to_latex(link.relation)[len(to_latex(link.relation.args[0])) :] for link in links)
    return f"${to_latex(links[0].relation.args[0])}{''.join(tails)}$"


def own_prose(text: str) -> str:
    """A text that symrel wrote, whose mathematics comes from its own printer."""
    return "".join(f"${part}$" if k % 2 else escape(part) for k, part in enumerate(text.split("$")))


def display(latex: str) -> str:
    """A formula from our own printer, on a line or lines of its own."""
    pieces, start, depth = [], 0, 0
    for found in _BREAKS.finditer(latex):
        if found[0] == " " and depth == 0:
            pieces.append(latex[start : found.start()])
            start = found.end()
        depth += found[0] in (r"\left", r"\begin", "{", "(")
        depth -= found[0] in (r"\right", r"\end", "}", ")")
    pieces.append(latex[start:])
    body = "%\n".join(rf"\symrelpiece{{{'{}' * bool(k)}{piece}}}" for k, piece in enumerate(pieces))
    return rf"\symrelformula{{{body}}}"


def number(text: str) -> str:
    """A value such as 5/3 or 1.2e-8, for mathematics mode."""
    text = re.sub(r"(\.\d{28})\d+(\d{12})", r"\1\\ldots\2", text)
    return re.sub(r"(?<=\d)e\+?(-?\d+)", r" \\cdot 10^{\1}", text)


def document(body: str) -> str:
    preamble = [
        r"\documentclass[a4paper]{article}",
        r"\usepackage[margin=25mm]{geometry}",
        PACKAGES,
        MACROS,
    ]
    settings = [r"\setlength{\parindent}{0pt}\setlength{\parskip}{4pt}\raggedright"]
    return "\n".join([*preamble, *settings, r"\begin{document}", body, r"\end{document}", ""])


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
