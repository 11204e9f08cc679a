"""Functions and conditions on balls. A condition is the exact ball 1 or 0, or a fault."""

from __future__ import annotations

import functools
import math
import operator
import threading
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import mpmath
from mpmath import libmp

from symrel.export.runtime.balls import (
    _IMPRECISE,
    _NOTHING,
    _SINGULAR,
    _UNDEFINED,
    _Ball,
    _magnitude,
)

_MAX_STEPS = 100_000
_LOCAL = threading.local()


def _context(bits: int) -> Any:
    """Never mpmath's global one, whose precision belongs to the caller."""
    if not hasattr(_LOCAL, "context"):
        _LOCAL.context = mpmath.MPContext()
    _LOCAL.context.prec = bits
    return _LOCAL.context


def _strict(method: Callable[..., Any]) -> Callable[..., _Ball]:
    """The method gets balls without faults, and may return a fraction."""

    @functools.wraps(method)
    def checked(self: _Balls, *args: Any) -> _Ball:
        balls = [_Ball.of(self.bits, x) for x in args]
        fault = max(ball.fault for ball in balls)
        return balls[0].failed(fault) if fault else _Ball.of(self.bits, method(self, *balls))

    return checked


def _library(name: str, at: int = 0, value: int | None = None, entire: bool = False) -> Any:
    """One of mpmath's functions, with its exact value at one point."""

    def method(self: _Balls, x: _Ball) -> Any:
        if x.exact == at and value is not None:
            return value
        if entire and x.error > -20 and name in ("sin", "cos"):
            return x.failed(_IMPRECISE)
        return self.apply(lambda context, t: getattr(context, name)(t), x, entire=entire)

    return _strict(method)


def _gamma_series(context: Any, a: Any, x: Any) -> Any:
    """The lower incomplete Gamma function over x^a e^-x / a. mpmath's own can run for hours."""
    total = term = context.one
    for k in range(1, _MAX_STEPS):
        term *= x / (a + k)
        total += term
        if term * (a + k + 1) < context.eps * total * (a + k + 1 - x):
            return total
    raise libmp.NoConvergence


def _gamma_fraction(context: Any, a: Any, x: Any) -> Any:
    """The upper incomplete Gamma function over x^a e^-x, by Legendre's continued fraction."""
    b = x + 1 - a
    c, d = context.inf, 1 / b
    value = d
    for k in range(1, _MAX_STEPS):
        top, b = k * (a - k), b + 2
        c, d = b + top / c, 1 / (b + top * d)
        value *= c * d
        if abs(c * d - 1) < 8 * context.eps:
            return value
    raise libmp.NoConvergence


