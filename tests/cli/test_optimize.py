import doctest
import json
import pickle
import shutil

import pytest

import symrel
from symrel.cli.main import main
from tests.support import EXAMPLES, ROOT, symrel_command

PROBLEMS = sorted(
    path
    for path in EXAMPLES.glob("*.toml")
    if "\nkind = " in path.read_text("utf-8").partition("[[")[0]
)
ANSWERS = {
    "parallel-repair": {
        "values": pytest.approx([17.5638, 23.7629, 39.5638], abs=5e-5),
        "repair_at_or_below": [0, 1, 0],
    },
    "parallel-repair-unlimited": {"level": 2, "gain": 12},
    "degrading-unit": {"repair": [[], [0, 1], *[[0, 1, 2]] * 4]},
    "decision-process": {
        "gain": 1745 / 21,
        "policy": {"S0": "ordinary", "S1": "costly-repair", "S2": "costly"},
    },
    "doubling": {
        "doubled": ["Z2", "Z3", "Z5"],
        "reliability": 0.78904137312,
        "cost": 85,
        "optimal": True,
    },
}


@pytest.mark.parametrize("name", ANSWERS)
def test_json(name, capsys):
    assert main(["optimize", str(EXAMPLES / f"{name}.toml"), "--json"]) == 0
    data = json.loads(capsys.readouterr().out)
    assert {key: data[key] for key in ANSWERS[name]} == ANSWERS[name]
    assert set(data) <= set(dir(symrel.optimize(EXAMPLES / f"{name}.toml")))


def test_the_command_prints_the_policy_and_writes_the_working(tmp_path):
    run = symrel_command("optimize", EXAMPLES / "decision-process.toml", "-o", tmp_path / "r.tex")
    assert run.returncode == 0
    assert "83.0952381 (1745/21)" in run.stdout and "S1     costly-repair" in run.stdout
    source = (tmp_path / "r.tex").read_text()
    assert (
        "74.77857143 (10469/140)" in source
    )  # the first policy's reward per cycle over its length
    assert "costly & 149.6571 & chosen" in source  # (-250.5 + 251 + 10 g)/5


@pytest.mark.parametrize("path", PROBLEMS, ids=lambda path: path.stem)
def test_every_report_is_written(path, tmp_path):
    best = pickle.loads(pickle.dumps(symrel.optimize(path)))
    assert best._repr_markdown_().startswith("### " + best.to_text().partition("\n")[0])
    best.write(tmp_path / "report.tex")
    source = (tmp_path / "report.tex").read_text()
    assert r"\texttt" not in source  # which marks a formula that could not be read
    if shutil.which("pdflatex"):
        best.write(tmp_path / "report.pdf")
        assert (tmp_path / "report.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        (
            "degrading-unit",
            "[0.25, 0.25, 0.5,",
            "[0.35, 0.25, 0.5,",
            "transition, row 3 (state 2): the probabilities sum to 1.1",
        ),
        (
            "decision-process",
            "S0 = 0.8",
            "S0 = 0.7",
            "action 4 ('costly-repair' in state 'S1'): the probabilities sum to 0.9",
        ),
        ("doubling", "cost = 35", "cost = -35", "part 'Z3': cost must be zero or more"),
        ("doubling", '"Z4", cost = 50,', '"Z4" ,', "part 'Z4': 'cost' is missing"),
        (
            "doubling",
            "budget = 100",
            "budjet = 100",
            "unknown key 'budjet'; did you mean 'budget'?",
        ),
        ("parallel-repair", "unit_cost = 6", "unit_cost = [6]", "unit_cost must be a number"),
        ("parallel-repair", "periods = 3", "periods = 3.5", "periods must be a whole number"),
        ("parallel-repair", '"parallel-repair"', '"parallel"', "kind must be one of"),
    ],
)
def test_a_mistake_is_named_with_its_line(name, old, new, message, tmp_path, capsys):
    text = (EXAMPLES / f"{name}.toml").read_text()
    path = tmp_path / "problem.toml"
    path.write_text(text.replace(old, new))
    assert main(["optimize", str(path)]) == 2
    line = text[: text.index(old)].count("\n") + 1
    assert f"{path}:{line}: {message}" in capsys.readouterr().err


def test_the_examples_of_the_manual(monkeypatch):
    monkeypatch.chdir(ROOT)
    failed, tried = doctest.testfile(str(ROOT / "docs" / "decisions.md"), module_relative=False)
    assert tried and not failed
