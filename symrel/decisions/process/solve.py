"""Choose the arithmetic and the algorithm for a decision process."""

from __future__ import annotations

import contextlib

import numpy as np

from symrel.decisions.process import finite, howard
from symrel.decisions.process.arrays import Arrays
from symrel.decisions.process.blocks import TooDenseError
from symrel.decisions.process.linear import IllConditionedError
from symrel.decisions.process.problem import DecisionProcess
from symrel.decisions.process.solution import Policy
from symrel.errors import InputError
from symrel.numeric.numbers import is_short

_EXACT_STATES = 60
_EXACT_PERIODS = 100
_EXACT_MOVES = 50_000
# Exact arithmetic treats the states that lead to each other as one dense matrix.
_RESCUED_BLOCK = 400
_FORCED_BLOCK = 2000


def solve(process: DecisionProcess, exact: bool | None) -> Policy:
    exactly = exact or (exact is None and _is_small(process))
    arrays = Arrays.of(process, exactly, _FORCED_BLOCK)
    if process.criterion == "finite":
        return finite.solve(process, arrays)
    try:
        with np.errstate(all="ignore"):  # overflow shows in the error bound
            return howard.solve(process, arrays)
    except TooDenseError:
        raise InputError(
            f"exact policy iteration takes at most {_FORCED_BLOCK:,} states that lead to each other"
        ) from None
    except IllConditionedError as error:
        if exact is None:
            with contextlib.suppress(TooDenseError):
                return howard.solve(process, Arrays.of(process, True, _RESCUED_BLOCK), error.policy)
    raise InputError(
        "floating point cannot settle this process: some states are almost never left, some "
        "actions are too close to tell apart, or the discount is too near 1. Try --exact"
    )


def _is_small(process: DecisionProcess) -> bool:
    periods = process.periods or 1
    return (
        len(process.states) <= _EXACT_STATES
        and periods <= _EXACT_PERIODS
        and periods * sum(len(action.to) for action in process.actions) <= _EXACT_MOVES
        and is_short(process.discount or 0, *(process.terminal or {}).values())  # type: ignore[arg-type]
        and all(is_short(a.reward, a.time, *a.to.values()) for a in process.actions)
    )
