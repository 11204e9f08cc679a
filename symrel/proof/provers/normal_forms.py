"""An identity holds if the difference of its sides has the normal form 0."""

import sympy as sp

from symrel.proof.algebra.normal_form import vanishes
from symrel.proof.algebra.polynomials import is_rational_function
from symrel.proof.goal import Goal, Proof, Reason

RANK = 10


def attempt(goal: Goal) -> Proof | None:
    if goal.op not in ("=", ">=") or not vanishes(goal.expr, goal.facts):
        return None
    if is_rational_function(goal.expr):
        method, why = "rational normal form", "Over a common denominator the two sides cancel."
    elif goal.expr.has(sp.Sum, sp.Product, sp.Integral):
        method = "splitting sums and integrals"
        why = "Split at each other's limits and term by term, the two sides cancel."
    elif goal.expr.has(sp.gamma, sp.factorial):
        method, why = "Gamma normal form", "By the recurrence of Gamma, the two sides cancel."
    else:
        method = "exponential-polynomial normal form"
        why = "As rational functions of their powers and exponentials, the two sides cancel."
    return Proof((method,), (Reason(why),))
