"""Choose the arithmetic and the algorithm for a decision process."""

from __future__ import annotations

import numpy as np

from symrel.decisions.process import finite, howard
from symrel.decisions.process.arrays import Arrays
from symrel.decisions.process.linear import IllConditionedError
from symrel.decisions.process.problem import DecisionProcess
from symrel.decisions.process.solution import Policy
from symrel.errors import InputError
from symrel.numeric.numbers import is_short

_EXACT_STATES = 60
_EXACT_PERIODS = 100
_EXACT_MOVES = 50_000
_RESCUED_STATES = 400  # up to here, exact arithmetic takes over where floating point fails
MAX_EXACT_STATES = 2000  # exact matrices are dense


def solve(process: DecisionProcess, exact: bool | None) -> Policy:
    method = finite.solve if process.criterion == "finite" else howard.solve
    states = len(process.states)
    if exact and states > MAX_EXACT_STATES and process.criterion != "finite":
        raise InputError(f"exact policy iteration takes at most {MAX_EXACT_STATES:,} states")
    if exact or (exact is None and _is_small(process)):
        return method(process, Arrays.of(process, True))
    try:
        with np.errstate(all="ignore"):  # overflow shows in the error bound
            return method(process, Arrays.of(process, False))
    except IllConditionedError:
        if exact is None and states <= _RESCUED_STATES:
            return method(process, Arrays.of(process, True))
        raise InputError(
            "floating point cannot settle this process: some states are almost never left, some "
            "actions are too close to tell apart, or the discount is too near 1. "
            f"--exact solves up to {MAX_EXACT_STATES:,} states"
        ) from None


def _is_small(process: DecisionProcess) -> bool:
    periods = process.periods or 1
    return (
        len(process.states) <= _EXACT_STATES
        and periods <= _EXACT_PERIODS
        and periods * sum(len(action.to) for action in process.actions) <= _EXACT_MOVES
        and is_short(process.discount or 0, *(process.terminal or {}).values())  # type: ignore[arg-type]
        and all(is_short(a.reward, a.time, *a.to.values()) for a in process.actions)
    )
