"""The trade-off of cost against an objective: selections that nothing as cheap can beat."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from flint import fmpq

from symrel.decisions.doubling.measures import worth
from symrel.decisions.doubling.parts import Part
from symrel.numeric import values

Selection = tuple[int, ...]  # positions of the doubled parts


def complete(
    parts: Sequence[Part],
    objective: str,
    most: int,
    budget: Fraction | None = None,
    deadline: float = math.inf,
) -> list[Selection] | None:
    """By rising cost (Nemhauser and Ullmann). None if there are more than ``most`` at some step.

    Rational data are compared exactly: reliabilities are multiplied, without logarithms.
    """
    multiply = objective == "reliability" and not any(part.is_dynamic for part in parts)
    limit = None if budget is None else values.exact(budget)
    front: list[tuple[Any, Any, int]] = [(fmpq(0), fmpq(multiply * 1), 0)]  # cost, score, bits
    for k, part in enumerate(parts):
        if not (gain := worth(part, objective)) > 0 and not multiply:
            continue
        if multiply:
            alone, doubled = map(values.exact, part.reliability)  # type: ignore[arg-type]
            if doubled <= alone:
                continue
        change = doubled / alone if multiply else values.exact(Fraction(gain))
        price = values.exact(part.cost)
        front += [
            (cost + price, score * change if multiply else score + change, bits | 1 << k)
            for cost, score, bits in front
            if limit is None or cost + price <= limit
        ]
        front = _undominated(front)
        if len(front) > most or time.monotonic() > deadline:
            return None
    ends = front if budget is None else front[-1:]
    return [tuple(k for k in range(len(parts)) if bits >> k & 1) for _, _, bits in ends]


def _undominated(points: list[tuple[Any, Any, int]]) -> list[tuple[Any, Any, int]]:
    kept: list[tuple[Any, Any, int]] = []
    for point in sorted(points, key=lambda point: point[0]):
        if not kept or point[1] > kept[-1][1]:
            if kept and kept[-1][0] == point[0]:
                kept.pop()
            kept.append(point)
    return kept


def corners(parts: Sequence[Part], objective: str, most: int) -> list[Selection]:
    """Take parts by falling worth per cost. Each selection on the way is the best at its cost."""
    worths = [worth(part, objective) for part in parts]
    useful = [k for k, gain in enumerate(worths) if gain > 0]
    free = [k for k in useful if not parts[k].cost]
    priced = sorted((k for k in useful if parts[k].cost), key=lambda k: -worths[k] / parts[k].cost)
    sizes = sorted({len(priced) * step // (most - 1) for step in range(most)})
    return [tuple(sorted(free + priced[:size])) for size in sizes]
