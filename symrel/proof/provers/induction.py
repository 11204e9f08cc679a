"""Induction on an integer variable, from its lower bound.

For an identity D(n) = 0 the step shows D(n+1) = r D(n), where r is 1 or a ratio suggested by
the claim's own terms.
"""

from collections.abc import Iterator

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.proof.algebra import binders
from symrel.proof.algebra.existence import exists
from symrel.proof.algebra.facts import Facts
from symrel.proof.algebra.normal_form import simplified
from symrel.proof.algebra.polynomials import is_rational_function, linear
from symrel.proof.algebra.signs import Condition
from symrel.proof.goal import Goal, Proof, Reason, linear_parts

RANK = 60


def attempt(goal: Goal) -> Proof | None:
    if "induction" in goal.used or goal.op == "!=" or is_rational_function(goal.expr):
        return None
    for n in sorted(goal.expr.free_symbols, key=sp.default_sort_key):
        for start in _lower_bounds(n, goal.facts) if n.is_integer else ():
            if proof := _induct(goal.using("induction"), n, start):
                return proof
    return None


def _lower_bounds(n: sp.Symbol, facts: Facts) -> list[sp.Expr]:
    lines = [linear(c.expr, n) for c in facts.plain.conditions if c.op == ">="]
    bounds = [-line[1] for line in lines if line and line[0] == 1 and line[1].is_integer]
    numbers = [bound for bound in bounds if bound.is_Integer]
    if numbers and facts.holds(n - max(numbers), ">"):
        numbers.append(max(numbers) + 1)
    return [bound for bound in bounds if not bound.is_Integer] + sorted(numbers)[-1:]


def _induct(goal: Goal, n: sp.Symbol, start: sp.Expr) -> Proof | None:
    # Other conditions on n may fail between the start and n, so they are dropped.
    fixed = Facts([c for c in goal.facts.conditions if not c.expr.has(n)], goal.facts.notes)
    m = sp.Dummy(n.name, integer=True)
    facts = fixed.assuming(Condition(m - start, ">="))
    base, now, following = (goal.expr.xreplace({n: value}) for value in (start, m, m + 1))
    if not _exists(now, goal, facts):
        if not start.is_Integer or not _exists(
            now, goal, facts.assuming(Condition(m - start, ">"))
        ):
            return None
        goal.facts.decide(n - start, "!=")
        return None
    if not goal.prove(base, goal.op, fixed):
        return None
    for ratio in _ratios(now, m, facts):
        if goal.op != "=" and ratio != 1:
            break
        weak = "=" if goal.op == "=" else ">="
        given = facts if goal.op == "=" else facts.assuming(Condition(now, goal.op))
        step = following - ratio * now
        if goal.prove(step, weak, facts) or (
            given is not facts and goal.prove(following, goal.op, given)
        ):
            reasons = (
                Reason("The claim holds at the first value.", sp.Eq(n, start, evaluate=False)),
                Reason("It passes from each value to the next.", goal.relation(following)),
            )
            return Proof(("induction",), reasons)
    return None


def _exists(expr: sp.Expr, goal: Goal, facts: Facts) -> bool:
    """For an identity, improper integrals need not be known to converge at each value.

    Integration extends linearly to all continuous functions, and the identity is then proved for
    that extension, which is the integral wherever the claim's sides exist.
    """
    if goal.op != "=" or expr.has(AppliedUndef):
        return exists(expr, facts)
    found = binders.outermost(expr, sp.Integral)
    improper = [whole for whole in map(binders.Range.of, found) if not whole.is_finite]
    continuous = all(exists(whole.body, whole.inside(facts), whole.variable) for whole in improper)
    return continuous and exists(
        expr.xreplace({w.expr: sp.Dummy(real=True) for w in improper}), facts
    )


def _ratios(now: sp.Expr, m: sp.Symbol, facts: Facts) -> Iterator[sp.Expr]:
    yield sp.S.One
    parts = linear_parts(now, sp.Sum)
    if parts is None:
        return
    rest, (whole, *_) = parts
    scale = sp.Mul(*(c for c, _ in binders.terms(whole.body, whole.variable)[:1]))
    for reference in (scale, rest):
        if reference.has(m) and facts.holds(reference, "!="):
            ratio = simplified(reference.xreplace({m: m + 1}) / reference, facts)
            if exists(ratio, facts):
                yield ratio
