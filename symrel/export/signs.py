"""Which signs a term can have on its domain, as a set of bits."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import reduce

from symrel.export.terms import ZERO, Term, call, factors_of, walk

MINUS, NIL, PLUS = 1, 2, 4
ANY = MINUS | NIL | PLUS

_POSITIVE = ("pi", "inf", "exp", "exprel", "cosh", "erfc", "gamma_q")
_ODD = ("expm1", "log1p", "sinh", "tanh", "erf", "atan", "asin")


def of_number(x: Fraction | float) -> int:
    return PLUS if x > 0 else MINUS if x < 0 else NIL


def negated(sign: int) -> int:
    return sign & NIL | (PLUS if sign & MINUS else 0) | (MINUS if sign & PLUS else 0)


def of_product(a: int, b: int) -> int:
    return (b if a & PLUS else 0) | (negated(b) if a & MINUS else 0) | (a & NIL)


def of_sum(a: int, b: int) -> int:
    strict = (a | b) & ~NIL
    return ANY if strict == MINUS | PLUS else strict | (a & b & NIL)


def is_definite(sign: int) -> bool:
    """Whether the sign is known, though the value may be 0."""
    return sign & (MINUS | PLUS) != MINUS | PLUS


def solved(condition: Term) -> Term:
    """0 <= 1 - c as c <= 1, and 0 < b - a as a < b: such comparisons are exact."""
    if condition.op not in ("lt", "le") or ZERO not in condition.args:
        return condition
    gap = condition.args[1] if condition.args[0] is ZERO else condition.args[0]
    if gap.op != "add" or len(gap.args) != 2:
        return condition
    a, b = sorted(gap.args, key=lambda part: factors_of(part)[0] > 0)
    return call(condition.op, -a, b) if condition.args[0] is ZERO else call(condition.op, b, -a)


class Signs:
    def __init__(self, conditions: Sequence[Term]) -> None:
        self.facts: dict[Term, int] = {}
        self.at_most_one: set[Term] = set()
        self._known: dict[Term, int] = {}
        for condition in conditions:
            if condition.op in ("lt", "le"):
                self._learn(
                    condition.args[0], condition.args[1], PLUS | NIL * (condition.op == "le")
                )
        for condition in conditions:  # what exceeds a positive thing is positive
            if condition.op in ("lt", "le") and not self(condition.args[0]) & MINUS:
                may_be_nil = self(condition.args[0]) & NIL and condition.op == "le"
                self.note(condition.args[1], PLUS | NIL * bool(may_be_nil))
                self._known.clear()

    def _learn(self, small: Term, large: Term, gap: int) -> None:
        self.note(large - small, gap)
        self.note(small - large, negated(gap))
        if small.op == "const":
            self.note(large, of_sum(of_number(small.value), gap))
        if large.op == "const":
            self.note(small, of_sum(of_number(large.value), negated(gap)))
            if large.value <= 1:
                self.at_most_one.add(small)
                self.note(1 - small, gap if large.value == 1 else PLUS)

    def note(self, term: Term, sign: int) -> None:
        number, powers = factors_of(term)
        if list(powers.values()) == [1]:
            (term,), sign = powers, of_product(of_number(number), sign)
        if term.op != "const":
            self.facts[term] = self.facts.get(term, ANY) & sign
            self._known.pop(term, None)

    def __call__(self, root: Term) -> int:
        known = self._known
        if root not in known:
            for term in walk(root, below=lambda term: () if term in known else term.args):
                if term not in known:
                    sign = _sign(term, [known[arg] for arg in term.args])
                    known[term] = sign & self.facts.get(term, ANY) or ANY
        return known[root]


def _sign(term: Term, args: list[int]) -> int:
    op = term.op
    if op == "const":
        return of_number(term.value)
    if op == "bound" and term.value.least is not None:
        return of_sum(of_number(term.value.least), PLUS | NIL)
    if op in ("add", "mul"):
        return reduce(of_sum if op == "add" else of_product, args)
    if op in ("power", "abs"):
        return args[0] if op == "power" and term.value % 2 else PLUS | args[0] & NIL
    if op == "pow":
        return ANY if args[0] & MINUS else PLUS | args[0] & NIL
    if op in _POSITIVE or (op == "gamma" and args[0] == PLUS):
        return PLUS
    if op in _ODD:
        return args[0]
    if op in ("gamma_p", "acos") or (op in ("floor", "integral") and not args[-1] & MINUS):
        return PLUS | NIL
    if op == "max" and not args[0] & args[1] & MINUS:
        return PLUS if PLUS in args else PLUS | NIL
    if op in ("where", "min", "max"):
        return args[-1] | args[-2]
    if op == "either":
        return args[1] & args[2]
    if op in ("sum", "product") and not args[1] & MINUS:
        return PLUS | (NIL if op == "sum" else args[1] & NIL)
    return args[1] if op == "series" else ANY
