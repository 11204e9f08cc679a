"""Rational functions on FLINT polynomials."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from symrel.proof.algebra.polynomials import Polynomial, Ring


@dataclass(frozen=True, slots=True, eq=False)
class Ratio:
    top: Polynomial
    bottom: Polynomial

    @staticmethod
    def reduced(top: Polynomial, bottom: Polynomial) -> Ratio:
        common = top.gcd(bottom)
        return Ratio(top, bottom) if common.is_one() else Ratio(top / common, bottom / common)

    def __eq__(self, other: object) -> bool:
        return bool(self.top == self.bottom * other) if isinstance(other, int) else NotImplemented

    def __add__(self, other: Ratio) -> Ratio:
        common = self.bottom.gcd(other.bottom)
        ours, theirs = self.bottom / common, other.bottom / common
        return Ratio.reduced(self.top * theirs + other.top * ours, ours * other.bottom)

    def __neg__(self) -> Ratio:
        return Ratio(-self.top, self.bottom)

    def __sub__(self, other: Ratio) -> Ratio:
        return self + -other

    def __mul__(self, other: Any) -> Ratio:
        if not isinstance(other, Ratio):
            return Ratio(self.top * other, self.bottom)
        a, b = Ratio.reduced(self.top, other.bottom), Ratio.reduced(other.top, self.bottom)
        return Ratio(a.top * b.top, a.bottom * b.bottom)

    def __truediv__(self, other: Ratio) -> Ratio:
        return self * Ratio(other.bottom, other.top)

    def derivative(self, variable: int) -> Ratio:
        top = self.top.derivative(variable) * self.bottom - self.top * self.bottom.derivative(
            variable
        )
        return Ratio.reduced(top, self.bottom**2)

    def at(self, variable: int, value: Ratio) -> Ratio:
        top, bottom = (_horner(coefficients(p, variable), value) for p in (self.top, self.bottom))
        return top / bottom

    def expr(self, ring: Ring) -> Any:
        return ring.expr(self.top) / ring.expr(self.bottom)


def polynomial(p: Polynomial) -> Ratio:
    return Ratio(p, p.context().constant(1))


def coefficients(p: Polynomial, variable: int) -> list[Polynomial]:
    """The coefficients of the variable's powers 0, 1, ..."""
    found = []
    for k in range(max(0, p.degrees()[variable]) + 1):
        found.append(p.subs({variable: 0}))
        p = p.derivative(variable) / (k + 1)
    return found


def _horner(polynomials: list[Polynomial], value: Ratio) -> Ratio:
    total = polynomial(polynomials[-1])
    for p in reversed(polynomials[:-1]):
        total = total * value + polynomial(p)
    return total


def poles(function: Ratio, variable: int) -> list[tuple[Polynomial, int]]:
    """The irreducible factors of the denominator that hold the variable, with their powers."""
    return [(f, int(k)) for f, k in function.bottom.factor()[1] if f.degrees()[variable] > 0]


def principal_part(
    function: Ratio, variable: int, factor: Polynomial, order: int
) -> tuple[Ratio, list[Ratio]]:
    """For a linear factor, a and the c_k of the terms c_k/(z + a)^(k+1), which invert to c_k t^k/k! e^(-at)."""
    offset, slope = coefficients(factor, variable)
    a = Ratio.reduced(offset, slope)
    regular = Ratio.reduced(function.top, function.bottom / factor**order * slope**order)
    found = []
    for k in range(order):
        found.append(regular.at(variable, -a))
        if k + 1 < order:
            regular = regular.derivative(variable)
            regular = Ratio(regular.top / (k + 1), regular.bottom)
    return a, found[::-1]
