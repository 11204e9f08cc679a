"""How each function passes on the error of its arguments, and what it adds of its own."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from symrel.export.machine import (
    SAFE,
    SLACK,
    UNDERFLOW,
    Piece,
    Rounded,
    guarded,
    is_small,
    op,
    plus,
    scaled,
    times,
    total,
)
from symrel.export.signs import ANY, MINUS, NIL, PLUS
from symrel.export.terms import ZERO, Term, call, const, make

_OWN = 8  # vectorised libraries promise 4 units in the last place, which is 8 u


def _near(x: Rounded, error: Term | None, scale: Piece) -> Term | None:
    """The error, provided that x is known well enough for a slope to tell anything."""
    if error is None or x.absolute is None:
        return error
    return guarded(is_small(x.absolute, scale), error)


def _exp(x: Rounded) -> Rounded:
    value, reach = op("exp", x.value), math.inf if x.value.free or x.high > 9 else 1.5 * 2**x.high
    low, high = -reach if x.sign & MINUS else 0, reach if x.sign & PLUS else 0
    if reach < math.inf and x.absolute is None:
        return Rounded(value, _OWN + reach * x.relative, None, PLUS, low, high).checked()
    absolute = _near(x, scaled(x.error, value), total(x.size, 1))
    return Rounded(value, _OWN, absolute, PLUS, low, high).checked()


def decay(x: Rounded, cutoff: int) -> Rounded:
    """e^x with a coarse bound that costs nothing at run time.

    Down to x = -cutoff it is the relative error at that x; beyond, the absolute error there.
    """
    if x.sign & PLUS or x.absolute is not None or not x.value.free:
        return _exp(x)
    value = op("exp", x.value)
    beyond = const(max(UNDERFLOW.value, Fraction(2) ** math.ceil(24 - 1.44 * cutoff)))
    return Rounded(value, _OWN + cutoff * x.relative, beyond, PLUS, high=0).checked()


def _expm1(x: Rounded) -> Rounded:
    value, low = op("expm1", x.value), min(x.low, 0) - 1
    if not x.sign & PLUS:
        absolute = _near(x, scaled(x.absolute, total(value, 1)), total(x.size, 1))
        return Rounded(value, x.relative + _OWN, absolute, x.sign, low, min(x.high, 0)).checked()
    absolute = _near(x, scaled(x.error, total(value, 1)), total(x.size, 1))
    return Rounded(value, _OWN, absolute, x.sign, low).checked()


def _exprel(x: Rounded) -> Rounded:
    value, low = op("exprel", x.value), -max(x.high, 0) - 1
    if not x.sign & PLUS:
        scale = total(x.size, 1)
        absolute = x.absolute and _near(
            x, times(2, op("/", times(x.absolute, value), scale)), scale
        )
        return Rounded(value, x.relative + _OWN + 1, absolute, PLUS, low, 0).checked()
    absolute = _near(x, scaled(x.error, value), total(x.size, 1))
    return Rounded(value, _OWN + 1, absolute, PLUS, low).checked()


def _share(x: Rounded) -> Term | None:
    """The relative error."""
    return plus(math.ceil(x.relative) or None, x.absolute and op("/", x.absolute, x.size))


def _log(x: Rounded) -> Rounded:
    high = 14 if x.sign == PLUS and x.high <= SAFE else math.inf
    absolute = _near(x, _share(x), x.size)
    return Rounded(op("log", x.value), _OWN, absolute, ANY, -65, high).checked()


def _log1p(x: Rounded) -> Rounded:
    value, low = op("log1p", x.value), min(x.low, 0) - 1
    if not x.sign & MINUS:
        base = total(x.value, 1)
        absolute = x.absolute and _near(x, op("/", x.absolute, base), base)
        high = math.inf if x.high > SAFE else min(x.high, 14)
        return Rounded(value, x.relative + _OWN, absolute, x.sign, low, high).checked()
    share = x.error and op("/", x.error, op("abs", total(x.value, 1)))
    return Rounded(value, _OWN, share and guarded(is_small(share, 1), share), x.sign, low).checked()


def _pow(x: Rounded, y: Rounded) -> Rounded:
    value = op("pow", x.value, y.value)
    result = Rounded(value, _OWN, None, ANY if x.sign & MINUS else PLUS | x.sign & NIL)
    if y.value.op == "const" and not x.sign & MINUS:
        n = float(y.value.value)
        low, high = sorted((n * x.low, n * x.high))
        if max(-low, high) < SAFE and x.absolute is None and (n > 0 or x.sign == PLUS):
            relative = _OWN + abs(n) * x.relative + y.relative * max(-low, high)
            if y.is_exact and n == 0.5:
                return Rounded(op("sqrt", x.value), x.relative / 2 + 1, None, x.sign, low, high)
            if y.is_exact:
                return replace(result, relative=relative, low=low, high=high).checked()
    by_exponent = scaled(y.error, op("abs", op("log", x.size)))
    share = plus(scaled(_share(x), y.size), by_exponent)
    if share is None:
        return result.checked()
    absolute = _near(x, guarded(is_small(share, 1), times(result.size, share)), x.size)
    if x.sign & MINUS and not y.is_exact:  # a rounded exponent may only look like an integer
        absolute = guarded(call("le", 0, x.value), absolute or ZERO)
    return replace(result, absolute=absolute).checked()


def _flattening(name: str) -> Callable[[Rounded], Rounded]:
    """For an odd function that is bounded, and concave on the right."""

    def rule(x: Rounded) -> Rounded:
        own = _OWN if name != "erf" else 0
        value = op(name, x.value)
        slope = op("/", 2, total(times(x.value, x.value), 1))
        absolute = _near(x, scaled(x.absolute, slope), total(x.size, 1))
        result = Rounded(value, x.relative + own, absolute, x.sign, min(x.low, 0) - 1, 1)
        if name == "erf":
            result = replace(
                result, absolute=total(times(times(12, SLACK), result.size), result.absolute)
            )
        return result.checked()

    return rule


def _periodic(name: str) -> Callable[[Rounded], Rounded]:
    def rule(x: Rounded) -> Rounded:
        error = x.error  # the slope vanishes only where the curvature takes over
        slope = op("abs", op("cos" if name == "sin" else "sin", x.value))
        absolute = error and times(error, total(slope, times(2.0**-53, error)))
        return Rounded(op(name, x.value), _OWN, absolute, ANY, min(x.low, -100), 0).checked()

    return rule


def _hyperbolic(name: str) -> Callable[[Rounded], Rounded]:
    def rule(x: Rounded) -> Rounded:
        absolute = _near(x, scaled(x.error, op("cosh", x.value)), 1)
        sign, low = (PLUS, 0.0) if name == "cosh" else (x.sign, x.low)
        return Rounded(op(name, x.value), _OWN, absolute, sign, low).checked()

    return rule


def _arc(name: str) -> Callable[[Rounded], Rounded]:
    def rule(x: Rounded) -> Rounded:
        room, error = op("-", 1, x.size), x.error
        absolute = error and guarded(is_small(error, room), op("/", error, op("sqrt", room)))
        return Rounded(op(name, x.value), _OWN, absolute, ANY, min(x.low, -40)).checked()

    return rule


# SciPy computes in doubles whatever the working type, so its errors count SLACK times over.


def _flushed(value: Term, envelope: Term) -> Term:
    """SciPy gives 0 somewhat before a value underflows."""
    return op("where", call("lt", value, const(2.0**-960)), times(2.0**80, envelope), ZERO)


def _erfc(x: Rounded) -> Rounded:
    value = op("erfc", x.value)
    bell = op("exp", op("neg", times(x.value, x.value)))
    error = total(times(SLACK, times(2, x.size)), x.error)
    absolute = total(
        times(times(2, bell), error), times(times(20, SLACK), value), _flushed(value, bell)
    )
    scale = total(x.size, 1)
    return Rounded(value, 0, _near(x, absolute, scale), PLUS, high=1).checked()


def _slope_of_lgamma(x: Rounded) -> Term:
    return total(op("abs", op("log", x.value)), op("/", 1, x.value))


def _for_positive(x: Rounded, error: Term) -> Term | None:
    return _near(x, error if x.sign == PLUS else guarded(call("lt", 0, x.value), error), x.size)


def _lgamma(x: Rounded) -> Rounded:
    absolute = _for_positive(x, total(120, scaled(x.error, _slope_of_lgamma(x))))
    return Rounded(op("lgamma", x.value), 5, absolute, low=-100).checked()


def _gamma(x: Rounded) -> Rounded:
    value = op("gamma", x.value)
    # In long doubles it is the exponential of lgamma.
    own = times(op("/", SLACK, 256), total(op("abs", op("log", value)), 30))
    share = total(own, scaled(x.error, _slope_of_lgamma(x)))
    absolute = _for_positive(x, times(op("abs", value), share))
    return Rounded(value, 30, absolute, PLUS if x.sign == PLUS else ANY, -1).checked()


def _incomplete(name: str) -> Callable[[Rounded, Rounded], Rounded]:
    def rule(a: Rounded, x: Rounded) -> Rounded:
        value, lgamma = op(name, a.value, x.value), op("lgamma", a.value)
        log = op("log", x.value)
        density = op("exp", op("-", op("-", times(a.value, log), x.value), lgamma))  # x P'(x)
        tail = op("min", value, total(op("-", 1, value), 2.0**-52))
        exponent = total(op("abs", times(a.value, log)), x.size, op("abs", lgamma))
        by_shape = times(total(op("abs", log), _slope_of_lgamma(a), 2), a.error or ZERO)
        absolute = total(
            times(SLACK, total(times(200, value), times(tail, times(4, exponent)))),
            times(tail, times(2, by_shape)),
            times(density, total(SLACK, _share(x))),
            _flushed(value, times(density, total(a.size, op("/", 1, a.size)))),
        )
        absolute = guarded(call("lt", exponent, const(2**30)), absolute)
        return Rounded(
            value, 0, _near(x, _for_positive(a, absolute), x.size), PLUS, high=0
        ).checked()

    return rule


def horner(x: Rounded, coefficients: tuple[Fraction, ...], condition: int) -> Rounded:
    """The caller uses it only where x is small enough for that condition number to hold."""
    value = make("polynomial", x.value, value=coefficients)
    size = math.log2(abs(coefficients[0]))
    result = Rounded(value, condition * (x.relative + 5), None, ANY, size - 8, size + 8)
    result = replace(result, sign=PLUS if coefficients[0] > 0 else MINUS)
    share = x.absolute and op("/", x.absolute, x.size)
    return replace(
        result, absolute=share and _near(x, times(times(condition, share), result.size), x.size)
    )


RULES: dict[str, Callable[..., Rounded]] = {
    "exp": _exp,
    "expm1": _expm1,
    "exprel": _exprel,
    "log": _log,
    "log1p": _log1p,
    "pow": _pow,
    "erfc": _erfc,
    "gamma": _gamma,
    "lgamma": _lgamma,
    **{name: _flattening(name) for name in ("atan", "tanh", "erf")},
    **{name: _periodic(name) for name in ("sin", "cos")},
    **{name: _hyperbolic(name) for name in ("sinh", "cosh")},
    **{name: _arc(name) for name in ("asin", "acos")},
    **{name: _incomplete(name) for name in ("gamma_p", "gamma_q")},
}
