"""Mihova, Ilijoski and Stojkovich: the profit of a parallel system with a linear repair cost.

``claims.toml`` holds the printed formulas. ``derived`` obtains the results afresh with SymPy, and
``computed`` holds the claims whose values come from the recursion and the algorithms.
"""

from typing import Any

from symrel import Derivation, ParallelRepair, plot

from . import computed, derived


def derivations() -> list[Derivation]:
    return [*derived.derivations(), *computed.derivations()]


def figures() -> dict[str, Any]:
    example = ParallelRepair(4, failure_rate=1, profit_rate=6, fixed_cost=3, unit_cost=1)
    return {
        "Figure 1: the decision intervals, for the four components of Example 4.1.": plot(example)
    }
