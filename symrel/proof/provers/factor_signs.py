"""Inequalities by the signs of factors, with Z3 for the polynomial part.

Sums enter through the bounds on their mean terms, exponentials and logarithms through their
tangents and their order.
"""

import sympy as sp

from symrel.proof.algebra.entailment import Argument, follows
from symrel.proof.algebra.polynomials import factored
from symrel.proof.algebra.signs import Condition
from symrel.proof.goal import Goal, Proof, Reason

RANK = 25


def attempt(goal: Goal) -> Proof | None:
    has_equations = any(c.op == "=" for c in goal.facts.conditions)
    if goal.op == "=" and not (has_equations or goal.expr.has(sp.Abs, sp.Max, sp.Min, sp.floor)):
        return None
    notes = goal.facts.notes
    disproved = notes.disproved
    argument = follows(Condition(goal.expr, goal.op), goal.facts, is_claim=True)
    if goal.depth:  # a subgoal may fail while the claim holds
        notes.disproved = disproved
    return None if argument is None else _explain(goal, argument)


def _explain(goal: Goal, argument: Argument) -> Proof:
    meanings = argument.form.generators.meanings
    means = [g for g in meanings if argument.expr.has(g) and meanings[g].has(sp.Sum)]
    names = {g: sp.Dummy(f"M_{k}") for k, g in enumerate(means, 1)}

    def shown(expr: sp.Expr) -> sp.Expr:
        return expr.xreplace(meanings | names)

    reasons = [
        Reason(
            "A mean term lies between the extreme terms of its sum.",
            sp.Eq(name, meanings[g], evaluate=False),
        )
        for g, name in names.items()
    ]
    methods = ["termwise bounds on sums"] * bool(means)
    relation = goal.relation(shown(factored(argument.expr)))
    if not argument.factors and argument.expr.free_symbols:
        reasons.append(
            Reason("Z3 finds that the assumptions leave no exception to this.", relation)
        )
        return Proof((*methods, "Z3"), tuple(reasons))
    reasons.append(Reason("Factored, the claim reads as follows.", relation))
    for condition in argument.factors:
        if condition.expr.is_Add:
            stated = Condition(shown(condition.expr), condition.op).relation()
            reasons.append(Reason("The assumptions fix the sign of this factor.", stated))
    return Proof((*methods, "signs of factors"), tuple(reasons))
