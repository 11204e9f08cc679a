"""What a selection of doubled parts costs and achieves, and what one spare is worth."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from fractions import Fraction
from typing import Any

from symrel.decisions.doubling.parts import Part, log
from symrel.decisions.inputs import Real, total
from symrel.numeric.numbers import is_short

_EXACT_FACTORS = 300


def worth(part: Part, objective: str) -> Real:
    """The loss that the spare saves, or the logarithm of its factor on the reliability."""
    alone, doubled = getattr(part, objective)
    if objective == "loss":
        return alone - doubled  # type: ignore[no-any-return]
    if part.log_reliability is not None and part.is_dynamic:
        return part.log_reliability[1] - part.log_reliability[0]
    return log(doubled / alone) if alone else math.inf if doubled else 0.0


def cost(parts: Sequence[Part], chosen: Collection[int]) -> Fraction:
    return total([parts[k].cost for k in chosen])


def _each(parts: Sequence[Part], chosen: Collection[int], name: str) -> list[Any] | None:
    pairs, doubled = [getattr(part, name) for part in parts], set(chosen)
    return None if None in pairs else [pair[k in doubled] for k, pair in enumerate(pairs)]


def loss(parts: Sequence[Part], chosen: Collection[int]) -> Real | None:
    if (losses := _each(parts, chosen, "loss")) is None:
        return None
    return total(losses) if all(type(x) is Fraction for x in losses) else math.fsum(losses)


def reliability(parts: Sequence[Part], chosen: Collection[int]) -> Real | None:
    if (chances := _each(parts, chosen, "reliability")) is None:
        return None
    if len(parts) <= _EXACT_FACTORS and all(type(p) is Fraction and is_short(p) for p in chances):
        return Fraction(*map(math.prod, zip(*(p.as_integer_ratio() for p in chances), strict=True)))
    return math.exp(log_reliability(parts, chosen) or 0)


def log_reliability(parts: Sequence[Part], chosen: Collection[int]) -> float | None:
    logs = _each(parts, chosen, "log_reliability")
    return None if logs is None else math.fsum(logs)
