"""Notations of textbooks. Each true formula is a standard result; each false one is off by a term."""

import random

import pytest

from symrel.errors import ReadError
from symrel.notation.printer import to_latex
from symrel.notation.statement import Context, read_expression, read_statement
from tests.support import rows, verdicts


def tree(text):
    return read_expression(text, Context())[0]


@pytest.mark.parametrize(
    "row",
    rows(r"""
        (x-d)^+ = \max(x-d, 0)
        (e^{-\lambda t})' = -\lambda e^{-\lambda t}
        (x^3)'' = 6x
        1 + \rho + \rho^2 + \dots + \rho^m = \sum_{i=0}^m \rho^i
        1 + 3 + \dots + 99 = 2500
        1 + 2 + \cdots + 100 = 5050
        1 \cdot 2 \cdots n = n!
        n + (n-1) + \dots + 1 = n(n+1)/2
        c + x_1 + \dots + x_n = c + \sum_{i=1}^n x_i
        p_1 p_2 \cdots p_n = \prod_{i=1}^n p_i
        1 - \frac12 + \frac13 - \frac14 + \dots = \ln 2
        \frac{1}{n+1} + \dots + \frac{1}{2n} = \sum_{i=1}^n \frac{1}{n+i}
        \iint_0^1 xy\,dx\,dy = \frac14
        \int 2x\,dx = x^2 + C
        \int x e^x dx = x e^x - \int e^x dx
        \mathcal{L}^{-1}\{1/(s+a)\} = e^{-at}
        \sum_{1\le i<j\le n} 1 = \binom n2
        \sum_{i=1}^{10} \mathbf{1}_{\{i < 4\}} = 3
        |x| = \begin{cases} x & \mbox{for $x \geq 0$} \\ -x & \mbox{for $x<0$} \end{cases} ;; x \in \mathbb{R}
        {}^5C_2 + {}_5P_2 + C_6^2 = 10 + 20 + 15
        \sum_{n=1}^\infty 1/n = \infty
        \lim_{t \to \infty} \ln t = \infty
        \sum_{n=1}^\infty 2^{-n} < \infty
    """),
)
def test_true_formulas_hold(row):
    assert all(verdict.holds for verdict in verdicts(row))


@pytest.mark.parametrize(
    "row",
    rows(r"""
        1 + 2 + \dots + n = n(n-1)/2
        1 + 3 + \dots + 99 = 4948
        \int 2x\,dx = 2x^2 + C
        \mathcal{L}^{-1}\{1/(s+a)\} = t e^{-at}
        \sum_{1\le i<j\le n} 1 = n(n+1)/2
    """),
)
def test_false_formulas_are_refuted(row):
    assert verdicts(row)[0].verdict == "refuted"


@pytest.mark.parametrize(
    "row",
    rows(r"""
        \sum_{n=1}^\infty 1/n^2 = \infty
        \sum_{n=1}^\infty (-1)^n n = \infty
        \sum_{n=1}^\infty -1/n = \infty
        \sum_{n=1}^\infty 1/n < \infty
        \sum_{n=0}^\infty x^n = \infty
    """),
)
def test_false_claims_about_infinity_do_not_hold(row):
    assert not verdicts(row)[0].holds


@pytest.mark.parametrize(
    "text",
    rows(r"""
        x + x^2/2 + \dots = e^x - 1
        2 + 3 + 5 + 7 + \dots + 19 = 77
        \dots + x = 1
        \int f(x)\,dx = 1
        \int x\,dx < x^2
        (ab)' = b
    """),
)
def test_what_is_not_clear_is_not_read(text):
    with pytest.raises(ReadError):
        read_statement(text, Context())


def test_a_squared_coefficient_is_no_binomial():
    assert to_latex(tree("C_s^2 + C_1^2")) == "C_s^2 + C_1^2"


@pytest.mark.parametrize(
    ("pasted", "typed"),
    [
        ("λ² − 2×µ", r"\lambda^2 - 2 \cdot \mu"),
        ("𝜆𝑡 + 𝑥ⁿ⁺¹", r"\lambda t + x^{n+1}"),
        ("½ √x\u200b + p₀", r"\frac12 \sqrt{x} + p_0"),
        (r"\overline{R(t)}", r"\bar{R}(t)"),
    ],
)
def test_other_spellings_mean_the_same(pasted, typed):
    assert tree(pasted) == tree(typed)


SHAPES = rows(r"""
    A + B
    A - (B)
    (A)(B)
    (A) \cdot \frac{B}{3}
    -(A)
    (A)^{B}
    e^{A}
    \sqrt{A}
    \sqrt[3]{A}
    \ln(A)
    \binom{A}{B}
    (A)!
    \left|A\right|
    \max(A, B)
    (A)^+
    \Gamma(A)
    \left(\sum_{i=1}^{n} (A) \cdot i\right)
    \left(\prod_{j=0}^{n} (A + j)\right)
    \left(\int_0^{a} (A)\,du\right)
    \left(\lim_{h \to 0} (A + h)\right)
    \left(\frac{d}{dx} (A + x)\right)
""")


def random_formula(rng, depth):
    if not depth:
        return rng.choice(["x", r"\lambda", "p_0", r"\hat{m}", "2", "0.50", "17", r"\pi"])
    parts = (random_formula(rng, rng.randrange(depth)) for _ in range(2))
    return rng.choice(SHAPES).translate(dict(zip(map(ord, "AB"), parts, strict=True)))


def test_printing_and_reading_back_gives_the_same_formula():
    rng = random.Random(0)
    for _ in range(400):
        node = tree(random_formula(rng, 4))
        assert tree(to_latex(node)) == node, to_latex(node)
