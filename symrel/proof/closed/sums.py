"""Closed forms of sums: known series, and telescoping with a certificate that is checked."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import sympy as sp
from sympy.functions.combinatorial.numbers import stirling

from symrel.notation.to_sympy import Binomial
from symrel.proof.algebra import binders
from symrel.proof.algebra.binders import Range
from symrel.proof.algebra.facts import Facts
from symrel.proof.algebra.normal_form import simplified
from symrel.proof.algebra.polynomials import coefficients, linear, normal
from symrel.proof.closed import telescoping
from symrel.proof.goal import DivergesError

_MAX_MISSING = 20  # terms by which a sum may fall short of a known series' range


def closed_sum(whole: Range, facts: Facts, *, thorough: bool) -> tuple[sp.Expr, str, str] | None:
    """The value, which may keep the terms that have no closed form, the method, and a reason."""
    if whole.lower.is_infinite:
        return None
    pieces = binders.terms(whole.body, whole.variable)
    alone = len(pieces) == 1 and facts.decide(pieces[0][0], "!=")
    total, rest, names = sp.S.Zero, sp.S.Zero, []
    for coefficient, varying in pieces:
        try:
            found = _known_series(whole.over(varying), facts)
        except DivergesError:
            if alone:
                raise
            found = None
        if found:
            total += coefficient * found[0]
            names.append(found[1])
        else:
            rest += coefficient * varying
    if (
        rest != 0
        and (value := telescoping.closed(whole.over(rest), facts, thorough=thorough)) is not None
    ):
        return (
            total + value,
            "telescoping",
            "The terms telescope, in partial fractions or by a checked certificate.",
        )
    if not names:
        return None
    return (
        total + whole.over(rest).expr,
        "known series",
        f"Use the {' and the '.join(dict.fromkeys(names))}.",
    )


@dataclass(frozen=True)
class _Term:
    """scale * ratio^j * rest"""

    scale: sp.Expr
    ratio: sp.Expr
    rest: sp.Expr


def _known_series(whole: Range, facts: Facts) -> tuple[sp.Expr, str] | None:
    if (single := _zero_base(whole, facts)) is not None:
        return single, "only term that is not zero"
    term = _geometric_part(whole, facts)
    if term is None:
        return None
    j, inside = whole.variable, whole.inside(facts)
    if polynomial := coefficients(term.rest, j):
        value = _geometric(whole, polynomial, term.ratio, facts)
        name = "sums of powers" if term.ratio == 1 else "geometric series"
        return None if value is None else (term.scale * value, name)
    for kernel in _kernels(term.rest, j):
        m = j + kernel.shift
        if not inside.holds(m, ">=") or (
            kernel.top is not None and not inside.holds(kernel.top - m, ">=")
        ):
            continue
        weight = simplified(term.rest / kernel.term(m), inside).xreplace({j: j - kernel.shift})
        if (polynomial := coefficients(weight, j)) and (
            value := kernel.total(whole.reindexed(1, kernel.shift), polynomial, term.ratio, facts)
        ) is not None:
            return term.scale * term.ratio**-kernel.shift * value, kernel.name
    return _logarithm_or_zeta(whole, term, facts)


def _zero_base(whole: Range, facts: Facts) -> sp.Expr | None:
    """0^(j - c) is 1 at j = c and 0 beyond."""
    for part in sp.Mul.make_args(whole.body):
        line = linear(part.exp, whole.variable) if part.is_Pow and part.base == 0 else None
        if (
            line
            and line[0] in (1, -1)
            and line[1].is_integer
            and whole.inside(facts).holds(part.exp, ">=")
        ):
            j = -line[1] * line[0]
            gaps = [j - whole.lower] + [whole.upper - j] * whole.is_finite
            within = [facts.decide(gap, ">=") for gap in gaps]
            return sp.S.Zero if False in within else whole.at(j) if all(within) else None
    return None


def _geometric_part(whole: Range, facts: Facts) -> _Term | None:
    j, scale, ratio, rest = whole.variable, sp.S.One, sp.S.One, sp.S.One
    for part in sp.Mul.make_args(whole.body):
        base, power = part.as_base_exp()
        if not power.has(j):
            rest *= part
            continue
        line = linear(power, j)
        if not line or base.has(j):
            return None
        if not facts.holds(base, ">") and not (
            all(c.is_integer for c in line) and facts.decide(base, "!=")
        ):
            return None
        scale, ratio = scale * base ** line[1], ratio * base ** line[0]
    return _Term(scale, ratio, rest)


def _converges(ratio: sp.Expr, facts: Facts) -> bool | None:
    return facts.decide(1 - ratio, ">") and facts.decide(1 + ratio, ">")


def _geometric(whole: Range, polynomial: list[sp.Expr], z: sp.Expr, facts: Facts) -> sp.Expr | None:
    """The sum of P(j) z^j, from the Q with z Q(j + 1) - Q(j) = P(j)."""
    if not whole.is_finite and not (converges := _converges(z, facts)):
        if converges is False:
            raise DivergesError
        return None
    moving = facts.decide(z - 1, "!=")
    if moving is None:
        return None
    degree = len(polynomial) - 1
    q = [sp.S.Zero] * (degree + 2)
    for k in range(degree, -1, -1):
        higher = sp.Add(
            *(sp.binomial(i, k) * q[i] for i in range(k + 1 + (not moving), degree + 2))
        )
        if moving:
            q[k] = normal((polynomial[k] - z * higher) / (z - 1))
        else:
            q[k + 1] = normal((polynomial[k] - higher) / (k + 1))

    def primitive(j: sp.Expr) -> sp.Expr:
        return sp.Add(*(c * j**k for k, c in enumerate(q))) * (z**j if moving else 1)

    return (primitive(whole.upper + 1) if whole.is_finite else 0) - primitive(whole.lower)


@dataclass(frozen=True)
class _Kernel:
    """The coefficients of exp(z), of (1 + z)^top, or of (1 - z)^-order, in m = j + shift."""

    shift: sp.Expr
    top: sp.Expr | None = None
    order: sp.Expr | None = None

    @property
    def name(self) -> str:
        if self.top is not None:
            return "binomial theorem"
        return "exponential series" if self.order is None else "negative binomial series"

    def term(self, m: sp.Expr) -> sp.Expr:
        if self.top is not None:
            return Binomial(self.top, m)
        return 1 / sp.factorial(m) if self.order is None else Binomial(self.order + m - 1, m)

    def moment(self, k: int, z: sp.Expr, facts: Facts) -> sp.Expr | None:
        """The sum with the weight m (m - 1) ... (m - k + 1): z^k times the k-th derivative."""
        if self.top is not None:
            base = normal(1 + z)
            if not facts.holds(self.top - k, ">=") and not facts.decide(base, "!="):
                facts.decide(self.top - k, ">=")
                return None
            return sp.Mul(*(self.top - i for i in range(k))) * z**k * base ** (self.top - k)
        if self.order is None:
            return z**k * sp.exp(z)
        if not facts.holds(self.order, ">") or not _converges(z, facts):
            return None
        return sp.Mul(*(self.order + i for i in range(k))) * z**k * (1 - z) ** (-self.order - k)

    def total(
        self, whole: Range, polynomial: list[sp.Expr], z: sp.Expr, facts: Facts
    ) -> sp.Expr | None:
        m = whole.variable
        if (self.top is None) == whole.is_finite:
            return None
        if self.top is not None and not (self.top.is_integer and facts.decide(self.top, ">=")):
            return None
        total = sp.S.Zero
        for k in range(len(polynomial)):
            weight = sp.Add(*(c * stirling(n, k) for n, c in enumerate(polynomial)))
            if weight != 0:
                if (moment := self.moment(k, z, facts)) is None:
                    return None
                total += weight * moment
        model = whole.over(
            sp.Add(*(c * m**n for n, c in enumerate(polynomial))) * self.term(m) * z**m
        )
        missing = [replace(model, lower=sp.S.Zero, upper=whole.lower - 1)]
        missing += [replace(model, lower=whole.upper + 1, upper=self.top)] * whole.is_finite
        for part in missing:
            count = sp.expand(part.count)
            if (count.is_Integer and count < 0) or not facts.holds(count, ">="):
                return None
            if not (count.is_Integer and count <= _MAX_MISSING) and (
                whole.is_finite or self.order is not None
            ):
                return None
            total -= part.written_out() if count.is_Integer and count <= _MAX_MISSING else part.expr
        return total


def _kernels(rest: sp.Expr, j: sp.Symbol) -> Iterator[_Kernel]:
    rising: list[sp.Expr] = []
    falling: list[sp.Expr] = []
    above: list[sp.Expr] = []
    for part in sp.Mul.make_args(rest):
        base, power = part.as_base_exp()
        if isinstance(base, Binomial):
            n, k = base.args
            arguments = [(n, power), (k, -power), (n - k, -power)]
        else:
            is_gamma = isinstance(base, sp.gamma | sp.factorial)
            arguments = (
                [(base.args[0] - int(isinstance(base, sp.gamma)), power)] if is_gamma else []
            )
        for argument, side in arguments:
            line = linear(argument, j)
            if line and line[0] == 1 and side == 1:
                above.append(line[1])
            elif line and line[0] in (1, -1) and side == -1 and line[1].is_integer:
                (rising if line[0] == 1 else falling).append(line[1])
    for shift in rising[:1]:
        for extra in range(3):  # 1/(m + 1) and the like join the factorial
            if falling:
                yield _Kernel(shift + extra, top=shift + extra + falling[0])
            else:
                yield _Kernel(shift + extra, order=above[0] - shift - extra + 1 if above else None)


def _logarithm_or_zeta(whole: Range, term: _Term, facts: Facts) -> tuple[sp.Expr, str] | None:
    j, z = whole.variable, term.ratio
    base, power = term.rest.as_base_exp()
    line = linear(base, j)
    if whole.is_finite or not line or line[0] != 1 or not line[1].is_integer:
        return None
    start = sp.expand(whole.lower + line[1])
    if not start.is_Integer or not 1 <= start <= _MAX_MISSING:
        return None
    head = sp.Add(*(z**m * sp.Integer(m) ** power for m in range(1, start)))
    if z == 1:
        converges = facts.decide(-power - 1, ">")
        if converges is False:
            raise DivergesError
        return (term.scale * (sp.zeta(-power) - head), "zeta series") if converges else None
    if power != -1:
        return None
    converges = facts.decide(1 - z, ">") and facts.decide(1 + z, ">=")
    if converges is False:
        raise DivergesError
    return (
        (term.scale * z ** -line[1] * (-sp.log(1 - z) - head), "logarithmic series")
        if converges
        else None
    )
