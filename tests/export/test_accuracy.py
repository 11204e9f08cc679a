"""Formulas that cancel, against mpmath at 200 digits or more."""

import math

import mpmath
import numpy as np
import pytest
from mpmath import exp, gamma, log, mpf

from symrel import to_function
from symrel.export.runtime import arrays
from tests.export.oracle import assert_accurate, log_uniform

# Each is rewritten so well that none of these points needs mpmath.
REWRITTEN = {
    r"\frac{1 - e^{-a t}}{a}": lambda a, t: (1 - exp(-a * t)) / a,
    r"\frac{e^{-at} - e^{-bt}}{b - a}": lambda a, b, t: (exp(-a * t) - exp(-b * t)) / (b - a),
    r"\frac{2 - e^{-ad}}{a(1 - e^{-ad})}": lambda a, d: (2 - exp(-a * d)) / a / (1 - exp(-a * d)),
    r"1 - \frac{1}{ad + e^{-ad}}": lambda a, d: 1 - 1 / (a * d + exp(-a * d)),
    r"1 - \frac{m}{a + m}": lambda a, m: 1 - m / (a + m),
    r"1 - (\frac{m}{a + m})^k": lambda a, k, m: 1 - (m / (a + m)) ** k,
    r"1 - (1 - e^{-x})^3": lambda x: 1 - (1 - exp(-x)) ** 3,
    r"1 - (1 - e^{-x})^k": lambda k, x: 1 - (1 - exp(-x)) ** k,
    r"1 - e^{-x}(1 + x + x^2/2)": lambda x: 1 - exp(-x) * (1 + x + x**2 / 2),
    r"1 - (1 + (a + b)t) e^{-(a + b)t}": lambda a, b, t: 1 - (1 + (a + b) * t) * exp(-(a + b) * t),
    r"\ln(1 + x) - x": lambda x: log(1 + x) - x,
    r"\sqrt{1 + x} - 1": lambda x: mpmath.sqrt(1 + x) - 1,
    r"\frac{x - \sin x}{x^3}": lambda x: (x - mpmath.sin(x)) / x**3,
    r"1 - \operatorname{erf}(x/10)": lambda x: mpmath.erfc(x / 10),
    r"1 - \frac{a + b}{a + b + c} - \frac{c}{a + b + 2c}": lambda a, b, c: (
        1 - (a + b) / (a + b + c) - c / (a + b + 2 * c)
    ),
}
# No rewrite is enough for these.
RECOMPUTED = {
    r"\Gamma(1 + 2x) - \Gamma(1 + x)^2": lambda x: gamma(1 + 2 * x) - gamma(1 + x) ** 2,
    r"\tan(\sin x) - \sin(\tan x)": lambda x: mpmath.tan(mpmath.sin(x)) - mpmath.sin(mpmath.tan(x)),
    r"\arctan(x + a) - \arctan(x)": lambda a, x: mpmath.atan(x + a) - mpmath.atan(x),
    r"1 - \frac{\gamma(a, x)}{\Gamma(a)}": lambda a, x: mpmath.gammainc(a, x) / gamma(a),
    r"1 - \Phi(\frac{\ln t}{s})": lambda s, t: mpmath.ncdf(-log(t) / s),
    r"1 - e^{-(t/h)^b}": lambda b, h, t: -mpmath.expm1(-min((t / h) ** b, 10**6)),
}


def points(truth, count, seed=0, **span):
    return log_uniform(
        seed, count, truth.__code__.co_varnames[: truth.__code__.co_argcount], **span
    )


@pytest.mark.parametrize("latex", REWRITTEN)
def test_rewriting_alone_meets_the_bound(latex, monkeypatch):
    function, truth = to_function(latex), REWRITTEN[latex]
    assert_accurate(function, truth, points(truth, 12, low=-100, high=1), digits=1500)
    monkeypatch.setattr(arrays, "_precise_float", lambda *_: math.nan)
    assert_accurate(function, truth, points(truth, 150))


@pytest.mark.parametrize("latex", RECOMPUTED)
def test_lost_digits_are_noticed_and_recomputed(latex):
    assert_accurate(
        to_function(latex), RECOMPUTED[latex], points(RECOMPUTED[latex], 60), digits=100
    )


def test_digits_that_no_two_moderate_precisions_would_miss():
    function = to_function(r"\frac{\cosh(\tanh x) - 1}{x^2}")
    assert function(x=1e-300) == pytest.approx(0.5, rel=1e-14)


