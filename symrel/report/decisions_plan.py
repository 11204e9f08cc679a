"""The report on a parallel system over a finite horizon."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from symrel.decisions.parallel_repair import ParallelRepair, RepairPlan
from symrel.numeric.numbers import to_fraction
from symrel.report import decisions_format as form
from symrel.report.blocks import Block, Formula, Grid, Heading, Paragraph
from symrel.report.decisions_format import counted, show


def data(plan: RepairPlan) -> dict[str, Any]:
    return {"values": plan.values, "repair_at_or_below": plan.repair_at_or_below}


def summary(plan: RepairPlan) -> Iterator[Block]:
    n, periods = plan.problem.components, len(plan.repair_at_or_below)
    yield Heading(
        f"Repair of {counted(n, 'parallel component')} over {counted(periods, 'period')}", 1
    )
    if all(level is None for level in plan.repair_at_or_below):
        yield Paragraph("No repair earns back its cost in the time left.", "Never repair.")
    else:
        yield form.grid(
            ["Periods left", "Repair if working"],
            form.by_periods_left(plan.repair_at_or_below),
            lambda run: [run[0], "never" if run[1] is None else form.span(0, run[1])],
            "At the start of each period, either repair every failed component or do nothing.",
        )
    yield form.expected_profits("Working at the start", plan.values)
    yield form.arithmetic(plan.exact)


def system(problem: ParallelRepair) -> Grid:
    given = [
        ("Components", "n", problem.components),
        ("Failure rate of each", r"\lambda", problem.failure_rate),
        ("Profit of each, per unit time", "C", problem.profit_rate),
        ("Cost of a repair", "C_0", problem.fixed_cost),
        ("Cost of each component repaired", "C_1", problem.unit_cost),
        ("Length of a period", "T", problem.period),
        ("Probability of surviving a period", "p", problem.survival),
    ]
    rows = [
        [text, f"${name}$", show(to_fraction(x, text))] for text, name, x in given if x is not None
    ]
    return Grid(["Quantity", "Symbol", "Value"], rows)


def working(plan: RepairPlan) -> Iterator[Block]:
    yield Heading("Working")
    yield system(plan.problem)
    yield Paragraph(
        r"A component survives a period with probability $p = e^{-\lambda T}$. With $k$ working and "
        "$m$ periods left, the best profit is $W$ without a repair now, and $V$ with the choice of "
        "one. Both are 0 when no period is left. A tie counts as no repair."
    )
    yield Formula(
        r"W_k(m) = \frac{k C (1 - p)}{\lambda} + \sum_{i=0}^{k} \binom{k}{i} p^i (1 - p)^{k-i} V_i(m - 1)"
    )
    yield Formula(r"V_k(m) = \max\left(W_k(m), \max_{j > k} W_j(m) - C_0 - (j - k) C_1\right)")

    def repaired(m: int, k: int) -> bool:
        return (level := plan.repair_at_or_below[m]) is not None and k <= level

    yield from form.stage_tables(
        plan.stages, plan.stages_without_repair, repaired, "working components"
    )
