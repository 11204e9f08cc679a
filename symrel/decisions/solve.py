"""One entry to every kind of decision problem."""

from __future__ import annotations

from typing import Any

from symrel.decisions import parallel_repair
from symrel.errors import InputError


def optimize(problem: parallel_repair.ParallelRepair, *, exact: bool | None = None) -> Any:
    """The best policy. Small problems with rational data are solved exactly, in Fractions.

    ``exact`` forces that for any size, or forbids it.
    """
    if not isinstance(problem, parallel_repair.ParallelRepair):
        raise InputError(f"cannot optimize a {type(problem).__name__}")
    return parallel_repair.solve(problem, exact)
