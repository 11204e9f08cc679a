"""Closed forms beside Storm, SymPy and a bare elimination on FLINT; and ``--numeric`` at scale.

Storm is optional: ``pip install '.[benchmarks]'``.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from chains import priority_repair, staged_repair, two_pools
from flint import fmpq_mpoly_ctx
from timing import SYMREL, best_of, command, time_and_memory

from symrel.models.formulas import Formulas
from symrel.models.reading import read_model
from symrel.models.states import StateSpace, explore
from symrel.proof.algebra.polynomials import Ring

PATIENCE = 40
ROWS = {
    "6 staged": staged_repair(6),
    "20 staged": staged_repair(20),
    "4 priority": priority_repair(4),
}


def rates(space: StateSpace) -> list[dict[int, Any]]:
    return [{e.target: space.system.symbols.expr(e.weight) for e in edges} for edges in space.edges]


def is_up(space: StateSpace) -> list[bool]:
    return [bool(space.system.is_up and space.system.is_up(state)) for state in space.states]


def bare_elimination(space: StateSpace) -> None:
    """Grassmann, Taksar and Heyman's algorithm on FLINT polynomials, least fill-in first."""
    ring = Ring(rate for row in rates(space) for rate in row.values())
    zero, one = (fmpq_mpoly_ctx.constant(ring.context, k) for k in (0, 1))

    def lowest(a: Any, b: Any) -> tuple[Any, Any]:
        return (a / (g := a.gcd(b)), b / g)

    def plus(x: Any, y: Any) -> tuple[Any, Any]:
        return lowest(x[0] * y[1] + y[0] * x[1], x[1] * y[1])

    rows: list[dict[Any, Any]] = [
        {j: ring.fraction(r) for j, r in row.items()} for row in rates(space)
    ]
    for row, up in zip(rows, is_up(space), strict=True):
        row |= {"time": (one, one), "up": (one * up, one)}
    left = set(range(len(rows)))
    while len(left) > 1:
        k = min(left - {0}, key=lambda j: (len(rows[j]) * sum(j in rows[i] for i in left), j))
        left.remove(k)
        out = (zero, one)
        for j in rows[k].keys() & left:
            out = plus(out, rows[k][j])
        for row in (rows[i] for i in left if k in rows[i]):
            a, b = row.pop(k)
            for j in rows[k].keys() - {k}:
                row[j] = plus(
                    row.get(j, (zero, one)),
                    lowest(a * out[1] * rows[k][j][0], b * out[0] * rows[k][j][1]),
                )
    lowest(rows[0]["up"][0] * rows[0]["time"][1], rows[0]["up"][1] * rows[0]["time"][0])


def storm(space: StateSpace) -> None:
    import stormpy

    names = {x: f"p_{x}" for x in space.system.symbols.numbers}
    lines = [
        "ctmc",
        *(f"const double {name};" for name in names.values()),
        "module m",
        f"s : [0..{len(space.states) - 1}] init 0;",
    ]
    for i, row in enumerate(rates(space)):
        for j, rate in row.items():
            c, x = rate.as_coeff_Mul()
            lines.append(f"[] s={i} -> {c}*{names[x.name]} : (s'={j});")
    up = " | ".join(f"s={i}" for i, yes in enumerate(is_up(space)) if yes)
    with tempfile.NamedTemporaryFile("w", suffix=".sm") as file:
        file.write("\n".join([*lines, "endmodule", f'label "up" = {up};']))
        file.flush()
        program = stormpy.parse_prism_program(file.name, prism_compatibility=True)
    formulas = stormpy.parse_properties('LRA=? ["up"]', program)
    model = stormpy.build_model[stormpy.RationalFunction](program, formulas)
    start = time.perf_counter()
    stormpy.model_checking(model, formulas[0])
    print(f"\n{time.perf_counter() - start}")


def domain_matrix(space: StateSpace) -> None:
    import sympy as sp
    from sympy.polys.matrices import DomainMatrix

    n = len(space.states)
    q = sp.zeros(n)
    for i, row in enumerate(rates(space)):
        for j, rate in row.items():
            q[j, i] += rate
            q[i, i] -= rate
    q[0, :] = sp.ones(1, n)
    start = time.perf_counter()
    a, b = DomainMatrix.from_Matrix(q).unify(DomainMatrix.from_Matrix(sp.eye(n)[:, 0]))
    a.solve_den(b)
    print(time.perf_counter() - start)


def peer(name: str, row: str) -> float | str:
    try:
        run = subprocess.run(
            [sys.executable, __file__, name, row],
            capture_output=True,
            text=True,
            timeout=PATIENCE,
            check=True,
        )
    except subprocess.TimeoutExpired:
        return f"over {PATIENCE} s"
    except subprocess.CalledProcessError as error:
        return f"failed ({error.stderr.strip().splitlines()[-1][:70]})"
    return float(run.stdout.split()[-1])


def save(model: dict[str, Any], path: Path) -> str:
    def toml(x: Any) -> str:
        if isinstance(x, dict):
            return "{ " + ", ".join(f"{k} = {toml(v)}" for k, v in x.items()) + " }"
        return "[" + ", ".join(map(toml, x)) + "]" if isinstance(x, list) else json.dumps(x)

    path.write_text("".join(f"{key} = {toml(value)}\n" for key, value in model.items()))
    return str(path)


def main(folder: Path) -> None:
    (start_up,) = best_of(
        3,
        command(
            SYMREL, "derive", save(staged_repair(1), folder / "m.toml"), "--measure", "availability"
        ),
    )
    print(f"start-up (a model of one unit): {start_up:.2f} s")
    for row, model in ROWS.items():
        space = explore(read_model(model), symbolic=True)
        whole = (
            SYMREL,
            "derive",
            save(model, folder / "m.toml"),
            "--measure",
            "availability",
            "--json",
        )
        solve, bare, total = best_of(
            2,
            lambda space=space: Formulas(space, ["availability"]).of("availability"),  # type: ignore[misc]
            lambda space=space: bare_elimination(space),  # type: ignore[misc]
            command(*whole),
        )
        print(f"{row}: solve {solve:.3f} s, bare elimination {bare:.3f} s")
        print(
            f"  command {total:.2f} s (target {3 * bare + start_up:.2f} s), {time_and_memory(*whole)[1]:.0f} MB"
        )
        for name in (
            ("storm", "domain_matrix") if "--all-peers" in sys.argv or row == "6 staged" else ()
        ):
            seconds = peer(name, row)
            print(
                f"  {name}: "
                + (
                    f"{seconds:.1f} s, {seconds / solve:.0f} times the solve"
                    if isinstance(seconds, float)
                    else seconds
                )
            )
    for size in (99, 316):
        seconds, megabytes = time_and_memory(
            SYMREL, "derive", save(two_pools(size), folder / "m.toml"), "--numeric"
        )
        print(
            f"--numeric, {(size + 1) ** 2:,} states on a grid: {seconds:.1f} s, {megabytes:.0f} MB"
        )


if len(sys.argv) == 3:
    {"storm": storm, "domain_matrix": domain_matrix}[sys.argv[1]](
        explore(read_model(ROWS[sys.argv[2]]), symbolic=True)
    )
else:
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
