"""Normal forms of powers, exponentials and logarithms.

A positive base is split into positive irreducible factors f, and b^x becomes exp(x log b). The
exponent is then cut into monomials m, with one generator for each exp(m).
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import sympy as sp

from symrel.notation.to_sympy import TooLargeError
from symrel.proof.algebra.polynomials import Ring, factor, normal
from symrel.proof.algebra.signs import Condition

if TYPE_CHECKING:
    from symrel.proof.algebra.normal_form import NormalForm

_MAX_PAIRED = 5  # generators whose order is stated pair by pair


class Powers:
    def __init__(self, form: NormalForm) -> None:
        self.form = form
        self.generators = form.generators
        self.facts = form.facts
        self._exponents: dict[sp.Symbol, sp.Expr] = {}  # g = exp(value)
        self._arguments: dict[sp.Symbol, sp.Expr] = {}  # g = log(value)

    def power(self, expr: sp.Expr) -> sp.Expr:
        base, exponent = expr.base, self.form.convert(expr.exp)
        exponent = normal(exponent)
        if exponent.is_Integer:
            return self.form.convert(base) ** exponent
        is_zero = self.form.convert(base) == 0
        if is_zero or self.facts.signs(base) == {0}:
            positive = self.facts.decide(expr.exp, "!=")
            return self.form.opaque(expr) if positive is None else sp.S(0 if positive else 1)
        if self.facts.holds(base, ">"):
            return self.exponential(exponent * self._log_of_positive(self.form.convert(base)))
        if expr.exp.is_integer and self.facts.decide(base, "!="):
            return self._whole_power(self.form.convert(base), exponent)
        if self.facts.holds(base, ">="):
            self.facts.decide(base, "!=")
            if exponent.is_Rational:
                return self._root(base, exponent)
        return self.form.opaque(expr)

    def logarithm(self, expr: sp.Expr) -> sp.Expr:
        if not self.facts.holds(expr.args[0], ">"):
            return self.form.opaque(expr)
        argument = self.form.convert(expr.args[0])
        value = self._log_of_positive(argument)
        self._tangent(value, argument)
        return value

    def exponential(self, exponent: sp.Expr) -> sp.Expr:
        result = sp.S.One
        parts = _monomials(exponent)
        for c, monomial in parts:
            if max(abs(c.p), c.q) > 1000:  # e^(t/10^6) must not give polynomials of that degree
                c, monomial = sp.sign(c), abs(c) * monomial
            if monomial in self._arguments:
                result *= self._radical(self._arguments[monomial], c)
                continue
            meaning = sp.exp(self.generators.restore(monomial))
            generator, is_new = self.generators.get((sp.exp, monomial), meaning, positive=True)
            if is_new:
                for other, value in list(self._exponents.items())[:_MAX_PAIRED]:
                    self._same_sign(generator - other, monomial - value)
                self._exponents[generator] = monomial
                self._same_sign(generator - 1, monomial)
            result *= generator**c
        if parts and not result.is_Rational:
            self._tangent(normal(exponent), result)
        return result

    def _radical(self, base: sp.Expr, exponent: sp.Rational) -> sp.Expr:
        if exponent.is_Integer or (base.is_Symbol and base.is_positive):
            return base**exponent
        generator, _ = self.generators.get(
            ("radicand", base), self.generators.restore(base), positive=True
        )
        self.generators.relate(generator, 1, base)
        return base ** (exponent // 1) * generator ** (exponent % 1)

    def _root(self, base: sp.Expr, exponent: sp.Rational) -> sp.Expr:
        """A root of something that may be zero."""
        root = self.form.opaque(sp.Pow(base, sp.Rational(1, exponent.q), evaluate=False))
        self.generators.relate(root, exponent.q, self.form.convert(base))
        return root**exponent.p

    def _whole_power(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        """A base that is not zero to an integer power: its sign is taken out of each factor."""
        parts = _monomials(exponent)
        if not all(c.is_Integer and self.generators.restore(m).is_integer for c, m in parts):
            restored = (self.generators.restore(part) for part in (base, exponent))
            return self.form.opaque(sp.Pow(*restored, evaluate=False))
        content, factors = factor(base)
        result = self.exponential(exponent * self._log_of_positive(abs(content)))
        for f, k in (*factors, *[(sp.S.NegativeOne, 1)] * bool(content < 0)):
            side = self.facts.sign(self.generators.restore(f))
            if side:
                result *= self.exponential(k * exponent * self._log_of_positive(side * f))
            if side != 1:
                unit = sp.S.NegativeOne if side else f
                result *= sp.Mul(*(self._signed(unit, m) ** (c * k) for c, m in parts))
        return result

    def _signed(self, base: sp.Expr, monomial: sp.Expr) -> sp.Expr:
        if monomial == 1:
            return base
        meaning = self.generators.restore(base) ** self.generators.restore(monomial)
        generator, _ = self.generators.get((sp.Pow, base, monomial), meaning)
        self.generators.require(generator, "!=")
        if base == -1:
            self.generators.relate(generator, 2, sp.S.One)
        return generator

    def _log_of_positive(self, value: sp.Expr) -> sp.Expr:
        content, factors = factor(value)
        if content == 0:
            raise ZeroDivisionError
        total, rest = sp.S.Zero, sp.sign(content)
        for prime, k in _primes(abs(content)).items():
            total += k * self._log_generator(sp.Integer(prime))
        for f, k in factors:
            base, root = f.as_base_exp()
            if f.is_Pow and root.is_Rational and base.is_Symbol and base.is_positive:
                total += k * root * self._log_generator(base)
            elif side := self.facts.sign(self.generators.restore(f)):
                total += k * self._log_generator(sp.expand(side * f))
                rest *= side ** (k % 2)
            else:
                rest *= f**k
        return total if rest == 1 else total + self._log_generator(normal(rest))

    def _log_generator(self, value: sp.Expr) -> sp.Expr:
        if value in self._exponents:
            return self._exponents[value]
        for generator, order, radicand in self.generators.relations:
            if generator == value and order == 1:
                return self._log_generator(radicand)
        meaning = sp.log(self.generators.restore(value))
        generator, is_new = self.generators.get((sp.log, value), meaning)
        if is_new:
            for other, argument in list(self._arguments.items())[:_MAX_PAIRED]:
                self._tangent(generator - other, value / argument)
            self._arguments[generator] = value
            self._tangent(generator, value)
        return generator

    def _tangent(self, x: sp.Expr, y: sp.Expr) -> None:
        """For y = e^x: 1 - 1/y <= x <= y - 1, with equality only at y = 1."""
        at_one = Condition(y - 1, "=")
        self.generators.require(y - 1 - x, ">", unless=at_one)
        self.generators.require(x * y - y + 1, ">", unless=at_one)
        self.generators.require(x, "=", unless=at_one.negated())

    def _same_sign(self, a: sp.Expr, b: sp.Expr) -> None:
        for op in (">", "<", "="):
            self.generators.require(a, op, unless=Condition.of(b, op).negated())


def _primes(value: sp.Rational) -> dict[int, int]:
    if max(value.p, value.q).bit_length() > 4000:
        raise TooLargeError
    found: dict[int, int] = {}
    for number, side in ((value.p, 1), (value.q, -1)):
        for prime, k in sp.factorint(number, limit=10_000).items():
            found[int(prime)] = side * int(k)
    return found


def _monomials(expr: sp.Expr) -> list[tuple[sp.Rational, sp.Expr]]:
    """Cut a rational function into rational multiples of simple terms; p/(p+1) is 1 - 1/(p+1)."""
    ring = Ring([expr])
    top, bottom = ring.fraction(expr)
    lead = bottom.leading_coefficient()
    quotient, remainder = divmod(top / lead, bottom / lead)
    below = ring.expr(bottom / lead)
    pieces = [*sp.Add.make_args(ring.expr(quotient))]
    pieces += [normal(term / below) for term in sp.Add.make_args(ring.expr(remainder))]
    return [piece.as_coeff_Mul() for piece in pieces if piece != 0]
