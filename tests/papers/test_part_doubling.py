import pytest
from symrel.papers.part_doubling.formulas import FORMULAS

from symrel import Doubling, optimize, to_function
from tests.support import audited

pytestmark = pytest.mark.xdist_group("part-doubling")


@pytest.fixture(scope="module")
def report():
    return audited("part-doubling")


def test_every_claim_is_proved_or_an_erratum_with_a_proved_correction(report):
    assert report.exit_status == 0
    assert all((v.correction if v.erratum else v).verdict == "proved" for v in report)


def test_the_errors_apart_from_rounding_and_transcription(report):
    assert {v.id for v in report if v.verdict == "refuted" and v.kind == "error"} == {
        "eq-8-5",
        "eq-15-model",
        "table-2-00000-reliability",
        "table-2-11111-reliability",
        "table-4-11111-reliability",
    }


@pytest.mark.parametrize("name", FORMULAS)
def test_the_formulas_against_the_solver(name):
    model, _, measure = name.rpartition("_")
    data = (
        {"failure_probability": 0.25}
        if model == "static"
        else {"failure_rate": 0.5, "exchange_time": 0.75}
    )
    part = {"name": "Z", "cost": int(model == "single"), "failure_loss": 7, **data}
    method = {"finite_sum": "finite-sums", "exact": "exact"}.get(model, "approximation")
    expected = getattr(optimize(Doubling([part], budget=0, horizon=4, method=method)), measure)
    function, point = (
        to_function(*FORMULAS[name]),
        {"u": 0.25, "lambda_": 0.5, "t": 0.75, "T": 4, "Q": 7},
    )
    assert function(**{key: point[key] for key in function.parameters}) == pytest.approx(
        expected, rel=1e-13
    )
