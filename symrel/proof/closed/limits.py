"""One-sided limits by continuity, orders of growth and l'Hopital's rule.

SymPy's ``limit`` takes a parameter such as a - b to be non-zero. Here each such sign is proved.
"""

from __future__ import annotations

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.proof.algebra import binders
from symrel.proof.algebra.facts import Facts
from symrel.proof.algebra.normal_form import vanishes
from symrel.proof.algebra.polynomials import cancel, coefficients
from symrel.proof.closed.derivatives import derivative

_HOPITAL = 5
_AT_INFINITY = {
    sp.exp: (sp.S.Zero, sp.oo),
    sp.log: (None, sp.oo),
    sp.atan: (-sp.pi / 2, sp.pi / 2),
    sp.erf: (-sp.S.One, sp.S.One),
    sp.erfc: (sp.S(2), sp.S.Zero),
    sp.tanh: (-sp.S.One, sp.S.One),
}
_CONTINUOUS = (*_AT_INFINITY, sp.sin, sp.cos, sp.sinh, sp.cosh, sp.Abs)


def limit(expr: sp.Expr, x: sp.Symbol, point: sp.Expr, side: int, facts: Facts) -> sp.Expr | None:
    """The limit, possibly infinite, as x comes to the point from above (1) or below (-1)."""
    z = sp.Dummy("z", positive=True)
    if point.is_infinite:
        return _Limit(z, sp.oo, facts).of(expr.xreplace({x: sp.sign(point) * z}))
    return _Limit(z, sp.S.Zero, facts).of(expr.xreplace({x: point + side * z}))


