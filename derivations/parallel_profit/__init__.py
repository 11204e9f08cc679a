"""Mihova, Ilijoski and Stojkovich: the profit of a parallel system with a linear repair cost.

``claims.toml`` holds the printed formulas. ``derived`` obtains the results afresh with SymPy, and
``computed`` holds the claims whose values come from the recursion and the algorithms.
"""

from symrel import Derivation

from . import computed, derived


def derivations() -> list[Derivation]:
    return [*derived.derivations(), *computed.derivations()]
