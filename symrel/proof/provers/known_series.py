"""Replace sums and products by closed forms, from known series or by telescoping."""

import sympy as sp

from symrel.proof.closed.rewriter import Rewriter
from symrel.proof.goal import Goal, Proof

RANK = 40


def attempt(goal: Goal) -> Proof | None:
    if not goal.expr.has(sp.Sum, sp.Product):
        return None
    return Rewriter(goal.thorough, sums=True).prove(goal)
