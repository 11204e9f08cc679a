"""Parse LaTeX into rows of items, each with its scripts: the layout, not yet the meaning."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import lark

from symrel.errors import ReadError
from symrel.notation.tokens import MAX_NESTING, tokenize


@dataclass(frozen=True)
class Item:
    """``text`` is the atom, word, digits or command, or a fence's two brackets."""

    kind: str  # atom, number, word, group, fence, table, command
    text: str
    start: int
    end: int
    rows: tuple[Row, ...] = ()
    sub: Row | None = None
    sup: Row | None = None
    primes: int = 0

    @property
    def scripted(self) -> bool:
        return self.sub is not None or self.sup is not None or self.primes > 0

    def bare(self) -> Item:
        return replace(self, sub=None, sup=None, primes=0)

    def is_atom(self, *texts: str) -> bool:
        return self.kind == "atom" and self.text in texts


Row = tuple[Item, ...]


@lru_cache(maxsize=4096)
def layout(text: str) -> Row:
    try:
        row: Row = _parser().parse(text)  # type: ignore[assignment]
    except lark.UnexpectedToken as error:
        if error.token.type == "$END":
            raise ReadError("the formula ends too early", len(text)) from None
        raise ReadError(f"'{error.token}' is not expected here", error.token.start_pos) from None
    except RecursionError:
        raise ReadError("the formula is nested too deeply", 0) from None
    level = list(row)
    for _ in range(2 * MAX_NESTING):  # commands nest without brackets too: \sqrt\sqrt x
        level = [part for i in level for r in (*i.rows, i.sub or (), i.sup or ()) for part in r]
        if not level:
            return row
    raise ReadError("the formula is nested too deeply", level[0].start)


def split(row: Row, *separators: str) -> list[Row]:
    parts: list[list[Item]] = [[]]
    for item in row:
        if item.is_atom(*separators):
            parts.append([])
        else:
            parts[-1].append(item)
    return [tuple(part) for part in parts]


def descend(row: Row, *, subscripts: bool = True) -> Iterator[Item]:
    for item in row:
        yield item
        for inner in (*item.rows, item.sup or (), (subscripts and item.sub) or ()):
            yield from descend(inner, subscripts=subscripts)


class _Lexer(lark.lexer.Lexer):
    def __init__(self, _: object) -> None:
        pass

    def lex(self, text: str) -> Iterator[lark.Token]:  # type: ignore[override]
        for token in tokenize(text):
            yield lark.Token(token.kind, token.text, start_pos=token.start, end_pos=token.end)


def _item(kind: str, text: str, first: Any, last: Any, *rows: Row) -> Item:
    end = last.end if isinstance(last, Item) else last.end_pos
    return Item(kind, str(text), first.start_pos, end, rows)


def _contents(argument: Item) -> Row:
    return argument.rows[0] if argument.kind == "group" else _tidy([argument])


@lark.v_args(inline=True)
class _Builder(lark.Transformer[lark.Token, Row]):
    def row(self, *items: Item) -> Row:
        return _tidy(list(items))

    def atom(self, token: lark.Token) -> Item:
        return _item("atom", token, token, token)

    def word(self, token: lark.Token) -> Item:
        return _item("word", token, token, token)

    def group(self, left: lark.Token, row: Row, right: lark.Token) -> Item:
        return _item("group", "{}", left, right, row)

    def fence(self, left: lark.Token, row: Row, right: lark.Token) -> Item:
        return _item("fence", left + right, left, right, row)

    def table(self, left: lark.Token, row: Row, right: lark.Token) -> Item:
        return _item("table", left, left, right, row)

    def command(self, name: lark.Token, *arguments: Item) -> Item:
        return _item("command", name, name, arguments[-1], *map(_contents, arguments))

    def bracketed(self, name: lark.Token, left: lark.Token, row: Row, right: lark.Token) -> Item:
        return _item("command", name, name, right, (self.fence(left, row, right),))

    def root(self, name: lark.Token, degree: Row, _: lark.Token, argument: Item) -> Item:
        return _item("command", name, name, argument, _contents(argument), degree)

    def script(self, mark: lark.Token, argument: Item | None = None) -> Any:
        return mark, argument

    def scripted(self, item: Item, *scripts: tuple[Any, Item | None]) -> Item:
        for mark, argument in scripts:
            if argument is None:
                item = replace(item, primes=item.primes + 1, end=mark.end_pos)
                continue
            if (item.sup if mark.type == "SUP" else item.sub) is not None:
                raise ReadError(f"a second '{mark}' needs braces", mark.start_pos)
            row = _contents(argument)
            if not row:
                raise ReadError(f"nothing follows '{mark}'", mark.start_pos)
            item = replace(item, end=argument.end)
            item = replace(item, sup=row) if mark.type == "SUP" else replace(item, sub=row)
        return item


