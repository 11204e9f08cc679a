"""A part's reliability and mean loss, alone and doubled, from any of the three ways to give it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from symrel.decisions import inputs
from symrel.decisions.doubling.dynamic import with_spare
from symrel.decisions.inputs import Real
from symrel.errors import InputError

_STATIC = ("failure_probability",)
_DYNAMIC = ("failure_rate", "exchange_time")
_DIRECT = ("reliability", "reliability_doubled", "loss", "loss_doubled")
KEYS = ("name", "cost", *_STATIC, *_DYNAMIC, "failure_loss", *_DIRECT)


@dataclass(frozen=True)
class Part:
    """Each pair is (alone, doubled), or None if the data do not give it."""

    name: str
    cost: Fraction
    reliability: tuple[Real, Real] | None
    log_reliability: tuple[float, float] | None  # holds where a float reliability would round to 1
    loss: tuple[Real, Real] | None
    given: Mapping[str, Any] = field(repr=False, compare=False)

    @property
    def is_dynamic(self) -> bool:
        return "failure_rate" in self.given


def read_part(given: Any, horizon: Fraction | None, method: str) -> Part:
    row = dict(inputs.keyed(given.given if isinstance(given, Part) else given, KEYS, KEYS[:2]))
    name, cost = inputs.label(row["name"], "name"), inputs.non_negative(row["cost"], "cost")
    kinds = [[key for key in keys if key in row] for keys in (_STATIC, _DYNAMIC, _DIRECT)]
    firsts = [keys[0] for keys in kinds if keys]
    if not firsts:
        raise InputError("it needs failure_probability, failure_rate, reliability or loss")
    if kinds[2] and "failure_loss" in row:
        firsts.append("failure_loss")
    if len(firsts) > 1:
        raise InputError(f"{firsts[0]} and {firsts[1]} are different ways to give a part; use one")
    for first, second in (_DYNAMIC, _DIRECT[:2], _DIRECT[2:]):
        if (first in row) != (second in row):
            raise InputError(f"'{second if first in row else first}' is missing")
    if kinds[2]:
        chances = _pair(row, _DIRECT[:2], inputs.probability)
        logs = chances and (log(chances[0]), log(chances[1]))
        return Part(name, cost, chances, logs, _pair(row, _DIRECT[2:], inputs.non_negative), row)
    failures: tuple[Real, Real]
    if kinds[0]:
        risk = inputs.probability(row["failure_probability"], "failure_probability")
        chances, failures = (1 - risk, 1 - risk**2), (risk, risk**2)
        logs = (log(chances[0]), log(chances[1]))
    else:
        if horizon is None:
            raise InputError("a part with failure_rate needs the problem's 'horizon'")
        rate, exchange = _pair(row, _DYNAMIC, inputs.non_negative)
        log_doubled, failures_doubled = with_spare(rate, exchange, horizon, method)
        logs, failures = (-float(rate * horizon), log_doubled), (rate * horizon, failures_doubled)
        chances = (math.exp(logs[0]), math.exp(logs[1]))
    if "failure_loss" not in row:
        return Part(name, cost, chances, logs, None, row)
    each = inputs.non_negative(row["failure_loss"], "failure_loss")
    return Part(name, cost, chances, logs, (each * failures[0], each * failures[1]), row)


def _pair(row: Mapping[str, Any], keys: tuple[str, ...], read: Any) -> Any:
    return tuple(read(row[key], key) for key in keys) if keys[0] in row else None


def log(x: Fraction) -> float:
    """Accurate near 1, and beyond the range of floats."""
    if x == 0:
        return -math.inf
    if x.denominator < 2 * x.numerator < 4 * x.denominator:
        return math.log1p(x - 1)
    shift = x.numerator.bit_length() - x.denominator.bit_length()
    return math.log(x) if abs(shift) < 1000 else math.log(x.numerator) - math.log(x.denominator)
