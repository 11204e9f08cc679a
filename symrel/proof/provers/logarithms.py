"""Two positive products compare as their logarithms do."""

import sympy as sp

from symrel.proof.goal import Goal, Proof, Reason

RANK = 45


def attempt(goal: Goal) -> Proof | None:
    terms = sp.Add.make_args(goal.expr)
    has_powers = any(not power.exp.is_Rational for power in goal.expr.atoms(sp.Pow))
    if goal.op not in (">", ">=") or len(terms) != 2 or not has_powers or "logarithms" in goal.used:
        return None
    for larger, smaller in (terms, terms[::-1]):
        if goal.facts.holds(larger, ">") and goal.facts.holds(-smaller, ">"):
            difference = sp.log(larger) - sp.log(-smaller)
            inner = goal.using("logarithms").prove(difference)
            reason = Reason("Take logarithms.", goal.relation(difference))
            return inner and Proof(("logarithms",), (reason,)).then(inner)
    return None
