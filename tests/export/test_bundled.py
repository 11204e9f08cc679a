"""Every bundled paper's formulas and every example model, found by listing.

The true values are the verifier's, from the formula as it was given.
"""

import pkgutil
import tomllib
from importlib import import_module
from importlib.util import find_spec

import pytest

from symrel import papers
from symrel.export import sources
from symrel.export.accuracy import BOUND, measure
from symrel.export.collection import source_of
from symrel.export.plan import plan_of
from symrel.export.python_module import in_process
from tests.support import EXAMPLES


def paper_formulas():
    for paper in pkgutil.iter_modules(papers.__path__, "symrel.papers."):
        if paper.ispkg and find_spec(f"{paper.name}.formulas"):
            module = import_module(f"{paper.name}.formulas")
            for name in getattr(module, "FORMULAS", ()):
                yield pytest.param(module, name, id=f"{paper.name.split('.')[-1]}-{name}")


def models():
    for path in sorted(EXAMPLES.glob("*.toml")):
        entries = tomllib.loads(path.read_text(encoding="utf-8"))
        is_general = any("General" in clock for clock in entries.get("clocks", {}).values())
        if "transitions" in entries and "kind" not in entries and not is_general:
            yield pytest.param(path, id=path.stem)


def assert_meets_the_bound(source):
    plan = plan_of(source)
    result = measure(plan, in_process(plan)[0], source.name, 60)
    assert result.points and result.worst <= BOUND and not result.gaps, f"{source.name}: {result}"


@pytest.mark.parametrize(("module", "name"), list(paper_formulas()))
def test_a_papers_formula(module, name):
    assert_meets_the_bound(source_of(name, module.FORMULAS[name]))


@pytest.mark.parametrize("path", list(models()))
def test_a_models_measures(path):
    found = sources.of_model(path, [], None)[1]
    assert found
    for source in found:
        assert_meets_the_bound(source)
