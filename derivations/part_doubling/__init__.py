"""Pelikan and Henzler: which parts of a system to double, in a static and a dynamic model.

``claims.toml`` holds the printed formulas. ``derived`` obtains the exact dynamic model and the
errors of the approximations, and ``computed`` holds the numbers of the two examples.
"""

from symrel import Derivation

from . import computed, derived


def derivations() -> list[Derivation]:
    return [*derived.derivations(), *computed.derivations()]
