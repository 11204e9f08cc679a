"""Closed forms of finite products: constants, powers, and linear factors as Gamma ratios."""

from __future__ import annotations

import sympy as sp

from symrel.proof.algebra.binders import Range
from symrel.proof.algebra.facts import Facts
from symrel.proof.algebra.polynomials import factor, linear


def closed_product(whole: Range, facts: Facts) -> tuple[sp.Expr, str, str] | None:
    if not whole.is_finite:
        return None
    content, factors = factor(whole.body)
    total, rest = content**whole.count, sp.S.One
    for f, k in factors:
        value = _of_factor(whole.over(f), facts)
        if value is None:
            rest *= f**k
        else:
            total *= value**k
    if total == 1 and rest != 1:
        return None
    why = "Multiply factor by factor; linear factors give ratios of Gamma values."
    return total * (whole.over(rest).expr if rest != 1 else 1), "known products", why


def _of_factor(whole: Range, facts: Facts) -> sp.Expr | None:
    j = whole.variable
    if not whole.body.has(j):
        return whole.body**whole.count
    base, power = whole.body.as_base_exp()
    if not base.has(j) and facts.holds(base, ">"):
        return base ** sp.Sum(power, (j, whole.lower, whole.upper))
    line = linear(whole.body, j)
    if not line or not facts.holds(line[0], "!="):
        return None
    for side, least in ((1, whole.lower), (-1, whole.upper)):
        first = side * (least + line[1] / line[0])
        if facts.holds(first, ">"):
            return (side * line[0]) ** whole.count * sp.gamma(first + whole.count) / sp.gamma(first)
    return None
