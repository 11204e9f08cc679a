"""Derivatives, where the rules of differentiation certainly apply."""

from __future__ import annotations

import sympy as sp

from symrel.notation.to_sympy import Binomial
from symrel.proof.algebra import binders
from symrel.proof.algebra.binders import Range
from symrel.proof.algebra.existence import exists
from symrel.proof.algebra.facts import Facts
from symrel.proof.algebra.piecewise import BRANCHING
from symrel.proof.algebra.signs import Condition

MAX_ORDER = 24


def neighbourhood(x: sp.Symbol, point: sp.Expr, facts: Facts) -> Facts:
    """The facts, with those strict conditions on x that hold all around the point."""
    near = [Condition(side * x, ">") for side in (1, -1) if facts.holds(side * point, ">")]
    if point.is_Symbol:
        strict = (c for c in facts.conditions if c.op in (">", "!=") and c.expr.has(point))
        near += [
            Condition(c.expr.xreplace({point: x}), c.op)
            for c in strict
            if exists(c.expr, facts, point)
        ]
    else:
        others = sorted(set().union(*(c.expr.free_symbols for c in facts.conditions)), key=str)
        near += [Condition(x + y, ">") for y in others if facts.signs(point + y) == {1}]
    return facts.assuming(*near)


def derivative(expr: sp.Expr, x: sp.Symbol, facts: Facts) -> sp.Expr | None:
    """None for kinks, jumps, infinite series, and improper integrals other than transforms."""
    if x not in expr.free_symbols:
        return sp.S.Zero
    for part in sp.preorder_traversal(expr):
        if (
            isinstance(part, (*BRANCHING, sp.ceiling, sp.Lambda, sp.Product, Binomial))
            and x in part.free_symbols
        ):
            return None
        if isinstance(part, sp.Sum | sp.Integral) and x in part.free_symbols:
            if not _commutes(Range.of(part), x, facts):
                return None
    result = expr.diff(x)
    return None if result.has(sp.nan, sp.Derivative, sp.Subs, sp.meijerg, sp.polygamma) else result


def _commutes(whole: Range, x: sp.Symbol, facts: Facts) -> bool:
    if whole.kind is sp.Sum or whole.is_finite:
        return exists(whole.expr, facts, x)
    t = whole.variable
    kernels = [f for f in sp.Mul.make_args(whole.body) if x in f.free_symbols]
    if not kernels:
        return exists(whole.body, facts.between(whole.lower, t, whole.upper, ">="), t)
    # A Laplace transform is analytic wherever it converges on both sides.
    return (
        len(kernels) == 1
        and whole.lower == 0
        and binders.terms(kernels[0], t)[0][1] == sp.exp(-x * t)
    )


def is_regular(result: sp.Expr, x: sp.Symbol, point: sp.Expr, facts: Facts) -> bool:
    """Whether the formula for the derivative is valid at the point, and not only near it."""
    there = facts.assuming(Condition(x - point, "="))
    for part in sp.preorder_traversal(result):
        if part.is_Pow and x in part.free_symbols and not part.has(*binders.BINDERS):
            bound = part.free_symbols - result.free_symbols
            base, power = part.base.xreplace({x: point}), part.exp.xreplace({x: point})
            if bound or (power.is_integer and facts.holds(power, ">=")):
                continue
            if not there.decide(base, "!="):
                return False
    return not result.xreplace({x: point}).has(sp.nan, sp.zoo)
