import itertools
import math
import random
import time
from fractions import Fraction

import numpy as np
import pytest

from symrel.decisions.knapsack import core, highs, table
from symrel.decisions.knapsack.items import Items, Packing
from symrel.decisions.knapsack.solve import solve


def instance(seed, count=11):
    """Worths that are unrelated to the weights, close to them, or floats."""
    rng = np.random.default_rng(seed)
    weight = rng.integers(1, rng.choice([6, 50, 2000]), count)
    worth = [rng.integers(1, 50, count), weight + 3, weight * rng.uniform(1, 1.1, count)][seed % 3]
    order = np.argsort(-worth / weight)
    return Items(worth[order], weight[order], int(rng.integers(weight.max(), weight.sum())))


def brute_force(items):
    every = np.array(list(itertools.product([0, 1], repeat=len(items.weight))))
    return (every @ items.worth)[every @ items.weight <= items.capacity].max()


@pytest.mark.parametrize("seed", range(60))
def test_each_method_against_every_selection(seed):
    items = instance(seed)
    nothing, best = np.zeros(len(items.weight), bool), brute_force(items)
    packings = [core.solve(items, nothing, math.inf), table.solve(items, math.inf)]
    if seed < 12:
        packings.append(highs.improve(items, Packing(nothing, items.relaxed, ""), math.inf))
    for packing in packings:
        assert packing.shortfall == 0
        assert items.fits(packing.taken)
        assert items.value(packing.taken) == pytest.approx(best, rel=1e-13)


@pytest.mark.parametrize("seed", range(30))
def test_a_search_cut_short_gives_a_true_bound(seed):
    items = instance(seed)
    packing = core.solve(items, np.zeros(len(items.weight), bool), math.inf, work=seed % 10)
    assert items.fits(packing.taken)
    assert items.value(packing.taken) + packing.shortfall >= brute_force(items) - 1e-9


@pytest.mark.parametrize("seed", range(12))
def test_the_core_method_against_the_table_on_200_items(seed):
    items = instance(seed, 200)
    found = core.solve(items, np.zeros(200, bool), math.inf)
    expected = items.value(table.solve(items, math.inf).taken)
    assert items.fits(found.taken)
    assert items.value(found.taken) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize("seed", range(10))
def test_costs_too_fine_for_floats_are_kept_within_the_budget(seed):
    rng = random.Random(seed)
    costs = [rng.randint(1, 4) + Fraction(rng.randint(-3, 3), 10**30) for _ in range(9)]
    worths = [Fraction(rng.randint(-1, 20)) for _ in costs]
    subsets = (s for k in range(10) for s in itertools.combinations(range(9), k))
    best = max(sum(worths[k] for k in s) for s in subsets if sum(costs[k] for k in s) <= 10)
    packing, exact = solve(worths, costs, Fraction(10), time.monotonic() + 60)
    assert exact and not packing.shortfall
    assert sum(costs[k] for k in packing.taken) <= 10
    assert sum(worths[k] for k in packing.taken) == best


@pytest.mark.parametrize("seed", range(30))
def test_a_thinned_search_gives_a_true_bound(seed):
    items = instance(seed)
    packing = core.solve(items, np.zeros(len(items.weight), bool), math.inf, width=1 + seed % 4)
    assert items.fits(packing.taken)
    assert items.value(packing.taken) + packing.shortfall >= brute_force(items) - 1e-9
