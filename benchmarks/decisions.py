"""The decision solvers against QuantEcon, HiGHS and SciPy's matrix exponential.

    python benchmarks/decisions.py [--only PART] [--limit SECONDS] [DOUBLING_FILE ...]

Each doubling file, with the objective "loss", is also given to HiGHS alone.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy import linalg, optimize, sparse, stats
from timing import best_of, time_and_memory

import symrel

MONEY = {"failure_rate": 0.1, "profit_rate": 20, "fixed_cost": 500, "unit_cost": 60}


def once(action):
    """Its result and its time."""
    results = []
    (seconds,) = best_of(1, lambda: results.append(action()))
    return results[0], seconds


def command(kind, **data):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "problem.toml")
        path.write_text("".join(f"{k} = {v!r}\n" for k, v in ({"kind": kind} | data).items()))
        seconds, megabytes = time_and_memory(sys.executable, "-m", "symrel", "optimize", str(path))
    return f"{seconds:.1f} s, {megabytes:.0f} MB"


def parallel():
    from quantecon.markov import DiscreteDP, backward_induction

    n, periods, p = 200, 1000, np.exp(-MONEY["failure_rate"])
    working, target = np.triu_indices(n + 1)
    cost = (target > working) * (MONEY["fixed_cost"] + (target - working) * MONEY["unit_cost"])
    reward = target * MONEY["profit_rate"] * (1 - p) / MONEY["failure_rate"] - cost
    moves = stats.binom.pmf(np.arange(n + 1), target[:, None], p)
    peer = DiscreteDP(reward, moves, 1, working, target)
    problem = symrel.ParallelRepair(n, period=1, periods=periods, **MONEY)
    assert np.allclose(
        symrel.optimize(problem).values, backward_induction(peer, periods)[0][0], 1e-11
    )
    theirs, *ours = best_of(
        3, lambda: backward_induction(peer, periods), *[lambda: symrel.optimize(problem)] * 3
    )
    print(f"200 components, 1,000 periods: {min(ours) * 1000:.1f} ms, ", end="")
    print(f"{theirs / min(ours):.0f} times faster than QuantEcon (target 100)")
    large = command("parallel-repair", components=2000, period=1, periods=1000, **MONEY)
    print(f"2,000 components, 1,000 periods, whole command: {large} (target 1,000 MB)")
    unlimited = command("parallel-repair", components=10**6, **MONEY)
    print(f"a million components, unlimited horizon, whole command: {unlimited}")


def unit():
    rates = 30 * (1 + 1e-15 * (np.arange(199) % 3))
    problem = symrel.DegradingUnit(
        repair_cost=50, periods=1000, period=1, rates=rates, profit_rates=range(200)
    )
    (seconds,) = best_of(3, lambda: symrel.optimize(problem))
    truth = stats.poisson.pmf(np.arange(199), 30)
    matrices = (
        symrel.optimize(problem).transition,
        linalg.expm(np.diag([0, *-rates]) + np.diag(rates, -1)),
    )
    ours, theirs = (np.abs(matrix[199, :0:-1] / truth - 1).max() for matrix in matrices)
    print(f"200 states with nearly equal rates, 1,000 periods: {seconds * 1000:.0f} ms; ", end="")
    print(f"worst relative error of a probability {ours:.0e} (SciPy's expm: {theirs:.0e})")


def process():
    from quantecon.markov import DiscreteDP

    rng, size, choices, chances = np.random.default_rng(0), 10_000, 3, (0.5, 0.25, 0.125, 0.125)
    state = np.repeat(np.arange(size), choices)
    rewards = rng.integers(0, 1000, len(state))
    for shape, reach in (("banded", 4), ("well mixed", 2400)):
        steps = np.cumsum(rng.integers(1, reach, (len(state), len(chances))), axis=1)
        targets = (state[:, None] + steps - reach) % size
        actions = [
            {
                "state": k // choices,
                "name": k % choices,
                "reward": r,
                "to": dict(zip(to, chances, strict=True)),
            }
            for k, (r, to) in enumerate(zip(rewards.tolist(), targets.tolist(), strict=True))
        ]
        problem, reading = once(lambda a=actions: symrel.DecisionProcess(a))
        best, seconds = once(lambda p=problem: symrel.optimize(p))
        print(
            f"10,000 states, {shape}: checked in {reading:.1f} s; average reward in {seconds:.1f} s, ",
            end="",
        )
        print(f"{best.iteration_count} rounds, error bound {best.error_bound:.0e}")
        problem = symrel.DecisionProcess(actions, criterion="discounted", discount=0.99)
        best, seconds = once(lambda p=problem: symrel.optimize(p))
        rows = np.arange(len(state) + 1) * len(chances)
        moves = sparse.csr_matrix((chances * len(state), targets.ravel(), rows))
        peer = DiscreteDP(
            rewards.astype(float), moves, 0.99, state, np.arange(len(state)) % choices
        )
        peer.solve("mpi", max_iter=1)  # compiles it
        found, theirs = once(lambda p=peer: p.solve("mpi", epsilon=1e-6, max_iter=10_000))
        assert np.allclose(list(best.values.values()), found.v, 1e-9)
        print(f"  discounted: {seconds:.2f} s, {seconds / theirs:.1f} times the time of ", end="")
        print("QuantEcon's modified policy iteration")


def doubling(path, limit):
    best, ours = once(lambda: symrel.optimize(path, time_limit=limit))
    parts = best.problem.parts
    saved = np.array([float(part.loss[0] - part.loss[1]) for part in parts])
    row = optimize.LinearConstraint([float(p.cost) for p in parts], ub=float(best.problem.budget))
    peer, theirs = once(
        lambda: optimize.milp(
            -saved,
            integrality=np.ones(len(parts)),
            bounds=(0, 1),
            constraints=row,
            options={"mip_rel_gap": 0, "time_limit": limit},
        )
    )
    whole = float(sum(part.loss[0] for part in parts))
    print(f"{Path(path).stem}: {theirs / ours:.1f} times faster than HiGHS alone")
    print(
        f"  symrel {ours:.2f} s with reading, loss {float(best.loss):.0f}, bound {float(best.bound):.0f}"
    )
    print(
        f"  HiGHS  {theirs:.2f} s, loss {whole + peer.fun:.0f}, bound {whole + peer.mip_dual_bound:.0f}"
    )


PARTS = {"parallel": parallel, "unit": unit, "process": process}
parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("files", nargs="*", metavar="DOUBLING_FILE")
parser.add_argument("--only", choices=[*PARTS, "doubling"])
parser.add_argument("--limit", type=float, default=20, metavar="SECONDS")
arguments = parser.parse_args()
for name, part in PARTS.items():
    if arguments.only in (None, name):
        part()
for file in arguments.files:
    doubling(file, arguments.limit)
