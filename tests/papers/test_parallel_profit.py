import mpmath
import numpy as np
import pytest

from tests.support import audited

pytestmark = pytest.mark.xdist_group("parallel-profit")


@pytest.fixture(scope="module")
def report():
    return audited("parallel-profit")


def test_every_claim_is_decided_and_every_erratum_corrected(report):
    assert report.exit_status == 0
    assert all(
        v.correction.verdict in ("proved", "checked") for v in report if v.verdict == "refuted"
    )


def test_the_main_results_are_proved(report):
    by_id = {verdict.id: verdict for verdict in report}
    for name in ("period-profit", "eq-4", "theorem-4.2", "denominator-positive", "prop-4.2"):
        assert by_id[name].verdict == "proved"
    assert by_id["prop-4.1"].witness["k"] == 0
    assert by_id["prop-4.1"].correction.verdict == "proved"
    assert by_id["example-4.1-ratio-6"].values[0] == "5/3"
    for name in ("prop-2.1", "lemma-2.1", "theorem-2.1", "theorem-2.2"):
        assert "exact arithmetic" in by_id[name].method


def test_the_derived_formulas_as_functions():
    from symrel.papers.parallel_profit import formulas

    assert formulas.bound(n=4, s=np.arange(3), r=1) == pytest.approx([12 / 23, 6 / 5, 4])
    gains = formulas.mean_profit(lambda_=1, C=1, C_0=0.1, C_1=3, s=0, k=np.array([1, 4]))
    assert gains == pytest.approx([-2.1, -3.888])
    exact = 3 * 2 * mpmath.quad(lambda t: mpmath.exp(-1e-9 * t), [0, 5])
    assert formulas.period_profit(k=3, C=2, lambda_=1e-9, T=5) == pytest.approx(
        float(exact), rel=1e-13
    )