def _in_pairs(combine: Callable[[Any, Any], Any], parts: Sequence[Any]) -> Any:
    while len(parts) > 1:
        parts = [*map(combine, parts[::2], parts[1::2]), *parts[len(parts) // 2 * 2 :]]
    return parts[0]


class _Balls:
    """The arithmetic at one precision."""

    def __init__(self, bits: int) -> None:
        self.bits = bits
        self.true, self.false = _Ball.of(bits, 1), _Ball.of(bits, 0)
        self.inf, self.nan = _Ball(bits, libmp.finf), self.true.failed(_UNDEFINED)
        self.pi = self.true.rounded(libmp.mpf_pi(bits, "n"), _NOTHING)

    def apply(self, f: Callable[..., Any], *args: _Ball, entire: bool = False) -> _Ball:
        """The error is what f changes by when each argument moves to the ends of its ball."""
        context = _context(self.bits + 20)
        point = [context.make_mpf(x.middle) for x in args]
        loose = [k for k, x in enumerate(args) if x.error > _NOTHING and not x.is_infinite]
        if not entire and any(args[k].good_bits < 20 for k in loose):
            return self.nan.failed(_IMPRECISE)
        try:
            value, error = f(context, *point), _NOTHING
            for k in loose if isinstance(value, context.mpf) else ():
                for side in (-1, 1):
                    moved = point[k] + context.ldexp(side, args[k].error)
                    other = f(context, *point[:k], moved, *point[k + 1 :])
                    change = abs(other - value)
                    if not entire and not change < (abs(value) + 1) / 1024:  # a pole is near
                        return self.nan.failed(_IMPRECISE)
                    error = max(error, _magnitude(change._mpf_) + len(args))
        except libmp.NoConvergence:
            return self.nan
        except (ValueError, ArithmeticError):
            return self.nan.failed(_IMPRECISE if loose else _SINGULAR)
        if not isinstance(value, context.mpf):
            return self.nan.failed(_IMPRECISE if loose else _UNDEFINED)
        return self.true.rounded(value._mpf_, error)

    sin, cos = _library("sin", 0, 0, True), _library("cos", 0, 1, True)
    atan = _library("atan", 0, 0, True)
    _erf = _library("erf", 0, 0, True)
    asin, acos = _library("asin", 0, 0), _library("acos", 1, 0)
    digamma, zeta, _gamma = _library("digamma"), _library("zeta"), _library("gamma")

    def ratio(self, top: int, bottom: int) -> _Ball:
        return _Ball.of(self.bits, Fraction(top, bottom))

    def total(self, parts: Sequence[Any]) -> Any:
        return _in_pairs(operator.add, [self.false, *parts])

    def times(self, parts: Sequence[Any]) -> Any:
        return _in_pairs(operator.mul, [self.true, *parts])

    @_strict
    def exp(self, x: _Ball) -> Any:
        if x.exact == 0 or x.is_infinite:
            return 1 if x.exact == 0 else x if x.sign == 1 else 0
        if x.error > -4 or x.size > 4000:
            if x.sign == -1 and x.good_bits > 2:
                return _Ball(
                    self.bits, libmp.fzero, -(2 ** min(max(_magnitude(x.middle) - 2, 0), 3990))
                )
            return x.failed(_IMPRECISE)
        middle = libmp.mpf_exp(x.middle, self.bits + 4, "n")
        return x.rounded(middle, _magnitude(middle) + x.error + 1)

    @_strict
    def exprel(self, x: _Ball) -> Any:
        if x.exact == 0 or (not x.is_infinite and x.size < -self.bits // 2):
            return 1 + x * self.ratio(1, 2) + (x.exact != 0 and x.rounded(libmp.fzero, 2 * x.size))
        return (self.exp(x) - 1) * x**-1

    @_strict
    def expm1(self, x: _Ball) -> Any:
        is_small = not x.is_infinite and x.size < -self.bits // 2
        return x * self.exprel(x) if is_small else self.exp(x) - 1

    @_strict
    def log(self, x: _Ball) -> Any:
        if x.exact in (0, 1) or x.sign == -1:
            return self.nan if x.sign == -1 else 0 if x.exact else -self.inf
        if x.good_bits < 4:
            return x.failed(_IMPRECISE)
        error = 1 - x.good_bits if x.error > _NOTHING else _NOTHING
        return x.rounded(libmp.mpf_log(x.middle, self.bits + 4, "n"), error)

    @_strict
    def log1p(self, x: _Ball) -> Any:
        if x.exact != 0 and not x.is_infinite and x.size < -self.bits // 2:
            return x + x.rounded(libmp.fzero, 2 * x.size)
        return self.log(1 + x)

    @_strict
    def pow(self, x: _Ball, y: _Ball) -> Any:
        if y.exact is not None and y.exact.denominator == 1:
            if abs(y.exact) < 2**16 or x.sign != 1:
                return x ** int(y.exact)
        if x.exact == 0 and y.sign == -1:
            return x.failed(_SINGULAR)
        if x.exact is not None and x.exact > 0 and y.exact is not None and y.exact.denominator == 2:
            root = Fraction(math.isqrt(x.exact.numerator), math.isqrt(x.exact.denominator))
            if root * root == x.exact:
                return _Ball.of(self.bits, root) ** y.exact.numerator
        return self.exp(y * self.log(x))

    @_strict
    def erfc(self, x: _Ball) -> Any:
        if x.exact == 0 or x.is_infinite:
            return 1 - (x.sign or 0)
        if x.size > 10 and x.sign == -1:
            return 2 - self.erfc(-x)
        if x.size > 400 and x.good_bits > 2:  # mpmath overflows; the asymptote is close enough
            one = 1 + x.rounded(libmp.fzero, 8 - 2 * x.size)
            return one * self.exp(-(x**2)) * (x * self.pow(self.pi, Fraction(1, 2))) ** -1
        if x.error + max(x.size, 0) > -4:
            return x.failed(_IMPRECISE)
        middle = libmp.mpf_erfc(x.middle, self.bits + 10, "n")
        return x.rounded(middle, x.error + _magnitude(middle) + max(x.size, 0) + 3)

    @_strict
    def erf(self, x: _Ball) -> Any:
        return 1 - self.erfc(x) if x.is_infinite or x.size > 0 else self._erf(x)

    @_strict
    def tanh(self, x: _Ball) -> Any:
        if x.sign == -1:
            return -self.tanh(-x)
        fall = self.expm1(-2 * x)
        return -fall * (2 + fall) ** -1

    def sinh(self, x: Any) -> _Ball:
        return (self.expm1(x) - self.expm1(-x)) * self.ratio(1, 2)

    def cosh(self, x: Any) -> _Ball:
        return (self.exp(x) + self.exp(-x)) * self.ratio(1, 2)

    @_strict
    def gamma(self, x: _Ball) -> Any:
        if x.exact is not None and x.exact.denominator == 1 and 0 < x.exact < 300:
            return math.factorial(int(x.exact) - 1)
        return self._gamma(x) if x.size < 4000 else x.failed(_IMPRECISE)

    @_strict
    def binomial(self, n: _Ball, k: _Ball) -> Any:
        if k.exact is not None and k.exact.denominator == 1:
            count = int(k.exact)
            if count < 0:
                return 0
            if n.exact is not None and n.exact.denominator == 1:
                if n.exact < 0:
                    return (-1) ** (count % 2) * self.binomial(k - n - 1, k)
                if min(count, n.exact - count) < 300:
                    return math.comb(int(n.exact), count)
        return self.gamma(n + 1) * (self.gamma(k + 1) * self.gamma(n - k + 1)) ** -1

    @_strict
    def gap(self, x: _Ball, n: _Ball) -> Any:
        if n.exact is not None and n.exact.denominator == 1:
            if 0 <= n.exact < (40 if x.sign == 1 else 10**5):
                return self.total([(x + j) ** -1 for j in range(int(n.exact))])
        return self.digamma(x + n) - self.digamma(x)

    @_strict
    def polygamma(self, m: _Ball, x: _Ball) -> Any:
        if m.exact is None or m.exact.denominator != 1 or m.exact < 0:
            return self.nan
        return self.apply(lambda context, t: context.psi(int(m.exact), t), x)

    @_strict
    def uppergamma(self, a: _Ball, x: _Ball) -> Any:
        if x.sign == -1 or (x.exact == 0 and a.sign != 1):
            return self.nan
        if self._is_far(a, x):
            return self.apply(_gamma_fraction, a, x) * self.exp(a * self.log(x) - x)
        if a.sign == 1:
            return self.gamma(a) * self.gamma_q(a, x)
        return self.apply(lambda context, s, t: context.gammainc(s, t), a, x)

    def _is_far(self, a: _Ball, x: _Ball) -> bool:
        return (x - a - 1).sign == 1 and (x - self.bits // 8).sign == 1

    @_strict
    def gamma_q(self, a: _Ball, x: _Ball) -> Any:
        if a.sign == 1 and self._is_far(a, x):
            return self.uppergamma(a, x) * self.gamma(a) ** -1
        return 1 - self.gamma_p(a, x)

    @_strict
    def gamma_p(self, a: _Ball, x: _Ball) -> Any:
        if x.sign == -1 or a.sign in (0, -1) or x.exact == 0:
            return 0 if x.exact == 0 and a.sign == 1 else self.nan
        if a.sign == 1 and self._is_far(a, x):
            return 1 - self.gamma_q(a, x)
        rest = self.apply(_gamma_series, a, x)
        return rest * self.exp(a * self.log(x) - x) * self.gamma(a + 1) ** -1

    @_strict
    def floor(self, x: _Ball) -> Any:
        if x.exact is not None:
            return math.floor(x.exact)
        if x.is_infinite or x.size > self.bits:
            return x if x.is_infinite else x.failed(_IMPRECISE)
        below = int(libmp.to_int(x.middle, "f"))
        is_sure = (x - below).sign == 1 and (x - below - 1).sign == -1
        return below if is_sure else x.failed(_IMPRECISE)

    @_strict
    def abs(self, x: _Ball) -> Any:
        return -x if libmp.mpf_sign(x.middle) < 0 else x

    @_strict
    def max(self, a: _Ball, b: _Ball) -> Any:
        gap = a - b
        if gap.sign is None:
            return (a + b + self.abs(gap)) * self.ratio(1, 2)
        return a if gap.sign > 0 else b

    def min(self, a: Any, b: Any) -> _Ball:
        return -_Ball.of(self.bits, self.max(-a, -b))

    def _compare(self, a: Any, b: Any, signs: tuple[int, ...]) -> _Ball:
        gap: _Ball = _Ball.of(self.bits, a) - b
        if gap.sign is None:
            return gap.failed(gap.fault or _IMPRECISE)
        return self.true if gap.sign in signs else self.false

    def lt(self, a: Any, b: Any) -> _Ball:
        return self._compare(a, b, (-1,))

    def le(self, a: Any, b: Any) -> _Ball:
        return self._compare(a, b, (-1, 0))

    def eq(self, a: Any, b: Any) -> _Ball:
        return self._compare(a, b, (0,))

    def both(self, *conditions: _Ball) -> Any:
        return self.false if any(c.exact == 0 for c in conditions) else self.times(conditions)

    def any(self, *conditions: _Ball) -> _Ball:
        return self.negation(self.both(*map(self.negation, conditions)))

    def negation(self, condition: _Ball) -> _Ball:
        return _Ball.of(self.bits, 1 - condition)

    def where(self, condition: _Ball, a: Any, b: Any) -> _Ball:
        return condition if condition.fault else _Ball.of(self.bits, a if condition.exact else b)

    def either(self, condition: _Ball, a: Any, b: Any) -> _Ball:
        return _Ball.of(self.bits, a if condition.exact else b)
