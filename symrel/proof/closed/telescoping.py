"""Sums whose terms are differences G(j + 1) - G(j), and infinite sums of rational terms."""

from __future__ import annotations

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.notation.to_sympy import Binomial
from symrel.proof.algebra.binders import Range
from symrel.proof.algebra.existence import exists
from symrel.proof.algebra.facts import Facts
from symrel.proof.algebra.normal_form import simplified, vanishes
from symrel.proof.algebra.polynomials import cancel, coefficients, is_rational_function, linear
from symrel.proof.closed.limits import limit


def closed(whole: Range, facts: Facts, *, thorough: bool) -> sp.Expr | None:
    j = whole.variable
    inside = whole.inside(facts)
    beyond = facts.between(whole.lower, j, whole.upper + 1, ">=")
    for primitive in _candidates(whole, inside, thorough):
        following = primitive.xreplace({j: j + 1})
        if not exists(primitive, beyond) or not vanishes(
            following - primitive - whole.body, inside
        ):
            continue
        end = (
            primitive.xreplace({j: whole.upper + 1})
            if whole.is_finite
            else limit(primitive, j, sp.oo, -1, facts)
        )
        if end is not None and not end.is_infinite:
            return end - primitive.xreplace({j: whole.lower})
    return None if whole.is_finite else _rational_series(whole)


def _candidates(whole: Range, inside: Facts, thorough: bool) -> list[sp.Expr]:
    j = whole.variable
    found = [-term for term in sp.Add.make_args(whole.body)] if whole.body.is_Add else []
    if whole.body.has(AppliedUndef, sp.Sum, sp.Integral) or not (
        thorough or (is_rational_function(whole.body) and whole.body.free_symbols == {j})
    ):
        return found
    from sympy.concrete.gosper import gosper_term

    try:
        term = simplified(whole.body, inside).replace(Binomial, sp.binomial)
        ratio = gosper_term(term, j)
    except (sp.PolynomialError, NotImplementedError, ZeroDivisionError):
        return found
    if ratio is None:
        return found
    return [
        *found,
        sp.factor(ratio * whole.body),
        sp.gammasimp(ratio * term).replace(sp.binomial, Binomial),
    ]


def _rational_series(whole: Range) -> sp.Expr | None:
    """By partial fractions: each c/(j + a)^k sums to a value of a polygamma function."""
    j = whole.variable
    if (
        whole.body.free_symbols != {j}
        or not is_rational_function(whole.body)
        or not whole.lower.is_Integer
    ):
        return None
    above, below = (coefficients(part, j) or [] for part in cancel(whole.body))
    if len(below) - len(above) < 2:
        return None
    total = sp.S.Zero
    for term in sp.Add.make_args(sp.apart(whole.body, j)):
        c, varying = term.as_independent(j, as_Add=False)
        base, power = varying.as_base_exp()
        line = linear(base, j)
        if not line or not (start := whole.lower + line[1] / line[0]) > 0:
            return None
        k = int(-power)
        value = (-1) ** k * sp.polygamma(k - 1, start) / sp.factorial(k - 1)
        total += c * line[0] ** power * sp.expand_func(value)
    total = sp.expand(total)
    return None if total.has(sp.polygamma) else total
