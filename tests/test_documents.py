"""The notebooks run, and the manual's terminal sessions show what the command prints."""

import ast
import json
import re
import shlex

import pytest

from tests.support import ROOT, symrel_command

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SESSIONS = [
    session
    for page in PAGES
    for block in re.findall(r"```console\n(.*?)```", page.read_text(encoding="utf-8"), re.S)
    for session in re.findall(r"^\$ symrel (.*)\n((?:(?!\$ ).*\n)*)", block, re.M)
]


@pytest.mark.parametrize(
    "path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem
)
def test_each_cell_of_a_notebook_shows_a_result(path, monkeypatch):
    monkeypatch.chdir(path.parent)
    scope = {}
    for cell in json.loads(path.read_text(encoding="utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            *statements, last = ast.parse("".join(cell["source"])).body
            exec(compile(ast.Module(statements, []), path.name, "exec"), scope)
            result = eval(compile(ast.Expression(last.value), path.name, "eval"), scope)
            shown = [
                getattr(result, f"_repr_{kind}_", None) for kind in ("svg", "markdown", "latex")
            ]
            text = next(filter(None, shown), result.__repr__)()
            assert text
            assert not re.search("undecided|unreadable|object at 0x", text, re.I)


@pytest.mark.parametrize(
    ("command", "shown"), SESSIONS, ids=[command[:40] for command, _ in SESSIONS]
)
def test_a_session_in_the_manual(command, shown, tmp_path):
    """A line of three dots stands for lines left out."""
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    run = symrel_command(*shlex.split(command), cwd=tmp_path)
    assert run.returncode != 2, run.stderr
    printed = " ".join(run.stdout.split())
    for part in re.split(r"(?m)^\s*\.\.\.$", shown):
        assert " ".join(part.split()) in printed
