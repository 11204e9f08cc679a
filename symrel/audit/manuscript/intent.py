"""Whether a relation that fails was plainly meant as an identity or a calculation."""

from __future__ import annotations

import re

from symrel.audit.manuscript.question import Question
from symrel.audit.manuscript.rounding import excuse_for_numbers
from symrel.audit.manuscript.survey import Survey
from symrel.notation import names
from symrel.notation.statement import Statement
from symrel.notation.tree import ZERO, Bind, Node, Number, is_op
from symrel.notation.vocabulary import Arbitrary, Definition
from symrel.proof.problem import Problem
from symrel.proof.search.hunt import Hunt, Trial

CHECK = "'% symrel: check' has it judged as an identity"
EQUATION = f"an equation that only some values satisfy; {CHECK}"

IN_PART = (
    "it holds for some values and not for others; '% symrel: assume' would say which are meant"
)

_NO_NUMBER = re.compile(r"d|I|delta|(Delta|mathbf|mathbb|mathcal|vec|underline)\(.*")
_FACTOR = re.compile(
    r"\$(?![a-ck-np-tx-z]\b|\\(lambda|mu|rho|alpha|beta|theta|eta|nu)).*is a factor"
)
_FUNCTION = re.compile(r"\$(\\bar\{)?([fghFGHRSPEVMQ]|\\phi|\\psi|\\Lambda)(\b|_).*is a factor")
_CALLED = re.compile(r"(\\[A-Za-z]+|[A-Za-z])\([a-z]\)(?![_^!])")
_TRANSPOSED = re.compile(r"[A-Z)]\s*\^\s*\{?\s*T")
_INTEGER_PART = re.compile(r"\[[^][+-]*(/|\\[dt]?frac)[^][+-]*\](?![_^])")
_DEGREES = re.compile(r"\\(sin|cos|tan)\W*\d\d")


def multiplies_by_function(statement: Statement) -> bool:
    """Whether ``g(x + y)`` was read as a product, of which too much is true."""
    return any(map(_FUNCTION.match, statement.notes))


def doubt_by_form(question: Question, statement: Statement, problem: Problem) -> str:
    """Why the link is no plain identity, as far as that shows without computing."""
    vocabulary, relation, latex = problem.vocabulary, problem.relation, question.accused.claim.latex
    variables = vocabulary.free(relation)
    if question.doubt:
        return question.doubt
    guessed = [s for s in problem.arbitrary if s not in vocabulary.declared]
    if functions := [s for s in guessed if s.arguments] or (guessed[1:] and guessed):
        return _undefined([signature.name for signature in functions], "define' or 'functions")
    for_each_side = [set(vocabulary.used(Arbitrary, [side])) for side in relation.args]
    if for_each_side[0] != for_each_side[1] or (
        problem.arbitrary and relation.op != "=" and not question.is_universal
    ):
        return f"a condition on a function or sequence; {CHECK}"
    if strange := sorted(filter(_NO_NUMBER.fullmatch, variables)):
        if strange != ["d"] or re.search(r"(?<![a-z\\])d\s*[a-z(\\]", latex):
            return f"{names.to_latex(strange[0])} may not stand for a number; {CHECK}"
    for node in vocabulary.reach(relation):
        inside = vocabulary.free(node.body) if isinstance(node, Bind) else set()
        if isinstance(node, Bind) and inside and node.variable not in inside:
            shown = ", ".join(map(names.to_latex, sorted(inside)))
            return f"{shown} may depend on {names.to_latex(node.variable)}; {CHECK}"
    called = {name.lstrip("\\") for name in _CALLED.findall(latex)}
    if called & variables or any(map(_FACTOR.match, statement.notes)):
        return "a name before a bracket may be a function; '% symrel: functions' would say so"
    if _TRANSPOSED.search(latex) or _INTEGER_PART.search(latex) or _DEGREES.search(latex):
        return f"it may hold a transpose, an integer part or degrees; {CHECK}"
    if all(isinstance(side, Number) for side in relation.args):
        return "it only compares two numbers"
    if not variables and not problem.arbitrary:
        is_solved_for = question.may_be_equation and question.accused.claim.define
        return EQUATION if is_solved_for else ""
    left, right = map(vocabulary.free, relation.args)
    if relation.op == "!=" or (relation.op != "=" and left != right and not question.is_universal):
        return f"a condition; {CHECK}"
    if left - right and right - left:
        return _undefined(sorted(left ^ right), "define' or 'assume")
    if left != right and not any(_has_operator(problem, side) for side in relation.args):
        if not question.is_step and not question.is_universal:
            return (
                _undefined(sorted(left ^ right), "define' or 'assume")
                if left and right
                else EQUATION
            )
    return ""


