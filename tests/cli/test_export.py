import math

import pytest

from symrel.cli.main import main
from tests.export.oracle import imported
from tests.support import EXAMPLES, needs_c, symrel_command

STANDBY = str(EXAMPLES / "cold-standby.toml")


def test_a_model(tmp_path):
    done = symrel_command("export", STANDBY, "-o", tmp_path / "standby.py")
    assert done.returncode == 0 and "mtsf: worst relative error" in done.stdout
    module, given = (
        imported(tmp_path / "standby.py"),
        {"lambda_": 1, "d": 2, "K_1": 1, "K_2": 0, "K_3": 0},
    )
    assert module.mtsf(**given) == pytest.approx(2.15651764274966565, rel=1e-14)
    assert module.profit(**given) == pytest.approx(0.468310530833481191, rel=1e-14)


def test_measures_settings_and_derivatives(tmp_path):
    words = ["--measure", "idle", "--set", "n=1", "--set", "k=1", "--derivative", "lambda"]
    assert (
        main(["export", str(EXAMPLES / "k-out-of-n.toml"), *words, "-o", str(tmp_path / "one.py")])
        == 0
    )
    module = imported(tmp_path / "one.py")
    assert module.__all__ == ["idle", "d_idle_d_lambda"]
    assert module.d_idle_d_lambda(lambda_=1, m=3) == pytest.approx(-3 / 16, rel=1e-14)


def test_a_formula(tmp_path):
    words = [
        "--latex",
        r"-\ln q",
        "--name",
        "hazard",
        "--define",
        "q = 1 - p",
        "--assume",
        "0 < p < 1",
    ]
    assert main(["export", *words, "-o", str(tmp_path / "f.py")]) == 0
    hazard = imported(tmp_path / "f.py").hazard
    assert hazard(p=1e-20) == 1e-20 and math.isnan(hazard(p=1))


@needs_c
def test_gaps_are_told(tmp_path, capsys):
    words = ["--latex", r"\Gamma(1 + x) - 1", "--name", "f", "-o", str(tmp_path / "f.c")]
    assert main(["export", *words]) == 3
    assert "nan at" in capsys.readouterr().out and "nan at" in (tmp_path / "f.c").read_text()


@pytest.mark.parametrize(
    ("words", "output", "message"),
    [
        ([], "f.py", "either a model file or --latex"),
        ([STANDBY, "--latex", "x"], "f.py", "either a model file or --latex"),
        (["--latex", "x"], "f.py", "--name"),
        (["--latex", "x", "--name", "f", "--set", "a=1"], "f.py", "for a model"),
        (["--latex", "x = 1", "--name", "f"], "f.py", "character 3"),
        ([STANDBY, "--assume", "d < 1"], "f.py", "for --latex"),
        ([STANDBY], "f.txt", ".py or .c"),
        ([STANDBY], "missing/f.py", "no folder"),
        ([STANDBY, "--measure", "mtfs"], "f.py", "mtsf"),
        (["missing.toml"], "f.py", "missing.toml"),
    ],
)
def test_unusable_input(tmp_path, capsys, words, output, message):
    assert main(["export", *words, "-o", str(tmp_path / output)]) == 2
    assert message in capsys.readouterr().err and not list(tmp_path.iterdir())
