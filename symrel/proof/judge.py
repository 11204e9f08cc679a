"""Judge one link of a claim, from its text to its verdict and suggested correction."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

from symrel.errors import InputError
from symrel.notation import names
from symrel.notation.assumptions import domain_of
from symrel.notation.printer import to_latex
from symrel.notation.statement import Link, Statement, read_statement
from symrel.notation.tree import ZERO, Apply, Bind, Node, Symbol, apply, children, is_op
from symrel.notation.vocabulary import Arbitrary
from symrel.proof.claim import Claim, context_of
from symrel.proof.corrections import suggestions
from symrel.proof.decide import Decision, contradiction
from symrel.proof.infinity import has_infinite_side, judge_infinite
from symrel.proof.problem import Problem
from symrel.proof.search.compare import HOLDS
from symrel.proof.search.hunt import Hunt
from symrel.proof.symbolic import Symbolic
from symrel.proof.verdict import REFUTED, UNDECIDED, Verdict

_STANDARD = re.compile(r"psi|Psi|phi|varphi|delta|Ei|Li|Si|[QW]|[EIJKY]_\w")


def judge(claim: Claim, number: int) -> Iterator[Verdict]:
    """Ever better verdicts on the link with that number; the last one counts."""
    statement = read_statement(claim.latex, context_of(claim))
    problem = Problem.of(statement, statement.links[number])
    _check_other_assumptions(statement, problem)
    assumed = _assumed(statement, problem)
    if doubt := _tied_variable(problem):
        yield Verdict(UNDECIDED, doubt, assumed=assumed)
        return
    if has_infinite_side(problem):
        yield replace(judge_infinite(problem), assumed=assumed)
        return
    decision = Decision(problem)
    for verdict in decision.verdicts():
        verdict = replace(verdict, assumed=assumed)
        if verdict.verdict == REFUTED and (
            doubt := _unknown_function(problem) or _other_reading(claim, statement, number)
        ):
            yield Verdict(UNDECIDED, doubt, assumed=assumed)
            return
        yield verdict
        if (
            verdict.verdict == REFUTED
            and claim.correction is None
            and not (problem.premises or claim.computed)
        ):
            yield from (replace(verdict, correction=found) for found in suggestions(decision))


def typeset(link: Link) -> str:
    premises = r" \land ".join(map(to_latex, link.premises))
    return (premises and premises + r" \implies ") + to_latex(link.relation)


def _check_other_assumptions(statement: Statement, problem: Problem) -> None:
    """A contradiction is a mistake worth reporting even among symbols that the claim lacks."""
    used = problem.vocabulary.free(*problem.domain.conditions)
    others = [a for a in statement.assumptions if not problem.vocabulary.free(a) <= used]
    if len(others) > 1:
        rest = Problem(
            apply("=", ZERO, ZERO),
            domain_of(others, others, problem.vocabulary),
            problem.vocabulary,
        )
        if next(Hunt(rest).sampler.points(), None) is None and Symbolic(rest).is_contradictory():
            raise contradiction(rest)


def _tied_variable(problem: Problem) -> str | None:
    """With q = 1 - p only assumed, an integral over p could hold q fixed or not."""
    vocabulary = problem.vocabulary
    equations = [vocabulary.free(c) for c in problem.domain.conditions if is_op(c, "=")]
    for node in vocabulary.reach(problem.relation):
        if isinstance(node, Bind):
            inside = vocabulary.free(node.body) - {node.variable}
            if tied := [
                min(own & inside) for own in equations if node.variable in own and own & inside
            ]:
                a, b = names.to_latex(tied[0]), names.to_latex(node.variable)
                return f"an assumed equation ties ${a}$ to ${b}$, which the claim varies; make it a definition"
    return None


def _unknown_function(problem: Problem) -> str | None:
    """An undeclared name may be a standard function, of which the claim is true."""
    for signature in set(problem.arbitrary) - problem.vocabulary.declared:
        if signature.arguments > 1 or (signature.arguments and _STANDARD.fullmatch(signature.name)):
            name = names.to_latex(signature.name)
            return (
                f"it fails for an arbitrary ${name}$; define that function, or declare it arbitrary"
            )
    return None


def _other_reading(claim: Claim, statement: Statement, number: int) -> str | None:
    """A claim is not refuted if another fair reading of its notation holds."""
    ambiguities = sorted(statement.choices)
    options = [frozenset([key]) for key in ambiguities] + [frozenset(ambiguities)]
    for flipped in dict.fromkeys(filter(None, options)):
        try:
            other = read_statement(claim.latex, context_of(claim), flipped)
        except InputError:
            continue
        hunt = Hunt(Problem.of(other, other.links[number]))
        if hunt.problem.relation.op != "~" or hunt.problem.printed:
            if (
                hunt.sample(100, 30_000) is None
                and hunt.having(HOLDS)
                and not _same(statement, other, number)
            ):
                usual = " and ".join(statement.choices[key] for key in sorted(flipped))
                instead = " and ".join(other.choices.get(key, "") for key in sorted(flipped))
                advice = "add brackets, or declare the function"
                return f"ambiguous: it fails if {usual}, but seems to hold if {instead}; {advice}"
    return None


def _same(first: Statement, second: Statement, number: int) -> bool:
    def meaning(statement: Statement) -> list[Node]:
        link = statement.links[number]
        return list(
            statement.vocabulary.reach(link.relation, *link.premises, *statement.assumptions)
        )

    return meaning(first) == meaning(second)


def _assumed(statement: Statement, problem: Problem) -> tuple[str, ...]:
    """What the verdict rests on that the user did not state."""
    groups: dict[str, list[str]] = {}
    for name in problem.domain.variables:
        own = {
            d.op
            for d in problem.domain.defaults
            if isinstance(d, Apply) and children(d)[0] == Symbol(name)
        }
        if own:
            sign = "non-negative " if ">=" in own else "positive " if ">" in own else ""
            kind = "integer" if name in problem.domain.integers else "real"
            groups.setdefault(sign + kind, []).append(names.to_latex(name))
    for signature in problem.arbitrary:
        meaning = problem.vocabulary.meanings[signature]
        if signature not in problem.vocabulary.declared and isinstance(meaning, Arbitrary):
            kind = "function" if signature.arguments else "sequence"
            kind = "probability density" if meaning.kind == "density" else f"{meaning.kind} {kind}"
            groups.setdefault(f"arbitrary {kind}", []).append(names.to_latex(signature.name))
    found = [f"${', '.join(symbols)}$: {kind}" for kind, symbols in groups.items()]
    readings = [
        text for key, text in statement.choices.items() if not key.startswith(("call ", "quiet "))
    ]
    return (*found, *statement.notes, *readings)
