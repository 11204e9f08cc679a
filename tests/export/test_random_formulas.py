"""Random expression trees. Each is built twice: as LaTeX, and as a closure over mpmath."""

import math
import operator
import random

import mpmath
import numpy as np
import pytest

from symrel import to_function
from tests.export.oracle import is_close

BINARY = [
    ("(%s + %s)", operator.add),
    ("(%s - %s)", operator.sub),
    ("(%s - %s)", operator.sub),
    (r"(%s \cdot %s)", operator.mul),
    (r"\frac{%s}{%s}", operator.truediv),
    (r"\max(%s, %s)", max),
]


def exp(x):
    if abs(x) > 500:  # beyond this, the oracle's own digits might not be enough
        raise OverflowError
    return mpmath.exp(x)


UNARY = [
    ("e^{-%s}", lambda x: exp(-x)),
    ("(1 - e^{-%s})", lambda x: 1 - exp(-x)),
    ("(1 - %s)", lambda x: 1 - x),
    ("(%s)^3", lambda x: x**3),
    (r"\ln(1 + (%s)^2)", lambda x: mpmath.log(1 + x**2)),
    (r"\sqrt{1 + \left|%s\right|}", lambda x: mpmath.sqrt(1 + abs(x))),
    (r"\arctan(%s)", mpmath.atan),
    (r"\cos(%s)", mpmath.cos),
]


def tree(generator, depth):
    if depth == 0:
        leaf = generator.choice("aabbc2")
        return leaf, lambda point: mpmath.mpf(point.get(leaf, 2))
    template, function = generator.choice(generator.choice([BINARY, UNARY]))
    parts = [
        tree(generator, generator.randint(depth // 2, depth - 1))
        for _ in range(template.count("%s"))
    ]
    return template % tuple(text for text, _ in parts), lambda point: function(
        *(f(point) for _, f in parts)
    )


@pytest.mark.parametrize("seed", range(40))
def test_random_formula(seed):
    generator = random.Random(seed)
    (left, f), (right, g) = tree(generator, 3), tree(generator, 3)
    function = to_function(rf"{left} - {right} + 0 \cdot a b c")
    points = [{x: 10 ** generator.uniform(-9, 2) for x in "abc"} for _ in range(24)]
    points += [point | {"a": point["b"] * (1 + 1e-11)} for point in points[:6]]
    values = function(**{x: np.array([point[x] for point in points]) for x in "abc"})
    compared = 0
    for point, value in zip(points, values, strict=True):
        try:
            with mpmath.workdps(700):
                true = f(point) - g(point)
                assert is_close(value, true), (left, right, point)
                assert is_close(function(**point), true), (left, right, point)
                compared += 1
        except ZeroDivisionError:
            compared += math.isnan(value)
        except OverflowError:
            continue
    assert compared >= 5
