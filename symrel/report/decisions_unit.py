"""The report on a degrading unit."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy as sp

from symrel.decisions.degrading_unit import DegradingUnit, UnitPlan
from symrel.notation.from_sympy import sympy_latex
from symrel.report import decisions_format as form
from symrel.report.blocks import Block, Formula, Heading, Paragraph
from symrel.report.decisions_format import counted, show

_CLOSED_RATES = 4
_CLOSED_DENOMINATOR = 10_000


def data(plan: UnitPlan) -> dict[str, Any]:
    return {"values": plan.values, "repair": plan.repair}


def summary(plan: UnitPlan) -> Iterator[Block]:
    top = len(plan.values) - 1
    yield Heading(
        f"Repair of a unit with states 0 to {top} over {counted(len(plan.repair), 'period')}", 1
    )
    if any(plan.repair):
        yield form.grid(
            ["Periods left", "Repair in states"],
            form.by_periods_left(plan.repair),
            lambda run: [run[0], form.spans(run[1]) or "none"],
            f"At the start of each period, either restore the unit to state {top} or do nothing.",
        )
    else:
        yield Paragraph("No repair earns back its cost in the time left.", "Never repair.")
    yield form.expected_profits("State at the start", plan.values)
    yield form.arithmetic(plan.exact)


def working(plan: UnitPlan) -> Iterator[Block]:
    unit, states = plan.problem, range(len(plan.values))
    yield Heading("One period")
    if unit.rates is not None and unit.profit_rates is not None:
        falls, earnings = [None, *unit.rates], unit.profit_rates
        yield form.grid(
            ["State", "Rate of falling", "Profit per unit time"],
            states,
            lambda i: [str(i), show(falls[i]), show(earnings[i])],
            f"A period has length {show(unit.period)}.",
        )
        yield from _closed_forms(unit.rates, earnings)
    yield from form.matrix(
        "From",
        states,
        states,
        lambda i, j: show(plan.transition[i][j], 6),
        "The probability $P_{i,j}$ that a period begun in state $i$ ends in state $j$.",
    )
    yield form.grid(
        ["State $i$", "Profit $c_i$ of a period"],
        states,
        lambda i: [str(i), show(plan.period_profit[i])],
    )
    yield Heading("Stages")
    yield Paragraph(
        f"A repair costs $R$, here {show(unit.repair_cost)}. In state $i$ with $m$ periods left, the "
        "best profit is $W$ without a repair now, and $V$ with the choice of one. Both are 0 when no "
        "period is left. A tie counts as no repair."
    )
    yield Formula(
        r"W_i(m) = c_i + \sum_{j=0}^{N} P_{i,j} V_j(m - 1) \qquad V_i(m) = \max(W_i(m), W_N(m) - R)"
    )
    yield from form.stage_tables(
        plan.stages, plan.stages_without_repair, lambda m, i: i in plan.repair[m], "state"
    )


def _closed_forms(rates: Any, profit_rates: Any) -> Iterator[Block]:
    """Only where they are short enough to read, and only if the two routes agree exactly."""
    if len(rates) > _CLOSED_RATES or any(
        max(x.denominator, abs(x)) > _CLOSED_DENOMINATOR for x in (*rates, *profit_rates)
    ):
        return
    t = sp.Symbol("t", positive=True)
    (chances, profits), other = (
        DegradingUnit.formulas(rates, profit_rates, t, by=by) for by in ("laplace", "integrals")
    )
    pairs = zip([*chances, *profits], [*other[0], *other[1]], strict=True)
    if any(sp.expand(first - second) != 0 for first, second in pairs):
        return
    yield Paragraph(
        "For a period of length $t$, the Laplace transform and the nested integrals both give"
    )
    for i, profit in enumerate(profits):
        for j in range(i + 1):
            yield Formula(f"P_{{{i},{j}}}(t) = {sympy_latex(chances[i, j])}")
        yield Formula(f"c_{{{i}}}(t) = {sympy_latex(sp.expand(profit))}")
