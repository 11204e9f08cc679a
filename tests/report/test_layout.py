import itertools
import math
import random

from symrel.report.layout import bend, places


def test_a_birth_and_death_chain_is_a_row():
    arrows = [(0, 1), (1, 0), (1, 2), (2, 1)]
    assert places(3, arrows) == [(0, 0), (1, 0), (2, 0)]
    assert places(1, [(0, 0)]) == [(0, 0)]


def test_an_arrow_bends_only_to_miss_something():
    row = [(0, 0), (1, 0), (2, 0)]
    arrows = [(0, 1), (1, 0), (1, 2), (2, 0)]
    assert bend((1, 2), arrows, row) == 0 < bend((0, 1), arrows, row) < bend((2, 0), arrows, row)


def test_states_never_cover_each_other():
    rng = random.Random(1)
    for count in (3, 5, 8, 13):
        arrows = [(rng.randrange(k), k) for k in range(1, count)]
        arrows += [(rng.randrange(count), rng.randrange(count)) for _ in range(count)]
        pairs = itertools.combinations(places(count, arrows), 2)
        assert min(math.dist(*pair) for pair in pairs) > 0.5
