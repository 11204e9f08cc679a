"""The data of the two examples, and what the solver makes of them."""

from collections.abc import Callable
from fractions import Fraction
from functools import cache
from typing import Any

from symrel import Doubling, optimize

_COSTS = (80, 30, 35, 50, 20)
_LOSSES = (1666, 250, 333, 1613, 989)
_DATA = {
    1: {"failure_probability": ("0.1", "0.2", "0.1", "0.07", "0.09")},
    2: {
        "failure_rate": ("0.4", "0.3", "0.35", "0.45", "0.2"),
        "exchange_time": ("0.1", "0.12", "0.08", "0.09", "0.11"),
    },
}


def _solve(
    example: int, costs: dict[int, Any], budget: int, objective: str = "loss", **more: str
) -> Any:
    """With the parts that ``costs`` has, by position."""
    parts = [
        {"name": i + 1, "cost": cost, "failure_loss": _LOSSES[i]}
        | {key: column[i] for key, column in _DATA[example].items()}
        for i, cost in costs.items()
    ]
    return optimize(Doubling(parts, budget=budget, objective=objective, horizon=5, **more))


@cache
def best(example: int, objective: str) -> Any:
    return _solve(example, dict(enumerate(_COSTS)), 100, objective)


@cache
def selection(example: int, *x: Fraction) -> Any:
    """With nothing to spend, the solver doubles just the parts that are free."""
    return _solve(example, {i: 1 - doubled for i, doubled in enumerate(x)}, 0)


@cache
def part(example: int, i: Fraction, doubled: bool) -> Any:
    return _solve(example, {int(i) - 1: 1 - doubled}, 0)


def doubled_part_1(method: str) -> Fraction:
    """The reliability in Example 2."""
    return Fraction(_solve(2, {0: 0}, 0, method=method).reliability)


def names(example: int) -> dict[str, Callable[..., Fraction | int | None]]:
    """The paper's symbols. Those of Example 2 are floats, good to 15 digits."""
    return {
        "p_i": lambda i: Fraction(part(example, i, False).reliability),
        r"\overline{p}_i": lambda i: Fraction(part(example, i, True).reliability),
        "q_i": lambda i: Fraction(part(example, i, False).loss),
        r"\overline{q}_i": lambda i: Fraction(part(example, i, True).loss),
        "c_i": lambda i: _COSTS[int(i) - 1],
        "r(a, b, c, d, f)": lambda *x: Fraction(selection(example, *x).reliability),
        "z(a, b, c, d, f)": lambda *x: Fraction(selection(example, *x).loss),
        "x_i": lambda i: int(str(i) in best(example, "reliability").doubled),
        "y_i": lambda i: int(str(i) in best(example, "loss").doubled),
        r"\text{GreatestReliability}": lambda: Fraction(best(example, "reliability").reliability),
        r"\text{LeastLoss}": lambda: Fraction(best(example, "loss").loss),
    }
