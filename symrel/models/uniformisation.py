"""A large Markov chain at a given time, as a Poisson mixture of steps. Nothing is subtracted."""

from __future__ import annotations

import math
from functools import cache

import numpy as np
from scipy import sparse
from scipy.stats import poisson

from symrel.models import chains
from symrel.models.estimates import Estimate, agreement
from symrel.models.periods import Process
from symrel.models.questions import FAILURE, REWARD
from symrel.numeric.values import UntrustedError

_MAX_WORK = 2e10  # steps times transitions


def uniformised(process: Process, time: float, discount: float) -> Estimate:
    places = {point: k for k, point in enumerate(process.points)}
    number = cache(lambda quantity: float(process.system.symbols.number(quantity)))
    rows = [chains.simple_row(process, point, process.simple[point], number) for point in places]
    entries = [
        (rate, places[target], i)
        for i, row in enumerate(rows)
        for target, rate in row.moves.items()
    ]
    rates, targets, sources = zip(*entries, strict=True)
    inflow = sparse.csr_array((rates, (targets, sources)), shape=(len(rows),) * 2)
    earned, final, failing = (
        np.array([row.columns.get(c, 0.0) for row in rows])
        for c in (REWARD, process.question.columns[-1], FAILURE)
    )
    leaving = inflow.sum(axis=0) + failing + discount

    def value(pace: float) -> float:
        steps = int(pace * time + 12 * math.sqrt(pace * time) + 200)
        if steps * (inflow.nnz + 5000) > _MAX_WORK:
            raise UntrustedError("the time is too long, for so many states with such fast rates")
        step = (inflow + sparse.diags_array(pace - leaving)).tocsr() / pace
        chances, seen = np.eye(1, len(rows))[0], np.empty((steps, 2))
        for k in range(steps):
            seen[k] = chances @ earned, chances @ final
            chances = step @ chances
        counts = np.arange(steps)
        weights = poisson.pmf(counts, pace * time)
        return float(
            poisson.sf(counts, pace * time) @ seen[:, 0] / pace
            + weights @ seen[:, 1] / weights.sum()
        )

    first, second = (value(factor * float(leaving.max())) for factor in (1.02, 1.25))
    return Estimate(first, min(11, agreement(first, second)), "uniformisation at two rates")
