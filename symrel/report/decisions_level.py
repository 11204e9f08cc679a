"""The report on a parallel system that is watched for ever."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from symrel.decisions.parallel_repair import RepairLevel
from symrel.report import decisions_format as form
from symrel.report.blocks import Block, Formula, Grid, Heading, Paragraph
from symrel.report.decisions_format import counted, show, show_exactly
from symrel.report.decisions_plan import system

_LEVELS_SHOWN = 21


def data(best: RepairLevel) -> dict[str, Any]:
    return {"level": best.level, "gain": best.gain}


def summary(best: RepairLevel) -> Iterator[Block]:
    n, s = best.problem.components, best.level
    yield Heading(f"Repair of {counted(n, 'parallel component')} over an unlimited horizon", 1)
    if s is None:
        yield Paragraph(
            "No repair earns more than it costs, so the long-run profit is 0.", "Never repair."
        )
        return
    when = f"only {counted(s, 'component')} work{'s' * (s == 1)}" if s else "all have failed"
    yield Paragraph(
        f"The long-run profit is {show_exactly(best.gain)} per unit time.",
        f"Repair every failed component as soon as {when}.",
    )
    if best.ratio is None:
        yield Paragraph("A repair has no fixed cost, so nothing is gained by waiting.")
    else:
        low, high = best.bound(s - 1), best.bound(s)
        other = f"Waiting until {s - 1:,} work" if s else "Never repairing"
        yield Paragraph(
            "This level is best while A = (profit_rate / failure_rate - unit_cost) / fixed_cost lies "
            f"between {show_exactly(low)} and {show_exactly(high)}. Here A is {show_exactly(best.ratio)}."
            + f" {other} earns the same."
            * (best.ratio == low)
        )
    yield form.arithmetic(best.exact)


def working(best: RepairLevel) -> Iterator[Block]:
    n = best.problem.components
    yield Heading("Working")
    yield system(best.problem)
    yield Paragraph("Repairing everything whenever only $s$ components work earns, per unit time,")
    yield Formula(
        r"L_s = \frac{(n - s)(C - \lambda C_1) - \lambda C_0}{\sum_{i=s+1}^{n} \frac{1}{i}}"
    )
    yield Paragraph(r"Level $s$ is best if $B_{s-1,s} \le A < B_{s,s+1}$, where")
    yield Formula(
        r"A = \frac{C/\lambda - C_1}{C_0} \qquad "
        r"B_{s,s+1} = \frac{1}{n - s - (s + 1) \sum_{i=s+1}^{n} \frac{1}{i}}"
    )
    first = max(0, min((best.level or 0) - _LEVELS_SHOWN // 2, n - _LEVELS_SHOWN))
    rows = [
        [
            f"{s}" + " (best)" * (s == best.level),
            *map(show_exactly, (best.bound(s - 1), best.bound(s))),
            show(best.gain_at(s), 12),
        ]
        for s in range(first, min(n, first + _LEVELS_SHOWN))
    ]
    caption = "The decision intervals" + " near the best level" * (n > _LEVELS_SHOWN)
    yield from form.paged(
        Grid(
            ["Level $s$", "Best from $A$", "up to", "Profit $L_s$"],
            rows,
            f"{caption}. If $A < 1/n$, no repair pays.",
        )
    )
