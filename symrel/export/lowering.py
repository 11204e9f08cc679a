"""From a formula tree to terms: definitions are written out, and operations reduced to a few."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import reduce

from symrel.errors import InputError
from symrel.export.derivative import derivative
from symrel.export.integrals import integral
from symrel.export.signs import MINUS, PLUS, Signs
from symrel.export.terms import (
    FALSE,
    INF,
    NAN,
    PI,
    TRUE,
    ZERO,
    Index,
    Term,
    add,
    call,
    const,
    make,
    mul,
    substitute,
    var,
    walk,
)
from symrel.notation.tree import Apply, Bind, Call, Node, Number, Symbol
from symrel.notation.vocabulary import Definition, Vocabulary

_HALF = Fraction(1, 2)
_MAX_UNROLLED = 40
_SAME = """exp log abs floor sin cos sinh cosh tanh erf erfc gamma zeta polygamma digamma
    and or not""".split()


def _cases(*args: Term) -> Term:
    result = NAN
    for value, condition in reversed(list(zip(args[::2], args[1::2], strict=True))):
        result = call("where", condition, value, result)
    return result


def _binomial(n: Term, k: Term) -> Term:
    if k.op == "const" and k.value in range(13):
        return mul(*(n - j for j in range(int(k.value)))) / math.factorial(int(k.value))
    return call("binomial", n, k)


def _root(x: Term, degree: Term) -> Term:
    is_odd = call("eq", call("floor", degree / 2) * 2 + 1, degree)
    if degree.op == "const":
        is_odd = TRUE if degree.value % 2 == 1 else FALSE
    is_real = call("and", is_odd, call("lt", x, 0))
    return call("where", is_real, -call("pow", -x, 1 / degree), call("pow", x, 1 / degree))


_OPERATIONS: dict[str, Callable[..., Term]] = {
    "add": add,
    "mul": mul,
    "neg": lambda x: -x,
    "div": lambda a, b: a / b,
    "pow": lambda a, b: call("pow", a, b),
    "sqrt": lambda x: call("pow", x, _HALF),
    "root": _root,
    "percent": lambda x: x / 100,
    "logbase": lambda x, base: call("log", x) / call("log", base),
    "factorial": lambda x: call("gamma", x + 1),
    "binomial": _binomial,
    "beta": lambda a, b: call("gamma", a) * call("gamma", b) / call("gamma", a + b),
    "lowergamma": lambda a, x: call("gamma", a) * call("gamma_p", a, x),
    "harmonic": lambda n: call("gap", 1, n),
    "normal": lambda x: call("erfc", -x / call("pow", 2, _HALF)) / 2,
    "ceiling": lambda x: -call("floor", -x),
    "sgn": lambda x: _cases(const(1), call("lt", 0, x), const(-1), call("lt", x, 0), ZERO, TRUE),
    "max": lambda *args: reduce(lambda a, b: call("max", a, b), args),
    "min": lambda *args: reduce(lambda a, b: call("min", a, b), args),
    "tan": lambda x: call("sin", x) / call("cos", x),
    "cot": lambda x: call("cos", x) / call("sin", x),
    "sec": lambda x: 1 / call("cos", x),
    "csc": lambda x: 1 / call("sin", x),
    "coth": lambda x: 1 / call("tanh", x),
    "arcsin": lambda x: call("asin", x),
    "arccos": lambda x: call("acos", x),
    "arctan": lambda x: call("atan", x),
    "e": lambda: call("exp", 1),
    "pi": lambda: PI,
    "infinity": lambda: INF,
    "true": lambda: TRUE,
    "real": lambda _: TRUE,
    "integer": lambda x: call("eq", call("floor", x), x),
    "cases": _cases,
    "<": lambda a, b: call("lt", a, b),
    "<=": lambda a, b: call("le", a, b),
    ">": lambda a, b: call("lt", b, a),
    ">=": lambda a, b: call("le", b, a),
    "=": lambda a, b: call("eq", a, b),
    "!=": lambda a, b: call("not", call("eq", a, b)),
}


class Lowering:
    def __init__(self, vocabulary: Vocabulary, names: Mapping[str, str], signs: Signs) -> None:
        self.vocabulary, self.signs = vocabulary, signs
        self.scope = {name: var(identifier) for name, identifier in names.items()}
        self.level = 0
        self._done: dict[Node, Term] = {}

    def __call__(self, node: Node) -> Term:
        if node not in self._done:
            self._done[node] = self._lower(node)
        return self._done[node]

    def _within(self, given: Mapping[str, Term], deeper: int = 0) -> Lowering:
        inner = Lowering(self.vocabulary, {}, self.signs)
        inner.scope, inner.level = {**self.scope, **given}, self.level + deeper
        return inner

    def _lower(self, node: Node) -> Term:
        if isinstance(node, Number):
            return const(node.value)
        if isinstance(node, Symbol):
            return self.scope[node.name]
        if isinstance(node, Bind):
            return self._bind(node)
        args = [self(arg) for arg in node.args]
        return self._apply(node, args) if isinstance(node, Apply) else self._call(node, args)

    def _apply(self, node: Apply, args: list[Term]) -> Term:
        if node.op == "uppergamma":
            if self.signs(args[0]) == PLUS:
                return call("gamma", args[0]) * call("gamma_q", *args)
            return call("uppergamma", *args)
        if node.op == "polygamma" and args[0] is ZERO:
            return call("digamma", args[1])
        if node.op in _SAME:
            return call(node.op, *args)
        if node.op not in _OPERATIONS:
            raise InputError(f"'{node.op}' cannot be exported")
        return _OPERATIONS[node.op](*args)

    def _call(self, node: Call, args: list[Term]) -> Term:
        name, meaning = node.signature.name, self.vocabulary.meanings.get(node.signature)
        if not isinstance(meaning, Definition):
            raise InputError(f"'{name}' must be defined before it can be evaluated")
        if self.vocabulary.is_recursive(node.signature):
            raise InputError(f"the definition of '{name}' is recursive; export needs a closed form")
        return self._within(dict(zip(meaning.parameters, args, strict=True)))(meaning.body)

    def _body(self, node: Bind, integer: bool, least: int | None = None) -> tuple[Term, Term]:
        variable = make("bound", value=Index(self.level + 1, integer, least))
        return variable, self._within({node.variable: variable}, 1)(node.body)

    def _bind(self, node: Bind) -> Term:
        limits = [self(limit) for limit in node.limits]

        def at(point: Term) -> Term:
            return self._within({node.variable: point})(node.body)

        if node.op in ("sum", "product"):
            first, last = limits
            if first.op == last.op == "const" and last.value - first.value < _MAX_UNROLLED:
                if first.value.denominator == last.value.denominator == 1:
                    parts = [at(const(i)) for i in range(int(first.value), int(last.value) + 1)]
                    return add(*parts) if node.op == "sum" else mul(*parts)
            return self._loop(node, first, last)
        if node.op == "integral":
            return integral(*self._body(node, False), limits[0], limits[1], self.signs)
        if node.op == "laplace":
            t, body = self._body(node, False)
            return integral(t, call("exp", -limits[0] * t) * body, ZERO, INF, self.signs)
        if node.op == "derivative":
            if limits[0].op != "const" or limits[0].value not in range(20):
                raise InputError("the order of a derivative must be a small whole number")
            variable, body = self._body(node, False)
            for _ in range(int(limits[0].value)):
                body = derivative(body, variable)
            if any(term.op == "bound" for term in walk(limits[1]) if term not in limits[1].free):
                raise InputError("a derivative cannot be taken at a sum or an integral")
            return substitute(body, variable, limits[1])
        if node.op in ("at", "bar") and not any(INF in walk(limit) for limit in limits):
            return at(limits[0]) if node.op == "at" else at(limits[1]) - at(limits[0])
        raise InputError("a limit cannot be exported; write its value instead")

    def _loop(self, node: Bind, first: Term, last: Term) -> Term:
        sign = self.signs(first)
        index, body = self._body(node, True, None if sign & MINUS else int(sign == PLUS))
        if INF in walk(first) or (last is not INF and INF in walk(last)):
            raise InputError(f"an infinite {node.op} must run from a finite index upwards")
        if last is INF:
            ops = {term.op for term in walk(body) if index in term.free}
            if ops & {"where", "min", "max", "floor"}:
                raise InputError(f"the terms of an infinite {node.op} may not change branch")
            if node.op == "product":
                return call("exp", make("sum", index, call("log", body), first, last))
        return make(node.op, index, body, first, last)
