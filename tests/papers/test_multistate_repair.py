import pytest
from symrel.papers.multistate_repair.formulas import FORMULAS

from symrel import DegradingUnit, optimize, to_function
from tests.support import audited

pytestmark = pytest.mark.xdist_group("multistate-repair")


@pytest.fixture(scope="module")
def report():
    return audited("multistate-repair")


def test_every_claim_is_proved_or_an_erratum_with_a_proved_correction(report):
    assert report.exit_status == 0
    assert all((v.correction if v.erratum else v).verdict == "proved" for v in report)


def test_the_findings(report):
    by_id = {verdict.id: verdict for verdict in report}
    for name in ("eq-1", "eq-3", "eq-4-state-0", "eq-5-state-2", "example-2-row-3"):
        assert by_id[name].verdict == "refuted"
    assert by_id["example-1-state-3"].values[0] == "41/8"
    assert sum(v.where == "Figure 2" and v.verdict == "proved" for v in report) == 25


def test_the_formulas_against_the_numeric_solver():
    def period(*rates):
        unit = DegradingUnit(
            repair_cost=0, periods=1, rates=rates, profit_rates=[-1, 2, 5], period=3
        )
        return optimize(unit)

    equal, distinct = period(0.5, 0.5), period(0.25, 2)
    expected = {
        "probability_equal_rates": equal.transition[2][1],
        "failure_probability_equal_rates": equal.transition[2][0],
        "probability_one_fall": distinct.transition[2][1],
        "probability_two_falls": distinct.transition[2][0],
        "period_profit_1": distinct.period_profit[1],
        "period_profit_2": distinct.period_profit[2],
        "period_profit_2_equal_rates": equal.period_profit[2],
    }
    point = {"lambda_": 0.5, "lambda_1": 0.25, "lambda_2": 2, "t": 3, "T": 3, "i": 2, "j": 1}
    point |= {"C_0": -1, "C_1": 2, "C_2": 5}
    for name, formula in FORMULAS.items():
        function = to_function(*formula)
        value = function(**{key: point[key] for key in function.parameters})
        assert value == pytest.approx(expected[name], rel=1e-13)
