import pytest

from symrel import derive
from symrel.papers import weibull_parallel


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
