"""Sums, products and integrals on arrays."""

import math

import mpmath
import numpy as np
import pytest
from mpmath import exp, mpf

from symrel import to_function
from tests.export.oracle import assert_accurate, log_uniform

WEIBULL = r"\int_0^\infty e^{-st} e^{-(t/h)^p} dt"
LOG_NORMAL = r"\int_0^\infty \frac{e^{-st}}{t w \sqrt{2\pi}} e^{-\frac{(\ln t - m)^2}{2w^2}} dt"


def test_harmonic_differences_of_any_length():
    function = to_function(r"\sum_{i=s+1}^k \frac{1}{i}")
    given = {"s": [0, 0, 3, 10**9, 5, 7], "k": [1, 10**12, 40, 10**9 + 1, 5, 2]}
    assert_accurate(function, lambda k, s: max(0, mpmath.harmonic(k) - mpmath.harmonic(s)), given)
    backwards = to_function(
        r"\sum_{i=0}^{k-1} \frac{1}{(n - i) a}", [r"k \le n", r"n \in \mathbb{N}"]
    )
    assert backwards(a=2, n=4, k=np.arange(5)) * 24 == pytest.approx([0, 3, 7, 13, 25], rel=1e-14)


def test_a_binomial_tail_with_array_limits():
    function = to_function(
        r"\sum_{i=k}^n \binom{n}{i} p^i (1-p)^{n-i}", ["0 < p < 1", r"1 \le k \le n"]
    )
    given = {"k": [1, 3, 50, 990], "n": [1, 5, 60, 2000], "p": [[1e-6], [0.5], [1 - 1e-9]]}

    def tail(k, n, p):
        return mpmath.betainc(k, n - k + 1, 0, p, regularized=True)

    assert_accurate(function, tail, given, digits=40)


def test_nested_sums_products_and_series():
    n = np.arange(12)
    nested = to_function(r"\sum_{i=1}^n \sum_{j=1}^i j x")
    assert nested(n=n, x=2).tolist() == (n * (n + 1) * (n + 2) / 3).tolist()
    product = to_function(r"\prod_{i=1}^n \frac{i}{i + x}")
    assert_accurate(product, lambda n, x: 1 / mpmath.binomial(n + x, n), {"n": 40 * n, "x": 0.3})
    series = to_function(r"\sum_{k=n}^\infty \frac{e^{-x} x^k}{k!}", [r"n \ge 1"])
    given = {"n": [[1], [30]], "x": [1e-9, 1, 25, 900]}
    assert_accurate(series, lambda n, x: mpmath.gammainc(n, 0, x, regularized=True), given)


def test_an_alternating_sum_that_cancels_thirty_digits():
    function = to_function(r"\sum_{i=1}^n (-1)^{i+1} \binom{n}{i} \frac{1}{i}")
    assert_accurate(function, lambda n: mpmath.harmonic(n), {"n": [1, 10, 110]})


def test_weibull_transform():
    function = to_function(WEIBULL)

    def rayleigh(h, s):
        return h * mpmath.sqrt(mpmath.pi) / 2 * exp((s * h / 2) ** 2) * mpmath.erfc(s * h / 2)

    given = log_uniform(0, 40, "hs", -9, 6)
    assert_accurate(lambda h, s: function(h=h, s=s, p=2), rayleigh, given)

    def by_moments(p):
        terms = (
            mpmath.gamma((k + 1) / p) / p * (-1) ** k / mpmath.factorial(k) for k in range(200)
        )
        return mpmath.fsum(terms)

    assert_accurate(lambda p: function(h=1, s=1, p=p), by_moments, {"p": [1.5, 7, 300]}, digits=40)


def test_log_normal_transform_from_a_spike_to_a_long_tail():
    function = to_function(LOG_NORMAL, [r"m \in \mathbb{R}"])

    def by_quadrature(m, s, w):
        return mpmath.quad(lambda z: mpmath.npdf(z) * exp(-s * exp(m + w * z)), range(-12, 13, 2))

    given = {"m": [-3, 20, 0.5], "s": [2, 1e-9, 0.1], "w": [1e-9, 0.5, 2]}
    assert_accurate(function, by_quadrature, given, digits=20)


def test_a_complement_of_an_integral_is_recomputed():
    function = to_function(r"1 - \int_0^\infty a e^{-at} e^{-st} dt")
    assert function(a=1, s=1e-10) == pytest.approx(1e-10 / (1 + 1e-10), rel=1e-13, abs=0)


@pytest.mark.parametrize(
    ("latex", "point", "value"),
    [
        (
            r"\int_0^\infty \begin{cases} 1 & a < t < a + 1 \\ 0 & \text{otherwise} \end{cases} dt",
            {"a": 100},
            1,
        ),
        (r"\int_0^1 x^{-0.99} dx", {}, 100),
        (r"\int_0^\infty e^{-t/m} dt", {"m": 1e6}, 1e6),
        (r"\int_0^1 \sqrt{1 - x} \ln(1 - x) dx", {}, -4 / 9),
        (r"\int_0^\infty \min(t, T) e^{-t} dt", {"T": 2}, -math.expm1(-2)),
        (r"\int_a^b |t - 2| dt", {"a": 3, "b": 1}, -1),
        (r"\int_0^T \int_0^t e^{-u} du dt", {"T": 1}, math.exp(-1)),
        (
            r"\int_{-\infty}^\infty (e^{-t^2} + e^{-10^6 (t - m)^2}) dt",
            {"m": 37},
            1.001 * math.sqrt(math.pi),
        ),
    ],
)
def test_integrals_that_defeat_plain_quadrature(latex, point, value):
    assert to_function(latex)(**point) == pytest.approx(value, rel=1e-12)


def test_what_diverges_gives_nan():
    function = to_function(r"\int_1^\infty t^{-a} dt")
    assert function(a=3) == pytest.approx(0.5, rel=1e-13)
    assert np.isnan(function(a=[0.5, 1])).all()


def test_an_integral_to_forty_digits():
    value = to_function(WEIBULL, backend="mpmath", digits=40)(h=1, p=1, s="1/2")
    with mpmath.workdps(60):
        assert abs(value - mpf(2) / 3) < 1e-40
