"""Read the dots in a sum or product: find the general term that gives the terms around them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations, count, pairwise
from typing import TYPE_CHECKING

import sympy as sp

from symrel.errors import ReadError
from symrel.notation.to_sympy import TooLargeError, to_sympy
from symrel.notation.tree import (
    INFINITY,
    ONE,
    Apply,
    Bind,
    Node,
    Number,
    Signature,
    Symbol,
    apply,
    children,
    is_op,
    joined,
    rational,
    rewrite,
    walk,
    with_children,
)
from symrel.notation.vocabulary import Arbitrary

if TYPE_CHECKING:
    from symrel.notation.reader import Reader

DOTS = Apply("dots")

_MAX_NODES = 60  # in a term
_MAX_PLACES = 6  # at which a term's index may stand
_SHOWN = 4  # terms before the dots that are compared


@dataclass(frozen=True)
class _Pattern:
    """``term`` at ``start`` is the last term before the dots, and at ``end`` the first after."""

    term: Node
    start: Node
    end: Node
    step: int


def has_dots(parts: list[Node]) -> bool:
    return any(part in (DOTS, apply("neg", DOTS)) for part in parts)


def filled(reader: Reader, op: str, parts: list[Node], place: int) -> list[Node]:
    """The terms or factors, with a ``sum`` or ``product`` in the place of their dots."""
    if not reader.is_final:
        _guess_sequences(reader, parts)
        return [part for part in parts if not has_dots([part])] or [ONE]
    while has_dots(parts):
        at = next(k for k, part in enumerate(parts) if has_dots([part]))
        before, after = parts[:at], parts[at + 1 :]
        found = None
        if before and not has_dots(after[:1]):
            found = _Search(reader, op, before, after).best()
        if found is None:
            cause = (
                f"the rule behind these dots is not clear: write the {op} with its sign and limits"
            )
            raise ReadError(cause, place)
        parts = found
    return parts


def _guess_sequences(reader: Reader, parts: list[Node]) -> None:
    """In ``x_1 + \\dots + x_n`` the subscripts are indices."""
    labels: dict[str, set[str]] = {}
    for node in (node for part in parts for node in walk(part)):
        if isinstance(node, Symbol) and (found := re.fullmatch(r"(.+)_(\d+|[A-Za-z])", node.name)):
            labels.setdefault(found[1], set()).add(found[2])
    for family, own in labels.items():
        if len(own) > 1:
            reader.guessed.setdefault(Signature(family, 1), Arbitrary("positive"))


class _Search:
    def __init__(self, reader: Reader, op: str, before: list[Node], after: list[Node]) -> None:
        self.vocabulary, self.op, self.before, self.after = reader.vocabulary, op, before, after
        free = sorted(self.vocabulary.free(*before, *after[:3]))
        taken = {*free, *(name for name, _ in reader.bound)}
        taken |= {n.variable for p in (*before, *after) for n in walk(p) if isinstance(n, Bind)}
        letters = (letter + "'" * primes for primes in count() for letter in "jikmlr")
        self._values: dict[Node, sp.Expr] = {}
        self.index = Symbol(next(name for name in letters if name not in taken))
        self.scope = {name: sp.Integer(sp.prime(6 + 2 * k)) for k, name in enumerate(free[::-1])}

    def best(self) -> list[Node] | None:
        """The reading that accounts for the most terms, if no other does as well."""
        if any(len(list(walk(part))) > _MAX_NODES for part in (self.before[-1], *self.after[:1])):
            return None
        scored = [(self._score(pattern), pattern) for pattern in self._patterns()]
        top = max((score for score, _ in scored), default=(0, False))
        leaders = [pattern for score, pattern in scored if score == top]
        if not top[0] or not all(
            self._same(self._at(pattern, k), self._at(leaders[0], k))
            for pattern in leaders
            for k in (1, 2)
        ):
            return None
        pattern, matched = leaders[0], top[0]
        first = _shifted(pattern.start, (1 - matched) * pattern.step)
        limits = (first, pattern.end)[:: pattern.step]
        whole = Bind(self.op, self.index.name, pattern.term, limits)
        return [*self.before[:-matched], whole, *self.after[1:]]

    def _patterns(self) -> Iterator[_Pattern]:
        last = self.before[-1]
        for term, value in self._generalised(last):
            for signed in dict.fromkeys([term, *self._alternating(term)]):
                if self._same(self._put(signed, value), last):
                    for end in self._indices(signed, self.after[0]) if self.after else [INFINITY]:
                        steps = self._steps(value, end) if self.after else (1,)
                        yield from (_Pattern(signed, value, end, step) for step in steps)
        for term, end in self._generalised(self.after[0]) if self.after else ():
            for signed in dict.fromkeys([term, *self._alternating(term)]):
                if self._same(self._put(signed, end), self.after[0]):
                    for start in self._indices(signed, last):
                        yield from (
                            _Pattern(signed, start, end, k) for k in self._steps(start, end)
                        )

    def _indices(self, term: Node, part: Node) -> list[Node]:
        """The values of the index at which the term is this part."""
        likely = [*map(rational, range(-1, _SHOWN + 3)), *(node for _, node in _places(part))]
        whole = filter(self._is_whole, dict.fromkeys(likely))
        return [value for value in whole if self._same(self._put(term, value), part)]

    def _steps(self, start: Node, end: Node) -> tuple[int, ...]:
        """Counting up to a name or down from one; between two names, the terms must tell."""
        if not self.vocabulary.free(start, end):
            return (1,) if self._value(end) > self._value(start) else (-1,)
        if not self.vocabulary.free(start):
            return (1,)
        if not self.vocabulary.free(end):
            return (-1,)
        return (1, -1) if len(self.before) > 1 else (1,)

    def _generalised(self, model: Node) -> Iterator[tuple[Node, Node]]:
        """The term with the index in some of its places, and the index's value in it."""
        places = _places(model)
        for part in dict.fromkeys(node for _, node in places if not isinstance(node, Number)):
            if self._is_whole(part):
                own = [path for path, node in places if node == part][:_MAX_PLACES]
                for paths in _subsets(own):
                    yield _replaced(model, dict.fromkeys(paths, self.index)), part
        numbers = {p: n for p, n in places if isinstance(n, Number) and n.text.isdigit()}
        for paths in _subsets(list(numbers)[:_MAX_PLACES]):
            least = min(int(numbers[path].text) for path in paths)
            changes = {p: _shifted(self.index, int(numbers[p].text) - least) for p in paths}
            yield _replaced(model, changes), Number(str(least))
        if self.after[:1] == [model] and len(self.before) > 1 and not self.vocabulary.free(model):
            yield from self._progression(model)

    def _progression(self, model: Node) -> Iterator[tuple[Node, Node]]:
        """``1 + 3 + \\dots + 99``"""
        a, b, last = (self._value(node) for node in (*self.before[-2:], model))
        if all(x.is_Integer for x in (a, b, last)) and b - a > 1 and (last - b) % (b - a) == 0:
            term = _shifted(apply("mul", rational(int(b - a)), self.index), int(b - 2 * (b - a)))
            yield term, rational(int((last - b) / (b - a)) + 2)

    def _alternating(self, term: Node) -> Iterator[Node]:
        signs = [is_op(part, "neg") for part in self.before[-3:]]
        if len(signs) > 1 and all(a != b for a, b in pairwise(signs)):
            size = children(term)[0] if is_op(term, "neg") else term
            for shift in (0, 1):
                yield apply("mul", apply("pow", rational(-1), _shifted(self.index, shift)), size)

    def _score(self, pattern: _Pattern) -> tuple[int, bool]:
        """How many terms it accounts for, or 0 if too few; and whether it ends at a plain name."""
        matched = 0
        while matched < len(self.before):
            if not self._same(self._at(pattern, -matched), self.before[-1 - matched]):
                break
            matched += 1
        is_enough = matched >= (2 if self.after else 3) or (
            bool(self.after) and len(self.before) == 1
        )
        if matched == 1 and self.after and not is_enough:  # the term before must be a stranger
            other = self.before[-2]
            is_enough = bool(self.vocabulary.free(other) - self.vocabulary.free(self.after[0]))
            is_enough |= other == ONE and bool(self.vocabulary.free(self.before[-1]))
        if matched < len(self.before) and not self.vocabulary.free(*self.before[-1 - matched :]):
            is_enough = False  # in a row of numbers, one that breaks the rule disproves it
        is_moving = not self._same(self._at(pattern, 1), self._at(pattern, 0))
        return (matched if is_enough and is_moving else 0), isinstance(pattern.end, Symbol)

    def _at(self, pattern: _Pattern, steps: int) -> Node:
        return self._put(pattern.term, _shifted(pattern.start, steps * pattern.step))

    def _put(self, term: Node, value: Node) -> Node:
        return rewrite(term, lambda node: value if node == self.index else node)

    def _value(self, node: Node) -> sp.Expr:
        if node not in self._values:
            self._values[node] = sp.nan
            with suppress(TooLargeError, KeyError, TypeError, ValueError, ArithmeticError):
                self._values[node] = to_sympy(node, self.scope, self.vocabulary)
        return self._values[node]

    def _is_whole(self, node: Node) -> bool:
        """Whether it could be an index: a whole number wherever its names are."""
        is_linear = all(
            isinstance(p, Number | Symbol) or is_op(p, "add", "neg", "mul") for p in walk(node)
        )
        return is_linear and bool(self._value(node).is_Integer)

    def _same(self, a: Node, b: Node) -> bool:
        first = self._value(a)
        return not first.has(sp.nan, sp.zoo) and bool(first == self._value(b))


def _places(node: Node, path: tuple[int, ...] = ()) -> list[tuple[tuple[int, ...], Node]]:
    inner = (_places(child, (*path, k)) for k, child in enumerate(children(node)))
    return [(path, node), *(place for places in inner for place in places)]


def _replaced(node: Node, changes: dict[tuple[int, ...], Node], path: tuple[int, ...] = ()) -> Node:
    if path in changes:
        return changes[path]
    parts = (_replaced(child, changes, (*path, k)) for k, child in enumerate(children(node)))
    return with_children(node, tuple(parts))


def _subsets(paths: list[tuple[int, ...]]) -> Iterator[tuple[tuple[int, ...], ...]]:
    for size in range(len(paths), 0, -1):
        yield from combinations(paths, size)


def _shifted(node: Node, by: int) -> Node:
    if isinstance(node, Number) and node.text.isdigit():
        return rational(int(node.text) + by)
    return joined("add", [node, rational(by)]) if by else node
