"""Mutate true identities. Those that mpmath shows to be false must never be proved or checked.

The mutants are made in SymPy, printed by SymPy, and evaluated here, so nothing of symrel's
decides which of them are false.
"""

import random
from functools import cache

import mpmath
import pytest
import sympy as sp

from symrel import Claim
from symrel.notation.statement import read_statement
from symrel.proof.claim import context_of
from symrel.proof.problem import Problem
from symrel.proof.symbolic import Symbolic
from tests.support import verdicts

a, b, T, p, t, n, i = sp.symbols("a b T p t n i")
exp, Sum, Integral, choose = sp.exp, sp.Sum, sp.Integral, sp.binomial
WEIGHT = choose(n, i) * p**i * (1 - p) ** (n - i)
IDENTITIES = [
    (Integral(exp(-a * t), (t, 0, T)), (1 - exp(-a * T)) / a),
    (Integral(t**2 * a * exp(-a * t), (t, 0, sp.oo)), 2 / a**2),
    (
        Integral(a * exp(-a * t) * exp(-b * (T - t)), (t, 0, T)),
        a * (exp(-a * T) - exp(-b * T)) / (b - a),
    ),
    (Integral(3 * exp(-2 * a * t) - 2 * exp(-3 * a * t), (t, 0, sp.oo)), 5 / (6 * a)),
    (Integral(t * a * exp(-a * t), (t, 0, T)) + T * exp(-a * T), (1 - exp(-a * T)) / a),
    (Integral(t**n * exp(-a * t), (t, 0, sp.oo)), sp.factorial(n) / a ** (n + 1)),
    (Sum(i * WEIGHT, (i, 0, n)), n * p),
    (Sum(p**i, (i, 0, n)), (1 - p ** (n + 1)) / (1 - p)),
    (Sum(i**2, (i, 1, n)), n * (n + 1) * (2 * n + 1) / 6),
    (Sum(1 / (i * (i + 1)), (i, 1, n)), n / (n + 1)),
    (Sum(1 / i, (i, 1, n + 1)) - Sum(1 / i, (i, 1, n)), 1 / (n + 1)),
    (Sum(choose(n, i) * a**i * b ** (n - i), (i, 0, n)), (a + b) ** n),
    (b / (a + b) + a / (a + b) * exp(-(a + b) * T), 1 - a * (1 - exp(-T * (a + b))) / (a + b)),
    (1 / (2 * a) + (a + b) / (2 * a**2) + 1 / (2 * a), (3 * a + b) / (2 * a**2)),
]
POINT = {
    a: mpmath.mpf("0.7"),
    b: mpmath.mpf("1.9"),
    T: mpmath.mpf("1.3"),
    p: mpmath.mpf("0.35"),
    n: 4,
}


def value(expr, at):
    if isinstance(expr, Sum | Integral):
        ((x, lower, upper),) = expr.limits
        ends = [value(end, at) for end in (lower, upper)]

        def body(v):
            return value(expr.function, at | {x: v})

        if isinstance(expr, Integral):
            result, error = mpmath.quad(body, ends, error=True)
            return result if error < 1e-9 and abs(result) < 1e6 else mpmath.nan
        if any(end != int(end) for end in ends):
            return mpmath.nan
        return sum(map(body, range(int(ends[0]), int(ends[1]) + 1)))
    if expr.is_Symbol:
        return mpmath.mpf(at[expr])
    if expr.is_Number:
        return mpmath.mpf(float(expr))
    args = [value(arg, at) for arg in expr.args]
    functions = {sp.Add: mpmath.fsum, sp.Mul: mpmath.fprod}
    if expr.func in functions:
        return functions[expr.func](args)
    return (mpmath.power if expr.is_Pow else getattr(mpmath, expr.func.__name__))(*args)


def mutate(expr, rng):
    if isinstance(expr, Sum | Integral):
        ((x, lower, upper),) = expr.limits
        if rng.random() < 0.3:
            return expr.func(
                expr.function, rng.choice([(x, lower + 1, upper), (x, lower, upper + 1)])
            )
        return expr.func(mutate(expr.function, rng), *expr.limits)
    if expr.args and rng.random() < 0.8:
        k = rng.randrange(len(expr.args))
        return expr.func(*expr.args[:k], mutate(expr.args[k], rng), *expr.args[k + 1 :])
    tiny = expr * (1 + sp.Rational(1, 10**5))
    return rng.choice([-expr, expr + 1, expr - 1, 2 * expr, expr * a, expr.xreplace({a: b}), tiny])


@cache
def mutants():
    rng, found = random.Random(2), {}
    while len(found) < 240:
        sides = list(rng.choice(IDENTITIES))
        side = rng.randrange(2)
        sides[side] = mutate(sides[side], rng)
        try:
            left, right = (value(part, POINT) for part in sides)
        except (ZeroDivisionError, ValueError, TypeError, AttributeError):
            continue
        real = not any(isinstance(x, mpmath.mpc) for x in (left, right))
        if real and abs(left - right) > 1e-7 * (abs(left) + abs(right)) > 0:
            found[" = ".join(rf"\left({sp.latex(part)}\right)" for part in sides)] = None
    return list(found)


def claim(latex):
    return Claim(latex, assume=["0 < p < 1", r"n \in \mathbb{N}"])


@pytest.mark.parametrize("sides", IDENTITIES, ids=str)
def test_the_originals_are_proved(sides):
    assert verdicts(claim(" = ".join(map(sp.latex, sides))))[0].verdict == "proved"


@pytest.mark.parametrize("batch", range(12))
def test_mutants_are_refuted(batch):
    for latex in mutants()[batch::12]:
        assert verdicts(claim(latex))[0].verdict == "refuted", latex


@pytest.mark.parametrize("batch", range(6))
def test_the_provers_alone_prove_no_mutant(batch):
    for latex in mutants()[batch::24]:
        statement = read_statement(latex, context_of(claim(latex)))
        assert Symbolic(Problem.of(statement, statement.links[0])).prove(thorough=False) is None, (
            latex
        )
