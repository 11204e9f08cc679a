import json
import subprocess
import sys

import pytest

from tests.support import EXAMPLES, symrel_command


def test_the_example_claims_file():
    run = symrel_command("verify", EXAMPLES / "claims.toml", "--json")
    claims = {claim["id"]: claim for claim in json.loads(run.stdout)["claims"]}
    expected = {
        "period-profit": "proved",
        "binomial-difference": "proved",
        "yield": "refuted",
        "rounded": "refuted",
    }
    assert {name: claims[name]["verdict"] for name in expected} == expected
    assert claims["yield"]["correction"]["verdict"] == "proved"
    assert claims["yield"]["witness"] == {"T": 1, "alpha": 2}
    assert run.returncode == 1


@pytest.mark.parametrize(
    ("arguments", "status", "shown"),
    [
        (["-x < 0"], 0, "proved"),
        (["x^2 < x", "--assume", "0 < x < 1"], 0, "proved"),
        (["x^2 < x"], 1, "witness"),
        ([r"x = \nonsense"], 3, "unreadable"),
        (["q + p = 1", "--define", "q = 1 - p"], 0, "proved"),
    ],
)
def test_check(arguments, status, shown):
    run = symrel_command("check", *arguments)
    assert (run.returncode, shown in run.stdout) == (status, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["verify", "missing.toml"], "missing.toml: there is no such file"),
        (["verify", "paralel-profit"], "did you mean 'parallel-profit'"),
        (["verify", "-o", "out.doc"], "must end in"),
        (["verify", "-o", "nowhere/out.tex"], "no folder"),
        (["check", "x = x", "--assume", "x > 1", "--assume", "x < 0"], "contradict"),
        (["check", "x = x", "--timeout", "0"], "time limit"),
    ],
)
def test_unusable_input(arguments, message):
    run = symrel_command(*arguments)
    assert (run.returncode, run.stdout) == (2, "")
    assert message in run.stderr
    assert "Traceback" not in run.stderr


def test_help_does_not_load_sympy():
    run = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "symrel", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert "verify" in run.stdout
    assert "sympy" not in run.stderr
