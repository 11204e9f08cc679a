"""Use the equations among the facts to eliminate variables."""

from __future__ import annotations

import sympy as sp

from symrel.proof.algebra.facts import Facts
from symrel.proof.algebra.polynomials import cancel, is_rational_function, linear
from symrel.proof.algebra.signs import Condition


def eliminate(expr: sp.Expr, facts: Facts) -> tuple[sp.Expr, Facts]:
    while solution := _solve_one(facts):
        expr = expr.xreplace(solution)
        replaced = [Condition(c.expr.xreplace(solution), c.op) for c in facts.conditions]
        usable = [c for c in replaced if not c.expr.has(sp.nan, sp.zoo)]
        ((x, value),) = solution.items()
        own = [Condition(value, ">" if x.is_positive else ">=")] * bool(x.is_nonnegative)
        facts = Facts([*usable, *own], facts.notes)
    return expr, facts


def _solve_one(facts: Facts) -> dict[sp.Symbol, sp.Expr] | None:
    for equation in _equations(facts):
        symbols = sorted(
            equation.free_symbols, key=lambda x: (bool(x.is_integer), sp.default_sort_key(x))
        )
        for x in symbols:
            value = _isolate(equation, x, facts)
            if value is not None and (value.is_integer or not x.is_integer):
                return {x: value}
    return None


def _equations(facts: Facts) -> list[sp.Expr]:
    """The stated equations, and those that two weak inequalities amount to."""
    weak = [c.expr for c in facts.conditions if c.op == ">=" and is_rational_function(c.expr)]
    pinched = [expr for expr in weak if -expr in weak]
    return [c.expr for c in facts.conditions if c.op == "="] + pinched


def _isolate(equation: sp.Expr, x: sp.Symbol, facts: Facts) -> sp.Expr | None:
    try:
        top = cancel(equation)[0]
    except ZeroDivisionError:
        return None
    if line := linear(top, x):
        return -line[1] / line[0] if facts.plain.holds(line[0], "!=") else None
    holders = [atom for atom in top.atoms(sp.exp, sp.log) if atom.has(x)]
    mark = sp.Dummy(real=True)
    marked = top.xreplace(dict.fromkeys(holders[:1], mark))
    if len(holders) != 1 or marked.has(x) or (value := _isolate(marked, mark, facts)) is None:
        return None
    if isinstance(holders[0], sp.log):
        return _isolate(holders[0].args[0] - sp.exp(value), x, facts)
    positive = facts.plain.holds(value, ">")
    return _isolate(holders[0].args[0] - sp.log(value), x, facts) if positive else None
