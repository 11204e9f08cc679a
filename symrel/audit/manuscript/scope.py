"""What is in force at a place of the manuscript: definitions, values, conditions and directives."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import islice

from symrel.audit.manuscript.passages import Directive, Sentence
from symrel.audit.manuscript.shapes import Head, head_of, names_in, stems_in
from symrel.errors import InputError
from symrel.notation.statement import Context, read_statement

MAX_DEFINITIONS = 40  # that one link may draw on
_REMEMBERED = 12  # conditions and equations of a section


@dataclass(frozen=True)
class Meaning:
    """``name = body``, as the author gave it."""

    head: Head
    name: str
    body: str
    first_body: str = ""  # where the chain that gave it began, if that is another formula
    paragraph: int = 0
    section: int = 0
    sentence: Sentence | None = None
    is_ordered: bool = False  # by a directive
    is_introduced: bool = False  # by a word such as "let"
    is_special_case: bool = False  # after a word such as "if"
    reach: int = 2  # paragraphs over which it surely still holds
    is_result: bool = False  # a value that the text computed
    is_contested: bool = False  # the name had another meaning not long before
    outer: Meaning | None = None  # what holds again once a special case is over

    @property
    def text(self) -> str:
        return f"{self.name} = {self.body}"


class Meanings:
    def __init__(self) -> None:
        self._by_stem: dict[str, dict[str, Meaning]] = {}
        self._undo: list[list[tuple[Head, Meaning | None]]] = []

    def get(self, head: Head) -> Meaning | None:
        return self._by_stem.get(head.stem, {}).get(head.key)

    def put(self, head: Head, meaning: Meaning | None) -> None:
        before = self._by_stem.setdefault(head.stem, {}).pop(head.key, None)
        if self._undo:
            self._undo[-1].append((head, before))
        if meaning:
            self._by_stem[head.stem][head.key] = meaning

    def begin(self) -> None:
        self._undo.append([])

    def end(self) -> None:
        for head, before in reversed(self._undo.pop() if self._undo else []):
            self._by_stem[head.stem].pop(head.key, None)
            if before:
                self._by_stem[head.stem][head.key] = before

    def named(self, stem: str, label: str) -> list[Meaning]:
        """Those that the name could refer to: its own, and the rule and the terms of its sequence."""
        recent = list(islice(reversed(self._by_stem.get(stem, {}).values()), MAX_DEFINITIONS))
        has_rule = any(m.head.label[:1].isalpha() and len(m.head.label) < 4 for m in recent)
        return [m for m in recent if m.head.label == label or (label and m.head.label and has_rule)]


@dataclass
class Scope:
    definitions: Meanings = field(default_factory=Meanings)
    values: Meanings = field(default_factory=Meanings)
    assumed: dict[frozenset[tuple[str, str]], list[str]] = field(default_factory=dict)
    functions: dict[str, str] = field(default_factory=dict)  # by stem
    conditions: deque[str] = field(default_factory=lambda: deque(maxlen=_REMEMBERED))
    equations: deque[tuple[str, bool]] = field(default_factory=lambda: deque(maxlen=_REMEMBERED))
    section: int = 0
    just_assumed: set[frozenset[tuple[str, str]]] = field(default_factory=set)
    _outer: list[tuple[dict[frozenset[tuple[str, str]], list[str]], dict[str, str]]] = field(
        default_factory=list
    )

    def cross(self, boundary: str) -> None:
        """An example or a proof keeps what it defines to itself. Values end with their section."""
        if boundary == "begin":
            self._outer.append((dict(self.assumed), dict(self.functions)))
            self.definitions.begin()
            self.values.begin()
        elif boundary == "end" and self._outer:
            self.assumed, self.functions = self._outer.pop()
            self.definitions.end()
            self.values.end()
        elif boundary == "section":
            self.section += 1
            self.conditions.clear()
            self.equations.clear()

    def obey(self, directive: Directive) -> None:
        try:
            getattr(self, "_" + directive.kind)(directive.text)
        except InputError as error:
            raise InputError(f"{directive.place}: {error}") from None

    def _assume(self, text: str) -> None:
        """It replaces what was assumed of the same symbols before the last formula."""
        read_statement("1 = 1", Context(assume=(text,), functions=tuple(self.functions.values())))
        names = frozenset(name for name in names_in(text) if not name[0].startswith("mathbb"))
        kept = self.assumed.get(names, []) if names in self.just_assumed else []
        self.assumed[names] = [*kept, text]
        self.just_assumed.add(names)

    def _define(self, text: str) -> None:
        for part in _listed(text):
            read_statement("1 = 1", Context(define=(part,), functions=(*self.functions.values(),)))
            name, _, body = (side.strip(" :") for side in part.partition("="))
            head = head_of(name) or Head(name, "", name, frozenset(), False, False)
            head = replace(head, key=name) if head.is_instance else head
            self.definitions.put(head, Meaning(head, name, body, is_ordered=True))
            self.values.put(head, None)

    def _functions(self, text: str) -> None:
        for part in _listed(text):
            read_statement("1 = 1", Context(functions=(part,)))
            if head := head_of(part):
                self.functions[head.stem] = part
                self.definitions.put(head, None)
                self.definitions.put(replace(head, key=head.key[:-1] + "1"), None)

    def assumptions(self, stems: set[str]) -> list[str]:
        return [
            text
            for names, texts in self.assumed.items()
            if any(stem in stems for stem, _ in names)
            for text in texts
        ]

    def needed(self, texts: Iterable[str], *, with_values: bool) -> list[Meaning]:
        """The meanings of the names in the texts, and of the names in those meanings."""
        found: dict[str, Meaning] = {}
        waiting = sorted(name for text in texts for name in names_in(text))
        seen = set(waiting)
        while waiting and len(found) < MAX_DEFINITIONS:
            stem, label = waiting.pop()
            values = self.values.named(stem, label) if with_values else []
            values = [
                value for value in values if value.section == self.section or not value.section
            ]
            for meaning in (*values, *self.definitions.named(stem, label)):
                if found.setdefault(meaning.head.key, meaning) is meaning:
                    inside = names_in(meaning.body) | names_in(meaning.first_body)
                    inside |= names_in(meaning.outer.body if meaning.outer else "")
                    more = {name for name in inside if name[0] not in meaning.head.parameters}
                    waiting += sorted(more - seen)
                    seen |= more
        # "t = ln 2" is over once a later section defines a function of t.
        variables = {
            x for m in found.values() if m.section == self.section for x in m.head.parameters
        }
        return [
            m
            for m in reversed(found.values())
            if m.is_ordered
            or m.section == self.section
            or m.head.is_function
            or m.head.label
            or m.head.stem not in variables
        ]

    def derives(self, head: Head) -> bool:
        """Whether the name is the derivative or the transform of a known function."""
        base = re.sub(r"(\^\*)?'*/", "/", head.key)
        is_known = self.definitions.get(replace(head, key=base)) or head.stem in self.functions
        return head.is_function and base != head.key and bool(is_known)

    def is_circular(self, head: Head, body: str) -> bool:
        """A sequence may refer to itself; any other name may not."""
        texts = [body, *(meaning.body for meaning in self.needed([body], with_values=False))]
        return any((head.stem, head.label) in names_in(text) for text in texts)

    def related(self, stems: set[str], stated: Iterable[str]) -> list[str]:
        """The section's latest condition on each set of these symbols that has no stated one."""
        taken = set(map(_subjects, stated))
        latest = {_subjects(text): text for text in self.conditions}
        return [text for names, text in latest.items() if names <= stems and names not in taken]


def _subjects(condition: str) -> frozenset[str]:
    return frozenset(stem for stem in stems_in(condition) if not stem.startswith("mathbb"))


def _listed(text: str) -> list[str]:
    """The parts between the commas that no bracket holds."""
    parts, depth = [""], 0
    for character in text:
        depth += (character in "([{") - (character in ")]}")
        if character in ",;" and not depth and not parts[-1].endswith("\\"):
            parts.append("")
        else:
            parts[-1] += character
    return [part.strip() for part in parts if part.strip()] or [""]