def test_overflow_and_underflow_on_the_way():
    assert to_function(r"\frac{a^9}{(a + b)^9}")(a=1e300, b=1e300) == pytest.approx(
        2.0**-9, rel=1e-14
    )
    hazard = to_function(r"\frac{2e^{-x} - 2e^{-2x}}{1 - (1 - e^{-x})^2}")
    assert hazard(x=[1e3, 1e9, 1e300]).tolist() == [1, 1, 1]
    poisson = to_function(r"\frac{x^n e^{-x}}{n!}")
    assert_accurate(
        poisson,
        lambda n, x: x**n * exp(-x) / gamma(n + 1),
        {"n": [200, 10**6], "x": [[200], [1e6]]},
    )


def test_results_beyond_the_doubles_keep_their_side():
    function = to_function(r"\frac{b}{e^{-a} - 1 + a}", [r"b \in \mathbb{R}"])
    assert function(a=1e-250, b=[1, -1]).tolist() == [math.inf, -math.inf]
    assert to_function(r"e^{-a} - 1 + a")(a=1e-250) == 0


def test_a_change_of_sign_keeps_relative_accuracy():
    profit = to_function(r"\frac{K m}{a + m} - C e^{-a}")
    break_even = 3 * 2 / 2.1 / math.exp(-0.1) * (1 + np.arange(-4, 5) * 2.0**-52)
    given = {"K": 3, "m": 2, "a": 0.1, "C": break_even}
    assert_accurate(profit, lambda K, m, a, C: K * m / (a + m) - C * exp(-a), given)


@pytest.mark.parametrize(
    ("latex", "assume", "point", "limit"),
    [
        (r"\frac{b e^{-at} - a e^{-bt}}{b - a}", [], {"a": 2, "b": 2, "t": 1}, 3 * math.exp(-2)),
        (r"\frac{1 - r^{n + 1}}{1 - r}", [r"n \in \mathbb{N}"], {"r": 1, "n": 7}, 8),
        (r"\frac{1 - \cos x}{x^2}", [r"x \in \mathbb{R}"], {"x": 0}, 0.5),
        (r"x \ln x", [r"x \ge 0"], {"x": 0}, 0),
        (r"\frac{a - b}{\ln a - \ln b}", [], {"a": 1e-9, "b": 1e-9}, 1e-9),
        (r"\frac{1 - e^{-at}}{a}", [r"a \ge 0"], {"a": 0, "t": 1e300}, 1e300),
        (
            r"\frac{e^{-at}}{(b-a)(c-a)} + \frac{e^{-bt}}{(a-b)(c-b)} + \frac{e^{-ct}}{(a-c)(b-c)}",
            [],
            {"a": 1, "b": 1, "c": 1, "t": 3},
            4.5 * math.exp(-3),
        ),
    ],
)
def test_a_removable_singularity_gives_its_limit(latex, assume, point, limit):
    assert to_function(latex, assume)(**point) == pytest.approx(limit, rel=1e-13, abs=0)


@pytest.mark.parametrize(
    "latex",
    [r"\frac{1}{a - b}", r"\frac{1}{(a - b)^2}", r"\frac{|a - b|}{a - b}", r"\sqrt{a - 2b}"],
)
def test_a_pole_a_jump_and_a_complex_value_give_nan(latex):
    assert math.isnan(to_function(latex)(a=1.5, b=1.5))


def test_equal_rates_on_a_whole_array_need_no_mpmath(monkeypatch):
    function = to_function(r"\frac{b e^{-at} - a e^{-bt}}{b - a}")
    monkeypatch.setattr(arrays, "_precise_float", lambda *_: math.nan)
    given = log_uniform(1, 100, "at")
    assert_accurate(
        lambda a, t: function(a=a, b=a, t=t), lambda a, t: (1 + a * t) * exp(-a * t), given
    )


def test_probabilities_near_both_ends():
    small = log_uniform(2, 40, "p", -15, 0)["p"]
    given = {"p": np.concatenate([small, 1 - small, [0, 1]])}
    voting = to_function(r"1 - 3p^2 + 2p^3", [r"0 \le p \le 1"])
    assert_accurate(voting, lambda p: 1 - 3 * p**2 + 2 * p**3, given)
    any_of = to_function(r"1 - (1 - p)^n", [r"0 \le p \le 1", r"n \in \mathbb{N}"])
    assert_accurate(any_of, lambda n, p: 1 - (1 - p) ** n, given | {"n": [[0], [3], [10**9]]})


def test_a_branch_is_chosen_by_the_exact_arguments():
    step = to_function(r"\begin{cases} 1 & a + b \le c \\ 2 & \text{otherwise} \end{cases}")
    assert step(a=1.0, b=[1e-30, 1.0], c=[1.0, 2.0]).tolist() == [2, 1]
    assert to_function(r"\lfloor x/3 \rfloor")(x=[3, np.nextafter(3, 0), 3e15]).tolist() == [
        1,
        0,
        1e15,
    ]
    assert to_function(r"\lfloor 10 x \rfloor")(x=0.3) == int(
        mpmath.floor(mpmath.fmul(10, mpf(0.3), exact=True))
    )
