"""The decision problem of Part II, from its rates, and what the solver makes of it."""

from collections.abc import Callable
from fractions import Fraction
from functools import cache
from typing import Any

from symrel import DecisionProcess, optimize

# By state and alternative: the earning rate, and by next state the rate and the reward of the move.
# Where our copy is garbled, these are the values that the paper's own results require.
ALTERNATIVES: dict[tuple[int, int], tuple[int, dict[int, tuple[str, str]]]] = {
    (0, 1): (100, {1: ("0.05", "-5")}),
    (0, 2): (50, {1: ("0.01", "-2.5")}),
    (1, 1): (75, {0: ("0.1", "-1"), 2: ("0.05", "-2.5")}),
    (1, 2): (50, {0: ("0.2", "-0.5"), 2: ("0.05", "-2.5")}),
    (1, 3): (25, {0: ("0.1", "-1"), 2: ("0.01", "-2.5")}),
    (1, 4): (10, {0: ("0.2", "-0.5"), 2: ("0.01", "-2.5")}),
    (2, 1): (-25, {1: ("0.1", "-1")}),
    (2, 2): (-50, {1: ("0.2", "-0.5")}),
}


@cache
def best() -> Any:
    actions = [
        {
            "state": i,
            "name": k,
            "earning_rate": earning,
            "rates": {j: rate for j, (rate, _) in moves.items()},
            "transition_rewards": {j: reward for j, (_, reward) in moves.items()},
        }
        for (i, k), (earning, moves) in ALTERNATIVES.items()
    ]
    return optimize(DecisionProcess(actions))


def _action(i: Fraction, k: Fraction) -> Any:
    return best().problem.actions[list(ALTERNATIVES).index((int(i), int(k)))]


def _round(n: Fraction) -> Any:
    """The paper has two rounds: the first and the last of the solver's."""
    return best().iterations[0 if n == 1 else -1]


NAMES: dict[str, Callable[..., Fraction | int | None]] = {
    "p_{i,j}(k)": lambda i, j, k: _action(i, k).to.get(str(j), 0),
    r"\mu_i(k)": lambda i, k: _action(i, k).time,
    "q_i(k)": lambda i, k: _action(i, k).reward / _action(i, k).time,
    "d_i(n)": lambda i, n: int(_round(n).policy[str(i)]),
    "v_i(n)": lambda i, n: _round(n).values[str(i)],
    "g(n)": lambda n: _round(n).gains["0"],
    r"\text{Test}_{i,k}(n)": lambda i, k, n: _round(n).tests[str(i), str(k)],
    r"\text{Improved}_i": lambda i: int(best().iterations[1].policy[str(i)]),
}
