"""Survival functions and densities as numbers, written apart from their symbolic forms."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from flint import arb

from symrel.models.model import System
from symrel.numeric.values import Value, ball, exact


@dataclass(frozen=True)
class Law:
    kind: str
    numbers: tuple[Fraction, ...]

    @staticmethod
    def of(system: System, clock: str) -> Law:
        return Law(system.clocks[clock].kind, tuple(system.arguments(clock)))

    @property
    def breakpoints(self) -> tuple[Fraction, ...]:
        return self.numbers if self.kind in ("Deterministic", "Uniform") else ()

    @property
    def typical(self) -> Value:
        a, b = (ball(exact(x)) for x in (self.numbers[0], self.numbers[-1]))
        if self.kind in ("Erlang", "Gamma"):
            return a / b
        return (
            a.exp()
            if self.kind == "LogNormal"
            else b ** (-1 / a)
            if self.kind == "WeibullRate"
            else b
        )

    def at(self, u: Value, start: Fraction) -> tuple[Value, Value]:
        """Survival and density at age u, by the formulas that hold just after ``start``."""
        a, b = (ball(exact(x)) for x in (self.numbers[0], self.numbers[-1]))
        if self.breakpoints:
            if self.numbers[0] <= start < self.numbers[-1]:
                return (b - u) / (b - a), 1 / (b - a)
            return arb(int(start < self.numbers[0])), arb(0)
        if self.kind == "LogNormal":
            z = (u.log() - a) / b
            return (z / arb(2).sqrt()).erfc() / 2, (-z * z / 2).exp() / (
                u * b * (2 * arb.pi()).sqrt()
            )
        if self.kind in ("Erlang", "Gamma"):
            x = b * u
            return x.gamma_upper(a, regularized=1), (a * x.log() - x - a.lgamma()).exp() / u
        hazard = b * u**a if self.kind == "WeibullRate" else (u / b) ** a
        return (-hazard).exp(), a * hazard / u * (-hazard).exp()


def weights(laws: list[Law], u: Value, start: Fraction) -> list[Value]:
    """The chance that no clock has fired by age u, then for each the density that it is first."""
    pairs = [law.at(u, start) for law in laws]
    found = []
    for firing in (None, *range(len(laws))):
        product = arb(1)
        for k, pair in enumerate(pairs):
            product *= pair[k == firing]
        found.append(product)
    return found
