"""f(x) has a sign because it has it at some point and its derivative leads away from zero.

An identity follows likewise from a derivative that vanishes.
"""

from collections.abc import Iterator

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.proof.algebra.existence import exists
from symrel.proof.algebra.facts import Facts
from symrel.proof.algebra.polynomials import factor, is_rational_function, linear
from symrel.proof.closed.derivatives import derivative
from symrel.proof.closed.limits import limit
from symrel.proof.goal import Goal, Proof, Reason

RANK = 70
_MAX_NESTING = 4


def attempt(goal: Goal) -> Proof | None:
    too_deep = goal.used.count("monotonicity") >= (1 if goal.op == "=" else _MAX_NESTING)
    if not goal.thorough or too_deep or goal.op == "!=" or is_rational_function(goal.expr):
        return None
    if any(call.kind_ == "unknown" for call in goal.expr.atoms(AppliedUndef)):
        return None
    for expr in dict.fromkeys([goal.expr, _essential(goal)]):
        for x in sorted(expr.free_symbols, key=sp.default_sort_key):
            anchors = () if x.is_integer and goal.op == "=" else _anchors(x, expr, goal.facts)
            for anchor, side in anchors:
                if proof := _from_anchor(goal.using("monotonicity"), expr, x, anchor, side):
                    return proof
    return None


def _essential(goal: Goal) -> sp.Expr:
    """The goal without the factors of known sign, which only complicate its derivative."""
    content, factors = factor(goal.expr)
    parts = []
    for f, k in factors:
        possible = goal.facts.signs(f)
        parts.append(min(possible) ** (k % 2) if possible in ({1}, {-1}) else f**k)
    return sp.sign(content) * sp.Mul(*parts)


def _anchors(x: sp.Symbol, expr: sp.Expr, facts: Facts) -> Iterator[tuple[sp.Expr, int]]:
    """Points to start from, each with the side of it that x lies on."""
    lines = [linear(c.expr, x) for c in facts.plain.conditions if c.op in (">", ">=")]
    bounds = [-line[1] / line[0] for line in lines if line and line[0].is_Rational]
    others = sorted(expr.free_symbols - {x}, key=sp.default_sort_key)
    for anchor in dict.fromkeys([*bounds, sp.S.Zero, sp.S.One, *others[:2]]):
        if side := facts.sign(x - anchor):
            yield anchor, side
        elif expr.xreplace({x: anchor}) == 0:
            if facts.decide(x - anchor, "!="):
                facts.decide(x - anchor, ">")
    yield sp.oo, -1


def _from_anchor(
    goal: Goal, expr: sp.Expr, x: sp.Symbol, anchor: sp.Expr, side: int
) -> Proof | None:
    u = sp.Dummy(x.name, real=True)
    f = expr.xreplace({x: u})
    lower, upper = (anchor, x)[::side]
    path = goal.facts.between(lower, u, upper, ">")
    if not exists(f, path, u) or not exists(expr, goal.facts, x):
        return None
    start = limit(f, u, anchor, side, goal.facts)
    slope = derivative(f, u, path)
    weak = "=" if goal.op == "=" else ">="
    if start is None or slope is None or not exists(slope, path):
        return None
    if start.is_infinite or not goal.prove(start, weak, costly=True):
        return None
    enough = weak if goal.op == ">" and goal.facts.holds(start, ">") else goal.op
    inner = goal.prove(side * slope, enough, path)
    if inner is None:
        return None
    reasons = (
        Reason("It is enough to study this function.", expr),
        Reason(
            "In the limit at this point the claim holds, at least weakly.",
            sp.Eq(x, anchor, evaluate=False),
        ),
        Reason(
            "From there on the derivative has the right sign.", goal.relation(side * slope, enough)
        ),
    )
    return Proof(("monotonicity by derivative",), reasons).then(inner)
