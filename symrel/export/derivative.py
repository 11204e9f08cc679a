"""Exact derivatives of terms."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction

from symrel.errors import InputError
from symrel.export.terms import (
    CONDITIONS,
    INF,
    NAN,
    ONE,
    PI,
    ZERO,
    Index,
    Term,
    add,
    call,
    fresh,
    make,
    mul,
    substitute,
    walk,
)

_HALF = Fraction(1, 2)
_SLOPES: dict[str, Callable[[Term], Term]] = {
    "exp": lambda x: call("exp", x),
    "log": lambda x: 1 / x,
    "sin": lambda x: call("cos", x),
    "cos": lambda x: -call("sin", x),
    "sinh": lambda x: call("cosh", x),
    "cosh": lambda x: call("sinh", x),
    "tanh": lambda x: call("cosh", x) ** -2,
    "atan": lambda x: 1 / (1 + x**2),
    "asin": lambda x: call("pow", 1 - x**2, -_HALF),
    "acos": lambda x: -call("pow", 1 - x**2, -_HALF),
    "erf": lambda x: 2 * call("exp", -(x**2)) / call("pow", PI, _HALF),
    "erfc": lambda x: -2 * call("exp", -(x**2)) / call("pow", PI, _HALF),
    "gamma": lambda x: call("gamma", x) * call("digamma", x),
    "digamma": lambda x: call("polygamma", 1, x),
}


def derivative(root: Term, variable: Term) -> Term:
    """At a kink or a jump it is nan."""
    slopes: dict[Term, Term] = {variable: ONE}
    for term in walk(root, below=lambda term: term.args if variable in term.free else ()):
        if variable not in term.free or term.op in CONDITIONS:
            slopes[term] = ZERO
        elif term is not variable:
            slopes[term] = _slope(term, [slopes[arg] for arg in term.args], variable)
    return slopes[root]


def _slope(term: Term, slopes: list[Term], variable: Term) -> Term:
    op, args = term.op, term.args
    x, dx = args[0], slopes[0]
    if op == "add":
        return add(*slopes)
    if op == "mul":
        moving = [k for k, slope in enumerate(slopes) if slope is not ZERO]
        return add(*(mul(slopes[k], *args[:k], *args[k + 1 :]) for k in moving))
    if op == "power":
        return mul(term.value, x ** (term.value - 1), dx)
    if op == "pow":
        return args[1] * call("pow", x, args[1] - 1) * dx + term * call("log", x) * slopes[1]
    if op in _SLOPES:
        return _SLOPES[op](x) * dx
    if op == "abs":
        return _sides(ZERO, x, dx, -dx)
    if op in ("min", "max"):
        return _sides(x, args[1], *(slopes if op == "min" else slopes[::-1]))
    if op == "floor":
        return call("where", call("eq", term, x), NAN, ZERO)
    if op == "either":
        return call(op, x, *slopes[1:])
    if op == "where":
        inner = call("where", x, slopes[1], slopes[2])
        tests = [t for t in walk(x) if t.op in ("lt", "le", "eq") and variable in t.free]
        for test in tests:  # on the boundary, the branches must meet, and with one slope
            smooth = call("and", call("eq", *args[1:]), call("eq", *slopes[1:]))
            at_kink = call("and", call("eq", *test.args), call("not", smooth))
            inner = call("where", at_kink, NAN, inner)
        return inner
    if op == "integral":
        return make(op, x, slopes[1])
    if op in ("sum", "product") and slopes[2] is slopes[3] is ZERO:
        return make(op, x, slopes[1], *args[2:]) if op == "sum" else _of_product(term, slopes[1])
    if op == "gap":
        at_end = call("polygamma", 1, x + args[1])
        return (dx + slopes[1]) * at_end - dx * call("polygamma", 1, x)
    if op == "polygamma" and dx is ZERO:
        return call(op, x + 1, args[1]) * slopes[1]
    if op == "binomial":
        n, k = args
        whole = call("gamma", n + 1) / (call("gamma", k + 1) * call("gamma", n - k + 1))
        return derivative(whole, variable)
    if op in ("gamma_p", "gamma_q", "uppergamma"):
        if dx is not ZERO and op == "uppergamma":
            return derivative(as_integral(term), variable)
        if dx is not ZERO:  # from the smaller tail, as the larger one hardly moves
            p, q = (
                derivative(as_integral(call(f, *args)), variable) for f in ("gamma_p", "gamma_q")
            )
            return call("either", call("lt", args[1], x), p, -q) * (1 if op == "gamma_p" else -1)
        density = call("pow", args[1], x - 1) * call("exp", -args[1]) * slopes[1]
        scaled = density if op == "uppergamma" else density / call("gamma", x)
        return scaled if op == "gamma_p" else -scaled
    raise InputError(f"the derivative of '{op}' by its parameter or limit is not supported")


def _sides(a: Term, b: Term, below: Term, above: Term) -> Term:
    """``below`` where a < b, and ``above`` where a > b."""
    at_tie = call("where", call("eq", below, above), below, NAN)
    return call("where", call("lt", a, b), below, call("where", call("lt", b, a), above, at_tie))


def _of_product(term: Term, slope: Term) -> Term:
    """Without dividing by a factor, which may be 0."""
    index, body, first, last = term.args
    if last is INF:
        return term * make("sum", index, slope / body, first, last)
    other = make("bound", value=Index(fresh(term).value.level, True, index.value.least))
    factor = substitute(body, index, other)
    rest = make("product", other, call("where", call("eq", other, index), ONE, factor), first, last)
    return make("sum", index, slope * rest, first, last)


def as_integral(term: Term) -> Term:
    """An incomplete Gamma function from its definition."""
    (a, x), y = term.args, fresh(term)
    grown = call("exp", y)
    if term.op == "gamma_p":
        share = 1 / (1 + call("exp", -y))
        t, step = x * share, x * share / (1 + grown)
    else:
        t, step = x + grown, grown
    whole = make("integral", y, call("exp", (a - 1) * call("log", t) - t) * step)
    return whole if term.op == "uppergamma" else whole / call("gamma", a)
