"""The rarer operations in terms of those that every floating-point back end has.

Where an expansion does not apply it gives nan, which sends the point on to mpmath.
"""

from __future__ import annotations

from fractions import Fraction

from symrel.export.derivative import as_integral
from symrel.export.terms import NAN, ZERO, Term, add, call, make, transform

_SHIFT = 12  # from here on, the asymptotic series of digamma is right to 64 bits
_BERNOULLI = [
    Fraction(b)
    for b in "1/6 -1/30 1/42 -1/30 5/66 -691/2730 7/6 -3617/510 43867/798 -174611/330".split()
]


def expanded(root: Term, *, has_scipy: bool) -> Term:
    def rule(term: Term) -> Term:
        if term.op in ("gamma_p", "gamma_q") and has_scipy:
            return term
        if term.op in ("gamma_p", "gamma_q", "uppergamma"):
            return call("where", call("lt", 0, term.args[1]), as_integral(term), NAN)
        if term.op == "series":
            return _series(term)
        if term.op == "binomial":
            return _binomial(*term.args)
        if term.op == "gap":
            return _gap(*term.args)
        if term.op == "digamma":
            return _digamma(*term.args)
        if term.op == "polygamma" and term.args[0].op == "const" and term.args[0].value == 1:
            return _trigamma(term.args[1])
        return NAN if term.op in ("zeta", "polygamma") else term

    return transform(root, rule)


def _series(term: Term) -> Term:
    (x, direct), taylor = term.args, term.value
    near = x**taylor.order * make("horner", x, value=taylor)
    return call("either", call("lt", call("abs", x), taylor.radius), near, direct)


def _binomial(n: Term, k: Term) -> Term:
    logarithm = call("lgamma", n + 1) - call("lgamma", k + 1) - call("lgamma", n - k + 1)
    is_inside = call("and", call("le", 0, k), call("le", k, n))
    is_counting = call("and", call("le", 0, n), *(call("eq", call("floor", x), x) for x in (n, k)))
    return call("where", is_inside, call("exp", logarithm), call("where", is_counting, ZERO, NAN))


def _tail(x: Term, coefficients: list[Fraction]) -> Term:
    """The sum of c_k / x^(2k) for k from 1, at x of at least 12."""
    small = x**-2
    return small * make("horner", small, value=(Fraction(1, 144), 0, tuple(coefficients), 2))


def _digamma_tail(x: Term) -> Term:
    return _tail(x, [b / (2 * k) for k, b in enumerate(_BERNOULLI, 1)])


def _digamma(x: Term) -> Term:
    far = x + _SHIFT
    steps = add(*(1 / (x + j) for j in range(_SHIFT)), 1 / (2 * far), _digamma_tail(far))
    return call("where", call("lt", 0, x), call("log", far) - steps, NAN)


def _trigamma(x: Term) -> Term:
    far = x + _SHIFT
    rest = (1 + 1 / (2 * far) + _tail(far, _BERNOULLI)) / far
    return call("where", call("lt", 0, x), add(*((x + j) ** -2 for j in range(_SHIFT)), rest), NAN)


def _gap(x: Term, n: Term) -> Term:
    """Differences are taken term by term, so that H(10^9 + 1) - H(10^9) keeps its digits."""
    end = x + n
    far, farther = x + _SHIFT, end + _SHIFT
    steps = add(*(1 / ((x + j) * (end + j)) for j in range(_SHIFT)), 1 / (2 * far * farther))
    value = add(n * steps, call("log1p", n / far), _digamma_tail(far) - _digamma_tail(farther))
    applies = call("and", call("lt", 0, x), call("lt", 0, end))
    return call("where", applies, call("where", call("eq", n, 0), ZERO, value), NAN)
