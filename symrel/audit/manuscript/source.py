"""A LaTeX or Markdown file as tokens that know their file and line."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from symrel.errors import InputError
from symrel.files import read_text

MAX_CHARACTERS = 5_000_000

LATEX_ENDINGS = (".tex", ".ltx", ".latex")
MARKDOWN_ENDINGS = (".md", ".markdown", ".qmd", ".rmd")
ENDINGS = (*LATEX_ENDINGS, *MARKDOWN_ENDINGS, ".txt")

PARAGRAPH = "\n\n"
SECTIONS = (r"\part", r"\chapter", r"\section", r"\subsection", r"\subsubsection")
DIRECTIVE, FAULT = "%symrel:", "%fault:"  # no comment is kept, so no other token starts like these


class Token(NamedTuple):
    text: str
    file: str
    line: int

    @property
    def place(self) -> str:
        return f"{self.file}:{self.line}"


_VERBATIM = r"[Vv]erbatim|lstlisting|minted|comment|alltt|tikzpicture|filecontents|algorithmic"
_COMMON = r"""
  | (?P<space> \s+ )
  | \\(?P<edge>begin|end)\s*\{(?P<environment>[A-Za-z]+)\*?\}
  | \\[A-Za-z]+ | \\[^\n] | \$\$ | [^\W\d_]+ | \.\.\. | :?=:? | <=> | <= | >= | << | >> | .
"""
_LATEX = re.compile(
    rf"""
    %+[ \t]*symrel[ \t]*:(?P<directive>[^\n]*)
  | (?P<hidden> %[^\n]*(?:\n(?![ \t]*\n))?
      | \\begin\s*\{{(?P<verbatim>(?:{_VERBATIM})\*?)\}} .*? (?:\\end\s*\{{(?P=verbatim)\}}|\Z)
      | \\(?:verb\*?|lstinline)(?P<fence>[^A-Za-z\s{{\[])[^\n]*?(?:(?P=fence)|(?=\n)|\Z)
      | \\(?:url|href|lstinline)\{{[^{{}}\n]*\}} )
    {_COMMON}""",
    re.VERBOSE | re.DOTALL,
)
_MARKDOWN = re.compile(
    rf"""
    (?:<!--[ \t]*%?|(?<![^\n])%+)[ \t]*symrel[ \t]*:(?P<directive>[^\n]*?)(?:-->|(?=\n)|\Z)
  | (?P<hidden> <!--.*?(?:-->|\Z) | </?(?:su[bp]|br|em|strong|span|div)/?>
      | (?P<ticks>`{{1,3}})[^\n`]+(?P=ticks) )
  | (?P<heading> (?<![^\n])\#{{1,6}}(?=[ \t]) )
    {_COMMON}""",
    re.VERBOSE | re.DOTALL,
)
_FENCE = re.compile(r"[ \t>]*(`{3,}|~{3,})[ \t]*([^`]*)$")
_ENTITIES = {"&lt;": "<", "&gt;": ">", "&amp;": "&", "&nbsp;": " "}


def is_markdown(path: Path, text: str) -> bool:
    if path.suffix.lower() == ".txt":
        return r"\begin{document}" not in text
    return path.suffix.lower() in MARKDOWN_ENDINGS


def read_source(path: Path) -> str:
    text = read_text(path)
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"{path}: a manuscript may have at most {MAX_CHARACTERS:,} characters")
    return text


def scan(text: str, file: str, *, markdown: bool = False) -> Iterator[Token]:
    """Comments and verbatim text are left out, and white space is a blank or a PARAGRAPH."""
    line = 1
    text = _without_code(text) if markdown else text
    for found in (_MARKDOWN if markdown else _LATEX).finditer(text):
        whole = found[0]
        if found.lastgroup is None:
            yield Token(r"\%" if whole == "%" else whole, file, line)
            continue
        if found["directive"] is not None:
            yield Token(DIRECTIVE + found["directive"].strip(), file, line)
        elif found["space"]:
            yield Token(PARAGRAPH if whole.count("\n") > 1 else " ", file, line)
        elif found["edge"]:
            yield Token(f"\\{found['edge']}{{{found['environment']}}}", file, line)
        elif not found["hidden"]:
            yield Token(r"\section", file, line)
        line += whole.count("\n")


def _without_code(text: str) -> str:
    """Blank out Markdown's code blocks, line for line. A ``math`` block is a display."""
    lines, fence, is_math = [], "", False
    indented, before = False, ""
    for line in text.split("\n"):
        found = _FENCE.match(line)
        if found and not fence:
            fence, is_math = found[1], found[2].strip("{} ") == "math"
            lines.append("$$" * is_math)
        elif found and found[1].startswith(fence) and not found[2].strip():
            fence = ""
            lines.append("$$" * is_math)
        elif fence:
            lines.append(line * is_math)
        else:
            if not line.startswith(("    ", "\t")):
                indented = indented and not line.strip()
                before = line if line.strip() else before
            elif not lines or not lines[-1].strip():  # under a list item it is a paragraph
                indented = not re.match(r"\s*([-*+]|\d+[.)])\s", before)
            kept = "" if indented else re.sub(r"^(> ?)+(?![^$]*\\\\)(?=[A-Z$*]|$)", "", line)
            lines.append(re.sub("&(lt|gt|amp|nbsp);", lambda m: _ENTITIES[m[0]], kept))
    return re.sub(r"\$`([^`\n]+)`\$", r"$\1$", "\n".join(lines))


def spelt(tokens: Iterable[Token]) -> str:
    """The tokens as text. A macro may have put a letter right after a command."""
    parts = [""]
    for token in tokens:
        if token.text[0].isalpha() and parts[-1][:1] == "\\" and parts[-1][-1].isalpha():
            parts.append(" ")
        parts.append(token.text)
    return " ".join("".join(parts).split())


def argument(tokens: list[Token], start: int) -> tuple[list[Token], int]:
    """What the braces at this position hold, or else its one token; and the position after it."""
    while start < len(tokens) and tokens[start].text in (" ", "*"):
        start += 1
    if start >= len(tokens) or tokens[start].text != "{":
        return tokens[start : start + 1], start + 1
    depth = 0
    for end in range(start, len(tokens)):
        depth += (tokens[end].text == "{") - (tokens[end].text == "}")
        if not depth:
            return tokens[start + 1 : end], end + 1
    return tokens[start + 1 :], len(tokens)
