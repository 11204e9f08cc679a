"""Mihova and Ilijoski: when to repair a multi-state unit that degrades one state at a time.

``claims.toml`` holds the printed formulas. ``derived`` obtains the probabilities and profits afresh,
and ``computed`` holds the claims whose values come from the solver.
"""

from symrel import Derivation

from . import computed, derived


def derivations() -> list[Derivation]:
    return [*derived.derivations(), *computed.derivations()]
