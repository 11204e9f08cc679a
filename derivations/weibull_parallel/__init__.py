"""Gitanjali: the profit of two parallel units whose repair has a time limit.

``claims.toml`` holds the printed formulas, most of them set beside one of the three model files.
"""

from dataclasses import replace
from pathlib import Path

from symrel import Claim, Derivation, derive

from . import conclusions
from .formulas import FORMULAS

FOLDER = Path(__file__).parent


def _derived(model: str, title: str, measures: list[str]) -> Derivation:
    found = derive(FOLDER / f"{model}.toml", measures).derivation
    steps = [replace(step, id=f"{model}-{step.id}") for step in found.steps if step.id[:2] != "q-"]
    return replace(found, title=title, steps=steps)


def derivations() -> list[Derivation]:
    weibull = str(FOLDER / "weibull.toml")
    closed = [
        Claim(latex, id=f"closed-{name}", model=weibull, measure=name)
        for name, (latex, _) in FORMULAS.items()
    ]
    return [
        _derived("weibull", "Weibull times with a common shape", ["mtsf", "availability"]),
        _derived("general", "General repair and replacement times", ["mtsf", "availability"]),
        Derivation(
            "Closed forms for any shape", closed, "The formulas that Section 10 sets out to give."
        ),
        conclusions.derivation(FOLDER / "weibull.toml"),
    ]
