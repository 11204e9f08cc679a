"""Backward induction over m decisions: v_i(m) = max (r + beta sum_j p_ij v_j(m - 1))."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from symrel.decisions import arithmetic
from symrel.decisions.process.arrays import Arrays
from symrel.decisions.process.problem import DecisionProcess
from symrel.decisions.process.solution import Policy
from symrel.errors import InputError

MAX_PERIODS = 1_000_000
MAX_CELLS = 20_000_000
_TIE = 1e-14


def solve(process: DecisionProcess, arrays: Arrays) -> Policy:
    assert process.periods is not None
    if process.periods > min(MAX_PERIODS, MAX_CELLS // len(arrays.states)):
        raise InputError(
            f"a finite horizon takes at most {MAX_PERIODS:,} periods, "
            f"and {MAX_CELLS:,} states times periods"
        )
    terminal = process.terminal or {}
    values = arithmetic.array((terminal.get(s, Fraction(0)) for s in arrays.states), arrays.exact)
    factor = Fraction(1) if process.discount is None else process.discount
    (discount,) = arithmetic.array([factor], arrays.exact)
    stages = np.empty((process.periods, len(values)), values.dtype)
    known: dict[bytes, dict[str, str]] = {}  # most periods repeat a policy
    policies = []
    for stage in stages:
        tests = arrays.reward + discount * arrays.mean(values[arrays.target])
        policy = arrays.best(tests, 0 if arrays.exact else _TIE * np.abs(tests))
        if (key := policy.tobytes()) not in known:
            known[key] = arrays.named(policy)
        policies.append(known[key])
        stage[:] = values = arrays.greatest(tests)
    return Policy(
        process,
        policies[-1],
        arrays.by_state(values),
        arrays.exact,
        policies=tuple(policies),
        stages=arithmetic.table(stages),
    )