def _tidy(items: list[Item]) -> Row:
    for position, item in enumerate(items):
        if item.is_atom(r"\over", r"\choose"):
            command = r"\frac" if item.text == r"\over" else r"\binom"
            rows = (_tidy(items[:position]), _tidy(items[position + 1 :]))
            return (Item("command", command, items[0].start, items[-1].end, rows),)
    items = [item for item in items if item.kind != "group" or item.rows[0] or item.scripted]
    items = _with_increments([part for item in items for part in _taken_apart(_unbraced(item))])
    for before, after in pairwise(items):
        last = (before.sup or before.sub or (before,))[-1]
        cut_short = last is not before and last.kind == "number" and last.end == after.start
        if cut_short and _is_digit(after) and not before.is_atom(r"\int", r"\sum", r"\prod"):
            raise ReadError("a script of several digits needs braces, as in x^{10}", last.start)
    return _join_digits(items)


def _taken_apart(item: Item) -> list[Item]:
    """``\\iint_a^b`` is two integrals with those limits; ``\\overline{R(t)}`` bars R alone."""
    inner = item.rows[0] if item.text == r"\overline" and not item.scripted else ()
    if len(inner) == 2 and inner[0].text.isupper() and inner[1].text == "()":
        return [replace(item, rows=(inner[:1],)), replace(inner[1], end=item.end)]
    if not item.is_atom(r"\iint", r"\iiint"):
        return [item]
    return [replace(item, text=r"\int")] * item.text.count("i")


def _with_increments(items: list[Item]) -> list[Item]:
    joined: list[Item] = []
    for item in items:
        is_letter = item.kind == "atom" and item.text.isalpha() and item.text not in "de"
        if is_letter and joined and joined[-1].is_atom(r"\Delta") and not joined[-1].scripted:
            item = replace(
                item,
                kind="command",
                text=r"\Delta",
                start=joined.pop().start,
                rows=((item.bare(),),),
            )
        joined.append(item)
    return joined


def _unbraced(item: Item) -> Item:
    """Braces around a bracket are invisible: SymPy prints ``f{\\left(t\\right)}``."""
    inner = item.rows[0] if item.kind == "group" else ()
    if len(inner) != 1 or inner[0].kind != "fence" or inner[0].scripted:
        return item
    return replace(item, kind="fence", text=inner[0].text, rows=inner[0].rows)


def _is_digit(item: Item) -> bool:
    return item.kind == "atom" and item.text.isascii() and item.text.isdigit()


def _join_digits(items: list[Item]) -> Row:
    """TeX reads digits one by one (``\\frac12``), so numbers are put together afterwards."""
    row: list[Item] = []
    for position, item in enumerate(items):
        last = row[-1] if row else None
        open_number = last is not None and last.kind == "number" and not last.scripted
        touching = last is not None and last.end == item.start
        following = items[position + 1 : position + 2]
        is_point = item.is_atom(".") and any(
            _is_digit(digit) and digit.start == item.end for digit in following
        )
        if last and open_number and touching and (_is_digit(item) or is_point):
            row[-1] = replace(item, kind="number", text=last.text + item.text, start=last.start)
        elif _is_digit(item) or (is_point and not (last and touching and last.kind != "atom")):
            row.append(replace(item, kind="number"))
        else:
            row.append(item)
    return tuple(row)


@cache
def _parser() -> lark.Lark:
    grammar = Path(__file__).with_name("layout.lark").read_text(encoding="utf-8")
    return lark.Lark(grammar, start="row", parser="lalr", lexer=_Lexer, transformer=_Builder())
