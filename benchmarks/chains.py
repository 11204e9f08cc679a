"""The models of the benchmarks, as mappings with the keys of a model file."""

from typing import Any


def staged_repair(units: int) -> dict[str, Any]:
    """Equal units in parallel, one repairer, and a repair of three exponential stages."""
    return {
        "up": "failed < n",
        "constants": {"n": units},
        "variables": {"failed": 0, "stage": 1},
        "parameters": {"lambda": 0.1, "mu_1": 2, "mu_2": 3, "mu_3": 5},
        "transitions": [
            {"when": "failed < n", "set": {"failed": "failed + 1"}, "rate": "(n - failed)*lambda"},
            {"when": "failed > 0 and stage == 1", "set": {"stage": 2}, "rate": "mu_1"},
            {"when": "stage == 2", "set": {"stage": 3}, "rate": "mu_2"},
            {"when": "stage == 3", "set": {"stage": 1, "failed": "failed - 1"}, "rate": "mu_3"},
        ],
    }


def priority_repair(units: int) -> dict[str, Any]:
    """Different units in parallel; the repairer always works on the first that is down."""
    names = [f"x{k}" for k in range(1, units + 1)]
    transitions, parameters = [], {}
    for k, name in enumerate(names):
        first = " and ".join([*(f"{other} == 0" for other in names[:k]), f"{name} == 1"])
        transitions.append({"when": f"{name} == 0", "set": {name: 1}, "rate": f"lambda_{k + 1}"})
        transitions.append({"when": first, "set": {name: 0}, "rate": f"mu_{k + 1}"})
        parameters |= {f"lambda_{k + 1}": f"{k + 1}/100", f"mu_{k + 1}": k + 2}
    return {
        "up": f"{' + '.join(names)} < {units}",
        "variables": dict.fromkeys(names, 0),
        "parameters": parameters,
        "transitions": transitions,
    }


def two_pools(size: int) -> dict[str, Any]:
    """Two pools of machines with their own repairers: (size + 1)^2 states on a grid."""
    transitions = []
    for pool, rate in (("a", "lambda"), ("b", "2*lambda")):
        transitions.append(
            {"when": f"{pool} < n", "set": {pool: f"{pool} + 1"}, "rate": f"(n - {pool})*{rate}"}
        )
        transitions.append(
            {"when": f"{pool} > 0", "set": {pool: f"{pool} - 1"}, "rate": f"min({pool}, 5)*mu"}
        )
    return {
        "up": "a + b < 40",
        "constants": {"n": size},
        "variables": {"a": 0, "b": 0},
        "parameters": {"lambda": 0.005, "mu": 1},
        "transitions": transitions,
    }
