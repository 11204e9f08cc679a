import pytest

from symrel import derive, verify
from symrel.papers import weibull_parallel


@pytest.mark.parametrize("paper", ["weibull-parallel", "standby-reward"])
def test_every_claim_is_decided_and_every_erratum_corrected(paper):
    report = verify(paper, timeout=240)
    assert report.exit_status == 0
    assert all(
        v.correction.verdict in ("proved", "checked") for v in report if v.verdict == "refuted"
    )


def test_the_weibull_model_at_shape_1_against_its_markov_chain():
    solution = derive(weibull_parallel.FOLDER / "weibull.toml")
    expected = {
        "mtsf": 155 / 17,
        "availability": 0.966928251121076,
        "repairing": 0.169562780269058,
        "replacing": 0.101737668161435,
        "visits": 0.728699551569507,
        "replacements": 0.508688340807175,
    }
    assert {name: solution[name].value for name in expected} == pytest.approx(expected, rel=1e-13)
