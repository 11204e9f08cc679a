"""Further forms, for the points at which the main form loses its digits.

Each is exact everywhere but accurate only somewhere; its own error bound says where.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from symrel.export.rational import arithmetic, exponent_of
from symrel.export.series import with_remainder
from symrel.export.signs import MINUS, NIL, PLUS
from symrel.export.stable import Rewriter
from symrel.export.terms import (
    Term,
    add,
    call,
    factors_of,
    in_order,
    make,
    rebuilt,
    substitute,
    transform,
    var,
    walk,
)

_MAX_SUMS = 6
_MAX_MONOMIALS = 600
_ORDERS = (2, 4, 8)
_STAND_IN = var("#sum")


def rescues(root: Term, rewriter: Rewriter) -> Iterator[Term]:
    normal = rewriter.normal(root)
    rewriter.most_monomials = _MAX_MONOMIALS
    for line in _lines(root, normal, rewriter)[:_MAX_SUMS]:
        yield _around(root, line, rewriter)
    for order in _ORDERS:
        expanded = _in_region(root, partial(_near_zero, order=order, rewriter=rewriter))
        if expanded is root or (form := rewriter.normal(expanded)) is expanded:
            return
        yield rewriter.finished(form)


def _in_region(root: Term, rule: partial[Term]) -> Term:
    """Apply the rule to the functions that the root combines by arithmetic."""
    new: dict[Term, Term] = {}
    for term in walk(root, below=arithmetic):
        new[term] = rebuilt(term, [new[a] for a in term.args]) if arithmetic(term) else rule(term)
    return new[root]


def _near_zero(term: Term, order: int, rewriter: Rewriter) -> Term:
    """e^x as 1 + x + ... + x^n r(x), so that the first orders cancel exactly; logarithms alike."""
    if term.op == "log" and term.free:
        series, rest = with_remainder("log", rewriter.normal(term.args[0] - 1), order)
        rewriter.signs.note(rest, PLUS if order % 2 else MINUS)
        return series
    x = term.args[0] if term.op == "expm1" else exponent_of(term, rewriter.signs)
    if x is None or not x.free:
        return term
    head, rest = with_remainder("exp", x, order)
    rewriter.signs.note(rest, PLUS)
    head = _in_region(head, partial(_logarithms, order=order, rewriter=rewriter))
    return head - 1 if term.op == "expm1" else head


def _logarithms(term: Term, order: int, rewriter: Rewriter) -> Term:
    return _near_zero(term, order, rewriter) if term.op == "log" else term


def _pivot(line: Term) -> Term | None:
    """A term of the sum that is a multiple of a variable which occurs nowhere else in it."""
    for part in line.args:
        powers = factors_of(part)[1]
        if list(powers.values()) == [1] and (x := next(iter(powers))).op == "var":
            if sum(x in other.free for other in line.args) == 1:
                return part
    return None


def _lines(root: Term, normal: Term, rewriter: Rewriter) -> list[Term]:
    """Sums that may make the denominator 0, such as a - b, and then sums in exponents."""
    powers = factors_of(normal)[1]
    poles = [g for g, n in powers.items() if n < 0 and rewriter.signs(g) & NIL]
    exponents = [
        term.args[0] for term in walk(root, below=arithmetic) if term.op in ("exp", "expm1")
    ]
    factors = in_order({g for x in exponents for g in factors_of(rewriter.normal(x))[1]})
    return [g for g in dict.fromkeys([*poles, *factors]) if g.op == "add" and _pivot(g)]


def _around(root: Term, line: Term, rewriter: Rewriter) -> Term:
    """With the sum as a variable of its own, in which series can be taken and a 0/0 cancelled."""
    pivot = _pivot(line)
    assert pivot is not None
    number, (x,) = factors_of(pivot)
    others = add(*(part for part in line.args if part is not pivot))
    inner = Rewriter([*rewriter.conditions, *_signs_of_stand_in(rewriter.signs(line))])
    inner.most_monomials = _MAX_MONOMIALS
    shifted = inner.prepared(substitute(root, x, (_STAND_IN - others) / number))
    form = inner.normal(transform(inner.normal(shifted), _without_zero))
    return rewriter.finished(substitute(form, _STAND_IN, line))


def _signs_of_stand_in(sign: int) -> list[Term]:
    return [call("lt", 0, _STAND_IN)] if sign == PLUS else []


def _without_zero(term: Term) -> Term:
    """A series with its leading power taken out, where a denominator can cancel it."""
    if term.op != "series" or not term.value.order:
        return term
    (x, direct), order = term.args, int(term.value.order)
    return x**order * make("series", x, direct / x**order, value=term.value._replace(order=0))
