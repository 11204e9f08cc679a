"""Read what a claim declares: its definitions, arbitrary functions and computed names."""

from __future__ import annotations

from dataclasses import dataclass

from symrel.errors import ReadError
from symrel.notation import naming
from symrel.notation.conditions import trim
from symrel.notation.cursor import Cursor
from symrel.notation.layout import Item, Row, descend, layout, split
from symrel.notation.reader import Reader
from symrel.notation.tree import (
    TRUE,
    Apply,
    Node,
    Signature,
    Symbol,
    apply,
    joined,
    rewrite,
)
from symrel.notation.vocabulary import Definition


@dataclass(frozen=True)
class Head:
    """The left side of a definition, or a declared function."""

    name: naming.Name
    arguments: tuple[Row, ...]
    body: Row
    text: str


def read_head(text: str, *, defines: bool) -> Head:
    row = trim(layout(text))
    equals = next((i for i, item in enumerate(row) if item.is_atom("=")), len(row))
    if defines != (equals < len(row)):
        expected = "a definition reads 'name = formula'" if defines else "a name alone is expected"
        raise ReadError(expected, 0)
    left = row[:equals]
    fence = left[-1] if len(left) > 1 and left[-1].text == "()" else None
    letters = left[:-1] if fence else left
    cursor = Cursor(letters, 0)
    name = naming.take_name(cursor, {"".join(item.text for item in letters)})
    name = naming.with_ordinal(name)
    if cursor.next or name.power or (fence and fence.scripted):
        raise ReadError("the left side must be one name, such as q, R(t) or H_n", name.start)
    arguments = tuple(split(fence.rows[0], ",", ";")) if fence else ()
    return Head(name, arguments, row[equals + 1 :], text)


def is_word(head: Head) -> bool:
    """Whether the name is spelt with several plain letters, as MTTF is."""
    return head.text.lstrip(" $").startswith(head.name.stem) and len(head.name.stem) > 1


def signature_of(head: Head, families: set[tuple[str, int]]) -> Signature:
    """A subscript holds indices if the head uses it as such or its family has been seen to."""
    name, count = head.name, len(head.arguments)
    indices = naming.index_count(name.sub) if name.sub else 0
    letters = {naming.stem_of(item) for item in name.sub if item.kind != "word"} - {None, "e"}
    if head.body:
        indexed = bool(letters & _mentioned(head.body, {family for family, _ in families}, name))
    else:
        indexed = bool(letters)
    known = sorted(n for family, n in families if family == name.family)
    if known and not letters and name.sub and head.body:
        indices, indexed = known[-1], True
    if indexed and naming.index_rows(name.sub, indices):
        return Signature(name.family, indices, count)
    return Signature(name.full, 0, count)


def _mentioned(body: Row, families: set[str], defined: naming.Name) -> set[str | None]:
    """The letters of the body, leaving out those that only label a name, as in ``R_s``."""

    def counts(item: Item) -> bool:
        stem = naming.stem_of(item)
        computed = any(part.is_atom("+", "-") for part in item.sub or ())
        return stem is None or stem in families or stem == defined.stem or computed

    items = list(descend(body, subscripts=False))
    items += [part for item in items if item.sub and counts(item) for part in descend(item.sub)]
    return {naming.stem_of(item) for item in items}


@dataclass(frozen=True)
class Clause:
    """One definition. A place holds a parameter's name, or the value of a special case."""

    places: tuple[str | Node, ...]
    body: Node


def read_clause(reader: Reader, head: Head, signature: Signature) -> Clause:
    start = head.name.start
    indices = (
        (naming.index_rows(head.name.sub, signature.indices) or []) if signature.indices else []
    )
    places: list[str | Node] = []
    for row in (*indices, *head.arguments):
        if len(row) == 1 and naming.is_name(row[0]):
            places.append(naming.variable_name(row, start))
        else:
            places.append(value := reader.expression(row, start))
            if reader.vocabulary.free(value):
                cause = "a parameter must be a single name or a number: write F_n, not F_{n+1}"
                raise ReadError(cause, row[0].start)
    names = [place for place in places if isinstance(place, str)]
    if len(set(names)) < len(names):
        raise ReadError("a parameter is named twice", start)
    index_names = [place for place in places[: len(indices)] if isinstance(place, str)]
    with reader.binding(*names), reader.binding(*index_names, index=True):
        return Clause(tuple(places), reader.expression(head.body, len(head.text)))


def merge(clauses: list[Clause]) -> Definition:
    """One definition from a general clause and its special cases, which take precedence."""

    def special(clause: Clause) -> int:
        return sum(not isinstance(place, str) for place in clause.places)

    clauses = sorted(clauses, key=special)[::-1]  # a later clause overrides an earlier one
    general = [clause for clause in clauses if not special(clause)]
    clauses = [clause for clause in clauses if special(clause)] + general[:1]
    places = clauses[-1].places
    parameters = tuple(
        p if isinstance(p, str) else f"#{'abcdefgh'[i]}" for i, p in enumerate(places)
    )
    if len(clauses) == 1 and general:
        return Definition(parameters, clauses[0].body)
    branches: list[Node] = []
    for clause in clauses:
        pairs = list(zip(parameters, clause.places, strict=True))
        tests: list[Node] = [apply("=", Symbol(p), v) for p, v in pairs if not isinstance(v, str)]
        renamed: dict[Node, Node] = {Symbol(v): Symbol(p) for p, v in pairs if isinstance(v, str)}
        body = rewrite(clause.body, lambda node, to=renamed: to.get(node, node))  # type: ignore[misc]
        branches += [body, joined("and", tests or [TRUE])]
    return Definition(parameters, Apply("cases", tuple(branches)))
