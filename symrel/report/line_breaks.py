"""Where a formula from our own printer may break across lines."""

from __future__ import annotations

import re

_BREAKS = re.compile(
    r"\\left\b|\\right\b|\\begin\b|\\end\b|\\[{}]|[{}()]"
    r"| (?=(?:[-+=<>]|\\(?:le|ge|ne|approx|implies|land|qquad)) )"
)
_TOKENS = re.compile(r"\\[A-Za-z]+|\\.|.", re.S)
_LINE = 110  # symbols; a part a little wider than the page is scaled down instead


def broken(latex: str) -> list[str]:
    """Cut before each sign outside all brackets; in a part that is still too long, inside them."""
    parts = [
        piece
        for part in _cut(latex, ("(", ")"))
        for piece in (_cut(_opened(part), ("", "")) if _width(part) > _LINE else [part])
    ]
    return ["{}" * bool(k) + part for k, part in enumerate(parts)]


def _width(latex: str) -> int:
    return sum(token not in " {}^_" for token in _TOKENS.findall(latex))


def _cut(latex: str, brackets: tuple[str, str]) -> list[str]:
    parts, start, depth = [], 0, 0
    for found in _BREAKS.finditer(latex):
        if found[0] == " " and depth == 0:
            parts.append(latex[start : found.start()])
            start = found.end()
        depth += found[0] in (r"\left", r"\begin", "{", brackets[0])
        depth -= found[0] in (r"\right", r"\end", "}", brackets[1])
    return [*parts, latex[start:]]


def _opened(latex: str) -> str:
    """With brackets of a fixed size, which TeX can part, and long fractions on one level."""
    tokens, text = _TOKENS.findall(latex)[::-1], ""

    def group() -> str:
        inside, depth = [tokens.pop()], 1
        while depth:
            inside.append(tokens.pop())
            depth += (inside[-1] == "{") - (inside[-1] == "}")
        return "".join(inside[1:-1])

    while tokens:
        if tokens[-1] == "{":
            text += f"{{{group()}}}"
        elif (token := tokens.pop()) == r"\frac":
            above, below = group(), group()
            if max(_width(above), _width(below)) > _LINE:
                text += (
                    rf"\Bigl[\bigl({_opened(above)}\bigr)\Big/\bigl({_opened(below)}\bigr)\Bigr]"
                )
            else:
                text += rf"\frac{{{above}}}{{{below}}}"
        else:
            text += {r"\left": r"\Bigl", r"\right": r"\Bigr"}.get(token, token)
    return text
