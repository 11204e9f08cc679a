"""Random small models against an exact expansion into phases, and against the simulator."""

import random
from itertools import product

import pytest
import sympy as sp

from symrel import InputError, derive, simulate
from tests.models.diagrams import diagram

RATES = {"a": sp.S.One, "b": sp.S.Half, "c": sp.S(2)}
PHASES = {"x": (2, RATES["a"]), "y": (2, RATES["c"])}


def random_model(rng, laws):
    while True:
        states = "ABCD"[: rng.randint(2, 4)]
        lines = [
            f"{s} {t} {rng.choice('abc')}" for s, t in zip(states, states[1:] + "A", strict=True)
        ]
        for state, clock in product(states, laws):
            if rng.random() < 0.45:
                restart = " restart=x" * (rng.random() < 0.3)
                lines.append(f"{state} {rng.choice(states)} {clock} count=fired{restart}")
        lines.append(f"A {rng.choice(states)} b count=fired")
        model = diagram(
            "; ".join(lines),
            laws,
            up=" ".join(states[:-1]),
            memory=rng.choice(["keep", "keep", "restart"]),
        )
        model["yield"] = {"A": 1}
        try:
            return model, derive(model, discount="1/2", digits=12)
        except InputError as error:
            if "no exact solution" not in str(error):
                raise


def expanded(model):
    """The measures of the Markov chain on pairs of a state and its clocks' phases."""
    rows = model["transitions"]

    def enter(state, kept):
        clocks = sorted({row["clock"] for row in rows if row["from"] == state and "clock" in row})
        return state, tuple((clock, kept.get(clock, 0)) for clock in clocks)

    nodes, moves = [enter("A", {})], []
    for node in nodes:
        state, phases = node[0], dict(node[1])
        for row in (row for row in rows if row["from"] == state):
            clock = row.get("clock")
            if clock and phases[clock] + 1 < PHASES[clock][0]:
                target, fired = enter(state, phases | {clock: phases[clock] + 1}), False
            else:
                kept = {k: v for k, v in phases.items() if k not in (clock, row.get("restart"))}
                target, fired = (
                    enter(row["to"], kept if model["memory"] == "keep" else {}),
                    "count" in row,
                )
            nodes += [target] * (target not in nodes)
            moves.append(
                (
                    nodes.index(node),
                    nodes.index(target),
                    PHASES[clock][1] if clock else RATES[row["rate"]],
                    fired,
                )
            )
    n = len(nodes)
    q = sp.zeros(n)
    for i, j, rate, _ in moves:
        q[i, j] += rate
        q[i, i] -= rate
    (steady,) = q.T.nullspace()
    steady /= sum(steady)
    up = [k for k, node in enumerate(nodes) if node[0] in model["up"]]
    return {
        "availability": sum(steady[k] for k in up),
        "fired": sum(steady[i] * rate for i, _, rate, fired in moves if fired),
        "mtsf": (-q.extract(up, up)).solve(sp.ones(len(up), 1))[0],
        "discounted_reward": (sp.eye(n) / 2 - q).solve(
            sp.Matrix([int(node[0] == "A") for node in nodes])
        )[0],
    }


@pytest.mark.parametrize("seed", range(24))
def test_against_phase_expansion(seed):
    # With its shape a parameter, a Gamma clock takes the route of transforms, not that of phases.
    laws = {"x": "Gamma(c, a)" if seed % 3 else "Erlang(2, a)", "y": "Erlang(2, c)"}
    model, solution = random_model(random.Random(seed), laws)
    for name, exact in expanded(model).items():
        assert solution[name].value == pytest.approx(float(exact), rel=1e-10), name


@pytest.mark.parametrize("seed", range(14))
def test_against_the_simulator(seed):
    rng = random.Random(seed)
    laws = [
        "Deterministic(0.7)",
        "Weibull(c, a)",
        "Uniform(b, c)",
        "LogNormal(0, b)",
        "Gamma(1.5, c)",
    ]
    model, solution = random_model(rng, dict(zip("xy", rng.sample(laws, 2), strict=True)))
    for name, estimate in simulate(model, seed=seed, events=40_000, discount="1/2").items():
        # 1.6 times the 99% interval, so that 70 comparisons do not fail by chance.
        assert abs(solution[name].value - estimate.value) <= 0.8 * (estimate.high - estimate.low), (
            name
        )


def test_the_simulator_serves_an_unsolvable_model():
    """Two independent Weibull units, each with its own fixed repair."""
    laws = {
        "f1": "Weibull(2, 1)",
        "f2": "Weibull(2, 1)",
        "r1": "Deterministic(b)",
        "r2": "Deterministic(b)",
    }
    model = diagram(
        "A B f1; A D f2; B A r1; B C f2; D A r2; D C f1; C D r1; C B r2", laws, up="A B D"
    )
    estimate = simulate(model, ["unavailability"], events=100_000)["unavailability"]
    assert estimate.low < (0.5 / (0.5 + float(sp.gamma(1.5)))) ** 2 < estimate.high
    assert simulate(model, ["mtsf"], seed=3, events=10_000) == simulate(
        model, ["mtsf"], seed=3, events=10_000
    )
