"""Exported functions against ``lambdify`` and SymEngine, on a million points. Needs the benchmarks extra.

Arguments are log-uniform in 1e-9..1e2. A figure above 1 means that symrel is that many times faster.
"""

import importlib.util
import math
import random
import tempfile
import time
import timeit
import tracemalloc
from pathlib import Path

import mpmath
import numpy as np
import symengine
import sympy as sp
from timing import best_of

import symrel
from symrel.models.formulas import closed_forms

POINTS = 1_000_000
lam, theta, alpha, beta, mu, a, b, d, t = sp.symbols(
    "lambda theta alpha_0 beta mu a b d t", positive=True
)


def weibull_availability():
    """The steady state of the Weibull paper's chain at p = 1, as one expanded fraction."""
    moves = [(0, 1, 2 * lam), (1, 0, theta), (1, 2, alpha), (1, 4, lam), (2, 0, beta), (2, 3, lam)]
    moves += [(3, 1, beta), (4, 1, theta), (4, 5, alpha), (5, 1, beta)]
    generator = sp.zeros(6)
    for start, end, rate in moves:
        generator[start, end] += rate
        generator[start, start] -= rate
    minors = [sp.expand(-generator.minor_submatrix(k, k).det("berkowitz")) for k in range(6)]
    formula = sp.cancel(sum(minors[:3]) / sum(minors))
    assert math.isclose(formula.subs({lam: 0.5, theta: 2, alpha: 3, beta: 5}), 0.966928251121076)
    return formula


def exported(formula, folder):
    path = Path(folder, "exported.py")
    symrel.write_functions(formula, path, name="f")
    spec = importlib.util.spec_from_file_location("exported", path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.f


def share_wrong(formula, symbols, columns, values):
    exact = sp.lambdify(symbols, formula, "mpmath")
    with mpmath.workdps(200):
        truths = [exact(*(mpmath.mpf(c[k]) for c in columns)) for k in range(300)]
        return np.mean(
            [
                abs(x) > 1e-300 and not abs(v / x - 1) < 1e-12
                for v, x in zip(values, truths, strict=False)
            ]
        )


def compare(title, formula, target, *, compiled=False):
    symbols = sorted(formula.free_symbols, key=str)
    generator = np.random.default_rng(0)
    columns = [10 ** generator.uniform(-9, 2, POINTS) for _ in symbols]
    with tempfile.TemporaryDirectory() as folder:
        ours = exported(formula, folder)
    names = [s.name + "_" * (s == lam) for s in symbols]
    given = dict(zip(names, columns, strict=True))
    peer = sp.lambdify(symbols, formula, "numpy")
    actions = [lambda: peer(*columns), lambda: ours(**given)]
    if compiled:
        fast = symrel.to_function(formula, backend="numba")
        llvm = symengine.Lambdify(symbols, [formula], backend="llvm", cse=True)
        rows = np.column_stack(columns)
        actions += [lambda: fast(**given), lambda: llvm(rows)]
    with np.errstate(all="ignore"):
        base, module, *others = best_of(9, *actions)
        wrong = [share_wrong(formula, symbols, columns, action()) for action in actions[:2]]
    tracemalloc.start()
    ours(**given)
    memory = tracemalloc.get_traced_memory()[1] / (8 * POINTS)
    tracemalloc.stop()
    one = dict(zip(names, (0.5, 2.0, 3.0, 5.0), strict=False))
    calls = [lambda: ours(**one), lambda: peer(*one.values())]
    scalar = [min(timeit.repeat(call, number=1000, repeat=5)) * 1000 for call in calls]
    print(f"{title}: lambdify {base * 1000:.1f} ms")
    print(
        f"  NumPy module   {base / module:.2f} (target {target}); peak memory {memory:.2f} of the output"
    )
    if compiled:
        print(
            f"  Numba          {base / others[0]:.1f} (target 30); SymEngine LLVM {base / others[1]:.1f}"
        )
    print(f"  one point      {scalar[0]:.1f} us; lambdify {scalar[1]:.1f} us")
    print(f"  off by 1e-12   {wrong[1]:.0%} of points; lambdify {wrong[0]:.0%}")


def large(terms=9000):
    generator, symbols = random.Random(0), (lam, theta, alpha, beta, mu, d)
    powers = set()
    while len(powers) < terms:
        powers.add(tuple(generator.randrange(5) for _ in symbols))
    parts = [
        generator.randint(1, 999) * sp.Mul(*map(sp.Pow, symbols, key)) for key in sorted(powers)
    ]
    formula = sp.Add(*parts[::2]) / sp.Add(*parts[1::2])
    start = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        function = exported(formula, folder)
    middle = time.perf_counter()
    function(lambda_=np.linspace(1, 2, 10_000), theta=2, alpha_0=3, beta=5, mu=np.ones(10_000), d=1)
    print(
        f"{terms} terms: export {middle - start:.1f} s; 10,000 points {time.perf_counter() - middle:.2f} s"
    )


availability, g = weibull_availability(), sp.exp(-lam * d)
compare("Weibull paper's availability", availability, 3, compiled=True)
compare("its complement", 1 - availability, 3)
compare("(1 - exp(-lambda t))/lambda", (1 - sp.exp(-lam * t)) / lam, 1)
compare("(exp(-a t) - exp(-b t))/(b - a)", (sp.exp(-a * t) - sp.exp(-b * t)) / (b - a), 1)
compare("cold standby, mean life", (2 - g) / (lam * (1 - g)), 1)
compare("cold standby, unavailability", 1 - 1 / (lam * d + g), 1)
compare("point availability", (mu + lam * sp.exp(-(lam + mu) * t)) / (lam + mu), 1)
compare("three in parallel", 1 - (1 - sp.exp(-lam * t)) ** 3, 1)
for model, measure in (("disk-array", "unavailability"), ("k-out-of-n", "mtsf")):
    path = Path(__file__).parent.parent / "examples" / f"{model}.toml"
    formula = closed_forms(path, [measure]).measures[measure]
    formula = formula.xreplace({x: sp.Symbol(x.name, positive=True) for x in formula.free_symbols})
    compare(f"{model}, {measure}", formula, 3 if formula.is_rational_function() else 1)
large()
