"""Integrals over one range: compare the integrands."""

import sympy as sp

from symrel.proof.algebra import binders
from symrel.proof.goal import Goal, Proof, Reason, linear_parts

RANK = 35


def attempt(goal: Goal) -> Proof | None:
    parts = linear_parts(goal.expr, sp.Integral)
    if parts is None or goal.op == "!=":
        return None
    rest, (first, *others) = parts
    if any((other.lower, other.upper) != (first.lower, first.upper) for other in others):
        return None
    whole = first.over(first.body + sp.Add(*(other.at(first.variable) for other in others)))
    if others and goal.op == "=" and (merged := goal.prove(rest + whole.expr)):
        return Proof(
            reasons=(Reason("Join the integrals.", goal.relation(rest + whole.expr)),)
        ).then(merged)
    if not binders.is_ascending(whole, goal.facts):
        return None
    if whole.is_finite and goal.op != "=":  # the rest, spread over the range, may be needed
        whole, rest = whole.over(whole.body + rest / (whole.upper - whole.lower)), sp.S.Zero
    inside = whole.inside(goal.facts)
    inner = goal.prove(whole.body, goal.op, inside)
    if inner is None or not goal.prove(rest, goal.op if goal.op == "=" else ">="):
        return None
    reason = Reason("It is enough to compare the integrands.", goal.relation(whole.body))
    return Proof(("comparing integrands",), (reason,)).then(inner)
