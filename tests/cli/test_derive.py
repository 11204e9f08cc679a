import json

import pytest
import sympy as sp

from tests.support import EXAMPLES, symrel_command

STANDBY = EXAMPLES / "cold-standby.toml"


def test_json_has_a_formula_that_gives_the_value():
    data = json.loads(
        symrel_command("derive", STANDBY, "--json", "--set", "d=1/2", "--digits", "40").stdout
    )
    assert data["states"] == 3
    values = {"lam": 1, "d": sp.S.Half, "K_1": 5000, "K_2": 600, "K_3": 50}
    for measure in data["measures"].values():
        found = sp.sympify(measure["formula"].replace("lambda", "lam"), locals=values)
        assert abs(found.evalf(60) / sp.Float(measure["value"], 60) - 1) < 1e-39


def test_simulate():
    data = json.loads(symrel_command("simulate", STANDBY, "--json", "--events", "50000").stdout)
    estimate = data["measures"]["availability"]
    assert estimate["low"] < 0.468310530833481 < estimate["high"]


def test_a_claim_about_a_model():
    claims = json.loads(symrel_command("verify", EXAMPLES / "claims.toml", "--json").stdout)[
        "claims"
    ]
    assert [claim["verdict"] for claim in claims] == [
        "proved",
        "proved",
        "proved",
        "refuted",
        "refuted",
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--set", "lamda=1"], "did you mean 'lambda'"),
        (["--set", "lambda=-1"], "cold-standby.toml:9: transition 1 (S0 -> S1)"),
        (["--measure", "mttf"], "did you mean 'mtsf'"),
        (["--time", "-1"], "must not be negative"),
    ],
)
def test_unusable_input(arguments, message):
    run = symrel_command("derive", STANDBY, *arguments)
    assert (run.returncode, message in run.stderr) == (2, True), run.stderr
