"""Definite integrals as integrals of smooth functions over the whole real line.

The change of variable is made in the formula, so rewriting, error bounds and derivatives need no
rules for limits of integration. Quadrature can step over a narrow window or a second narrow peak,
so the range is cut where the integrand changes branch, and a mixture is taken part by part.
"""

from __future__ import annotations

from fractions import Fraction

from symrel.errors import InputError
from symrel.export.derivative import derivative
from symrel.export.signs import MINUS, PLUS, Signs, is_definite
from symrel.export.terms import (
    FALSE,
    INF,
    TRUE,
    ZERO,
    Term,
    add,
    call,
    factors_of,
    make,
    substitute,
    transform,
    walk,
)

_MAX_BRANCHES = 6


def integral(t: Term, body: Term, lower: Term, upper: Term, signs: Signs) -> Term:
    if lower is INF or upper is -INF:
        return ZERO if lower is upper else -integral(t, body, upper, lower, signs)
    body = transform(body, lambda term: _as_branch(term) if t in term.free else term)
    tests = _tests(body, t)
    if len(tests) > _MAX_BRANCHES:
        raise InputError(f"an integrand may change branch in at most {_MAX_BRANCHES} places")
    if not tests or upper is INF or lower is -INF or not signs(upper - lower) & MINUS:
        return _pieces(t, body, lower, upper, signs)
    forward, backward = (
        _pieces(t, body, *ends, signs) for ends in ((lower, upper), (upper, lower))
    )
    return call("where", call("le", lower, upper), forward, -backward)


def _as_branch(term: Term) -> Term:
    if term.op == "floor":
        raise InputError("an integrand may not hold the floor or ceiling of its variable")
    if term.op == "abs":
        return call("where", call("lt", term.args[0], 0), -term.args[0], term.args[0])
    if term.op in ("min", "max"):
        return call("where", call("lt", *term.args), *term.args[:: 1 if term.op == "min" else -1])
    return term


def _tests(body: Term, t: Term) -> list[Term]:
    """The comparisons on t alone. One that involves an inner variable moves an inner limit."""
    comparisons = (term for term in walk(body) if term.op in ("lt", "le", "eq"))
    return [term for term in comparisons if t in term.free and term.free <= body.free]


def _pieces(t: Term, body: Term, lower: Term, upper: Term, signs: Signs) -> Term:
    tests = _tests(body, t)
    if not tests:
        return _smooth(t, body, lower, upper, signs)
    test = tests[0]
    holds, fails = substitute(body, test, TRUE), substitute(body, test, FALSE)
    gap = test.args[0] - test.args[1]
    slope = derivative(gap, t)
    if t in slope.free or signs(slope) not in (PLUS, MINUS):
        raise InputError(
            "an integrand may change branch only where its variable passes a stated value, "
            "as in t < T; split the integral there"
        )
    if test.op == "eq":
        return _pieces(t, fails, lower, upper, signs)
    cut = -substitute(gap, t, ZERO) / slope
    cut = cut if lower is -INF or signs(cut - lower) == PLUS else call("max", cut, lower)
    cut = cut if upper is INF else call("min", cut, upper)
    before, after = (holds, fails) if signs(slope) == PLUS else (fails, holds)
    return _pieces(t, before, lower, cut, signs) + _pieces(t, after, cut, upper, signs)


def _smooth(t: Term, body: Term, lower: Term, upper: Term, signs: Signs) -> Term:
    if body is ZERO or lower is upper:
        return ZERO
    grown = call("exp", t)
    if lower is -INF and upper is INF:
        return _line(t, body, signs)
    if upper is INF or lower is -INF:
        place = lower + grown if upper is INF else upper - grown
        return _line(t, substitute(body, t, place) * grown, signs)
    share, width = 1 / (1 + call("exp", -t)), upper - lower
    whole = width * _line(
        t, substitute(body, t, lower + width * share) * share / (1 + grown), signs
    )
    return whole if signs(width) == PLUS else call("where", call("eq", lower, upper), ZERO, whole)


def _line(y: Term, body: Term, signs: Signs) -> Term:
    for factor, n in factors_of(body)[1].items():
        if factor.op == "add" and n == 1 and _hides_a_peak(factor, y, signs):
            return add(*(_line(y, body / factor * part, signs) for part in factor.args))
    return make("integral", y, _centred(y, body, signs))


def _centred(y: Term, body: Term, signs: Signs) -> Term:
    """With a Gaussian factor moved to 0 and widened to 1, where doubles can find it."""
    for factor in factors_of(body)[1]:
        inner = factors_of(factor.args[0])[1] if factor.op == "exp" else {}
        moving = [(line, n) for line, n in inner.items() if y in line.free]
        if len(moving) != 1 or moving[0][1] != 2:
            continue
        line = moving[0][0]
        if any(y in term.free and term.op not in ("add", "mul", "bound") for term in walk(line)):
            continue
        slope = derivative(line, y)
        curvature = -factor.args[0] / line**2 * slope**2
        if y not in slope.free and signs(curvature) == PLUS:
            width = call("pow", curvature, Fraction(-1, 2))
            place = width * y - substitute(line, y, ZERO) / slope
            return width * call("exp", -(y**2)) * substitute(body / factor, y, place)
    return body


def _hides_a_peak(total: Term, y: Term, signs: Signs) -> bool:
    """Whether a term of the sum can be a peak or a notch too narrow to be seen beside the others."""
    for part in total.args:
        moving = [factor for factor in factors_of(part)[1] if y in factor.free]
        exponents = [factor.args[0] for factor in moving if factor.op == "exp"]
        bases = [t.args[0] for t in walk(*exponents) if t.op in ("power", "pow") and y in t.free]
        if any(base.op == "add" for base in bases):  # as in a normal or log-normal density
            return True
        # As in a Gamma or Weibull density. Parts of both signs would cancel, or even diverge.
        if exponents and len(moving) > 1 and is_definite(signs(total)):
            return True
        if any(factor.op == "add" and _hides_a_peak(factor, y, signs) for factor in moving):
            return True
    return False
