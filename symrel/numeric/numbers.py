"""Numbers as users give them: integers, decimals, fractions, text like "1/3", SymPy constants."""

from __future__ import annotations

import math
import numbers
from decimal import Decimal
from fractions import Fraction
from typing import Any

import sympy as sp
from flint import ctx, fmpq

from symrel.errors import InputError
from symrel.notation.from_sympy import from_sympy
from symrel.notation.plain import MAX_EXPONENT, read_plain
from symrel.notation.tree import RELATIONS, Apply, Node, Symbol, is_op, rational, rewrite, walk
from symrel.notation.vocabulary import Vocabulary
from symrel.numeric import values
from symrel.numeric.evaluator import Evaluator

Number = Any  # int, float, Decimal, Fraction, plain text, or a SymPy constant

_SHORT_BITS = 128


def number_tree(given: Number, role: str) -> Node:
    """A float is taken at its shortest decimal, so 0.1 is 1/10."""
    if isinstance(given, str):
        try:
            node = read_plain(given)
        except InputError as error:
            raise InputError(f"{role}: {error}") from None
        constants: dict[Node, Node] = {Symbol("pi"): Apply("pi"), Symbol("e"): Apply("e")}
        node = rewrite(node, lambda part: constants.get(part, part))
    elif isinstance(given, sp.Expr):
        node = from_sympy(given)
    else:
        return rational(_exact(given, role))
    if any(isinstance(p, Symbol) or is_op(p, "and", "or", "not", *RELATIONS) for p in walk(node)):
        raise InputError(f"{role} must be a number, not '{given}'")
    return node


def _exact(given: Number, role: str) -> Fraction:
    if isinstance(given, bool) or not isinstance(given, numbers.Real | Decimal):
        raise InputError(f"{role} must be a number, not {given!r}")
    if isinstance(given, numbers.Rational):
        return Fraction(int(given.numerator), int(given.denominator))
    decimal = given if isinstance(given, Decimal) else Decimal(repr(float(given)))
    if not decimal.is_finite() or abs(decimal.adjusted()) > MAX_EXPONENT:
        raise InputError(f"{role} must be a finite number of ordinary size, not {given}")
    return Fraction(decimal)


def to_fraction(given: Number, role: str) -> Fraction:
    """Exact for a rational; anything else is rounded to 400 bits."""
    if not isinstance(given, str | sp.Expr):
        return _exact(given, role)
    return fraction_of(number_tree(given, role), role)


def fraction_of(node: Node, role: str) -> Fraction:
    """A value within 2^-380 of a short fraction is that fraction, as exp(log(0.4545)) is."""
    try:
        with ctx.workprec(400):
            value = Evaluator(Vocabulary()).value(node, {})
        if type(value) is fmpq:
            return values.fraction(value)
        middle = values.fraction(value)
    except values.NoValueError as error:
        raise InputError(f"{role} has no value: {error}") from None
    near = middle.limit_denominator(2**64)
    return near if abs(near - middle) <= abs(middle) / 2**380 else middle


def is_short(*fractions: Fraction) -> bool:
    """Whether these are data that exact arithmetic suits, rather than rounded irrationals."""
    return all(max(abs(x.numerator), x.denominator).bit_length() <= _SHORT_BITS for x in fractions)


def to_float(value: Fraction, role: str) -> float:
    if abs(value) > 1e300 or not math.isfinite(result := float(value)):
        raise InputError(f"{role} is too large for floating point")
    return result
