"""The fast kernel as one compiled loop. The points that it cannot vouch for go the usual way."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache
from types import ModuleType
from typing import Any

import numpy as np

from symrel.errors import InputError
from symrel.export.listing import ATOM, UNARY, Code, Listing, nested
from symrel.export.plan import Plan
from symrel.export.python_code import FloatPrinter
from symrel.export.runtime.arrays import _TOLERANCE, _UNDERFLOWS
from symrel.export.terms import Term, walk

_NOT_COMPILED = {"integral", "gamma_p", "gamma_q"}
_MAX_OPERATIONS = 5000  # beyond this, compiling takes minutes
_LOOP = """
def _fill(_out, _good, {parameters}):
    _doubts = 0
    for _k in range(_out.size):
        _value, _error, _applies = _fast({elements})
        _size = abs(_value)
        _is_good = _applies{test}
        _out[_k] = _value
        _good[_k] = _is_good
        _doubts += not _is_good
    return _doubts
"""
_TEST = f" & ((_error < {_TOLERANCE} * _size) | ((_size < {_UNDERFLOWS}) & (_error < {_UNDERFLOWS * 2.0**53})))"


def _sum(body: Any, first: float, last: float, given: Any) -> tuple[float, float]:
    if first != np.floor(first) or last != np.floor(last) or not abs(first) + abs(last) < 1e8:
        return math.nan, math.inf
    total = lost = error = 0.0
    for i in range(int(first), int(last) + 1):
        term, own = body(float(i), *given)
        after = total + term
        added = after - total
        lost += (total - (after - added)) + (term - added)
        total, error = after, error + own + 2 * abs(term)
    return total + lost, error


def _product(body: Any, first: float, last: float, given: Any) -> tuple[float, float]:
    if first != np.floor(first) or last != np.floor(last) or not abs(first) + abs(last) < 1e8:
        return math.nan, math.inf
    total, error = 1.0, 0.0
    for i in range(int(first), int(last) + 1):
        term, own = body(float(i), *given)
        error = error * (abs(term) + own * 2.0**-53) + abs(total) * own
        total *= term
        error += abs(total) + 2.0**-1022
    return total, error


@cache
def _environment() -> dict[str, Any]:
    try:
        import numba
    except ImportError:
        raise InputError("the numba back end needs Numba: pip install 'symrel[numba]'") from None

    jit = numba.njit(error_model="numpy", nogil=True)
    functions: dict[str, Callable[..., Any]] = {
        "where": lambda condition, a, b: a if condition else b,
        "guard": lambda condition, error: error if condition else math.inf,
        "negation": lambda condition: not condition,
        "exprel": lambda x: math.expm1(x) / x if x else 1.0,
        "positive": lambda x, reach: (x >= 2.0**-reach) & (x <= 2.0**reach),
        "moderate": lambda x, reach: (x == 0) | ((abs(x) >= 2.0**-reach) & (abs(x) <= 2.0**reach)),
    }
    m = ModuleType("arithmetic")
    names = (
        "exp expm1 log log1p sqrt pow sin cos sinh cosh tanh asin acos atan erf erfc gamma lgamma"
    )
    vars(m).update({name: getattr(math, name) for name in [*names.split(), "inf", "nan"]})
    vars(m).update({name: jit(function) for name, function in functions.items()})
    vars(m).update(
        abs=abs, min=np.minimum, max=np.maximum, floor=np.floor, tiny=2.0**-1022, slack=1.0
    )
    return {
        "_m": m,
        "_jit": jit,
        "_array_sum": jit(_sum),
        "_array_product": jit(_product),
        "_numba": numba,
    }


class _NumbaPrinter(FloatPrinter):
    arithmetic = ""

    def constant(self, x: Fraction) -> Code:
        return repr(float(x)), UNARY if x < 0 else ATOM

    def polynomial(self, x: Code, coefficients: Sequence[Fraction]) -> Code:
        return nested(x, [self.constant(c) for c in coefficients])

    def body(self, name: str, parameters: list[str], listing: Listing) -> str:
        return "@_jit\n" + super().body(name, parameters, listing)


def _is_endless(term: Term) -> bool:
    return term.op == "sum" and term.args[-1].op == "inf"


def compile_kernel(plan: Plan) -> Callable[[Any, Sequence[Any]], Any] | None:
    """None for a formula that is better left to NumPy."""
    namespace, terms = dict(_environment()), walk(*plan.kernels[0])
    if len(terms) > _MAX_OPERATIONS or any(t.op in _NOT_COMPILED or _is_endless(t) for t in terms):
        return None
    arrays = [f"_x{k}" for k in range(len(plan.parameters))]
    has_error = plan.kernels[0][1].op != "const"
    text = _NumbaPrinter("_fast").function("_fast", plan.parameters, plan.kernels[0])
    elements = ", ".join(f"{name}[_k]" for name in arrays)
    text += _LOOP.format(parameters=", ".join(arrays), elements=elements, test=_TEST * has_error)
    exec("from __future__ import annotations\n" + text, namespace)
    numba = namespace["_numba"]
    column = numba.types.Array(numba.float64, 1, "C", readonly=True)
    signature = numba.int64(numba.float64[::1], numba.boolean[::1], *[column] * len(arrays))
    fill = numba.njit(signature, error_model="numpy", nogil=True)(namespace["_fill"])

    def run(out: Any, columns: Sequence[Any]) -> Any:
        good = np.empty(out.size, bool)
        full = (np.ascontiguousarray(x) if x.ndim else np.full(out.size, x) for x in columns)
        return good if fill(out, good, *full) else True

    return run
