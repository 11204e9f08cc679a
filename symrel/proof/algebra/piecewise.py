"""Choose the branch of an absolute value, a maximum or a case distinction, if the facts can."""

from __future__ import annotations

from itertools import combinations
from typing import TYPE_CHECKING

import sympy as sp

from symrel.proof.algebra.signs import Condition

if TYPE_CHECKING:
    from symrel.proof.algebra.facts import Facts

BRANCHING = (sp.Abs, sp.sign, sp.Max, sp.Min, sp.Piecewise, sp.floor)


def chosen_branch(expr: sp.Expr, facts: Facts) -> sp.Expr | None:
    x = expr.args[0]
    if isinstance(expr, sp.Abs):
        side = -1 if facts.holds(x, "<=") else facts.decide(x, ">=")
        return None if side is None else int(side) * x
    if isinstance(expr, sp.sign):
        if (side := facts.sign(x)) is None and facts.decide(x, "!="):
            facts.decide(x, ">")
        return None if side is None else sp.Integer(side)
    if isinstance(expr, sp.floor):
        return sp.S.Zero if facts.holds(x, ">=") and facts.holds(x - 1, "<") else None
    if isinstance(expr, sp.Max | sp.Min):
        for a, b in combinations(expr.args, 2):
            lead = a - b if isinstance(expr, sp.Max) else b - a
            loser = a if facts.holds(lead, "<=") else b if facts.decide(lead, ">=") else None
            if loser is not None:
                rest = [arg for arg in expr.args if arg != loser]
                return rest[0] if len(rest) == 1 else expr.func(*rest, evaluate=False)
        return None
    for value, condition in expr.args:
        truth = _truth(condition, facts)
        if truth is not False:
            return value if truth else None
    return None


def _truth(condition: sp.Basic, facts: Facts) -> bool | None:
    if condition in (sp.true, sp.false):
        return bool(condition)
    if isinstance(condition, sp.And | sp.Or):
        truths = [_truth(part, facts) for part in condition.args]
        decisive = isinstance(condition, sp.Or)
        return decisive if decisive in truths else None if None in truths else not decisive
    if not condition.is_Relational:
        return None
    stated = Condition.from_relation(condition)
    return facts.decide(stated.expr, stated.op)
