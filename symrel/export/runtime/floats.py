"""Three kinds of floating-point arithmetic: on Python floats, on arrays, and in long doubles."""

from __future__ import annotations

import functools
import math
import operator
from types import SimpleNamespace
from typing import Any

import numpy as np

_ELEMENTARY = "exp expm1 log log1p sqrt pow sin cos sinh cosh tanh asin acos atan".split()
_SPECIAL = {"erf": "erf", "erfc": "erfc", "gamma_p": "gammainc", "gamma_q": "gammaincc"}
_STIRLING = [(1, 12), (-1, 360), (1, 1260), (-1, 1680), (1, 1188), (-691, 360360), (1, 156)]
_STIRLING += [(-3617, 122400), (43867, 244188), (-174611, 125400)]


def _special(name: str, dtype: Any) -> Any:
    def function(*args: Any) -> Any:
        from scipy import special  # slow to load, and most formulas never need it

        return dtype(getattr(special, name)(*(np.asarray(x, float) for x in args)))

    return function


def _long_lgamma(x: Any) -> Any:
    """Stirling's series, after raising the argument to 10."""
    x = np.asarray(x, np.longdouble)
    skipped = np.ones_like(x)
    for _ in range(10):
        skipped, x = np.where(x < 10, skipped * x, skipped), np.where(x < 10, x + 1, x)
    tail = np.zeros_like(x)
    for top, bottom in reversed(_STIRLING):
        tail = tail / (x * x) + np.longdouble(top) / bottom
    half_log_tau = np.longdouble("0.918938533204672741780330")
    return (x - 0.5) * np.log(x) - x + half_log_tau + tail / x - np.log(skipped)


def _exprel(x: Any) -> Any:
    ratio = np.expm1(x) / x
    return np.where(is_zero, 1, ratio) if np.any(is_zero := x == 0) else ratio


@functools.cache
def _coefficients(text: str, dtype: Any) -> list[Any]:
    fractions = (word.partition("/") for word in reversed(text.split()))
    return [dtype(top) / dtype(bottom or "1") for top, _, bottom in fractions]


def _polynomial(x: Any, text: str, dtype: Any) -> Any:
    """The text holds the coefficients, from the constant up."""
    value = dtype(0)
    for c in _coefficients(text, dtype):
        value *= x
        value += c
    return value


def _where(condition: Any, a: Any, b: Any, dtype: Any) -> Any:
    a, b = np.asarray(a, dtype), np.asarray(b, dtype)
    if dtype is not np.float64 or np.size(condition) < 2000:
        return np.where(condition, a, b)
    # np.where branches, which on a condition without a pattern takes three times as long.
    bits = b.view(np.int64)
    return (((a.view(np.int64) ^ bits) * condition) ^ bits).view(dtype)


def _guard(condition: Any, error: Any) -> Any:
    return error if np.all(condition) else np.where(condition, error, np.inf)


def _array_arithmetic(dtype: Any) -> SimpleNamespace:
    is_long = dtype is np.longdouble
    two, stretch = dtype(2), 8 if is_long else 1

    def positive(x: Any, reach: float) -> Any:
        high = two ** (stretch * reach)
        if x.min() >= 1 / high and x.max() <= high:
            return True
        return (x >= 1 / high) & (x <= high)

    def moderate(x: Any, reach: float) -> Any:
        fits = positive(np.abs(x), reach)
        return fits is True or fits | (x == 0)

    def widened(function: Any) -> Any:
        return lambda *args: function(*(np.asarray(x, dtype) for x in args))

    plain = {name: getattr(np, name) for name in [*_ELEMENTARY, "abs", "floor"]}
    plain |= {"min": np.minimum, "max": np.maximum, "exprel": _exprel}
    return SimpleNamespace(
        **{name: widened(f) if is_long else f for name, f in plain.items()},
        **{name: _special(source, dtype) for name, source in _SPECIAL.items()},
        lgamma=_long_lgamma if is_long else _special("gammaln", dtype),
        gamma=(lambda x: np.exp(_long_lgamma(x))) if is_long else _special("gamma", dtype),
        where=functools.partial(_where, dtype=dtype),
        polynomial=functools.partial(_polynomial, dtype=dtype),
        guard=_guard,
        negation=np.logical_not,
        positive=positive,
        moderate=moderate,
        number=functools.cache(dtype),
        dtype=dtype,
        inf=dtype("inf"),
        nan=dtype("nan"),
        tiny=np.finfo(dtype).smallest_normal,
        slack=dtype(2048 if is_long else 1),  # a double's roundoff, in units of this type's
    )


_DOUBLES = _array_arithmetic(np.float64)
_LONG_DOUBLES = (
    _array_arithmetic(np.longdouble) if np.finfo(np.longdouble).nmant in (63, 112) else None
)
_FLOATS = SimpleNamespace(
    **{name: getattr(math, name) for name in [*_ELEMENTARY, "erf", "erfc", "gamma", "lgamma"]},
    gamma_p=_special("gammainc", float),
    gamma_q=_special("gammaincc", float),
    abs=abs,
    min=min,
    max=max,
    floor=lambda x: x // 1.0,
    exprel=lambda x: math.expm1(x) / x if x else 1.0,
    where=lambda condition, a, b: a if condition else b,
    guard=lambda condition, error: error if condition else math.inf,
    polynomial=functools.partial(_polynomial, dtype=float),
    negation=operator.not_,
    positive=lambda x, reach: 2.0**-reach <= x <= 2.0**reach,
    moderate=lambda x, reach: x == 0 or 2.0**-reach <= abs(x) <= 2.0**reach,
    number=float,
    inf=math.inf,
    nan=math.nan,
    tiny=2.0**-1022,
    slack=1.0,
)
