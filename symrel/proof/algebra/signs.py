"""Conditions, and the signs that an expression can have judging by its form."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache

import sympy as sp
from flint import ctx
from sympy.core.function import AppliedUndef

from symrel.errors import InputError
from symrel.notation.from_sympy import from_sympy
from symrel.notation.vocabulary import Vocabulary
from symrel.numeric import values
from symrel.numeric.evaluator import Evaluator

Signs = frozenset[int]
Known = Mapping[sp.Expr, Signs]

ANY, POSITIVE, NONNEGATIVE = frozenset({-1, 0, 1}), frozenset({1}), frozenset({0, 1})
ALLOWED = {">": POSITIVE, ">=": NONNEGATIVE, "=": frozenset({0}), "!=": frozenset({-1, 1})}
_RELATIONS = {">": sp.Gt, ">=": sp.Ge, "=": sp.Eq, "!=": sp.Ne}


@dataclass(frozen=True)
class Condition:
    """``expr op 0``, where op is one of > >= = !=."""

    expr: sp.Expr
    op: str

    @staticmethod
    def of(expr: sp.Expr, op: str) -> Condition:
        return Condition(-expr, op.replace("<", ">")) if "<" in op else Condition(expr, op)

    @staticmethod
    def from_relation(relation: sp.Basic) -> Condition:
        return Condition.of(relation.lhs - relation.rhs, relation.rel_op.replace("==", "="))

    def negated(self) -> Condition:
        if self.op in ("=", "!="):
            return Condition(self.expr, "=" if self.op == "!=" else "!=")
        return Condition(-self.expr, ">" if self.op == ">=" else ">=")

    def tightened(self) -> Condition:
        is_strict_integer = self.op == ">" and self.expr.is_integer
        return Condition(self.expr - 1, ">=") if is_strict_integer else self

    def relation(self) -> sp.Basic:
        """For display: the negative terms go to the right."""
        terms = sp.Add.make_args(self.expr)
        right = -sp.Add(*(term for term in terms if term.could_extract_minus_sign()))
        left = self.expr + right
        relation = _RELATIONS[self.op](left, right, evaluate=False)
        if left.is_number and not right.is_number:
            return relation.reversed.func(right, left, evaluate=False)
        return relation


def connected(goal: Condition, conditions: tuple[Condition, ...]) -> list[Condition]:
    """The conditions that share symbols with the goal, directly or through others."""
    reached = set(goal.expr.free_symbols)
    if not reached:
        return list(conditions)
    own = [c.expr.free_symbols for c in conditions]
    while more := [symbols for symbols in own if symbols & reached and symbols - reached]:
        reached = reached.union(*more)
    return [c for c, symbols in zip(conditions, own, strict=True) if symbols <= reached]


def known_signs(conditions: Iterable[Condition]) -> dict[sp.Expr, Signs]:
    known: dict[sp.Expr, Signs] = {}

    def learn(expr: sp.Expr, allowed: Signs) -> None:
        content, expr = expr.as_content_primitive() if expr.is_Add else expr.as_coeff_Mul()
        if content == 0 or expr == 1:
            known[content] = known.get(content, allowed) & allowed & {int(sp.sign(content))}
            return
        for side in (1, -1):
            flipped = frozenset(side * int(sp.sign(content)) * s for s in allowed)
            known[side * expr] = known.get(side * expr, ANY) & flipped

    for condition in conditions:
        learn(condition.expr, ALLOWED[condition.op])
        offset, rest = condition.expr.as_coeff_Add()
        if offset < 0 and rest != 0 and condition.op != "!=":
            learn(rest, POSITIVE)
    return known


def follows_in_one_step(goal: Condition, conditions: Iterable[Condition], known: Known) -> bool:
    """Whether the goal is one known inequality plus something evidently non-negative."""
    for fact in conditions:
        if fact.op in (">", ">=") and goal.op != "=" and fact.expr.is_Add:
            for side in (1, -1)[: 1 + (goal.op == "!=")]:
                rest = possible_signs(side * goal.expr - fact.expr, known)
                if rest <= (NONNEGATIVE if goal.op == ">=" or fact.op == ">" else POSITIVE):
                    return True
    return False


def possible_signs(expr: sp.Expr, known: Known) -> Signs:
    if expr.is_Rational:
        return frozenset({(expr.p > 0) - (expr.p < 0)})
    if not expr.free_symbols and (value := enclosure(expr)) is not None and not value.contains(0):
        return frozenset({values.sign(value)})
    primitive = expr.as_content_primitive()[1] if expr.is_Add and known else expr
    return _by_form(expr, known) & known.get(primitive, ANY)


@lru_cache(maxsize=1024)
def enclosure(expr: sp.Expr) -> values.Value | None:
    """A ball that certainly holds a constant. SymPy's own comparisons are in floating point."""
    if expr.has(AppliedUndef, sp.Integral, sp.Sum, sp.Product, sp.Lambda):
        return None
    evaluator = Evaluator(Vocabulary())
    try:
        with ctx.workprec(512):
            return values.ball(evaluator.value(from_sympy(expr), {}))
    except (values.NoValueError, InputError):
        return None


def _by_form(expr: sp.Expr, known: Known) -> Signs:
    def of(part: sp.Expr) -> Signs:
        return possible_signs(part, known)

    if expr.is_Symbol or isinstance(expr, AppliedUndef):
        ruled_out = {-1: expr.is_nonnegative, 0: expr.is_nonzero, 1: expr.is_nonpositive}
        return frozenset(s for s in ANY if not ruled_out[s])
    if expr.is_Mul or expr.is_Add:
        total = of(expr.args[0])
        for part in map(of, expr.args[1:]):
            if expr.is_Mul:
                total = frozenset(a * b for a in total for b in part)
            elif any(a * b < 0 for a in total for b in part):
                return _exponential_difference(expr, known)
            else:
                total = frozenset(a or b for a in total for b in part)
        return total
    if expr.is_Pow:
        base = of(expr.base)
        if expr.exp.is_Integer:
            return frozenset(s ** (int(expr.exp) % 2 or 2) for s in base if s or expr.exp > 0)
        if base <= NONNEGATIVE or expr.exp.is_Rational:
            return POSITIVE if 0 not in base else NONNEGATIVE
        return ANY - {0} if 0 not in base else ANY
    if isinstance(expr, sp.exp | sp.cosh | sp.erfc):
        return POSITIVE
    if isinstance(expr, sp.Abs):
        return frozenset(map(abs, of(expr.args[0])))
    if isinstance(expr, sp.sign | sp.sinh | sp.tanh | sp.atan | sp.erf):
        return of(expr.args[0])
    if isinstance(expr, sp.log):
        return of(expr.args[0] - 1)
    if isinstance(expr, sp.gamma | sp.factorial):
        positive = of(expr.args[0] + int(isinstance(expr, sp.factorial))) <= POSITIVE
        return POSITIVE if positive or expr.args[0].is_integer else ANY - {0}
    return ANY


def _exponential_difference(expr: sp.Expr, known: Known) -> Signs:
    """e^x - 1 has the sign of x."""
    for side in (1, -1):
        if isinstance(power := side * expr + 1, sp.exp):
            return frozenset(side * s for s in possible_signs(power.args[0], known))
    return ANY
