"""A model's measures as estimates from simulated runs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from symrel.models.intervals import CONFIDENCE, Interval, interval, proportion
from symrel.models.model import System
from symrel.models.quantities import evaluate, names_in
from symrel.models.simulation import Simulator
from symrel.numeric.values import exact

_UNSEEN = -math.log((1 - CONFIDENCE) / 2)  # a Poisson count of 0 allows a mean of this much


def simulate(
    system: System,
    names: Sequence[str],
    parts: Sequence[str],
    seed: int,
    events: int,
    time: float | None,
    discount: float | None,
) -> dict[str, Interval]:
    """``parts`` are the measures that the names are built from."""
    simulator, found = Simulator(system, seed, events), {}
    steady = [
        n for n in parts if n in ("availability", "unavailability", *system.time_in, *system.counts)
    ]
    runs = simulator.long_run(steady) if steady else []
    for name in parts:
        if name == "mtsf":
            found[name] = simulator.lifetimes()
        elif name in steady:
            found[name] = _clipped(
                interval([run[name] for run in runs]), name in system.counts, simulator
            )
        elif "reward" in name:
            assert discount
            found[name] = interval(
                simulator.until(
                    name, 25 / discount if name == "discounted_reward" else time or 0.0, discount
                )
            )
        else:
            found[name] = proportion(simulator.until(name, time or 0.0, 0))
    for name, node in system.measures.items():
        used = names_in(node) - system.symbols.numbers.keys()
        if used <= found.keys():
            found[name] = _combined(system, node, used, found, runs)
            for run in runs if runs and used <= runs[0].keys() else ():
                run[name] = _at(system, node, run)
    return {name: found[name] for name in names}


def _clipped(found: Interval, is_count: bool, simulator: Simulator) -> Interval:
    """If every run gave 0 or 1, rare events were missed or there are none: allow for a few."""
    assert found.value is not None and found.low is not None and found.high is not None
    slack = _UNSEEN / (simulator.observed if is_count else simulator.events)
    if found.value == 0:
        return Interval(0.0, 0.0, slack, "never seen")
    if not is_count and found.low > 1 - 1e-12:
        return Interval(1.0, 1 - slack, 1.0, "always so in these runs")
    return Interval(
        found.value, max(0.0, found.low), found.high if is_count else min(1.0, found.high)
    )


def _at(system: System, node: Any, figures: dict[str, float]) -> float:
    numbers = system.symbols.numbers | {
        name: Fraction(x) for name, x in figures.items() if math.isfinite(x)
    }
    try:
        return float(evaluate(node, {name: exact(x) for name, x in numbers.items()}))
    except (ValueError, KeyError):
        return math.nan


def _combined(
    system: System,
    node: Any,
    used: set[str],
    found: dict[str, Interval],
    runs: list[dict[str, float]],
) -> Interval:
    """By the jackknife over the runs if the measures come from the same ones, else end to end."""
    means = {
        name: math.nan if found[name].value is None else found[name].value or 0.0 for name in used
    }
    value = _at(system, node, means)
    if runs and used <= runs[0].keys():
        n = len(runs)
        left_out = [
            _at(system, node, {k: (n * means[k] - run[k]) / (n - 1) for k in used}) for run in runs
        ]
        spread = (
            interval([n * value - (n - 1) * x for x in left_out])
            if all(map(math.isfinite, left_out))
            else None
        )
        half = math.nan if spread is None else ((spread.high or 0) - (spread.low or 0)) / 2
    else:
        ends = [
            [
                _at(system, node, means | {k: math.nan if x is None else x})
                for x in (found[k].low, found[k].high)
            ]
            for k in used
        ]
        half = sum(max(abs(x - value) for x in pair) for pair in ends)
    if not math.isfinite(value):
        return Interval(None, None, None, "it has no value at these estimates")
    return (
        Interval(value, value - half, value + half)
        if math.isfinite(half)
        else Interval(value, None, None)
    )
