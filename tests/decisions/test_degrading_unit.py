import itertools
import random
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp
from scipy import linalg, special, stats

from symrel import DegradingUnit, InputError, optimize
from tests.support import EXAMPLES


def period(rates, length=1, profit_rates=None):
    earnings = range(len(rates) + 1) if profit_rates is None else profit_rates
    unit = DegradingUnit(
        repair_cost=0, periods=1, rates=rates, profit_rates=earnings, period=length
    )
    plan = optimize(unit)
    return plan.transition, np.array(plan.period_profit)


def test_example_1_of_mihova_and_ilijoski():
    plan = optimize(EXAMPLES / "degrading-unit.toml")
    assert plan.values == pytest.approx([12.6691, 12.6691, 12.6691, 14.0056, 16.6691], abs=5e-5)
    assert plan.repair == ((), (0, 1), *[(0, 1, 2)] * 4)
    assert plan.exact


@pytest.mark.parametrize("seed", range(30))
def test_against_every_policy(seed):
    rng = random.Random(seed)
    size, periods, cost = rng.randint(1, 3), rng.randint(1, 3), rng.randint(0, 4)
    weights = [[rng.randint(0, 2) + (i == j) for j in range(size)] for i in range(size)]
    rows = [[Fraction(w, sum(row)) for w in row] for row in weights]
    profit = [rng.randint(-2, 6) for _ in rows]

    def worth(policy):
        values = [0] * size
        for repairs in policy:
            wait = [
                c + sum(map(Fraction.__mul__, row, values))
                for c, row in zip(profit, rows, strict=True)
            ]
            values = [wait[-1] - cost if i in repairs else wait[i] for i in range(size)]
        return values

    subsets = [s for k in range(size + 1) for s in itertools.combinations(range(size), k)]
    best = np.max([worth(policy) for policy in itertools.product(subsets, repeat=periods)], axis=0)
    unit = DegradingUnit(repair_cost=cost, periods=periods, transition=rows, period_profit=profit)
    exact, floats = optimize(unit), optimize(unit, exact=False)
    assert list(exact.values) == list(best) == worth(exact.repair)
    assert floats.values == pytest.approx(exact.values, abs=1e-12)
    assert floats.repair == exact.repair


@pytest.mark.parametrize("spread", [0, 1e-15])
def test_200_nearly_equal_rates_give_poisson_probabilities_to_their_last_digits(spread):
    chances, profit = period([30 * (1 + spread * (k % 3)) for k in range(199)])
    falls = np.arange(199)
    assert chances[199, :0:-1] == pytest.approx(stats.poisson.pmf(falls, 30), rel=1e-11, abs=0)
    assert chances[199, 0] == pytest.approx(stats.poisson.sf(198, 30), rel=1e-11, abs=0)
    times = special.gammainc(falls + 1, 30) / 30
    assert profit[199] == pytest.approx(times @ (199 - falls), rel=1e-12)


@pytest.mark.parametrize("seed", range(8))
def test_stiff_and_close_rates_against_the_closed_forms_in_300_digits(seed):
    rng = random.Random(seed)
    rates = [Fraction(10) ** rng.randint(-9, 9) * rng.randint(1, 9) for _ in range(3)]
    rates += [rates[0], rates[1] * (1 + Fraction(1, 10**12))]
    rng.shuffle(rates)
    t = sp.Symbol("t")
    matrix, profits = DegradingUnit.formulas(rates, range(6), t)
    with mpmath.workdps(300):
        exact = [float(x.xreplace({t: sp.Float(1, 300)})) for x in (*matrix, *profits)]
    chances, profit = period(rates)
    assert [*chances.ravel(), *profit] == pytest.approx(exact, rel=1e-12, abs=1e-280)


def test_distinct_rates_against_the_matrix_exponential():
    rates = np.array([0.3, 0, 2.0, 1.1])
    generator = np.diag([0, *-rates]) + np.diag(rates, -1)
    earnings = np.array([-1.0, 2, 3, 5, 8])
    whole = linalg.expm(2.5 * np.block([[generator, earnings[:, None]], [np.zeros((1, 6))]]))
    chances, profit = period(rates, 2.5, earnings)
    assert chances == pytest.approx(whole[:5, :5], abs=1e-14)
    assert profit == pytest.approx(whole[:5, 5], rel=1e-13)


@pytest.mark.parametrize("pattern", ["a", "aa", "ab", "aaa", "aab", "aba", "abc", "abab", "a0a"])
def test_both_routes_solve_the_backward_equations(pattern):
    t = sp.Symbol("t", positive=True)
    rates = [sp.Symbol(c, positive=True) if c != "0" else 0 for c in pattern]
    earnings = sp.symbols(f"C:{len(rates) + 1}")
    matrix, profits = DegradingUnit.formulas(rates, earnings, t)
    other = DegradingUnit.formulas(rates, earnings, t, by="integrals")
    assert (matrix, profits) == other
    size = len(earnings)
    generator = sp.diag(0, *(-rate for rate in rates))
    for i, rate in enumerate(rates):
        generator[i + 1, i] = rate
    both = matrix.row_join(sp.Matrix(profits))
    residual = both.diff(t) - generator * both - sp.zeros(size).row_join(sp.Matrix(earnings))
    point = {s: sp.Rational(k + 2, 7) for k, s in enumerate(sorted(both.free_symbols, key=str))}
    assert residual.xreplace(point).expand() == sp.zeros(size, size + 1)
    assert both.xreplace(point | {t: 0}) == sp.eye(size).row_join(sp.zeros(size, 1))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"transition": [[1, 0], [0.6, 0.5]]}, r"row 2 \(state 1\).*sum to 1.1,"),
        ({"transition": [[1, 0], [1]]}, "row 2.*1 entries"),
        ({"transition": [[1, 0], [1.5, -0.5]]}, "row 2.*between 0 and 1"),
        ({"period_profit": [1]}, "needs 2 numbers"),
        ({"rates": [1]}, "or else"),
        ({"repair_cost": -1}, "repair_cost must be zero or more"),
    ],
)
def test_bad_data(change, message):
    data = {"repair_cost": 1, "periods": 1, "transition": [[1, 0], [0, 1]], "period_profit": [0, 1]}
    with pytest.raises(InputError, match=message):
        DegradingUnit(**data | change)


def test_floats_that_sum_to_1_only_within_rounding_are_accepted():
    rows = np.full((3, 3), 1 / 3)
    unit = DegradingUnit(repair_cost=9, periods=2, transition=rows, period_profit=np.arange(3))
    assert optimize(unit).values == pytest.approx([1, 2, 3])
