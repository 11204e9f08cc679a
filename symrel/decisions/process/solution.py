"""The best policy of a decision process, with the working."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from symrel.decisions.inputs import Real
from symrel.decisions.process.problem import DecisionProcess


@dataclass(frozen=True)
class Iteration:
    """One policy, its values, and the test quantity of every (state, action) under those values.

    ``gain_tests`` holds sum_j p_ij g_j, which decides first. It is empty while all gains agree.
    """

    policy: Mapping[str, str]
    gains: Mapping[str, Real] | None
    values: Mapping[str, Real]
    tests: Mapping[tuple[str, str], Real]
    gain_tests: Mapping[tuple[str, str], Real]


@dataclass(frozen=True)
class Policy:
    """``gain`` is None unless the criterion is the average reward and all states share one gain.

    For a finite horizon, ``policy`` is the first decision, and ``policies`` and ``stages`` start at
    one period left. ``iterations`` is kept for small problems only. ``error_bound`` limits what
    floating point may have cost the gain, or for a discounted problem any value.
    """

    problem: DecisionProcess = field(repr=False)
    policy: Mapping[str, str]
    values: Mapping[str, Real]
    exact: bool
    gain: Real | None = None
    gains: Mapping[str, Real] | None = None
    error_bound: float | None = None
    iteration_count: int = 0
    iterations: Sequence[Iteration] = field(default=(), repr=False)
    policies: Sequence[Mapping[str, str]] = field(default=(), repr=False)
    stages: Sequence[Sequence[Real]] = field(default=(), repr=False)
