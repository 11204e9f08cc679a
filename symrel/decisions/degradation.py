"""Transition probabilities and occupation times of a unit that falls one state at a time.

From state i it falls to i - 1 at rate lambda_i. P_ij(T) is the probability of being in j at time T,
and M_ij(T), its integral, the mean time spent there. Their closed forms divide by differences of
rates, so the numbers come another way, which adds only non-negative terms: uniformisation over a
short step h, then doubling by P(2h) = P(h)^2 and M(2h) = M(h) + P(h) M(h).
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.float64]

_TERMS = 170  # beyond this 1/k! underflows


def probabilities_and_times(rates: Sequence[float], period: float) -> tuple[Matrix, Matrix]:
    """P(T) and M(T). Each entry is accurate relative to its own size, down to about 1e-280.

    >>> P, M = probabilities_and_times([1.0, 1.0 + 1e-15], 1.0)
    >>> print(f"{P[2, 1]:.14f}")  # 1/e
    0.36787944117144
    """
    leaving = np.array([0.0, *rates]) * period
    doublings = max(0, math.frexp(leaving.max())[1])
    step = math.ldexp(1.0, -doublings)
    moves = leaving * step  # all below 1, so a Poisson clock of rate 1 uniformises the step
    weights = np.cumprod([1 / math.e, *(1 / np.arange(1, min(len(moves) + 25, _TERMS)))])
    tails = np.cumsum(weights[::-1])[::-1][1:]
    power = np.eye(len(moves))
    chances, times = np.zeros_like(power), np.zeros_like(power)
    for weight, tail in zip(weights, tails, strict=False):
        chances += weight * power
        times += tail * power
        fallen = power[:, 1:] * moves[1:]
        power *= 1 - moves
        power[:, :-1] += fallen
    for _ in range(doublings):
        # Squaring would double the diagonal's error each time, and it is known.
        np.fill_diagonal(chances, np.exp(-leaving * step))
        times = (times + chances @ times) / 2
        chances = chances @ chances
        step *= 2
    np.fill_diagonal(chances, np.exp(-leaving))
    return chances, times * period
