"""Taylor polynomials for sums whose leading orders cancel, such as e^-x - 1 + x near x = 0."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from math import factorial
from typing import Any, NamedTuple

from flint import fmpq, fmpq_poly

from symrel.export.polynomials import by_sign, monomial
from symrel.export.rational import Monomials
from symrel.export.signs import Signs
from symrel.export.terms import Term, add, call, factors_of, make, product_of

_ORDER = 72
_MAX_MONOMIALS = 400
_TOLERATED_LOSS = 150  # beyond the radius, the sum may be this much smaller than its terms
_REMAINDER_RADIUS = {"exp": Fraction(2), "log": Fraction(1, 4)}
_COEFFICIENTS: dict[str, Callable[[int], Any]] = {
    "exp": lambda k: fmpq(1, factorial(k)),
    "log": lambda k: fmpq((-1) ** (k + 1), k) if k else 0,  # of 1 + x
    "sin": lambda k: fmpq((-1) ** (k // 2) * (k % 2), factorial(k)),
    "cos": lambda k: fmpq((-1) ** (k // 2) * (1 - k % 2), factorial(k)),
    "sinh": lambda k: fmpq(k % 2, factorial(k)),
    "cosh": lambda k: fmpq(1 - k % 2, factorial(k)),
    "atan": lambda k: fmpq((-1) ** (k // 2), k) if k % 2 else 0,
}


class Taylor(NamedTuple):
    """x^order times a polynomial, right to 64 bits for |x| < radius."""

    radius: Fraction
    order: int
    coefficients: tuple[Fraction, ...]
    condition: int  # by how much the polynomial can magnify a rounding error


def with_series(
    polynomial: Monomials, generators: Sequence[Term], signs: Signs, tidy: Callable[[Term], Term]
) -> Term | None:
    """The polynomial as a sum of functions of one product x, if some of them cancel at x = 0."""
    families: dict[Term, dict[int, Fraction]] = {}
    for k, g in enumerate(generators):
        if g.op in _COEFFICIENTS and any(key[k] for key in polynomial):
            number, powers = factors_of(tidy(g.args[0] - 1) if g.op == "log" else g.args[0])
            families.setdefault(product_of(Fraction(1), powers), {})[k] = number
    for x, multiples in families.items() if len(polynomial) <= _MAX_MONOMIALS else ():
        powers = factors_of(x)[1]
        pivots = [k for k, g in enumerate(generators) if powers.get(g) in (1, -1)]
        for pivot in pivots[:1] or [None] * bool(x.free):  # type: ignore[list-item]
            groups: dict[Term, Monomials] = {}
            for key, c in polynomial.items():
                n = 0 if pivot is None else key[pivot] * powers[generators[pivot]]
                others = [0 if k in multiples else e for k, e in enumerate(key)]
                rest = monomial(others, generators) / x**n
                groups.setdefault(rest, {})[(n, *(key[k] for k in multiples))] = c
            functions = [(generators[k], c) for k, c in multiples.items()]
            parts = [_expanded(group, x, functions, signs) for group in groups.values()]
            if any(part.op == "series" for part, _ in parts):
                pairs = zip(groups, parts, strict=True)
                return add(*(rest * x**shift * part for rest, (part, shift) in pairs))
    return None


def with_remainder(op: str, x: Term, order: int) -> tuple[Term, Term]:
    """e^x or log(1 + x) as its Taylor polynomial plus x^order r(x); and r(x)."""
    coefficients = [fmpq(_COEFFICIENTS[op](k)) for k in range(_ORDER)]
    head = add(*(Fraction(int(c.p), int(c.q)) * x**k for k, c in enumerate(coefficients[:order])))
    taylor = _truncated(fmpq_poly([0] * order + coefficients[order:]), _REMAINDER_RADIUS[op])
    assert taylor is not None
    direct = (call(op, x if op == "exp" else 1 + x) - head) / x**order
    rest = make("series", x, direct, value=taylor._replace(order=0))
    return head + x**order * rest, rest


def _number(c: Fraction) -> Any:
    return fmpq(c.numerator, c.denominator)


def _expanded(
    group: Monomials, x: Term, functions: list[tuple[Term, Fraction]], signs: Signs
) -> tuple[Term, int]:
    """f and n, where the group is x^n f."""
    shift = min(key[0] for key in group)
    group = {(key[0] - shift, *key[1:]): c for key, c in group.items()}
    direct = by_sign(group, [x, *(g for g, _ in functions)], signs)
    bases = [fmpq_poly([0, 1])] + [
        fmpq_poly([_COEFFICIENTS[g.op](k) * _number(c) ** k for k in range(_ORDER)])
        for g, c in functions
    ]
    parts = []
    for key, c in group.items():
        part = fmpq_poly([_number(c)])
        for base, n in zip(bases, key, strict=True):
            part = part.mul_low(base.pow_trunc(n, _ORDER), _ORDER)
        parts.append(part)
    total = sum(parts[1:], parts[0])
    if total.is_zero() or not all(parts) or _order(total) == min(map(_order, parts)):
        return direct, shift
    scale = max(abs(c) for _, c in functions)
    unit = Fraction(2) ** (scale.denominator.bit_length() - scale.numerator.bit_length())
    best = None
    for radius in (unit * Fraction(2) ** k for k in range(-10, 5)):
        if (taylor := _truncated(total, radius)) is None:
            break
        best, edge = taylor, _number(radius)
        if sum(abs(part(edge)) for part in parts) < _TOLERATED_LOSS * abs(total(edge)):
            break
    return direct if best is None else make("series", x, direct, value=best), shift


def _order(series: Any) -> int:
    return next(k for k, c in enumerate(series.coeffs()) if c)


def _truncated(series: Any, radius: Fraction) -> Taylor | None:
    order, edge = _order(series), _number(radius)
    coefficients = [series[k] for k in range(order, _ORDER)]
    sizes = [abs(c) * edge**k for k, c in enumerate(coefficients)]
    polynomial = fmpq_poly(coefficients)
    values = [polynomial(edge * fmpq(k, 8)) / coefficients[0] for k in range(-8, 9)]
    least = min(values) * sizes[0]
    length = len(sizes)
    while length > 1 and sum(sizes[length - 1 :]) * 2**64 < least:
        length -= 1
    spread = sum((k + 1) * size for k, size in enumerate(sizes))
    if length > len(sizes) - 8 or spread > 200 * least:
        return None
    kept = tuple(Fraction(int(c.p), int(c.q)) for c in coefficients[:length])
    return Taylor(radius, order, kept, int((spread / least).ceil()))
