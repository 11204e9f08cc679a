"""Where an expression exists."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.notation.to_sympy import Binomial, Scope, to_sympy
from symrel.notation.tree import Apply, Bind, Call, Node, is_op
from symrel.notation.vocabulary import Definition, Vocabulary
from symrel.proof.algebra.binders import Range
from symrel.proof.algebra.facts import Facts
from symrel.proof.algebra.signs import Condition

_ENTIRE = (
    sp.Add,
    sp.Mul,
    sp.exp,
    sp.sin,
    sp.cos,
    sp.sinh,
    sp.cosh,
    sp.tanh,
    sp.atan,
    sp.erf,
    sp.erfc,
)
_CONTINUOUS = (*_ENTIRE, sp.Abs, sp.Max, sp.Min)
_TOTAL = (*_CONTINUOUS, sp.floor, sp.ceiling, sp.sign)


def needed_to_exist(node: Node, scope: Scope, vocabulary: Vocabulary) -> Iterator[Condition]:
    """Conditions that hold wherever the printed formula exists.

    They come from the tree, because SymPy has already cancelled x/x.
    """
    if isinstance(node, Bind):
        for limit in node.limits:
            yield from needed_to_exist(limit, scope, vocabulary)
        bound = sp.Dummy(real=True)
        inner = to_sympy(node.limits[1], scope, vocabulary) if node.op == "derivative" else bound
        for condition in needed_to_exist(node.body, {**scope, node.variable: inner}, vocabulary):
            if not condition.expr.has(bound):
                yield condition
    if not isinstance(node, Apply | Call) or is_op(node, "cases"):
        return
    for arg in node.args:
        yield from needed_to_exist(arg, scope, vocabulary)
    if isinstance(node, Call):
        meaning = vocabulary.meanings[node.signature]
        if isinstance(meaning, Definition) and not vocabulary.is_recursive(node.signature):
            given = (to_sympy(arg, scope, vocabulary) for arg in node.args)
            inner = {**scope, **dict(zip(meaning.parameters, given, strict=True))}
            yield from needed_to_exist(meaning.body, inner, vocabulary)
    elif node.op in ("div", "log", "logbase", "sqrt", "pow", "factorial", "gamma"):
        args = [to_sympy(arg, scope, vocabulary) for arg in node.args]
        yield from (c for c in _own_conditions(node.op, args) if c.expr.free_symbols)


def _own_conditions(op: str, args: list[sp.Expr]) -> Iterator[Condition]:
    x, y = args[0], args[-1]
    if op == "div":
        yield from _nonzero(y)
    elif op in ("log", "logbase"):
        yield from (Condition(arg, ">") for arg in args)
    elif op == "sqrt" or (op == "pow" and y.is_Rational and not y.is_Integer):
        yield Condition(x, ">=" if op == "sqrt" or y > 0 else ">")
    elif op == "pow" and y.is_negative:
        yield from _nonzero(x)
    elif op in ("factorial", "gamma") and x.is_integer:
        yield Condition(x, ">=" if op == "factorial" else ">")


def _nonzero(expr: sp.Expr) -> Iterator[Condition]:
    for part in sp.Mul.make_args(expr):
        yield Condition(part.base if part.is_Pow and part.exp.is_Rational else part, "!=")


def exists(expr: sp.Expr, facts: Facts, smooth_in: sp.Symbol | None = None) -> bool:
    """Whether the expression provably exists, and is continuous in the variable if one is given."""
    if not expr.args:
        return bool(expr.is_Symbol or expr.is_Rational or expr.is_NumberSymbol)
    varies = smooth_in in expr.free_symbols
    if isinstance(expr, sp.Sum | sp.Product | sp.Integral):
        return _range_exists(Range.of(expr), facts, smooth_in)
    if not all(isinstance(arg, sp.Expr) and exists(arg, facts, smooth_in) for arg in expr.args):
        return False
    if isinstance(expr, AppliedUndef):
        indices = expr.args[: expr.signature.indices]
        return expr.kind_ != "unknown" and all(index.is_integer for index in indices)
    if isinstance(expr, _CONTINUOUS if varies else _TOTAL):
        return True
    x, y = expr.args[0], expr.args[-1]
    if expr.is_Pow:
        if facts.holds(x, ">"):
            return True
        if y.is_integer:
            return facts.holds(y, ">=") or bool(facts.decide(x, "!="))
        return facts.holds(x, ">=") and facts.holds(y, ">" if varies else ">=")
    if isinstance(expr, sp.log | sp.gamma | sp.factorial):
        return facts.holds(x + int(isinstance(expr, sp.factorial)), ">")
    if isinstance(expr, sp.lowergamma | sp.uppergamma):
        return facts.holds(x, ">") and facts.holds(y, ">=")
    return isinstance(expr, Binomial) and bool(y.is_integer)


def _range_exists(whole: Range, facts: Facts, smooth_in: sp.Symbol | None) -> bool:
    ends = (whole.lower, whole.upper)
    if not whole.is_finite or not all(exists(end, facts, smooth_in) for end in ends):
        return False
    if whole.kind is not sp.Integral:
        fixed = all(end.is_integer and smooth_in not in end.free_symbols for end in ends)
        return fixed and exists(whole.body, whole.inside(facts), smooth_in)
    if facts.holds(whole.upper - whole.lower, ">="):
        facts = facts.between(whole.lower, whole.variable, whole.upper, ">=")
    return exists(whole.body, facts, whole.variable) and exists(whole.body, facts, smooth_in)
