"""The Python and C files that ``write_functions`` writes."""

import ast
import ctypes
import math
import subprocess
import sys

import mpmath
import numpy as np
import pytest
from mpmath import exp

from symrel import InputError, write_functions
from symrel.export import writing
from tests.export.oracle import assert_accurate, imported, log_uniform
from tests.support import EXAMPLES, needs_c

FORMULAS = {
    "idle": (r"1 - \frac{1}{at + e^{-at}}", []),
    "race": (r"\frac{b e^{-at} - a e^{-bt}}{b - a}", []),
    "spread": (r"\Gamma(1 + 2a) - \Gamma(1 + a)^2", []),
    "series": (
        r"\sum_{i=1}^n \frac{1}{i + a} + \sum_{i=0}^\infty \frac{a^i}{i!} \prod_{j=1}^n j",
        ["0 < a < 1"],
    ),
    "transform": (r"\int_0^\infty e^{-at} e^{-t^2} dt", []),
    "share": (r"\gamma(a, t)", []),
}
TRUTHS = {
    "idle": lambda a, t: 1 - 1 / (a * t + exp(-a * t)),
    "race": lambda a, b, t: (b * exp(-a * t) - a * exp(-b * t)) / (b - a),
    "spread": lambda a: mpmath.gamma(1 + 2 * a) - mpmath.gamma(1 + a) ** 2,
    "series": lambda a, n: (
        mpmath.psi(0, n + a + 1) - mpmath.psi(0, a + 1) + exp(a) * mpmath.factorial(n)
    ),
    "transform": lambda a: mpmath.sqrt(mpmath.pi) / 2 * exp(a**2 / 4) * mpmath.erfc(a / 2),
    "share": lambda a, t: mpmath.gammainc(a, 0, t),
}
POINTS = {
    "idle": log_uniform(0, 100, "at"),
    "race": log_uniform(1, 100, "abt"),
    "spread": log_uniform(2, 30, "a", -2, 1.5),
    "series": log_uniform(3, 20, "a", -9, 0) | {"n": np.arange(20)},
    "transform": log_uniform(4, 20, "a"),
    "share": log_uniform(5, 20, "at", -0.5, 1.5),
}
TITLE = '"""; raise SystemExit \\ */ ??/\n#error \x00 \\N{x} \\'
MODEL = {
    "title": TITLE,
    "initial": "on",
    "up": ["on"],
    "transitions": [
        {"from": "on", "to": "off", "rate": "np", "count": "float"},
        {"from": "off", "to": "on", "rate": "double", "count": "exp"},
    ],
    "parameters": {"np": 1, "double": 2, "K1": 0},
}


@pytest.fixture
def few_points(monkeypatch):
    monkeypatch.setattr(writing, "_POINTS", 80)


def compiled(path):
    flags = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-O2", "-shared", "-fPIC"]
    subprocess.run(["cc", *flags, "-o", path.with_suffix(".so"), path, "-lm"], check=True)
    library = ctypes.CDLL(str(path.with_suffix(".so")))

    def call(name, *arguments):
        function = library[name]
        function.restype = ctypes.c_double
        return function(*map(ctypes.c_double, arguments))

    return call


@pytest.mark.usefixtures("few_points")
def test_a_module_meets_the_bound_without_sympy_or_symrel(tmp_path):
    path = tmp_path / "formulas.py"
    results = write_functions(FORMULAS, path)
    assert all(r.points >= 8 and r.worst < 1e-12 and not r.gaps for r in results)
    module = imported(path)
    assert module.__all__ == [r.name for r in results] == list(FORMULAS)
    for name, (latex, _) in FORMULAS.items():
        assert_accurate(getattr(module, name), TRUTHS[name], POINTS[name], digits=60)
        assert (
            latex in getattr(module, name).__doc__ and "Domain: " in getattr(module, name).__doc__
        )
    script = """
import sys
sys.modules.update(dict.fromkeys(["sympy", "symrel", "flint", "numba", "lark"]))
import formulas
print(formulas.spread(a=1e-30), formulas.transform(a=[1e-300])[0])
"""
    done = subprocess.run(
        [sys.executable, "-W", "error", "-c", script], cwd=tmp_path, capture_output=True, check=True
    )
    expected = [math.pi**2 / 6 * 1e-60, math.sqrt(math.pi) / 2]
    assert list(map(float, done.stdout.split())) == pytest.approx(expected, rel=1e-12, abs=0)
    tree = ast.parse(path.read_text(encoding="utf-8"))
    names = [node.name for node in tree.body if isinstance(node, ast.FunctionDef | ast.ClassDef)]
    assert len(names) == len(set(names))


@pytest.mark.usefixtures("few_points")
@needs_c
def test_a_c_file_is_right_or_gives_nan(tmp_path):
    path = tmp_path / "formulas.c"
    results = {result.name: result for result in write_functions(FORMULAS, path)}
    call = compiled(path)
    for name in FORMULAS:

        def function(name=name, **columns):
            return [call(name, *point) for point in zip(*columns.values(), strict=True)]

        assert_accurate(
            function, TRUTHS[name], POINTS[name], digits=60, gaps=0.1 * (name == "spread")
        )
    assert call("race", 2, 2, 1) == pytest.approx(3 * math.exp(-2), rel=1e-14)
    assert math.isnan(call("idle", -1, 1)) and math.isnan(call("series", 0.5, 1.5))
    gap = results["spread"].gaps[0]["a"]
    assert math.isnan(call("spread", gap)) and f"a={gap!r}" in path.read_text()
    assert "What cannot be guaranteed" in path.read_text()


@pytest.mark.usefixtures("few_points")
@needs_c
def test_titles_stay_text_and_names_displace_nothing(tmp_path):
    write_functions(MODEL, tmp_path / "unit.py", derivatives=["np"])
    module, given = imported(tmp_path / "unit.py"), {"np": 1, "double": 3, "K1": 0}
    assert '"""; raise SystemExit' in module.__doc__
    assert module.float_(**given) == module.exp(**given) == 0.75
    assert module.d_availability_d_np(**given) == -3 / 16
    write_functions(MODEL, tmp_path / "unit.c")
    assert compiled(tmp_path / "unit.c")("exp_", 1, 3, 0) == 0.75


def test_the_same_input_gives_the_same_file(tmp_path):
    script = f"import symrel; symrel.write_functions({FORMULAS['race'][0]!r}, {str(tmp_path / 'b.py')!r}, name='f')"
    subprocess.run([sys.executable, "-c", script], check=True, cwd=EXAMPLES.parent)
    write_functions(FORMULAS["race"][0], tmp_path / "a.py", name="f")
    assert (tmp_path / "a.py").read_text() == (tmp_path / "b.py").read_text()


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("x", {}, "needs a name"),
        ({"f": "x", "g": r"\frac{x}"}, {}, "^g: "),
        ({"a b": "x", "a_b": "x"}, {}, "both be called a_b"),
        ({"f": "x", "d_f_d_x": "x"}, {"derivatives": ["x"]}, "both be called d_f_d_x"),
        ({}, {}, "no formula"),
        (EXAMPLES / "cold-standby.toml", {"name": "f"}, "single formula"),
        (
            MODEL
            | {
                "clocks": {"c": "General(g)"},
                "transitions": [{"from": "on", "to": "off", "clock": "c"}],
            },
            {},
            "General",
        ),
    ],
)
def test_bad_input_leaves_the_file_alone(tmp_path, source, options, message):
    path = tmp_path / "old.py"
    path.write_text("kept")
    with pytest.raises(InputError, match=message):
        write_functions(source, path, **options)
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("old.py", "kept")]
