"""Substitutions on the positive axis, for the moments of heavy-tailed lifetimes."""

from __future__ import annotations

import sympy as sp

from symrel.proof.algebra.binders import Range
from symrel.proof.algebra.facts import Facts
from symrel.proof.algebra.polynomials import normal


def _is_half_line(whole: Range) -> bool:
    return (whole.lower, whole.upper) == (0, sp.oo) and bool(whole.variable.is_positive)


def in_logarithms(whole: Range) -> Range | None:
    """Put t = exp(u), where the logarithm of t stands in an exponent, as in a log-normal density."""
    t, u = whole.variable, sp.Dummy("u", real=True)
    body = sp.expand_log(whole.body)
    if not _is_half_line(whole) or not any(e.has(sp.log(t)) for e in body.atoms(sp.exp)):
        return None
    return Range(sp.Integral, body.xreplace({t: sp.exp(u)}) * sp.exp(u), u, -sp.oo, sp.oo)


def beta_prime(whole: Range, facts: Facts) -> sp.Expr | None:
    """The integral of t^a (c + d t^b)^-n, as in the Pareto, Burr and log-logistic laws."""
    t, a, sums = whole.variable, sp.S.Zero, []
    for factor in sp.Mul.make_args(whole.body):
        base, power = factor.as_base_exp()
        if power.has(t):
            return None
        if base == t:
            a += power
        else:
            sums.append((base, -power))
    if not _is_half_line(whole) or len(sums) != 1:
        return None
    base, n = sums[0]
    c, varying = sp.expand_power_base(base).as_independent(t, as_Add=True)
    d, monomial = varying.as_independent(t, as_Add=False)
    inner, b = monomial.as_base_exp()
    if inner != t or b.has(t) or not all(facts.holds(x, ">") for x in (b, c, d)):
        return None
    p = normal((a + 1) / b)
    if not (facts.holds(p, ">") and facts.holds(n - p, ">")):
        return None
    return c ** (p - n) / (b * d**p) * sp.gamma(p) * sp.gamma(n - p) / sp.gamma(n)
