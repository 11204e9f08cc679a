import random
from fractions import Fraction
from math import comb, expm1

import mpmath
import pytest
from symrel.papers.parallel_profit.algorithms import enumerated

from symrel import InputError, ParallelRepair, optimize


def money(rng):
    costs = {name: Fraction(rng.randint(0, 12), 2) for name in ("fixed_cost", "unit_cost")}
    return {
        "failure_rate": Fraction(rng.randint(1, 6), 2),
        "profit_rate": rng.randint(0, 30),
        **costs,
    }


def test_example_3_1_of_mihova_ilijoski_and_stojkovich():
    costs = {"profit_rate": 20.18, "fixed_cost": 10, "unit_cost": 6}
    plan = optimize(ParallelRepair(2, failure_rate=1, period="-log(0.4545)", periods=3, **costs))
    assert plan.values == pytest.approx([17.5638, 23.7629, 39.5638], abs=5e-5)
    assert plan.repair_at_or_below == (0, 1, 0)
    assert isinstance(plan.values[0], Fraction)


@pytest.mark.parametrize("seed", range(40))
def test_finite_horizon_against_enumeration(seed):
    rng = random.Random(seed)
    n, m, p, data = rng.randint(1, 4), rng.randint(1, 4), Fraction(rng.randint(1, 3), 4), money(rng)
    problem = ParallelRepair(n, periods=m, survival=p, **data)
    earned = data["profit_rate"] * (1 - p) / data["failure_rate"]
    best = [
        enumerated(k, m, n, p, earned, data["fixed_cost"], data["unit_cost"]) for k in range(n + 1)
    ]
    exact, floats = optimize(problem), optimize(problem, exact=False)
    assert list(exact.values) == [value for _, value in best]
    assert exact.repair_at_or_below[-1] == max(
        (k for k, (w, v) in enumerate(best) if v > w), default=None
    )
    assert floats.values == pytest.approx(exact.values, abs=1e-10)
    assert floats.repair_at_or_below == exact.repair_at_or_below


@pytest.mark.parametrize("seed", range(60))
def test_unlimited_horizon_against_every_pair_of_levels(seed):
    rng = random.Random(seed)
    n, data = rng.randint(1, 9), money(rng)
    rate, profit, fixed, unit = data.values()

    def gain(s, k):
        cycle = sum(1 / (i * rate) for i in range(s + 1, k + 1))
        return ((k - s) * (profit / rate - unit) - fixed) / cycle

    result = optimize(ParallelRepair(n, **data))
    assert result.gain == max(0, *(gain(s, k) for k in range(n + 1) for s in range(k)))
    assert result.gain == (0 if result.level is None else gain(result.level, n))


def test_the_bounds_of_example_4_1():
    result = optimize(ParallelRepair(4, failure_rate=1, profit_rate=2, fixed_cost=3, unit_cost=1))
    bounds = [Fraction(1, 4), Fraction(12, 23), Fraction(6, 5), 4, float("inf")]
    assert [result.bound(s) for s in range(-1, 4)] == bounds


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"fixed_cost": -1}, "fixed_cost"),
        ({"failure_rate": 0}, "positive"),
        ({"periods": 3}, "period"),
    ],
)
def test_bad_data(change, message):
    data = {"failure_rate": 1, "profit_rate": 1, "fixed_cost": 1, "unit_cost": 1} | change
    with pytest.raises(InputError, match=message):
        ParallelRepair(2, **data)


@pytest.mark.parametrize("seed", range(60))
def test_the_reported_policy_earns_the_reported_values(seed):
    """Repairing everything at or below the level, and nothing otherwise, is the whole policy."""
    rng = random.Random(seed)
    n, m, p, data = rng.randint(1, 7), rng.randint(1, 6), Fraction(rng.randint(1, 7), 8), money(rng)
    plan = optimize(ParallelRepair(n, periods=m, survival=p, **data))
    rate, profit, fixed, unit = data.values()
    values = [0] * (n + 1)
    for level in plan.repair_at_or_below:
        wait = [
            k * profit * (1 - p) / rate
            + sum(comb(k, i) * p**i * (1 - p) ** (k - i) * values[i] for i in range(k + 1))
            for k in range(n + 1)
        ]
        values = [
            wait[n] - fixed - (n - k) * unit if level is not None and k <= level else wait[k]
            for k in range(n + 1)
        ]
    assert list(plan.values) == values


def test_a_tie_between_two_levels_is_reported():
    result = optimize(ParallelRepair(4, failure_rate=1, profit_rate=13, fixed_cost=3, unit_cost=1))
    assert result.level == 3
    assert result.gain_at(2) == result.gain
    assert "earns the same" in " ".join(result.to_text().split())


def test_2000_components_without_repairs_follow_the_closed_form():
    data = {"failure_rate": 0.01, "profit_rate": 1, "fixed_cost": 10**9, "unit_cost": 1}
    plan = optimize(ParallelRepair(2000, period=1, periods=50, **data))
    assert set(plan.repair_at_or_below) == {None}
    assert plan.values == pytest.approx([-100 * k * expm1(-0.5) for k in range(2001)], rel=1e-11)


@pytest.mark.parametrize("fixed", ["1e-6", "1/1000", "50", "1e6"])
def test_a_million_components_against_the_neighbouring_levels(fixed):
    n = 10**6
    result = optimize(
        ParallelRepair(n, failure_rate=1, profit_rate=3, fixed_cost=fixed, unit_cost=1)
    )
    with mpmath.workdps(50):
        cost = mpmath.mpf(Fraction(fixed).numerator) / Fraction(fixed).denominator
        gains = {
            s: (2 * (n - s) - cost) / (mpmath.harmonic(n) - mpmath.harmonic(s))
            for s in range(result.level - 1, min(n, result.level + 2))
        }
    assert max(gains, key=gains.get) == result.level
    assert float(result.gain) == pytest.approx(float(gains[result.level]), rel=1e-14)
    assert result.bound(result.level - 1) <= result.ratio < result.bound(result.level)
