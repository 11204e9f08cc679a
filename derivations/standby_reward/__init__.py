"""Pandey: the profit of a cold standby system under general rewards, and its best maintenance.

``claims.toml`` and ``part_one`` cover the discounted values; ``part_two``, the policy iteration.
"""

from symrel import Derivation

from . import part_one, part_two


def derivations() -> list[Derivation]:
    return [*part_one.derivations(), *part_two.derivations()]
