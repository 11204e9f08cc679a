"""Normal forms of sums, products and integrals that have no closed form.

All finite sums of one summand are cut at each other's limits into disjoint stretches. A stretch
of n terms is n times its mean term. If the summand is monotone, that mean lies between the
first and the last term, which is all that most inequalities between harmonic sums need.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.notation.to_sympy import Binomial
from symrel.proof.algebra import binders
from symrel.proof.algebra.binders import BINDERS, Range, standard_variable
from symrel.proof.algebra.existence import exists
from symrel.proof.algebra.polynomials import normal
from symrel.proof.algebra.signs import Condition

if TYPE_CHECKING:
    from symrel.proof.algebra.facts import Facts
    from symrel.proof.algebra.normal_form import NormalForm


class Stretches:
    def __init__(self, form: NormalForm) -> None:
        self.form = form
        self.facts = form.facts
        self.generators = form.generators
        self._cuts: dict[tuple[object, sp.Expr], list[sp.Expr]] = {}
        self._placed: set[Range] = set()
        self._unbounded: list[tuple[Range, sp.Symbol, sp.Expr, Facts]] = []

    def prepare(self, exprs: Sequence[sp.Expr]) -> list[sp.Expr]:
        """Split every sum into simple ones, and note where each begins and ends."""
        separated = [_separated(expr, self.facts) for expr in exprs]
        for expr in separated:
            for whole in map(Range.of, binders.outermost(expr, sp.Sum, sp.Product)):
                if whole.is_finite and self.facts.holds(whole.count, ">="):
                    points = list(self._cuts.get((whole.kind, whole.body), []))
                    ends = (whole.lower, whole.upper + 1)
                    if all(binders.insert_in_order(points, end, self.facts) for end in ends):
                        self._cuts[whole.kind, whole.body] = points
                        self._placed.add(whole)
        return separated

    def convert(self, expr: sp.Expr) -> sp.Expr:
        whole = Range.of(expr)
        if whole.kind is sp.Integral and whole.variable.is_Dummy:
            return self._primitive(whole, whole.upper) - self._primitive(whole, whole.lower)
        if whole not in self._placed:
            return self.form.opaque(expr)
        ranges = binders.stretch(self._cuts[whole.kind, whole.body], whole)
        parts = [self._stretch(replace(whole, lower=a, upper=b)) for a, b in ranges]
        return sp.Add(*parts) if whole.kind is sp.Sum else sp.Mul(*parts)

    def _primitive(self, whole: Range, point: sp.Expr) -> sp.Expr:
        """A formal primitive at a point. Only its differences mean anything."""
        if point == 0:
            return sp.S.Zero
        place = point if point.is_infinite else normal(self.form.convert(point))
        meaning = replace(whole, lower=sp.S.Zero, upper=point).expr
        return self.generators.get((sp.Integral, whole.body, place), meaning)[0]

    def _stretch(self, part: Range) -> sp.Expr:
        written = part.written_out()
        if written is not None:
            return self.form.convert(written)
        inside = part.inside(self.facts)
        if part.kind is sp.Product:
            return self.generators.get(part, part.expr, positive=inside.holds(part.body, ">"))[0]
        count = self.form.convert(sp.expand(part.count))
        mean, is_new = self.generators.get(part, part.expr / sp.expand(part.count))
        if is_new:
            self._unbounded.append((part, mean, count, inside))
        return count * mean

    def bound_means(self) -> None:
        """State the bounds on the mean terms. That is costly, and identities do without."""
        while self._unbounded:
            part, mean, count, inside = self._unbounded.pop(0)
            if exists(part.body, inside):
                self._bound_mean(part, mean, count, inside)

    def _bound_mean(self, part: Range, mean: sp.Symbol, count: sp.Expr, inside: Facts) -> None:
        # The mean of an empty stretch is free, so it may be given any one sign.
        for sign in (">", "<", ">=", "<="):
            if inside.holds(part.body, sign):
                self.generators.require(mean, sign)
                break
        if part.body.has(AppliedUndef, Binomial) or not self.facts.decide(part.count, ">"):
            return
        j = part.variable
        steps = inside.assuming(Condition(part.upper - j - 1, ">="))
        step = part.at(j + 1) - part.body
        op = next((op for op in ("<", ">", "<=", ">=") if steps.holds(step, op)), None)
        if op is None:
            return
        first, last = (self.form.convert(part.at(end)) for end in (part.lower, part.upper))
        single = Condition(count - 1, "=")
        self.generators.require(mean - first, op, unless=single)
        self.generators.require(last - mean, op, unless=single)
        self.generators.require(mean - first, "=", unless=single.negated())


def _separated(expr: sp.Expr, facts: Facts) -> sp.Expr:
    """Sums and integrals split term by term, with constants outside and standard variables."""
    found = binders.outermost(expr, *BINDERS)
    return expr.xreplace({part: _split(Range.of(part), facts) for part in found})


def _split(whole: Range, facts: Facts) -> sp.Expr:
    is_integral = whole.kind is sp.Integral
    if not is_integral and whole.is_finite:
        if not (whole.lower.is_integer and whole.upper.is_integer):
            return whole.expr
        if (written := whole.written_out()) is not None:
            return _separated(written, facts)
        if facts.holds(whole.count, "<="):
            return sp.S.Zero if whole.kind is sp.Sum else sp.S.One
        facts.decide(whole.count, ">=")
    whole = whole.over(_separated(whole.body, facts if is_integral else whole.inside(facts)))

    def standard(body: sp.Expr) -> Range:
        part = whole.over(body).renamed(standard_variable(binders.height(body), not is_integral))
        # Shifting is sound for finite sums only: the pieces of a convergent series may diverge.
        return binders.aligned(part) if part.is_finite and not is_integral else part

    if whole.kind is sp.Product:
        return standard(whole.body).expr
    total = sp.S.Zero
    for coefficient, varying in binders.terms(whole.body, whole.variable):
        if varying == 1 and whole.is_finite and (is_integral or facts.holds(whole.count, ">=")):
            total += coefficient * (whole.count - int(is_integral))
        else:
            total += coefficient * standard(varying).expr
    return total
