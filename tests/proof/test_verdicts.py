"""The formulas are textbook results, and the rows of the traps that libraries fall into."""

from fractions import Fraction
from pathlib import Path

import pytest
import sympy as sp

from symrel import Claim, InputError
from symrel.notation.statement import read_statement
from symrel.proof.claim import context_of
from symrel.proof.problem import Problem
from symrel.proof.symbolic import Symbolic
from tests.support import claim_of, rows, verdicts

TRUE = rows(Path(__file__).with_name("true_formulas.txt").read_text())
FALSE = rows(Path(__file__).with_name("false_formulas.txt").read_text())


@pytest.mark.parametrize("row", TRUE)
def test_true_formulas_are_proved(row):
    assert {verdict.verdict for verdict in verdicts(row)} == {"proved"}


@pytest.mark.parametrize("row", FALSE)
def test_false_formulas_are_refuted(row):
    assert [verdict.verdict for verdict in verdicts(row)] == ["refuted"]


@pytest.mark.parametrize("row", FALSE)
def test_the_provers_alone_prove_no_false_formula(row):
    claim = claim_of(row)
    statement = read_statement(claim.latex, context_of(claim))
    assert Symbolic(Problem.of(statement, statement.links[0])).prove(thorough=False) is None


@pytest.mark.parametrize("row", rows(Path(__file__).with_name("doubtful_formulas.txt").read_text()))
def test_in_doubt_the_verdict_is_undecided(row):
    assert [verdict.verdict for verdict in verdicts(row)] == ["undecided"]


def test_without_a_proof_a_true_formula_is_checked_and_the_points_are_counted():
    (verdict,) = verdicts(r"\int_0^\infty \frac{x}{e^{ax} - 1} dx = \frac{\pi^2}{6a^2}")
    assert verdict.verdict == "checked"
    assert int(verdict.method.split()[-2]) >= 8


@pytest.mark.parametrize(
    ("printed", "holds"),
    [("0.67", True), ("0.66", True), ("0.667", True), ("0.7", True), (r"66.7\%", True),
     (r"6.7 \times 10^{-1}", True), ("0.68", False), ("0.65", False), ("0.670", False),
     ("-0.67", False), ("1", False)],
)  # fmt: skip
def test_a_printed_decimal_may_be_rounded_or_truncated(printed, holds):
    assert verdicts(f"2/3 = {printed}")[0].verdict == ("proved" if holds else "refuted")


def test_a_witness_lies_in_a_coupled_domain():
    (verdict,) = verdicts(r"s + r + k + 1 < n ;; s, r, k, n \in \mathbb{N} ;; s + r + k < n")
    w = verdict.witness
    assert w["s"] + w["r"] + w["k"] + 1 == w["n"]


def test_a_witness_is_simple_and_gives_both_sides():
    (verdict,) = verdicts(r"\frac{1}{a + b} = \frac1a + \frac1b")
    assert verdict.witness == {"a": 1, "b": 1}
    assert verdict.values == ("1/2", "2")


def test_defaults_and_conditions_are_reported():
    (verdict,) = verdicts(r"\sum_{j=0}^m x^j = \frac{1 - x^{m+1}}{1 - x}")
    assert verdict.assumed == ("$m$: non-negative integer", "$x$: positive real")
    assert verdict.conditions == (r"$x \ne 1$",)
    assert verdicts(r"\sum_{j=0}^\infty x^j = \frac{1}{1 - x}")[0].conditions[-1] == "$x < 1$"


@pytest.mark.parametrize(
    "assumed", ["x > 1 ;; x < 0", "x^2 < 0", r"x \in \mathbb{Z} ;; 0 < x < 1", "y > 2 ;; y < 1"]
)
def test_contradictory_assumptions_are_an_error(assumed):
    with pytest.raises(InputError, match="contradict"):
        verdicts(f"x = x ;; {assumed}")


@pytest.mark.parametrize(
    ("row", "corrected"),
    [
        (r"\sum_{j=1}^\infty r^j = \frac{1}{1-r} ;; 0<r<1", r"\sum_{j=0}^{\infty} r^j"),
        (r"\binom{n}{2} = n(n+1)/2", r"\frac{n(n - 1)}{2}"),
        (r"\int_0^T e^{-a t} dt = 1 - e^{-a T}", r"\frac{1 - e^{-a T}}{a}"),
        (r"\sum_{i=0}^n x^i = \frac{1 - x^n}{1 - x}", r"\sum_{i=0}^{n-1}"),
        (r"\int_0^\infty a e^{-(a+b)t} dt = \frac{b}{a+b}", r"\frac{a}{a + b}"),
        (r"\int_0^\infty t^3 e^{-a t} dt = \frac{1}{a^4}", r"\frac{6}{a^4}"),
        (r"\frac{1}{3}(6 - 1) = 0.67", "= 1.67"),
        (r"\frac12 + \frac13 = \frac25", r"\frac{5}{6}"),
        (r"x^2 + 1 > 2x", r"\ge"),
    ],
)
def test_one_small_edit_is_suggested(row, corrected):
    correction = verdicts(row, correct=True)[0].correction
    assert corrected in correction.latex
    assert correction.verdict == "proved"


def test_sympy_relations_carry_their_symbols_assumptions():
    for known, expected in (({"positive": True}, "proved"), ({"real": True}, "refuted")):
        x = sp.Symbol("x", **known)
        claim = Claim(sp.Eq(sp.Abs(x, evaluate=False), x, evaluate=False))
        assert verdicts(claim)[0].verdict == expected


def test_computed_names_are_exact():
    def claim(function):
        return Claim("F_n = 2^n", assume=[r"n \le 20"], computed={"F_n": function})

    assert verdicts(claim(lambda n: Fraction(2) ** n))[0].verdict == "proved"
    assert verdicts(claim(lambda n: 2**n + (n == 17)))[0].witness == {"n": 17}
    with pytest.raises(InputError, match="Fraction"):
        verdicts(claim(lambda n: 2.0 ** float(n)))


@pytest.mark.parametrize(
    "row", rows(Path(__file__).with_name("unconfirmed_formulas.txt").read_text())
)
def test_a_false_formula_whose_witness_is_out_of_reach_does_not_pass(row):
    assert not verdicts(row)[0].holds


@pytest.mark.parametrize(
    "row",
    rows(r"""
        \lim_{n\to\infty} \Phi(x)^n = 0
        \sum_{k=0}^\infty \binom{n}{k}\binom{k}{m} = 2^{n-m}\binom{n}{m}
        p_1 p_2 \le p_1 ;; 0 < p_i < 1
    """),
)
def test_a_true_formula_without_a_proof_is_not_refuted(row):
    assert verdicts(row)[0].verdict != "refuted"
