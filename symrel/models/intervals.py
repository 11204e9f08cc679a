"""Confidence intervals."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, stdev

CONFIDENCE = 0.99


@dataclass(frozen=True)
class Interval:
    """``value`` is None if no run got far enough; an unknown end is None too."""

    value: float | None
    low: float | None
    high: float | None
    note: str = ""


def interval(samples: Sequence[float]) -> Interval:
    from scipy.special import stdtrit

    mean = fmean(samples)
    half = (
        float(stdtrit(len(samples) - 1, (1 + CONFIDENCE) / 2))
        * stdev(samples)
        / math.sqrt(len(samples))
    )
    return Interval(mean, mean - half, mean + half)


def proportion(samples: Sequence[float]) -> Interval:
    """Clopper and Pearson's interval, which is right for few successes or few failures too."""
    from scipy.special import betaincinv

    n, k, tail = len(samples), int(sum(samples)), (1 - CONFIDENCE) / 2
    low = float(betaincinv(k, n - k + 1, tail)) if k else 0.0
    return Interval(k / n, low, float(betaincinv(k + 1, n - k, 1 - tail)) if k < n else 1.0)
