"""What is known about the variables, and what follows from it.

Every expression asked about is taken to exist. ``holds`` answers True only with a proof.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any

import sympy as sp

from symrel.proof.algebra import signs
from symrel.proof.algebra.polynomials import is_rational_function
from symrel.proof.algebra.signs import Condition, connected


@dataclass
class Notes:
    """What the attempts at one claim have to pass up."""

    wishes: list[Condition] = field(default_factory=list)  # cases worth telling apart
    hints: list[dict[sp.Symbol, Fraction]] = field(default_factory=list)  # likely witnesses
    polynomial: dict[object, bool] = field(default_factory=dict)  # answers that many facts share
    thorough: bool = False
    z3: Any = None  # a context of its own, so that earlier claims cannot sway Z3
    stalls: int = 0  # times that Z3 ran out of steps
    disproved: bool = False  # Z3 found a counterexample that involves no abstraction


class Facts:
    def __init__(self, conditions: Iterable[Condition] = (), notes: Notes | None = None) -> None:
        self.conditions = tuple(dict.fromkeys(c.tightened() for c in conditions))
        self.notes = notes or Notes()
        self.known = signs.known_signs(self.conditions)
        self.rewritten: dict[
            sp.Expr, sp.Expr
        ] = {}  # goals, and their closed forms under these facts
        self._answers: dict[Condition, bool] = {}

    def assuming(self, *conditions: Condition) -> Facts:
        return Facts((*self.conditions, *conditions), self.notes)

    def between(self, lower: sp.Expr, x: sp.Expr, upper: sp.Expr, op: str) -> Facts:
        """These facts, with x between two limits that may be infinite."""
        gaps = [(x - lower, lower), (upper - x, upper)]
        return self.assuming(*(Condition(gap, op) for gap, end in gaps if not end.is_infinite))

    @cached_property
    def plain(self) -> Facts:
        """The facts that are rational functions, which can be used without normalising them."""
        kept = [c for c in self.conditions if is_rational_function(c.expr)]
        if len(kept) == len(self.conditions):
            return self
        plain = Facts(kept, self.notes)
        plain.known = self.known
        return plain

    def signs(self, expr: sp.Expr) -> frozenset[int]:
        """The signs that the expression may have, judging by its form alone."""
        return signs.possible_signs(expr, self.known)

    def holds(self, expr: sp.Expr | int, op: str) -> bool:
        condition = Condition.of(sp.S(expr), op)
        if condition not in self._answers:
            self._answers[condition] = False  # an answer must not lean on itself
            self._answers[condition] = self._derive(condition)
        return self._answers[condition]

    def decide(self, expr: sp.Expr | int, op: str) -> bool | None:
        """Whether the condition holds everywhere or nowhere; if neither, wish for the cases."""
        condition = Condition.of(sp.S(expr), op)
        for answer, candidate in ((True, condition), (False, condition.negated())):
            if self.signs(candidate.expr) <= signs.ALLOWED[candidate.op]:
                return answer
        for answer, candidate in ((True, condition), (False, condition.negated())):
            if self.holds(candidate.expr, candidate.op):
                return answer
        if condition not in self.notes.wishes:
            self.notes.wishes.append(condition)
        return None

    def sign(self, expr: sp.Expr) -> int | None:
        """The sign if it is the same everywhere."""
        possible = self.signs(expr)
        if len(possible) == 1:
            return min(possible)
        return next((s for s, op in ((1, ">"), (-1, "<"), (0, "=")) if self.holds(expr, op)), None)

    def is_contradictory(self) -> bool:
        from symrel.proof.algebra.entailment import follows

        if any(not possible for possible in self.known.values()):
            return True
        return follows(Condition(sp.S.Zero, ">"), self) is not None

    def suggest_point(self, *, is_exception: bool = False) -> None:
        """Leave the search a point of this case, which may be too narrow for it to find."""
        from symrel.proof.algebra.entailment import follows

        if any(c.expr.is_Add for c in self.conditions):
            disproved, hints = self.notes.disproved, len(self.notes.hints)
            follows(Condition(sp.S.Zero, ">"), self, is_claim=True)
            self.notes.disproved = disproved or (is_exception and len(self.notes.hints) > hints)

    def _derive(self, condition: Condition) -> bool:
        from symrel.proof.algebra.entailment import follows  # which itself asks about signs

        possible, allowed = self.signs(condition.expr), signs.ALLOWED[condition.op]
        if possible <= allowed or not possible & allowed:
            return possible <= allowed
        if signs.follows_in_one_step(condition, self.conditions, self.known):
            return True
        if self.plain is not self:
            if self.plain.holds(condition.expr, condition.op):
                return True
            if all(c.op == "!=" or c in self.plain.conditions for c in self.conditions):
                return False
        wishes = len(self.notes.wishes)
        try:
            if self.plain is not self or not is_rational_function(condition.expr):
                return follows(condition, self) is not None
            key = (condition, frozenset(connected(condition, self.conditions)))
            if key not in self.notes.polynomial:
                self.notes.polynomial[key] = follows(condition, self) is not None
            return self.notes.polynomial[key]
        finally:
            del self.notes.wishes[wishes:]
