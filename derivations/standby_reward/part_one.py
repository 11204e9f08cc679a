"""Part I: the system's own derivation, and the values v_i that solve the semi-Markov equations."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import sympy as sp

from symrel import Claim, Derivation, derive

_FOLDER = Path(__file__).parent
a, b, c, d, B0, B1, B2 = sp.symbols("a b c d B_0 B_1 B_2")


def _equal(left: sp.Expr, right: sp.Expr) -> sp.Basic:
    return sp.Eq(left, right, evaluate=False)


def _values() -> Derivation:
    inverse = (sp.eye(3) - sp.Matrix([[0, a, 0], [b, 0, c], [0, d, 0]])).inv()
    determinant = 1 - a * b - c * d
    printed = sp.Matrix([[1 - c * d, a, a * c], [b, 1, c], [b * d, d, 1 - a * b]])
    values = inverse * sp.Matrix([B0, B1, B2])
    terms = [
        (1 - c * d) * B0 + a * B1,
        b * B0 + B1 + c * B2,
        b * d * B0 + d * B1 + (1 - a * b) * B2,
    ]
    steps = [
        Claim(
            _equal(sp.factor(inverse[i, j]), printed[i, j] / determinant),
            id=f"inverse-{i}{j}",
            where="(12)",
        )
        for i in range(3)
        for j in range(3)
    ]
    steps += [
        Claim(
            _equal(sp.factor(values[i]), terms[i] / determinant), id=f"v-{i}", where=f"({21 + i})"
        )
        for i in range(3)
    ]
    steps[-3] = replace(
        steps[-3],
        erratum="The term for state 2 is missing.",
        correction=_equal(sp.factor(values[0]), (terms[0] + a * c * B2) / determinant),
    )
    text = "$B_i$ is the sum of the transforms of state $i$'s yield, terminal value and rewards."
    return Derivation("The transforms of the values", [*steps, _against_model(values[0])], text)


def _against_model(value: sp.Expr) -> Claim:
    """The corrected (21), with its terminal values, beside the transform derived from the model."""
    name = "discounted_reward_until"
    derived: Any = derive(_FOLDER / "semi-markov.toml", [name])[name].transform
    x = {symbol.name: symbol for symbol in derived.free_symbols}
    g, h = (sp.Function(f"{density}^*", real=True) for density in "gh")
    lam, s, z = x["lambda"], x["s"], x["s"] + x["alpha"]
    kernel = {
        "01": lam / (lam + z),
        "10": g(lam + z),
        "12": lam * (1 - g(lam + z)) / (lam + z),
        "21": h(z),
    }
    chances = {"01": 1, "10": g(lam), "12": 1 - g(lam), "21": 1}

    def own(state: str) -> sp.Expr:
        ways = [way for way in kernel if way[0] == state]
        earned = sum(
            x[f"y_{w}"] * (chances[w] - kernel[w]) / z + x[f"b_{w}"] * kernel[w] for w in ways
        )
        return earned / s + x[f"w_{state}"] * (1 - sum(kernel[w] for w in ways)) / z

    entries = dict(zip((a, b, c, d, B0, B1, B2), [*kernel.values(), *map(own, "012")], strict=True))
    define = [_equal(symbol, meaning) for symbol, meaning in entries.items()]
    text = "With constant yields and bonuses and terminal values $w$, this is the transform that the model gives."
    return Claim(
        _equal(sp.Symbol("v"), sp.factor(value)),
        id="v-model",
        text=text,
        define=[*define, _equal(sp.Symbol("v"), derived)],
    )


def derivations() -> list[Derivation]:
    system = derive(_FOLDER / "system.toml", ["mtsf", "availability"]).derivation
    steps = [replace(step, id=f"system-{step.id}") for step in system.steps]
    return [
        replace(system, title="The system, with its true regeneration points", steps=steps),
        _values(),
    ]
