"""Howard's policy iteration, for the average and for the discounted reward.

Start with the actions that earn most at once. Evaluate the policy; in each state, move to the
action with the greatest test quantity, keeping the present one on a tie; stop when none changes.
For the average reward the test is (r + sum_j p_ij (v_j - v_i))/tau. Where states differ in gain,
sum_j p_ij g_j decides first.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from symrel.decisions import arithmetic
from symrel.decisions.process import evaluation, ties
from symrel.decisions.process.arrays import Arrays
from symrel.decisions.process.linear import IllConditionedError
from symrel.decisions.process.problem import DecisionProcess
from symrel.decisions.process.solution import Iteration, Policy

_ROUNDING = 4 * np.finfo(float).eps
_SAME_GAIN = 1e-12
_TRUSTED = 1e-7  # the greatest error bound, relative to the policy's rewards
_KEPT_TESTS = 50_000


@dataclass(frozen=True)
class _Round:
    """Arrays by state, then by action. ``advantage`` is the test less that of a perfect fit."""

    gains: Any
    values: Any
    tests: Any
    advantage: Any
    noise: Any  # how far rounding may have moved the advantage
    gain_change: Any = None


def solve(process: DecisionProcess, arrays: Arrays, start: Any = None) -> Policy:
    average = process.criterion == "average"
    immediate = arrays.reward / arrays.time if average else arrays.reward
    policy = arrays.best(immediate) if start is None else start
    seen: set[bytes] = set()
    iterations = []
    try:
        while True:
            seen.add(policy.tobytes())
            state = _average(arrays, policy) if average else _discounted(arrays, policy, process)
            if len(seen) * len(arrays.actions) <= _KEPT_TESTS:
                iterations.append(_record(arrays, policy, state))
            improved = _improve(arrays, policy, state)
            if improved.tobytes() in seen:  # only rounding can bring back an earlier policy
                break
            policy = improved
        bound = None if arrays.exact else _error_bound(arrays, policy, state, immediate)
    except IllConditionedError as error:
        error.policy = policy
        raise
    gains = arrays.by_state(state.gains) if average else None
    if bound is not None and not average:
        bound /= float(1 - process.discount)  # type: ignore[operator]
    return Policy(
        process,
        arrays.named(policy),
        arrays.by_state(state.values),
        arrays.exact,
        gain=gains[arrays.states[0]] if gains and _one_gain(arrays, state.gains) else None,
        gains=gains,
        error_bound=bound,
        iteration_count=len(seen),
        iterations=tuple(iterations) if len(iterations) == len(seen) else (),
    )


def _one_gain(arrays: Arrays, gains: Any) -> bool:
    spread = gains.max() - gains.min()
    return bool(spread <= (0 if arrays.exact else _SAME_GAIN * np.abs(gains).max()))


def _noise(arrays: Arrays, values: Any) -> Any:
    if arrays.exact:
        return arrays.reward * 0
    sizes = np.abs(values[arrays.target]) + np.abs(values[arrays.source])
    moved = arrays.mean(sizes * (arrays.source != arrays.target))
    return _ROUNDING * (np.abs(arrays.reward) + moved)


def _average(arrays: Arrays, policy: Any) -> _Round:
    gains, values = evaluation.average(arrays, policy)
    tests = (arrays.reward + arrays.mean(arrays.change(values))) / arrays.time
    noise = _noise(arrays, values) / arrays.time
    change = None if _one_gain(arrays, gains) else _gain_change(arrays, policy, gains)
    return _Round(gains, values, tests, tests - gains[arrays.state], noise, change)


def _gain_noise(arrays: Arrays, policy: Any, gains: Any) -> Any:
    rates = np.abs(arrays.reward / arrays.time)[policy]
    return _SAME_GAIN * np.abs(gains) + 10 * _ROUNDING * rates.max()


def _gain_change(arrays: Arrays, policy: Any, gains: Any) -> Any:
    """sum_j p_ij (g_j - g_i). Any chance of a better class counts in the long run, however small."""
    steps = arrays.change(gains)
    if arrays.exact:
        return arrays.mean(steps)
    noise = _gain_noise(arrays, policy, gains)[arrays.source]
    real = np.abs(steps) > noise
    change = arrays.mean(steps * real)
    change[np.abs(change) <= arrays.mean(noise * real)] = 0
    change[policy] = 0
    return change


def _discounted(arrays: Arrays, policy: Any, process: DecisionProcess) -> _Round:
    assert process.discount is not None
    discount, complement = arithmetic.array([process.discount, 1 - process.discount], arrays.exact)
    if complement == 0:
        raise IllConditionedError
    values = evaluation.discounted(arrays, policy, discount, complement)
    own = values[arrays.state]
    advantage = arrays.reward + discount * arrays.mean(arrays.change(values)) - complement * own
    return _Round(None, values, own + advantage, advantage, _noise(arrays, values))


def _improve(arrays: Arrays, policy: Any, state: _Round) -> Any:
    present = policy[arrays.state]
    better = state.advantage > state.advantage[present] + state.noise + state.noise[present]
    if state.gain_change is not None:
        leading = state.gain_change == arrays.greatest(state.gain_change)[arrays.state]
        better = leading & (better | (state.gain_change > 0))
    score = np.where(better, state.advantage, state.advantage.min())
    choice = arrays.first(better & (score == arrays.greatest(score)[arrays.state]))
    return np.where(choice < len(better), choice, policy)


def _error_bound(arrays: Arrays, policy: Any, state: _Round, immediate: Any) -> float:
    """No policy beats the values by more than the greatest advantage, whatever those values are."""
    rivals = np.ones(len(immediate), bool) if state.gain_change is None else state.gain_change == 0
    above = (state.advantage + state.noise)[rivals].max()
    below = (state.noise - state.advantage)[policy].max()
    bound = float(max(above, 0) + max(below, 0))
    if state.gain_change is not None:
        noise = _gain_noise(arrays, policy, state.gains)
        bound += ties.error_bound(arrays, policy, state.gains, noise)
    elif state.gains is not None:
        bound += float(np.ptp(state.gains))
    if not bound <= _TRUSTED * (np.abs(immediate[policy]).max() or np.abs(immediate).max()):
        raise IllConditionedError
    return bound


def _record(arrays: Arrays, policy: Any, state: _Round) -> Iteration:
    def by_action(numbers: Any) -> dict[tuple[str, str], Any]:
        pairs = ((action.state, action.name) for action in arrays.actions)
        return dict(zip(pairs, arithmetic.plain(numbers), strict=True))

    return Iteration(
        arrays.named(policy),
        None if state.gains is None else arrays.by_state(state.gains),
        arrays.by_state(state.values),
        by_action(state.tests),
        {}
        if state.gain_change is None
        else by_action(state.gains[arrays.state] + state.gain_change),
    )
