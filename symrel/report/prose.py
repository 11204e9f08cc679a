"""Split prose into text and mathematics. A user's formula is printed afresh, or shown as typed."""

from __future__ import annotations

from collections.abc import Iterator

from symrel.errors import InputError
from symrel.notation.printer import to_latex
from symrel.notation.statement import Context, read_expression, read_statement
from symrel.report.blocks import Code, Math, Text


def pieces(text: Text) -> Iterator[str | Math | Code]:
    for part in [text] if isinstance(text, str) else text:
        if isinstance(part, str) and part.count("$") % 2 == 0:
            yield from (mathematics(x) if k % 2 else x for k, x in enumerate(part.split("$")))
        else:
            yield part


def mathematics(text: str) -> Math | Code:
    try:
        return Math(to_latex(read_expression(text, Context())[0]))
    except InputError:
        pass
    try:
        conditions = read_statement("1 = 1", Context(assume=(text,))).assumptions
    except InputError:
        return Code(text)
    return Math(r",\ ".join(map(to_latex, conditions))) if conditions else Code(text)
