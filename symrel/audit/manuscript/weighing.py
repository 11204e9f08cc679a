"""Answer a question: find a reading in which the link holds, or else refute it or skip it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from symrel.audit.manuscript import approximations, intent
from symrel.audit.manuscript.question import Question, Reading
from symrel.audit.workers import Deadline
from symrel.errors import InputError
from symrel.notation.printer import to_latex
from symrel.notation.statement import Context, Statement, read_statement
from symrel.proof.claim import context_of
from symrel.proof.infinity import has_infinite_side
from symrel.proof.judge import judge, typeset
from symrel.proof.problem import Problem
from symrel.proof.search.compare import HOLDS
from symrel.proof.search.hunt import Hunt, Trial
from symrel.proof.verdict import CHECKED, REFUTED, SKIPPED, UNDECIDED, Verdict

PROOF_SECONDS = 3.0  # to prove what is already checked
SUGGESTION_SECONDS = 15.0
DOUBTED_SECONDS = 10.0  # for a link that could at best be found to hold


def weigh(question: Question) -> Iterator[Verdict | Deadline]:
    """Ever better verdicts; the last one counts."""
    statement, problem = _read(question.accused)
    shown = typeset(statement.links[0])
    for item in _weigh(question, statement, problem):
        yield replace(item, typeset=shown) if isinstance(item, Verdict) else item


def _weigh(
    question: Question, statement: Statement, problem: Problem
) -> Iterator[Verdict | Deadline]:
    doubt = "" if question.is_ordered else intent.doubt_by_form(question, statement, problem)
    if problem.relation.op == "~" and (
        problem.domain.variables or problem.arbitrary or not problem.printed
    ):
        yield from (Verdict(SKIPPED, "an approximation"), Deadline(DOUBTED_SECONDS))
        yield Verdict(SKIPPED, approximations.describe(problem))
        return
    if doubt:
        yield Verdict(SKIPPED, _inert(doubt))
    undecided: Verdict | None = None
    for reading in question.readings:
        if doubt:
            yield Deadline(DOUBTED_SECONDS)
        last = None
        for last in _verdicts(reading):
            if last.holds:
                yield Verdict(SKIPPED, _inert(reading.excuse)) if reading.excuse else last
                if reading.excuse:
                    return
                yield Deadline(PROOF_SECONDS)
            elif last.verdict == REFUTED:
                yield Verdict(SKIPPED, _inert(doubt or "it fails for some values"))
                yield Deadline(None)
                break
        if last and last.holds:
            return
        if last and last.verdict == UNDECIDED and not reading.excuse:
            undecided = undecided or last
    if doubt:
        yield Verdict(SKIPPED, _inert(doubt))
    else:
        yield from _accusation(question, problem, undecided)


def _read(reading: Reading) -> tuple[Statement, Problem]:
    statement = read_statement(reading.claim.latex, context_of(reading.claim))
    return statement, Problem.of(statement, statement.links[0])


def _verdicts(reading: Reading) -> Iterator[Verdict]:
    """Nothing for a reading that fails at first sight, or whose conditions contradict each other."""
    try:
        problem = _read(reading)[1]
        if not has_infinite_side(problem) and (problem.relation.op != "~" or problem.printed):
            hunt = Hunt(problem)
            if hunt.test(hunt.sampler.points(), 0) or not hunt.trials:
                return
        for verdict in judge(reading.claim, 0):
            yield replace(verdict, assumed=(*_notes(reading), *verdict.assumed))
    except InputError:
        return


def _accusation(
    question: Question, problem: Problem, undecided: Verdict | None
) -> Iterator[Verdict | Deadline]:
    reading = question.accused
    try:
        verdicts = judge(reading.claim, 0)
        first = next((v for v in verdicts if v.verdict != CHECKED), None)
    except InputError as error:
        yield Verdict(SKIPPED, _inert(str(error)))
        return
    if first is None or first.verdict != REFUTED:
        first = undecided or first or Verdict(UNDECIDED, "its readings disagree")
        left, right = map(problem.vocabulary.free, problem.relation.args)
        is_open = (left != right or problem.arbitrary) and not question.is_ordered
        yield (
            Verdict(SKIPPED, f"perhaps a condition, and not decided: {first.method}")
            if is_open
            else first
        )
        return
    doubt, is_mendable = "", False
    if not question.is_ordered:
        hunt = Hunt(problem)
        failure = _failure(hunt)
        doubt, is_mendable = (
            intent.doubt_by_values(question, hunt, failure) if failure else (_RARELY, False)
        )
    if doubt:
        yield Verdict(SKIPPED, _inert(doubt))
        if not is_mendable:
            return
    elif undecided and not question.is_ordered:
        yield replace(
            undecided,
            method=f"it fails as it stands; with the conditions nearby, {undecided.method}",
        )
        return
    assumed = (*_notes(reading), *first.assumed)
    if not doubt:
        yield replace(first, assumed=assumed)
    yield Deadline(SUGGESTION_SECONDS)
    for verdict in verdicts:
        is_cleared = not doubt or verdict.correction
        yield replace(verdict, assumed=assumed) if is_cleared else Verdict(SKIPPED, _inert(doubt))


_RARELY = "it fails only for some values; '% symrel: assume' would say which are meant"


def _failure(hunt: Hunt) -> Trial | None:
    found = hunt.first_look()
    return found or (
        None if hunt.having(HOLDS) and hunt.problem.arbitrary else hunt.sample(400, 250_000)
    )


def _notes(reading: Reading) -> list[str]:
    """What the reading took from the text, printed afresh: a report typesets it."""
    found = []
    for text in reading.notes:
        try:
            if text in reading.claim.define:
                relations = [link.relation for link in read_statement(text, Context()).links]
                found += [f"${to_latex(relation)}$" for relation in relations]
            else:
                stated = read_statement("1 = 1", Context(assume=(text,))).assumptions
                found += [f"${to_latex(node)}$" for node in stated] or [_inert(text)]
        except InputError:
            found.append(_inert(text))
    return found


def _inert(text: str) -> str:
    """The author's own LaTeX must not reach a report as mathematics."""
    return text.replace("$", "")
