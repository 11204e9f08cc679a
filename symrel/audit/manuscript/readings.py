"""Put a link together with what is in force, in each way that its author may have meant."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from symrel.audit.manuscript import conventions, cues
from symrel.audit.manuscript.passages import Passage
from symrel.audit.manuscript.question import Question, Reading
from symrel.audit.manuscript.scope import Meaning, Scope
from symrel.audit.manuscript.shapes import names_in, stems_in
from symrel.errors import InputError
from symrel.notation import names
from symrel.notation.statement import Statement, read_statement
from symrel.notation.tree import INFINITY, Bind, Call, is_op
from symrel.notation.vocabulary import Definition
from symrel.proof.claim import Claim, context_of
from symrel.proof.problem import Problem


@dataclass(frozen=True)
class _Candidate:
    reading: Reading
    statement: Statement
    problem: Problem
    meanings: tuple[Meaning, ...]

    @property
    def is_closed(self) -> bool:
        """Whether the sides have the same variables, and no function that nobody defined."""
        vocabulary = self.problem.vocabulary
        left, right = map(vocabulary.free, self.problem.relation.args)
        return left == right and vocabulary.declared.issuperset(self.problem.arbitrary)


class Readings:
    """``question`` raises InputError if the link cannot be read even by itself."""

    def __init__(self, latex: str, beside: Sequence[str], scope: Scope, passage: Passage) -> None:
        self.latex, self.scope, self.passage = latex, scope, passage
        meanings = scope.needed([latex], with_values=False)
        self.stems = stems_in(latex).union(*(stems_in(meaning.body) for meaning in meanings))
        self.beside = [text for text in beside if stems_in(text) & self.stems]
        self.assume = [*scope.assumptions(self.stems), *self.beside]
        self.stems = self.stems.union(*map(stems_in, self.assume))
        self.functions = [scope.functions[s] for s in sorted(self.stems & scope.functions.keys())]

    def question(self) -> Question:
        scope, texts = self.scope, [self.latex, *self.assume]
        meanings = scope.needed(texts, with_values=False)
        ordered = [meaning for meaning in meanings if meaning.is_ordered]
        plain = self._maybe(ordered)
        current = self._current(meanings)
        full = self._maybe(self._unbound(current, plain)) or plain or self._read(ordered)
        everything = self._unbound(scope.needed(texts, with_values=True), full, plain)
        everything = self._current(everything)
        valued = self._maybe(everything) or full
        values = [meaning for meaning in valued.meanings if meaning not in (*meanings, *current)]
        # An old value put into part of a formula, such as n = 0, could make a false one hold.
        are_apt = not valued.problem.domain.variables or all(map(self._is_near, values))
        needs_values = any(map(self._is_here, values)) or (are_apt and not full.is_closed)
        is_numeric = valued.is_closed > full.is_closed and not valued.problem.domain.variables
        accused = valued if any(map(self._is_here, values)) or is_numeric else full
        accused = self._distribution(accused) or accused
        found = [plain] if plain and plain.is_closed else []
        earlier = self._earlier(full)
        if earlier and INFINITY in full.problem.vocabulary.reach(full.problem.relation):
            # It most likely converges only under these, and is found to hold far sooner.
            found = [c for c in [self._given(full, earlier)] if c] + found
        found += [full, *[valued] * needs_values, accused, *([plain] if plain else [])]
        others = self._others(accused, meanings, everything)
        if values and not needs_values and any(map(self._is_near, values)):
            others.append(_excused(valued, "it holds for the values given before, not for all"))
        doubt = self._doubt(accused, values if accused is valued else [])
        if doubt and plain and plain.is_closed and not any(map(self._is_near, accused.meanings)):
            accused, doubt = plain, ""
        usual = [*earlier, *conventions.ranges(accused.problem)]
        narrowed = self._given(accused, usual) if usual else None
        readings = [candidate.reading for candidate in found] + others
        unique: dict[Claim, Reading] = {}
        for reading in readings:
            unique.setdefault(reading.claim, reading)
        rounded = [m.body for m in accused.meanings if m.is_result]
        return Question(
            tuple(unique.values()),
            accused.reading,
            narrowed.reading if narrowed else None,
            doubt,
            may_be_equation=bool(accused.problem.domain.variables and self._equations(accused)),
            rounded=tuple(re.findall(r"\d*\.\d+", " ".join(rounded))),
        )

    def _read(
        self,
        meanings: Sequence[Meaning],
        assume: Sequence[str] = (),
        define: Sequence[str] = (),
        functions: Sequence[str] = (),
    ) -> _Candidate:
        claim = Claim(
            self.latex,
            assume=[*self.assume, *assume],
            define=[*(meaning.text for meaning in meanings), *define],
            functions=[*self.functions, *functions],
        )
        statement = read_statement(claim.latex, context_of(claim))
        if len(statement.links) != 1:
            raise InputError("this is not one relation")
        problem = Problem.of(statement, statement.links[0])
        reached = statement.vocabulary.used(Definition, [problem.relation, *statement.assumptions])
        for signature in filter(statement.vocabulary.is_recursive, reached):
            meaning = statement.vocabulary.meanings[signature]
            if not (isinstance(meaning, Definition) and is_op(meaning.body, "cases")):
                raise InputError("a recursion has no first term")
        spelt = {signature.name for signature in reached}
        used = [m for m in meanings if _is_among(m, spelt)]
        if len(used) < len(meanings):
            return self._read(used, assume, define, functions)
        notes = (*(meaning.text for meaning in meanings), *define, *self.beside, *assume)
        return _Candidate(Reading(claim, notes), statement, problem, tuple(meanings))

    def _maybe(
        self,
        meanings: Sequence[Meaning],
        assume: Sequence[str] = (),
        define: Sequence[str] = (),
        functions: Sequence[str] = (),
    ) -> _Candidate | None:
        try:
            return self._read(meanings, assume, define, functions)
        except InputError:
            return None

    def _unbound(self, meanings: list[Meaning], *seen: _Candidate | None) -> list[Meaning]:
        """A variable of integration or differentiation has shed the meaning that it had before."""
        bound = {
            node.variable
            for candidate in filter(None, seen)
            for node in candidate.problem.vocabulary.reach(candidate.problem.relation)
            if isinstance(node, Bind)
            and (
                node.op in ("derivative", "bar", "at")
                or node.variable not in candidate.problem.domain.variables
            )
        }
        return [m for m in meanings if m.is_ordered or m.head.key.removesuffix("/0") not in bound]

    def _distribution(self, base: _Candidate) -> _Candidate | None:
        found = conventions.distribution(base.problem)
        return found and self._maybe(base.meanings, found[1], found[0], found[2])

    def _earlier(self, base: _Candidate) -> list[str]:
        free = " ".join(map(names.to_latex, base.problem.domain.variables))
        stems = stems_in(free) | {meaning.head.stem for meaning in base.meanings}
        return self.scope.related(stems, self.assume)

    def _equations(self, base: _Candidate) -> list[tuple[str, bool]]:
        """The section's equations that tie the link's symbols, and whether each was assumed."""
        own = names_in(self.latex).union(*(names_in(m.body) for m in base.meanings))
        return [
            (text, is_assumed)
            for text, is_assumed in self.scope.equations
            if text != self.latex and names_in(text) <= own
        ]

    def _given(
        self, base: _Candidate, assume: Sequence[str], define: Sequence[str] = ()
    ) -> _Candidate | None:
        claim = base.reading.claim
        return self._maybe(
            base.meanings,
            [*(text for text in claim.assume if text not in self.assume), *assume],
            [*claim.define[len(base.meanings) :], *define],
            [text for text in claim.functions if text not in self.functions],
        )

    def _others(
        self, base: _Candidate, meanings: list[Meaning], everything: list[Meaning]
    ) -> list[Reading]:
        """The readings to fall back on, the likeliest first."""
        claim = base.reading.claim
        earlier = self._earlier(base)
        ties = [text for text, is_assumed in self._equations(base) if is_assumed]
        ranges = conventions.ranges(base.problem)
        found = [
            self._given(base, extra)
            for extra in (earlier, ties, ranges, earlier + ties + ranges)
            if extra
        ]
        if any(meaning.first_body for meaning in base.meanings):
            firsts = [replace(m, body=m.first_body or m.body) for m in base.meanings]
            found.append(self._maybe(firsts))
        if any(meaning.is_result for meaning in base.meanings):
            exact = [m for m in everything if not m.is_result]
            exact += [m for m in meanings if all(m.head != other.head for other in exact)]
            more = self.scope.needed([m.body for m in exact], with_values=True)
            exact += [m for m in more if not m.is_result and all(m.head != o.head for o in exact)]
            found.append(self._maybe(exact))
        readings = [candidate.reading for candidate in found if candidate]
        for tie in conventions.ties(base.problem):
            if candidate := self._given(base, ranges, [tie]):
                readings.append(
                    _excused(candidate, f"it holds if {tie}; '% symrel: define {tie}' says so")
                )
        if any(m.is_special_case for m in meanings) and (candidate := self._maybe(meanings)):
            readings.append(
                _excused(candidate, "it holds in a special case named before, not in all")
            )
        if re.search(r"\\log(?![_a-z])", self.latex):
            binary = replace(claim, latex=re.sub(r"\\log(?![_a-z])", r"\\log_2 ", self.latex))
            readings.append(Reading(binary, excuse=r"it holds if \log is to base 2"))
        return readings

    def _current(self, meanings: list[Meaning]) -> list[Meaning]:
        """Without the special cases of other sentences, and the values given twice in one."""
        found = [m.outer if m.is_special_case and not self._is_here(m) else m for m in meanings]
        return [m for m in found if m and not (m.is_contested and not names_in(m.body))]

    def _is_here(self, meaning: Meaning) -> bool:
        return meaning.sentence is self.passage.sentence

    def _is_near(self, meaning: Meaning) -> bool:
        is_close = self.passage.paragraph - meaning.paragraph <= meaning.reach
        return meaning.is_ordered or (is_close and meaning.section == self.scope.section)

    def _doubt(self, accused: _Candidate, values: list[Meaning]) -> str:
        for meaning in accused.meanings:
            if meaning in values:
                is_firm = self._is_near(meaning) and not meaning.is_contested
                is_firm &= self._is_here(meaning) or not cues.changes_values(self.passage)
            else:
                is_firm = self._is_near(meaning) or (
                    meaning.is_introduced and not meaning.is_contested
                )
            if meaning.sentence and not self._is_here(meaning):
                is_firm &= not cues.changes_subject(self.passage, meaning.sentence)
            if not is_firm:
                return (
                    f"it fails with the earlier {meaning.text}, which may no longer be meant; "
                    "'% symrel: define' would settle it"
                )
        for node in accused.problem.vocabulary.reach(accused.problem.relation):
            if isinstance(node, Bind) and node.op == "laplace" and isinstance(node.body, Call):
                if node.body.signature.name[0].isupper() and "*" in self.latex:
                    shown = names.to_latex(node.body.signature.name)
                    return f"the star on {shown} may mean the Laplace-Stieltjes transform"
        return ""


def _is_among(meaning: Meaning, spelt: set[str]) -> bool:
    """Whether the meaning is one of these names, or a term of one of these sequences."""
    full = meaning.head.key.partition("/")[0]
    return (
        meaning.is_ordered or full in spelt or full.replace(f"_{meaning.head.label}", "") in spelt
    )


def _excused(candidate: _Candidate, excuse: str) -> Reading:
    return replace(candidate.reading, excuse=excuse)
