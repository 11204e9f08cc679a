"""Go through a manuscript, and give each link either its question or the reason to skip it."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from symrel.audit.manuscript import cues, shapes
from symrel.audit.manuscript.chains import Chain, chains_of
from symrel.audit.manuscript.learning import DEFINING, learn
from symrel.audit.manuscript.macros import Expander
from symrel.audit.manuscript.passages import Boundary, Directive, Passage, events
from symrel.audit.manuscript.question import Question
from symrel.audit.manuscript.readings import Readings
from symrel.audit.manuscript.scope import Scope
from symrel.audit.manuscript.shapes import head_of, names_in, stems_in
from symrel.audit.manuscript.source import Token, is_markdown, read_source, spelt
from symrel.errors import InputError, ReadError
from symrel.notation.layout import layout
from symrel.notation.statement import Context, read_statement
from symrel.notation.tokens import MAX_LENGTH, meaning_of
from symrel.notation.tree import RELATIONS
from symrel.proof.claim import Claim
from symrel.proof.verdict import SKIPPED, UNREADABLE, Verdict

MAX_SIDE = 10_000

_LIMITING = (r"\to", r"\ll", r"\gg", "<<", ">>", r"\notin")
_SUBJECT_END = re.compile(r"\\(?:in|notin|to|rightarrow|ll|gg)(?![a-z])|<<|>>|[∈→]")
_NEIGHBOURS = 12  # statements on each side of one that may bear on it
_UNKNOWN = re.compile(
    r"random variables|neither known nor defined|order symbol|complex numbers"
    r"|needs both limits|needs an index|is not a function of"
)


@dataclass(frozen=True)
class Entry:
    """One link. Either ``question`` or ``verdict`` is given."""

    claim: Claim
    question: Question | None = None
    verdict: Verdict | None = None


def read_manuscript(path: Path, assume: Sequence[str] = ()) -> list[Entry]:
    text = read_source(path)
    markdown = is_markdown(path, text)
    read_statement("1 = 1", Context(assume=tuple(assume)))
    walker = _Walker(assume)
    sentence: list[Passage] = []
    for event in events(Expander(path, text, markdown=markdown).tokens(), markdown=markdown):
        if sentence and not (isinstance(event, Passage) and event.sentence is sentence[0].sentence):
            walker.sentence(sentence)
            sentence = []
        if isinstance(event, Passage):
            sentence.append(event)
        elif isinstance(event, Directive):
            walker.scope.obey(event)
        elif isinstance(event, Boundary):
            walker.scope.cross(event.kind)
    walker.sentence(sentence)
    return walker.entries


class _Walker:
    def __init__(self, assume: Sequence[str]) -> None:
        self.assume = list(assume)
        self.scope = Scope()
        self.entries: list[Entry] = []
        self.on_line: Counter[str] = Counter()
        self.results: set[str] = set()  # the decimals that earlier calculations ended in
        self.units: dict[int, set[str]] = {}  # of time, by paragraph

    def sentence(self, passages: list[Passage]) -> None:
        statements: list[tuple[Passage, Chain]] = []
        for passage in passages:
            text = spelt(passage.tokens)
            if len(text) > MAX_LENGTH:
                passage.fault = f"a formula may have at most {MAX_LENGTH:,} characters"
            chains = [] if passage.fault else chains_of(passage)
            if long := [side for chain in chains for side in chain.sides if len(side) > MAX_SIDE]:
                passage.fault = (
                    _broken(long[0]) or f"a side may have at most {MAX_SIDE:,} characters"
                )
            if not chains and not passage.fault and "=" in text:
                passage.fault = _broken(text)  # an open bracket may hide its relations
            if passage.fault:
                verdict = SKIPPED if passage.order == "skip" else UNREADABLE
                self.settle(passage.opener, text[:200], verdict, passage.fault)
            else:
                statements += [(passage, chain) for chain in chains]
                units = self.units.setdefault(passage.paragraph, set())
                units |= cues.units_of_time(f"{passage.prose} {text}")
        conditions = [shapes.is_condition(chain) for _, chain in statements]
        for number, (passage, chain) in enumerate(statements):
            near = range(max(0, number - _NEIGHBOURS), min(len(statements), number + _NEIGHBOURS))
            if passage.order == "skip":
                self.skip(chain, "told to by a directive")
                learn(self.scope, passage, chain)
            elif conditions[number] and passage.order != "check":
                is_attached = any(statements[k][0] is passage and not conditions[k] for k in near)
                if not is_attached:
                    self.skip(chain, "a condition")
                if shapes.is_usable_condition(chain.text):
                    self.scope.conditions.append(chain.text)
            else:
                explained = self.look_ahead(passage, chain, statements[number + 1 : near.stop])
                others = [statements[k] for k in near if k != number and conditions[k]]
                beside = _beside(passage, chain, others) + explained
                self.chain(passage, chain, beside, [statements[k][1] for k in near if k != number])
                learn(self.scope, passage, chain)
        self.scope.just_assumed.clear()

    def look_ahead(
        self, own: Passage, chain: Chain, following: list[tuple[Passage, Chain]]
    ) -> list[str]:
        """Take in the "where q = 1 - p" after a formula. Gives those that are no definitions."""
        equations, is_open = [], False
        for passage, other in following:
            is_listed = is_open and other.lead.strip(", ") in ("", "and")
            is_open = cues.explains(other.lead) or is_listed
            is_beside = passage is own and other.row == chain.row
            head = head_of(other.sides[0])
            if not (is_open or is_beside) or other.is_implied:
                break
            if other.is_list or {meaning_of(sign.text) for sign in other.signs} != {"="}:
                continue
            if head and head != head_of(chain.sides[0]):
                if (head.stem, head.label) in names_in(chain.text) or is_open:
                    learn(self.scope, passage, other)
            elif is_open and len(other.signs) == 1 and shapes.is_usable_condition(other.text):
                tied = names_in(other.text)
                is_tie = len(tied) > 1 and "(" not in other.text and tied <= names_in(chain.text)
                equations += [other.text] * is_tie
        return equations

    def chain(self, passage: Passage, chain: Chain, beside: list[str], others: list[Chain]) -> None:
        unusable = [text for text in beside if not shapes.is_usable_condition(text)]
        unusable += [o.text for o in others if meaning_of(o.signs[0].text) in _LIMITING]
        stems = stems_in(chain.text)
        doubt = chain.doubt or cues.objection(passage, chain)
        for text in unusable:
            if stems & stems_in(_SUBJECT_END.split(text)[0]):
                doubt = doubt or f"the condition {text[:60]} was not understood"
        beside = [*self.assume, *(text for text in beside if text not in unusable)]
        for k, sign in enumerate(chain.signs):
            latex = chain.between(k, k + 1)
            reason = self.reason_to_skip(chain, k)
            if reason and (passage.order != "check" or meaning_of(sign.text) not in RELATIONS):
                fault = _broken(latex)
                self.settle(sign, latex, UNREADABLE if fault else SKIPPED, fault or reason)
                continue
            try:
                question = Readings(latex, beside, self.scope, passage).question()
            except InputError as error:
                is_sound = _UNKNOWN.search(str(error)) or self.is_definition(chain, k)
                cause = error.cause if isinstance(error, ReadError) else str(error)
                if is_sound and passage.order != "check" and not _broken(latex):
                    self.settle(sign, latex, SKIPPED, cause)
                else:
                    self.settle(sign, latex, UNREADABLE, str(error))
                continue
            question = self.in_context(question, passage, chain, k, doubt, others)
            claim = replace(question.accused.claim, **self.labels(sign))
            self.entries.append(Entry(claim, question))

    def in_context(
        self,
        question: Question,
        passage: Passage,
        chain: Chain,
        k: int,
        doubt: str,
        others: list[Chain],
    ) -> Question:
        left, right = (set(re.findall(r"\d*\.\d+", side)) for side in chain.sides[k : k + 2])
        rounded = {*question.rounded, *(left | right) & self.results, *right - left}
        self.results |= right - left
        has_names = not all(map(shapes.is_number, chain.sides[k : k + 2]))
        units = set().union(*(self.units.get(passage.paragraph - n, ()) for n in range(3)))
        if self.is_definition(chain, k):
            doubt = "a definition"
        elif has_names and (
            cues.approximates(passage) or cues.hides_a_limit(passage, " ".join(chain.sides))
        ):
            doubt = doubt or "the text speaks of an approximation"
        elif has_names and chain.is_implied and len(chain.signs) == 1:
            doubt = doubt or "it follows from the formula before it"
        elif len(units) > 1 and any(map(shapes.is_number, _bodies(question))):
            doubt = doubt or "the values that it uses may be in different units"
        return replace(
            question,
            doubt=doubt or question.doubt,
            is_ordered=passage.order == "check",
            is_step=len(chain.signs) > 1 or cues.rewrites(passage),
            is_universal=cues.is_universal(passage, [chain, *others]),
            may_be_equation=question.may_be_equation
            or chain.is_implied
            or cues.solves(passage, chain),
            has_units=chain.has_units or cues.has_units(passage),
            rounded=tuple(sorted(rounded)),
        )

    def is_definition(self, chain: Chain, k: int) -> bool:
        head = head_of(chain.sides[k])
        leads = all(map(head_of, chain.sides[:k])) and meaning_of(chain.signs[k].text) in "=~"
        return bool(head and leads and not head.is_instance and not self.scope.derives(head))

    def reason_to_skip(self, chain: Chain, k: int) -> str:
        sign, sides = chain.signs[k].text, chain.sides[k : k + 2]
        if meaning_of(sign) not in RELATIONS:
            return "a definition" if sign == "=:" else f"the relation {sign} is not one to judge"
        if not all(sides):
            return "one of its sides is in the text"
        if beyond := shapes.beyond_notation(sides[0]) or shapes.beyond_notation(sides[1]):
            return beyond
        head = head_of(sides[0])
        known = head and self.scope.definitions.get(head)
        if sign in DEFINING:
            return "a definition"
        if (
            head
            and meaning_of(sign) in "=~"
            and not known
            and head.stem not in self.scope.functions
        ):
            is_term = head.label.isdigit() and self.scope.definitions.named(head.stem, head.label)
            if (
                head.is_instance
                or self.scope.derives(head)
                or (is_term and not self.scope.values.get(head))
            ):
                return ""
            if not k and (head.stem, head.label) not in names_in(sides[1]):
                return "a definition"
        if known and self.is_definition(chain, k):
            is_trivial = head_of(sides[1]) or not names_in(sides[1]) | names_in(known.body)
            if is_trivial or sides[1] in (known.body, known.first_body):
                return "a definition"
        is_phrase = re.fullmatch(r"\\[a-z]+\{[^{}]* [^{}]*\}", sides[0])
        return "a definition" if is_phrase else ""

    def labels(self, at: Token) -> dict[str, Any]:
        self.on_line[at.place] += 1
        count = self.on_line[at.place]
        return {"id": at.place + f".{count}" * (count > 1), "where": at.place}

    def skip(self, chain: Chain, reason: str) -> None:
        for k, sign in enumerate(chain.signs):
            self.settle(sign, chain.between(k, k + 1), SKIPPED, reason)

    def settle(self, at: Token, latex: str, verdict: str, method: str) -> None:
        labels = self.labels(at)
        claim = Claim(latex, id=labels["id"], where=labels["where"])
        self.entries.append(Entry(claim, verdict=Verdict(verdict, method.replace("$", ""))))


def _beside(passage: Passage, chain: Chain, conditions: list[tuple[Passage, Chain]]) -> list[str]:
    """The conditions that bear on the statement; of those on the same symbols, the nearest."""

    def distance(other: tuple[Passage, Chain]) -> tuple[int, int]:
        return abs(other[0].position - passage.position), abs(other[1].row - chain.row)

    found: dict[frozenset[tuple[str, str]], tuple[tuple[int, int], list[str]]] = {}
    for other in sorted(conditions, key=distance):
        nearest, texts = found.setdefault(names_in(other[1].text), (distance(other), []))
        if nearest == distance(other) and not other[1].is_implied:
            texts.append(other[1].text)
    return [text for _, texts in found.values() for text in texts]


def _bodies(question: Question) -> list[str]:
    return [text.partition(" = ")[2] for text in question.accused.claim.define]


def _broken(latex: str) -> str:
    """What is wrong with the brackets or scripts, which not even a definition may get wrong."""
    try:
        layout(latex)
    except ReadError as error:
        is_sound = re.search(r"environment|braces|nothing follows", error.cause)
        return "" if is_sound else str(ReadError(error.cause, error.position, latex))
    return ""
