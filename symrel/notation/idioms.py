"""Notations of probability texts: indicators, and the letter C for a binomial coefficient."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from symrel.notation import conditions, naming
from symrel.notation.cursor import Cursor
from symrel.notation.layout import Item, Row
from symrel.notation.tree import ONE, ORDERS, TRUE, ZERO, Node, apply, joined

if TYPE_CHECKING:
    from symrel.notation.reader import Reader

_SIGNS = (*ORDERS, "=", "!=", r"\in")


def read_idiom(reader: Reader, cursor: Cursor) -> Node | None:
    return _indicator(reader, cursor) or _combinations(reader, cursor)


def _is_one(item: Item) -> bool:
    inner = item.rows[0] if item.text in (r"\mathbf", r"\mathbb") else (item,)
    return len(inner) == 1 and inner[0].text in ("1", "I", r"\chi") and item.sup is None


def _condition(row: Row) -> Row:
    while len(row) == 1 and row[0].kind in ("fence", "group") and not row[0].scripted:
        row = row[0].rows[0]
    return row if any(item.is_atom(*_SIGNS) for item in row) else ()


def _indicator(reader: Reader, cursor: Cursor) -> Node | None:
    """``\\mathbf{1}_{\\{t < T\\}}`` or ``I(t < T)``"""
    item = cursor.next
    if item is None or not _is_one(item):
        return None
    row = _condition(item.sub or cursor.rest[1:2])
    if not row:
        return None
    cursor.position += 1 if item.sub else 2
    holds = joined("and", conditions.read_conditions(reader, row, item.start) or [TRUE])
    return apply("cases", ONE, holds, ZERO, TRUE)


def _combinations(reader: Reader, cursor: Cursor) -> Node | None:
    """``{}^nC_k``, ``{}_nC_k`` or ``C_n^k``"""
    first, *rest = cursor.rest[:2] or (None,)
    if first is None:
        return None
    if first.kind == "group" and not first.rows[0] and bool(first.sub) != bool(first.sup) and rest:
        letter = rest[0]
        if naming.stem_of(letter) in ("C", "P") and letter.sub and not letter.sup:
            cursor.position += 2
            n, k = (
                reader.expression(row, first.start)
                for row in (first.sub or first.sup or (), letter.sub)
            )
            count = apply("binomial", n, k)
            return count if letter.text == "C" else apply("mul", count, apply("factorial", k))
    if not (first.is_atom("C") and first.sub and first.sup and _counts(first.sub, first.sup)):
        return None
    is_called = rest and rest[0].text == "()" and len(rest[0].rows[0]) == 1
    if is_called or any(s.name.partition("_")[0] == "C" for s in reader.vocabulary.declared):
        return None
    if not reader.usual("choose", "$C_n^k$ is a binomial coefficient", "$C_n^k$ is a power"):
        return None
    upper_first = not reader.usual("quiet choose", "$C_n^k$ chooses $k$", "$C^n_k$ chooses $k$")
    item = cursor.take()
    rows = (first.sub, first.sup)[:: -1 if upper_first else 1]
    node = apply("binomial", *(reader.expression(row, item.start) for row in rows))
    return reader.raised(node, replace(item, sub=None, sup=None))


def _counts(sub: Row, sup: Row) -> bool:
    """Whether the scripts look like counts: ``C_s^2`` and ``C_1^2`` are squares."""
    texts = [[item.text for item in row] for row in (sub, sup)]
    if not all(t.isdigit() or t in (*"+-ijklmnrxKMN",) for row in texts for t in row):
        return False
    below, above = ("".join(row) for row in texts)
    if below.isdigit():
        return int(below[:9]) > max(2, int(above[:9])) if above.isdigit() else int(below[:9]) > 2
    return above not in "+-" and bool(set(below) & set("nmNM") or not above.isdigit())