def doubt_by_values(question: Question, hunt: Hunt, failure: Trial) -> tuple[str, bool]:
    """Why it is no plain identity, and whether that doubt ends if one small edit mends it."""
    problem = hunt.problem
    relation, vocabulary = problem.relation, problem.vocabulary
    if not problem.domain.variables and not problem.arbitrary:
        return excuse_for_numbers(question, problem), False
    survey = Survey(hunt, failure.point)
    is_stated = question.is_universal and not problem.domain.defaults
    if not survey.inside or (survey.holds_in_part and not is_stated):
        return IN_PART, False
    if survey.holds_for_zeros_and_ones():
        return "it holds if its variables are 0 or 1", False
    if "." in question.accused.claim.latex and relation.op == "=":
        if all(excuse_for_numbers(question, problem, point) for point, _ in survey.inside[:6]):
            return "it holds only as far as its decimals were rounded", False
    left, right = map(vocabulary.free, relation.args)
    operators = [_has_operator(problem, side) for side in relation.args]
    binds = [any(isinstance(n, Bind) for n in vocabulary.reach(side)) for side in relation.args]
    operators = binds if any(binds) else operators
    if relation.op != "=":
        return "", False
    if loose := [name for name in sorted(left ^ right) if not survey.is_idle(name)]:
        is_mendable = any(operators) and ZERO not in relation.args and not survey.has_solutions()
        if ZERO in relation.args or question.may_be_equation:
            return EQUATION, is_mendable
        return _undefined(loose, "define' or 'assume"), is_mendable
    if guessed := [s.name for s in problem.arbitrary if s not in vocabulary.declared]:
        return _undefined(guessed, "functions"), guessed[0] not in ("p", "q", "P", "pi", "w")
    is_plain = question.is_step or question.is_universal or sum(operators) == 1
    is_plain |= bool(problem.arbitrary) or (any(operators) and left <= problem.domain.integers)
    if not survey.has_solutions(of_any_sign=not is_plain and len(left) == 1):
        return "", False
    calls = [any(s.arguments for s in vocabulary.used(Definition, [x])) for x in relation.args]
    if question.may_be_equation or not is_plain or (all(calls) and not question.is_step):
        return EQUATION, False
    if len(left) == 1 and not any(operators) and not question.is_universal:
        return EQUATION, True  # as in g(x) = x^2 + 1 = 3x
    tied = f"it may rest on a relation among its variables; {CHECK}"
    return (tied, True) if len(left) > 2 and not question.is_universal else ("", False)


def _has_operator(problem: Problem, side: Node) -> bool:
    """Whether the side is something to work out, such as a sum or a binomial coefficient."""
    return any(
        isinstance(node, Bind) or is_op(node, "binomial", "gamma", "beta", "factorial")
        for node in problem.vocabulary.reach(side)
    )


def _undefined(unknown: list[str], directives: str) -> str:
    shown = ", ".join(map(names.to_latex, list(dict.fromkeys(unknown))[:6]))
    return f"it depends on what is meant by {shown}; '% symrel: {directives}' would settle it"
