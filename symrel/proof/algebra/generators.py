"""The symbols that stand for atoms in a normal form, and what is known about them."""

from __future__ import annotations

from collections.abc import Hashable

import sympy as sp

from symrel.numeric.values import Value, fraction
from symrel.proof.algebra.signs import ALLOWED, Condition, Signs, enclosure


class Generators:
    def __init__(self) -> None:
        self.meanings: dict[sp.Symbol, sp.Expr] = {}
        self.lemmas: list[list[Condition]] = []  # in each, at least one condition holds
        self.relations: list[tuple[sp.Symbol, int, sp.Expr]] = []  # generator^order = value
        self._by_key: dict[Hashable, sp.Symbol] = {}

    def get(self, key: Hashable, meaning: sp.Expr, **known: bool) -> tuple[sp.Symbol, bool]:
        """The key's generator, and whether it is new. Names count up, to keep runs alike."""
        if key in self._by_key:
            return self._by_key[key], False
        true = {name: True for name, holds in known.items() if holds}
        generator = sp.Symbol(f"#{len(self._by_key):04d}", real=True, **true)
        self._by_key[key], self.meanings[generator] = generator, meaning
        if not meaning.free_symbols and (value := enclosure(meaning)) is not None:
            self._enclose(generator, value)
        return generator, True

    def restore(self, form: sp.Expr) -> sp.Expr:
        return form.xreplace(self.meanings)

    def require(self, expr: sp.Expr, op: str, unless: Condition | None = None) -> None:
        lemma = [Condition.of(expr, op), *([unless] if unless else [])]
        if lemma not in self.lemmas:
            self.lemmas.append(lemma)

    def relate(self, generator: sp.Symbol, order: int, value: sp.Expr) -> None:
        if (generator, order, value) not in self.relations:
            self.relations.append((generator, order, value))
            self.require(generator**order - value, "=")

    def bound_by_form(self, generator: sp.Symbol, possible: Signs) -> None:
        for side in (1, -1):
            for op, allowed in ALLOWED.items():
                if frozenset(side * s for s in possible) == allowed:
                    self.require(side * generator, op)

    def _enclose(self, generator: sp.Symbol, value: Value) -> None:
        if not 1e-100 < abs(value) < 1e100:
            return
        middle = sp.Rational(*fraction(value).limit_denominator(10**130).as_integer_ratio())
        if value.rel_accuracy_bits() > 100:
            unit = sp.Integer(10) ** (len(str(abs(middle.p))) - len(str(middle.q)) - 14)
            below = (middle // unit - 1) * unit
            self.require(generator - below, ">")
            self.require(below + 3 * unit - generator, ">")
