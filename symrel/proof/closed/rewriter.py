"""Rewrite an expression from the inside out, replacing what has a closed form."""

from __future__ import annotations

import sympy as sp

from symrel.notation.to_sympy import Derivative, Evaluated, Limit
from symrel.proof.algebra import binders
from symrel.proof.algebra.binders import Range
from symrel.proof.algebra.existence import exists
from symrel.proof.algebra.facts import Facts
from symrel.proof.algebra.piecewise import BRANCHING, chosen_branch
from symrel.proof.algebra.polynomials import linear
from symrel.proof.algebra.signs import Condition
from symrel.proof.closed import derivatives, integrals, limits, products, sums
from symrel.proof.goal import DivergesError, Goal, Proof, Reason

CALCULUS = (sp.Integral, Derivative, Limit, Evaluated)


class Rewriter:
    def __init__(self, thorough: bool, *, sums: bool = False) -> None:
        self.thorough = thorough
        self.sums = sums
        self.proof = Proof()

    def prove(self, goal: Goal) -> Proof | None:
        rewritten = self.rewrite(goal.expr, goal.facts)
        if rewritten == goal.expr:
            return None
        goal.facts.rewritten[goal.expr] = rewritten
        rest = goal.prove(rewritten, costly=goal.thorough)
        return None if rest is None else self.proof.then(rest)

    def rewrite(self, expr: sp.Expr, facts: Facts) -> sp.Expr:
        if not expr.has(*CALCULUS, *BRANCHING, sp.Sum, sp.Product):
            return expr
        if isinstance(expr, sp.Integral):
            return self._integral(Range.of(expr), facts)
        if isinstance(expr, sp.Sum | sp.Product):
            return self._sum(Range.of(expr), facts)
        if isinstance(expr, Derivative | Limit | Evaluated):
            return self._at_point(expr, facts)
        if not isinstance(expr, sp.Piecewise):
            args = tuple(self.rewrite(arg, facts) for arg in expr.args)
            expr = expr if args == expr.args else expr.func(*args)
        if isinstance(expr, BRANCHING) and (branch := chosen_branch(expr, facts)) is not None:
            return self.rewrite(branch, facts)
        return expr

    def _inside(self, expr: sp.Expr, facts: Facts) -> sp.Expr:
        """Divergence under a binder need not make the whole diverge: the range may be empty."""
        outer, self.sums = self.sums, self.sums or (expr.has(sp.Sum) and self.thorough)
        try:
            return self.rewrite(expr, facts)
        except DivergesError:
            return expr
        finally:
            self.sums = outer

    def _note(self, before: sp.Expr, found: tuple[sp.Expr, str, str] | None) -> sp.Expr:
        if found is None:
            return before
        value, method, why = found
        step = Proof((method,), (Reason(why, sp.Eq(before, value, evaluate=False)),))
        self.proof = self.proof.then(step)
        return value

    def _integral(self, whole: Range, facts: Facts) -> sp.Expr:
        ends = [self.rewrite(end, facts) for end in (whole.lower, whole.upper)]
        whole = Range(sp.Integral, whole.body, whole.variable, *ends)
        if whole.is_finite:
            side = facts.sign(whole.upper - whole.lower)
            if side is not None and side <= 0:
                reverse = Range(sp.Integral, whole.body, whole.variable, *ends[::-1])
                return (side and -self._integral(reverse, facts)) or sp.S.Zero
        wishes = facts.notes.wishes
        before = len(wishes)
        ascending = binders.is_ascending(whole, facts)
        order_wishes = wishes[before:]
        del wishes[before:]
        whole = whole.over(self._inside(whole.body, whole.inside(facts) if ascending else facts))
        if ascending and (cut := _kink(whole, facts)) is not None:
            halves = ((whole.lower, cut), (cut, whole.upper))
            return sp.Add(
                *(
                    self._integral(Range(sp.Integral, whole.body, whole.variable, *h), facts)
                    for h in halves
                )
            )
        found = integrals.closed_integral(whole, facts, ascending=ascending, thorough=self.thorough)
        if found is None or found[0].has(sp.Integral):
            wishes += order_wishes
        return self._note(whole.expr, found)

    def _sum(self, whole: Range, facts: Facts) -> sp.Expr:
        if (written := whole.written_out()) is not None:
            return self.rewrite(written, facts)
        if not all(end.is_integer or end.is_infinite for end in (whole.lower, whole.upper)):
            return whole.expr
        if whole.is_finite and facts.holds(whole.count, "<="):
            return sp.S.Zero if whole.kind is sp.Sum else sp.S.One
        whole = whole.over(self._inside(whole.body, whole.inside(facts)))
        if not self.sums or (whole.is_finite and not facts.decide(whole.count, ">=")):
            return whole.expr
        if whole.kind is sp.Product:
            return self._note(whole.expr, products.closed_product(whole, facts))
        return self._note(whole.expr, sums.closed_sum(whole, facts, thorough=self.thorough))

    def _at_point(self, expr: sp.Expr, facts: Facts) -> sp.Expr:
        function, *rest = expr.args
        x, body = function.variables[0], function.expr
        outer, self.sums = self.sums, True
        try:
            if isinstance(expr, Derivative):
                return self._note(expr, self._derivative(body, x, rest[0], rest[1], facts))
            point, side = self.rewrite(rest[0], facts), int(rest[1])
            if isinstance(expr, Evaluated) and not point.is_infinite:
                there = self._inside(body.xreplace({x: point}), facts)
                if exists(body, facts.assuming(Condition(x - point, "="))) or (
                    body.has(*CALCULUS) and exists(there, facts)
                ):
                    return there
            return self._note(expr, self._limit(body, x, point, side, facts))
        finally:
            self.sums = outer

    def _derivative(
        self, body: sp.Expr, x: sp.Symbol, order: sp.Expr, point: sp.Expr, facts: Facts
    ) -> tuple[sp.Expr, str, str] | None:
        if not order.is_Integer or not 0 <= order <= derivatives.MAX_ORDER:
            return None
        near = derivatives.neighbourhood(x, point, facts)
        result: sp.Expr | None = self._inside(body, near)
        for _ in range(int(order)):
            result = None if result is None else derivatives.derivative(result, x, near)
        if result is None or not derivatives.is_regular(result, x, point, facts):
            return None
        return result.xreplace({x: point}), "differentiation", "Differentiate."

    def _limit(
        self, body: sp.Expr, x: sp.Symbol, point: sp.Expr, side: int, facts: Facts
    ) -> tuple[sp.Expr, str, str] | None:
        sides = [-int(sp.sign(point))] if point.is_infinite else [side] if side else [1, -1]
        found = []
        for direction in sides:
            near = facts.assuming(
                Condition(-direction * x - 1 if point.is_infinite else direction * (x - point), ">")
            )
            found.append(limits.limit(self._inside(body, near), x, point, direction, facts))
        # Where the limit exists it equals that from either side.
        value = next((value for value in found if value is not None), None)
        if value is None or value.is_infinite:
            return None
        return value, "limit rules", "Take the limit."


def _kink(whole: Range, facts: Facts) -> sp.Expr | None:
    """A point strictly inside the range at which the integrand changes branch."""
    if not whole.body.has(*BRANCHING):
        return None
    for wish in list(facts.notes.wishes):
        line = linear(wish.expr, whole.variable)
        if (
            line
            and not wish.expr.atoms(sp.Dummy) - whole.expr.free_symbols - {whole.variable}
            and facts.holds(line[0], "!=")
        ):
            cut = -line[1] / line[0]
            gaps = [(cut - whole.lower, whole.lower), (whole.upper - cut, whole.upper)]
            if all(end.is_infinite or facts.decide(gap, ">") for gap, end in gaps):
                return cut
    return None
