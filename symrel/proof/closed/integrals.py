"""Definite integrals, term by term, from a table of rules."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.proof.algebra import binders
from symrel.proof.algebra.binders import Range
from symrel.proof.algebra.existence import exists
from symrel.proof.algebra.facts import Facts
from symrel.proof.algebra.normal_form import vanishes
from symrel.proof.algebra.polynomials import coefficients, linear, normal
from symrel.proof.closed import antiderivatives, half_line
from symrel.proof.closed.antiderivatives import split_exponentials
from symrel.proof.closed.limits import limit
from symrel.proof.goal import DivergesError

ANTIDERIVATIVE = "antiderivative checked by differentiating"
GAMMA = "Gamma-function substitution"
TRANSFORM = "rules of the Laplace transform"
_WHY = {
    ANTIDERIVATIVE: "Integrate, with an antiderivative that is checked by differentiating.",
    GAMMA: "A substitution turns the integral into Euler's Gamma or Beta integral.",
    TRANSFORM: "Integrate by parts, or exchange the order of integration.",
}

Found = tuple[sp.Expr, str]


def closed_integral(
    whole: Range, facts: Facts, *, ascending: bool, thorough: bool
) -> tuple[sp.Expr, str, str] | None:
    """The value, which may keep the terms that have no closed form, the method, and a reason."""
    if not ascending and not whole.is_finite:
        return None
    table = _Table(facts, ascending, thorough)
    if ascending and not whole.lower.is_infinite and facts.holds(whole.lower, ">="):
        whole = whole.renamed(sp.Dummy(whole.variable.name, positive=True))
    found = table.termwise(whole)
    if found is None or found[0].has(sp.Integral):
        _check_divergence(whole, facts)
        found = table.whole(whole) or found
    return None if found is None else (*found, _WHY[found[1]])


def _expanded(whole: Range, facts: Facts) -> list[tuple[sp.Expr, sp.Expr]]:
    t = whole.variable

    def as_exponential(power: sp.Expr) -> sp.Expr:
        return sp.exp(power.exp * sp.log(power.base)) if facts.holds(power.base, ">") else power

    body = whole.body.replace(
        lambda e: e.is_Pow and e.exp.has(t) and not e.base.has(t), as_exponential
    )
    terms = binders.terms(sp.expand_power_base(body), t)
    has_equations = any(c.op == "=" for c in facts.conditions)
    return [(c, varying) for c, varying in terms if not (has_equations and facts.holds(c, "="))]


class _Table:
    def __init__(self, facts: Facts, ascending: bool, thorough: bool) -> None:
        self.facts, self.ascending, self.thorough = facts, ascending, thorough

    def termwise(self, whole: Range, depth: int = 0) -> Found | None:
        total, rest, method = sp.S.Zero, sp.S.Zero, None
        for coefficient, varying in _expanded(whole, self.facts):
            if found := self._term(whole.over(varying), depth):
                total += coefficient * found[0]
                method = found[1] if method in (None, ANTIDERIVATIVE) else method
            else:
                rest += coefficient * varying
        if method is None:
            return (sp.S.Zero, ANTIDERIVATIVE) if rest == 0 else None
        return total + whole.over(rest).expr, method

    def whole(self, whole: Range) -> Found | None:
        """For integrands whose terms diverge or have no closed form when taken alone."""
        if not self.ascending or whole.body.has(sp.Integral, sp.Sum):
            return None
        found = self._by_antiderivative(
            whole, antiderivatives.guesses(whole.body, whole.variable, whole.inside(self.facts))
        )
        found = found or self._beta(whole) or self._exponential_substitution(whole)
        if found or not self.thorough or whole.body.has(AppliedUndef):
            return found
        return self._by_antiderivative(
            whole, antiderivatives.from_sympy(whole.body, whole.variable, whole.inside(self.facts))
        )

    def _closed(self, whole: Range, depth: int) -> Found | None:
        found = self.termwise(whole, depth + 1) if depth < 3 else None
        return None if found is None or found[0].has(sp.Integral) else found

    def _term(self, whole: Range, depth: int) -> Found | None:
        inside = whole.inside(self.facts) if self.ascending else self.facts
        parts = whole.body.atoms(AppliedUndef, sp.Integral)
        if any(part.has(AppliedUndef) and whole.variable in part.free_symbols for part in parts):
            return self._arbitrary(whole)
        if whole.body.has(sp.Sum):
            return self._through_sum(whole, depth)
        found = self._by_antiderivative(
            whole, antiderivatives.by_rules(whole.body, whole.variable, inside)
        )
        if found or not self.ascending:
            return found
        found = self._gamma(whole) or self._beta(whole) or self._shifted(whole, depth)
        found = found or self._heavy_tailed(whole, depth)
        return found or self._by_antiderivative(
            whole, antiderivatives.guesses(whole.body, whole.variable, inside)
        )

    def _by_antiderivative(self, whole: Range, candidates: Iterator[sp.Expr]) -> Found | None:
        t = whole.variable
        inside = whole.inside(self.facts) if self.ascending else self.facts
        for primitive in candidates:
            if not exists(primitive, inside, t) or not vanishes(
                primitive.diff(t) - whole.body, inside
            ):
                continue
            if self.ascending:
                ends = [
                    limit(primitive, t, whole.upper, -1, self.facts),
                    limit(primitive, t, whole.lower, 1, self.facts),
                ]
            else:
                ends = [primitive.xreplace({t: end}) for end in (whole.upper, whole.lower)]
            if (
                ends[0] is not None
                and ends[1] is not None
                and not (ends[0].is_infinite or ends[1].is_infinite)
            ):
                return ends[0] - ends[1], ANTIDERIVATIVE
        return None

    def _gamma(self, whole: Range) -> Found | None:
        """The integral of t^a exp(-c t^p) from 0 or to infinity."""
        t, facts = whole.variable, self.facts
        exponent, rest = split_exponentials(whole.body, t)
        parts = binders.terms(exponent, t)
        base, power = sp.powsimp(rest).as_base_exp() if rest != 1 else (t, sp.S.Zero)
        if not t.is_positive or len(parts) != 1 or base != t or power.has(t):
            return None
        rate, (inner, shape) = -parts[0][0], parts[0][1].as_base_exp()
        if inner != t or shape.has(t):
            return None
        if not (
            facts.holds(shape, ">") and facts.decide(rate, ">") and facts.decide(power + 1, ">")
        ):
            return None
        order = normal((power + 1) / shape)

        def up_to(end: sp.Expr) -> sp.Expr:
            if end in (0, sp.oo):
                return sp.gamma(order) if end else sp.S.Zero
            return sp.lowergamma(order, rate * end**shape)

        return (up_to(whole.upper) - up_to(whole.lower)) / (shape * rate**order), GAMMA

    def _beta(self, whole: Range) -> Found | None:
        """The integral of (t - a)^p (b - t)^q from a to b."""
        if not whole.is_finite:
            return None
        t, scale, powers = whole.variable, sp.S.One, [sp.S.Zero, sp.S.Zero]
        for part in sp.Mul.make_args(sp.expand_power_base(whole.body)):
            base, power = part.as_base_exp()
            if not part.has(t):
                scale *= part
                continue
            line = linear(base, t)
            ends = [
                k
                for k, end in enumerate((whole.lower, whole.upper))
                if line and vanishes(base.xreplace({t: end}), self.facts)
            ]
            if not line or not ends or power.has(t):
                return None
            slope = line[0] * (-1) ** ends[0]
            if not power.is_integer and not self.facts.holds(slope, ">"):
                return None
            scale *= slope**power
            powers[ends[0]] += power
        p, q = (power + 1 for power in powers)
        if not (self.facts.decide(p, ">") and self.facts.decide(q, ">")):
            return None
        beta = sp.gamma(p) * sp.gamma(q) / sp.gamma(p + q)
        return scale * (whole.upper - whole.lower) ** (p + q - 1) * beta, GAMMA

    def _heavy_tailed(self, whole: Range, depth: int) -> Found | None:
        if substituted := half_line.in_logarithms(whole):
            return self._shifted(substituted, depth)
        value = half_line.beta_prime(whole, self.facts)
        return None if value is None else (value, GAMMA)

    def _exponential_substitution(self, whole: Range) -> Found | None:
        """Put u = exp(-c t), for powers such as (1 - exp(-c t))^n."""
        t, u = whole.variable, sp.Dummy("u", positive=True)
        if (whole.lower, whole.upper) != (0, sp.oo):
            return None
        bases = [p.base for p in whole.body.atoms(sp.Pow) if p.base.is_Add and not p.exp.is_Integer]
        for decay in sorted(
            {e for base in bases for e in base.atoms(sp.exp)}, key=sp.default_sort_key
        ):
            line = linear(decay.args[0], t)
            if line and line[1] == 0 and self.facts.holds(line[0], "<"):
                body = whole.body.replace(
                    sp.exp,
                    lambda x, c=line[0]: (
                        u ** normal(x.diff(t) / c) * sp.exp(x.xreplace({t: 0}))
                        if linear(x, t)
                        else sp.exp(x)
                    ),
                )
                if not body.has(t):
                    return self._beta(
                        Range(sp.Integral, body / (-line[0] * u), u, sp.S.Zero, sp.S.One)
                    )
        return None

    def _shifted(self, whole: Range, depth: int) -> Found | None:
        """Move a half-line to 0; cut the whole line at the peak of a Gaussian."""
        t = whole.variable
        if whole.is_finite or (whole.lower == 0 and t.is_positive):
            return None
        quadratic = coefficients(split_exponentials(whole.body, t)[0], t) or []
        ends = [end for end in (whole.lower, whole.upper) if not end.is_infinite]
        if not ends and len(quadratic) == 3 and self.facts.holds(quadratic[2], "<"):
            ends = [-quadratic[1] / (2 * quadratic[2])]
        origin, u = (ends or [sp.S.Zero])[0], sp.Dummy(t.name, positive=True)
        total = sp.S.Zero
        for end in (whole.lower, whole.upper):
            if end.is_infinite:
                body = whole.at(origin + sp.sign(end) * u)
                exponent, rest = split_exponentials(body, u)
                merged = sp.Add(*(normal(c) * v for c, v in binders.terms(exponent, u)))
                found = self._closed(
                    Range(sp.Integral, sp.exp(merged) * rest, u, sp.S.Zero, sp.oo), depth
                )
                if found is None:
                    return None
                total += found[0]
        return total, GAMMA

    def _through_sum(self, whole: Range, depth: int) -> Found | None:
        """Integrate a finite sum term by term."""
        t = whole.variable
        sums = [f for f in sp.Mul.make_args(whole.body) if isinstance(f, sp.Sum)]
        inner = Range.of(sums[0]) if sums else None
        if inner is None or not inner.is_finite or inner.lower.has(t) or inner.upper.has(t):
            return None
        table = _Table(inner.inside(self.facts), self.ascending, self.thorough)
        found = table._closed(whole.over(whole.body / sums[0] * inner.body), depth)
        return None if found is None else (inner.over(found[0]).expr, found[1])

    def _arbitrary(self, whole: Range) -> Found | None:
        """Rules that hold for every smooth function for which the integrals exist."""
        t = whole.variable
        exponent, rest = split_exponentials(whole.body, t)
        line = linear(exponent, t) if exponent != 0 else (sp.S.Zero, sp.S.Zero)
        is_transform = (whole.lower, whole.upper) == (0, sp.oo) and line and line[1] == 0
        if not line:
            return None
        if (
            is_transform
            and exponent == 0
            and isinstance(rest, AppliedUndef)
            and rest.args == (t,)
            and rest.kind_ == "density"
        ):
            return sp.S.One, TRANSFORM
        if (whole.lower, whole.upper) == (0, sp.oo) and (found := self._tail(whole)):
            return found
        if isinstance(rest, AppliedUndef) and rest.args == (t,) and rest.by:
            before = rest.primitive_
            if whole.is_finite and exponent == 0:
                return before(whole.upper) - before(whole.lower), ANTIDERIVATIVE
            # If both transforms exist, exp(-st) f(t) has a limit, and that can only be 0.
            if is_transform and self.facts.holds(line[0], "<"):
                lower = whole.over(sp.exp(exponent) * before(t))
                value = (self._arbitrary(lower) or (lower.expr,))[0]
                return -line[0] * value - before(0), TRANSFORM
        if whole.is_finite and (found := self._by_parts(whole, rest)):
            return found
        if is_transform and isinstance(rest, sp.Integral) and self.facts.holds(line[0], "<"):
            return self._convolution(whole, Range.of(rest), exponent)
        return None

    def _by_parts(self, whole: Range, rest: sp.Expr) -> Found | None:
        """Move a derivative from an arbitrary function to a polynomial times an exponential."""
        t = whole.variable
        calls = [f for f in sp.Mul.make_args(rest) if isinstance(f, AppliedUndef)]
        if len(calls) != 1 or calls[0].args != (t,) or not calls[0].by:
            return None
        if (rest / calls[0]).is_polynomial(t) is not True:
            return None
        before = calls[0].primitive_(t)
        weight = whole.body / calls[0]
        ends = whole.over(weight * before)
        remainder = whole.over(weight.diff(t) * before)
        value = (self.termwise(remainder) or (remainder.expr,))[0]
        return ends.at(whole.upper) - ends.at(whole.lower) - value, TRANSFORM

    def _tail(self, whole: Range) -> Found | None:
        """Exchange the order in the integral of h(t) times that of g from t on; Tonelli allows it."""
        t = whole.variable
        tails = [f for f in sp.Mul.make_args(whole.body) if isinstance(f, sp.Integral)]
        inner = Range.of(tails[0]) if len(tails) == 1 else None
        if inner is None or (inner.lower, inner.upper) != (t, sp.oo) or inner.body.has(t):
            return None
        weight, x = whole.body / tails[0], sp.Dummy(inner.variable.name, positive=True)
        if weight.has(AppliedUndef) or not self.facts.signs(weight * inner.at(x)) <= {0, 1}:
            return None
        found = self._closed(Range(sp.Integral, weight, t, sp.S.Zero, x), 0)
        if found is None:
            return None
        swapped = Range(sp.Integral, found[0] * inner.at(x), x, sp.S.Zero, sp.oo)
        return (self.termwise(swapped) or (swapped.expr,))[0], TRANSFORM

    def _convolution(self, whole: Range, inner: Range, exponent: sp.Expr) -> Found | None:
        t, u = whole.variable, inner.variable
        if (inner.lower, inner.upper) != (0, t):
            return None
        own, shifted = inner.body.as_independent(t, as_Add=False)
        shifted = shifted.xreplace({t: t + u})
        if shifted.has(u):
            return None
        parts = [replace(whole, body=sp.exp(exponent) * f) for f in (own.xreplace({u: t}), shifted)]
        return sp.Mul(*((self._closed(part, 0) or (part.expr,))[0] for part in parts)), TRANSFORM


def _check_divergence(whole: Range, facts: Facts) -> None:
    """Raise if this is t^a exp(c t) terms of one sign, of which one is not integrable."""
    t, sides, diverges = whole.variable, set(), False
    if not t.is_positive:
        return
    for coefficient, varying in _expanded(whole, facts):
        exponent, rest = split_exponentials(varying, t)
        line = linear(exponent, t) if exponent != 0 else (sp.S.Zero, sp.S.Zero)
        base, power = sp.powsimp(rest).as_base_exp() if rest != 1 else (t, sp.S.Zero)
        if not line or base != t or power.has(t):
            return
        rate = line[0]
        at_zero = whole.lower == 0 and facts.holds(power + 1, "<=")
        grows = facts.holds(rate, ">") or (facts.holds(rate, ">=") and facts.holds(power + 1, ">="))
        if at_zero or (whole.upper == sp.oo and grows):
            diverges = True
        elif (whole.upper != sp.oo or facts.holds(rate, "<")) and facts.holds(power + 1, ">"):
            continue
        sides.add(facts.sign(coefficient))
    if diverges and sides in ({1}, {-1}):
        raise DivergesError
