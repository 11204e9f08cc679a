"""Replace integrals, derivatives and limits by closed forms, and go on with the result."""

import sympy as sp

from symrel.proof.closed.rewriter import CALCULUS, Rewriter
from symrel.proof.goal import Goal, Proof

RANK = 20


def attempt(goal: Goal) -> Proof | None:
    if not goal.expr.has(*CALCULUS, sp.Piecewise):
        return None
    return Rewriter(goal.thorough).prove(goal)
