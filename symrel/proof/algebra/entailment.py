"""Does a condition follow from the facts? By the signs of its factors, or else by Z3."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import sympy as sp

from symrel.notation.to_sympy import TooLargeError
from symrel.proof.algebra import polynomials
from symrel.proof.algebra.normal_form import NormalForm
from symrel.proof.algebra.signs import (
    ALLOWED,
    ANY,
    Condition,
    Signs,
    connected,
    known_signs,
    possible_signs,
)

if TYPE_CHECKING:
    from symrel.proof.algebra.facts import Facts
    from symrel.proof.algebra.solver import Problem


@dataclass(frozen=True)
class Argument:
    """Why a condition follows. ``factors`` is empty if Z3 was given the condition whole."""

    form: NormalForm
    expr: sp.Expr
    factors: tuple[Condition, ...]


def follows(goal: Condition, facts: Facts, *, is_claim: bool = False) -> Argument | None:
    """With ``is_claim`` more effort is spent, and a failure leaves a hint for the search."""
    try:
        return _follows(goal, facts, is_claim)
    except (ZeroDivisionError, TooLargeError):
        return None


def _follows(goal: Condition, facts: Facts, is_claim: bool) -> Argument | None:
    relevant = connected(goal, facts.conditions)
    form = NormalForm([goal.expr, *(c.expr for c in relevant)], facts)
    expr, *rest = form.forms
    if form.reduced(expr) == 0:
        expr = sp.S.Zero
    else:
        form.stretches.bound_means()
    given = [Condition(e, c.op) for e, c in zip(rest, relevant, strict=True)]
    clauses = [*([c] for c in given), *form.generators.lemmas]
    known = known_signs(clause[0] for clause in clauses if len(clause) == 1)
    content, factors = polynomials.factor(expr)
    found = {f: possible_signs(f, known) for f, _ in factors}

    def by_factors() -> Argument | None:
        total = frozenset({int(sp.sign(content))})
        for f, k in factors:
            total = frozenset(t * s ** (k % 2 or 2) for t in total for s in found[f] if s or k > 0)
        if not total <= ALLOWED[goal.op]:
            return None
        stated = (_condition(f, found[f]) for f, _ in factors)
        return Argument(form, expr, tuple(c for c in stated if c))

    if argument := by_factors():
        return argument
    from symrel.proof.algebra.solver import Problem  # Z3 takes a while to load

    problem = Problem(clauses, expr, facts.notes, thorough=is_claim and facts.notes.thorough)
    if is_claim and len(factors) > 1:
        for f, k in factors:
            if len(found[f]) > 1 and (k % 2 or goal.op != ">="):
                found[f] &= _sign_by_solver(f, problem)
        if argument := by_factors():
            return argument
        problem.learn([c for f, _ in factors if (c := _condition(f, found[f]))])
    if problem.refutes(Condition(expr, goal.op).negated()):
        return Argument(form, expr, ())
    if is_claim and (model := problem.model()) is not None:
        facts.notes.hints.append(model)
        facts.notes.disproved |= not form.generators.meanings and problem.model_is_genuine
    return None


def _sign_by_solver(f: sp.Expr, problem: Problem) -> Signs:
    for side in (1, -1):
        if problem.refutes(Condition(-side * f, ">"), quickly=True):
            is_strict = problem.refutes(Condition(f, "="), quickly=True)
            return frozenset({side} if is_strict else {side, 0})
    return ANY


def _condition(f: sp.Expr, possible: Signs) -> Condition | None:
    for side in (1, -1):
        for op, allowed in ALLOWED.items():
            if frozenset(side * s for s in possible) == allowed:
                return Condition(side * f, op)
    return None