class _Limit:
    """Limits as a positive z goes to 0 or to infinity."""

    def __init__(self, z: sp.Symbol, point: sp.Expr, facts: Facts) -> None:
        self.z, self.point, self.facts = z, point, facts

    def of(self, expr: sp.Expr, steps: int = _HOPITAL) -> sp.Expr | None:
        if self.z not in expr.free_symbols:
            return expr
        if expr == self.z:
            return self.point
        if expr.is_Add or expr.is_Mul or expr.is_Pow:
            if (value := self._rational(expr)) is not None:
                return value
        if expr.is_Add:
            return self._sum(expr, steps)
        if expr.is_Mul:
            return self._product(expr, steps)
        if expr.is_Pow:
            return self._power(expr, steps)
        return self._function(expr, steps)

    def _side(self, expr: sp.Expr) -> int | None:
        if expr.is_infinite:
            return int(sp.sign(expr))
        side = self.facts.sign(expr)
        if side is None and self.facts.decide(expr, "!="):
            self.facts.decide(expr, ">")
        return side

    def _rational(self, expr: sp.Expr) -> sp.Expr | None:
        above, below = (coefficients(part, self.z) for part in cancel(expr))
        if above is None or below is None:
            return None
        present = [[(k, c) for k, c in enumerate(part) if c != 0] for part in (above, below)]
        if not present[0]:
            return sp.S.Zero
        (m, a), (n, b) = (part[-1 if self.point else 0] for part in present)
        if not self.facts.decide(b, "!="):
            return None
        growth = m - n if self.point else n - m
        if growth <= 0:
            return a / b if growth == 0 else sp.S.Zero
        return side * sp.oo if (side := self._side(a * b)) else None

    def _sum(self, expr: sp.Expr, steps: int) -> sp.Expr | None:
        parts = [self.of(term, steps) for term in expr.args]
        infinite = {part for part in parts if part is not None and part.is_infinite}
        if None not in parts and len(infinite) < 2:
            return infinite.pop() if infinite else sp.Add(*parts)
        if steps <= 0:
            return None
        logs = [
            (c, f.args[0])
            for c, f in (t.as_independent(self.z, as_Add=False) for t in expr.args)
            if isinstance(f, sp.log)
        ]
        if len(logs) > 1 and all(self.facts.holds(arg, ">") for _, arg in logs):
            unit = logs[0][0]
            ratios = [sp.cancel(c / unit) for c, _ in logs]
            if all(ratio.is_Integer for ratio in ratios):
                inner = self.of(
                    sp.Mul(*(a**r for (_, a), r in zip(logs, ratios, strict=True))), steps - 1
                )
                rest = self.of(expr - sp.Add(*(c * sp.log(a) for c, a in logs)), steps - 1)
                if (
                    inner is not None
                    and rest is not None
                    and inner.is_finite
                    and self._side(inner) == 1
                ):
                    return unit * sp.log(inner) + rest if not rest.is_infinite else rest
        top, bottom = cancel(expr)
        if bottom.has(self.z):
            return self._quotient(top, bottom, steps - 1)
        for lead in [term for term, part in zip(expr.args, parts, strict=True) if part in infinite][
            :2
        ]:
            scaled = sp.Add(*(term / lead for term in expr.args))
            if (value := self.of(scaled, 0)) is not None and not value.is_infinite and value != 0:
                return self._times([value, self.of(lead, steps - 1)])
        return None

    def _times(self, parts: list[sp.Expr | None]) -> sp.Expr | None:
        known = [part for part in parts if part is not None]
        if len(known) < len(parts):
            return None
        if not any(part.is_infinite for part in known):
            return sp.Mul(*known)
        sides = [self._side(part) for part in known]
        return sp.Mul(*sides) * sp.oo if all(sides) else None

    def _product(self, expr: sp.Expr, steps: int) -> sp.Expr | None:
        constant, varying = expr.as_independent(self.z, as_Add=False)
        factors = sp.Mul.make_args(varying)
        waves = [f for f in factors if isinstance(f, sp.sin | sp.cos)]
        if self._decays(varying) or (waves and self.of(varying / sp.Mul(*waves), steps) == 0):
            return sp.S.Zero
        parts = [self.of(f, steps) for f in factors]
        value = self._times(parts)
        if value is None and steps > 0:
            pieces = binders.terms(varying, self.z)
            if len(pieces) > 1 and None not in (each := [self.of(v, 0) for _, v in pieces]):
                if not any(part.is_infinite for part in each if part is not None):
                    return constant * sp.Add(
                        *(c * v for (c, _), v in zip(pieces, each, strict=True))
                    )
            top, bottom = sp.fraction(varying)
            if not bottom.has(self.z) or not top.has(self.z):
                flipped = [
                    f
                    for f, part in zip(factors, parts, strict=True)
                    if part is not None and part.is_infinite and not f.has(sp.log)
                ]
                flipped = flipped or [
                    f for f, part in zip(factors, parts, strict=True) if part == 0
                ]
                top, bottom = varying / sp.Mul(*flipped), 1 / sp.Mul(*flipped)
            value = self._quotient(top, bottom, steps - 1)
        return self._times([constant, value])

    def _decays(self, expr: sp.Expr) -> bool:
        """Whether this is a decaying exponential times powers, or a power times logarithms."""
        z, exponent, power = self.z, sp.S.Zero, sp.S.Zero
        for part in sp.Mul.make_args(expr):
            base, index = part.as_base_exp()
            if index.has(z) and not base.has(z) and self.facts.holds(base, ">"):
                exponent += index * sp.log(base)
            elif base == z and not index.has(z):
                power += index
            elif base != sp.log(z) or not index.is_Integer:
                return False
        if exponent == 0:
            return self.facts.holds(power, "<" if self.point else ">")
        parts = [(c, *v.as_base_exp()) for c, v in binders.terms(exponent, z) if v != 1]
        return bool(self.point and parts) and all(
            base == z and not k.has(z) and self.facts.holds(k, ">") and self.facts.decide(c, "<")
            for c, base, k in parts
        )

    def _quotient(self, top: sp.Expr, bottom: sp.Expr, steps: int) -> sp.Expr | None:
        a, b = self.of(top, steps), self.of(bottom, steps)
        if a is None or b is None or not bottom.has(self.z):
            return None
        zeros = [not v.is_infinite and vanishes(v, self.facts) for v in (a, b)]
        if not all(zeros) and not (a.is_infinite and b.is_infinite):
            if b.is_infinite:
                return sp.S.Zero
            return self._times([a, 1 / b]) if self.facts.decide(b, "!=") else None
        if (self.point and (top * bottom).has(sp.sin, sp.cos)) or bottom.has(AppliedUndef):
            return None  # the rule needs a derivative that keeps its sign near the point
        slopes = [derivative(part, self.z, self.facts) for part in (top, bottom)]
        if slopes[0] is None or slopes[1] is None or slopes[1] == 0:
            return None
        return self.of(sp.powsimp(slopes[0] / slopes[1]), steps)

    def _power(self, expr: sp.Expr, steps: int) -> sp.Expr | None:
        base, index = self.of(expr.base, steps), expr.exp
        if base is None:
            return None
        if index.has(self.z):
            if (
                not expr.base.has(self.z)
                and index.is_positive
                and self.facts.holds(base, ">=")
                and self.facts.holds(base - 1, "<")
            ):
                return sp.S.Zero if self.of(index, steps) == sp.oo else None
            if not self.facts.holds(expr.base, ">") and self._side(base) != 1:
                return None
            return self._function(sp.exp(index * sp.log(expr.base), evaluate=False), steps)
        if base.is_infinite or vanishes(base, self.facts):
            side = self._side(index)
            if side == (-1 if base.is_infinite else 1):
                return sp.S.Zero
            positive = base == sp.oo or self.facts.holds(expr.base, ">")
            return sp.oo if side and positive else None
        if index.is_Integer and (index > 0 or self.facts.decide(base, "!=")):
            return base**index
        return base**index if self.facts.decide(base, ">") else None

    def _function(self, expr: sp.Expr, steps: int) -> sp.Expr | None:
        if (
            isinstance(expr, AppliedUndef)
            and expr.kind_ != "unknown"
            and not expr.signature.indices
        ):
            args = [self.of(arg, steps) for arg in expr.args]
            return None if any(a is None or a.is_infinite for a in args) else expr.func(*args)
        if not isinstance(expr, _CONTINUOUS) or (inner := self.of(expr.args[0], steps)) is None:
            return None
        if inner.is_infinite:
            return _AT_INFINITY.get(expr.func, (None, None))[int(inner == sp.oo)]
        if isinstance(expr, sp.log):
            return (
                -sp.oo
                if vanishes(inner, self.facts)
                else sp.log(inner)
                if self.facts.decide(inner, ">")
                else None
            )
        return expr.func(inner)
