"""Evaluate a formula tree as printed: sums are summed and integrals are integrated."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import reduce
from numbers import Rational

from flint import acb, ctx, fmpq

from symrel.errors import InputError
from symrel.notation.assumptions import runs_over_integers
from symrel.notation.tree import (
    INFINITY,
    RELATIONS,
    Apply,
    Bind,
    Call,
    E,
    Node,
    Number,
    Signature,
    Symbol,
    apply,
    children,
    is_op,
    walk,
)
from symrel.notation.vocabulary import Arbitrary, Computed, Definition, Vocabulary
from symrel.numeric import instances, limits, series, values
from symrel.numeric.density_moments import as_moment, moment_integral
from symrel.numeric.integrals import integrate
from symrel.numeric.quadrature import Function
from symrel.numeric.values import ONE, ZERO, UndefinedError, UntrustedError, Value
from symrel.numeric.work import Work

Scope = dict[str, Value]
Compiled = Callable[[Scope], Value]

HOLDS = {"=": (0,), "!=": (-1, 1), "<": (-1,), "<=": (-1, 0), ">": (1,), ">=": (0, 1)}
_COMPUTED_COST = 500  # what a call to Python code counts for, in evaluations
_EXACT_TERMS = 5000
_BRANCHING = ("abs", "sgn", "floor", "ceiling", "max", "min", "cases")


class Evaluator:
    """Turns nodes into functions of a scope. They run at the current Arb precision."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        self.vocabulary = vocabulary
        self.work = Work()
        self.instances: Mapping[Signature, int] = {}
        self.touched: dict[tuple[Signature, tuple[int, ...]], Fraction] = {}
        self._compiled: dict[Node, Compiled] = {}
        self._memo: dict[object, Value] = {}

    def begin(self, work: Work, chosen: Mapping[Signature, int]) -> None:
        """Start on a new point."""
        self.work, self.instances = work, chosen
        self.touched, self._memo = {}, {}

    def value(self, node: Node, scope: Scope) -> Value:
        try:
            return values.finite(self.compile(node)(scope))
        except RecursionError:
            raise UntrustedError("a recursion is too deep") from None

    def compile(self, node: Node) -> Compiled:
        compiled = self._compiled.get(node)
        if compiled is None:
            compiled = self._compiled[node] = self._build(node)
        return compiled

    def _build(self, node: Node) -> Compiled:
        if isinstance(node, Number):
            number = values.exact(node.value)
            return lambda _: number
        if isinstance(node, Symbol):
            return operator.itemgetter(node.name)
        if isinstance(node, Call):
            return self._call(node)
        if isinstance(node, Bind):
            return self._bind(node)
        if node.op == "pow" and node.args[0] == E:
            exponent = self.compile(node.args[1])
            return lambda scope: values.exp(exponent(scope))
        args = [self.compile(arg) for arg in node.args]
        if node.op in ("add", "mul"):
            return _fold(operator.add if node.op == "add" else operator.mul, args)
        if node.op in values.FUNCTIONS:
            return _applied(values.FUNCTIONS[node.op], args)
        if node.op == "cases":
            return lambda scope: self._cases(args, scope)
        return _applied(self._branching(node.op), args)

    def _sign(self, value: Value) -> int:
        if self.work.switches is not None:
            self.work.switches.append(value)
        return values.sign(value)

    def _floor(self, x: Value) -> Value:
        below = values.floor(x)
        if self.work.switches is not None:
            self.work.switches += [x - below, x - below - 1]
        return below

    def _branching(self, op: str) -> Callable[..., Value]:
        def extreme(a: Value, b: Value) -> Value:
            try:
                return a if (self._sign(a - b) > 0) == (op == "max") else b
            except values.ImpreciseError:
                return _either(a, b)

        def absolute(x: Value) -> Value:
            try:
                return self._sign(x) * x
            except values.ImpreciseError:
                return _either(x, -x)

        def infinite() -> Value:
            raise UndefinedError("a side is infinite")

        if op in RELATIONS:
            return lambda a, b: self._sign(a - b) in HOLDS[op]
        table: dict[str, Callable[..., Value]] = {
            "abs": absolute,
            "sgn": lambda x: fmpq(self._sign(x)),
            "floor": self._floor,
            "ceiling": lambda x: -self._floor(-x),
            "max": lambda *args: reduce(extreme, args),
            "min": lambda *args: reduce(extreme, args),
            "and": lambda *args: all(args),
            "or": lambda *args: any(args),
            "not": lambda truth: not truth,
            "true": lambda: True,
            "real": lambda _: True,
            "integer": lambda x: values.sign(x - values.floor(x)) == 0,
            "infinity": infinite,
        }
        return table[op]

    def _cases(self, args: list[Compiled], scope: Scope) -> Value:
        for value, condition in zip(args[::2], args[1::2], strict=True):
            if condition(scope):
                return value(scope)
        raise UndefinedError("no case applies")

    def _call(self, node: Call) -> Compiled:
        signature, meaning = node.signature, self.vocabulary.meanings[node.signature]
        args = [self.compile(arg) for arg in node.args]
        if isinstance(meaning, Computed):
            return lambda scope: self._computed(meaning, [arg(scope) for arg in args], scope)
        if isinstance(meaning, Arbitrary):
            return lambda scope: self._arbitrary(signature, meaning, [arg(scope) for arg in args])
        body: list[Compiled] = []  # compiled on first use, as the definition may be recursive

        def expand(scope: Scope) -> Value:
            if not body:
                body.append(self.compile(meaning.body))
            self.work.spend()
            given = {name: arg(scope) for name, arg in zip(meaning.parameters, args, strict=True)}
            inner = scope | given
            key = [inner[name] for name in depends]
            if (
                not remember
                or self.work.switches is not None
                or any(type(v) is not fmpq for v in key)
            ):
                return body[0](inner)
            entry = (signature, ctx.prec, self.work.goal, *key)
            if entry not in self._memo:
                self._memo[entry] = values.bounded(body[0](inner))
            return self._memo[entry]

        depends = sorted(self.vocabulary.free(meaning.body))
        remember = any(
            isinstance(part, Bind | Call) for part in self.vocabulary.reach(meaning.body)
        )
        return expand

    def _computed(self, meaning: Computed, args: list[Value], scope: Scope) -> Value:
        given = [*args, *(scope[name] for name in meaning.variables)]
        if any(type(value) is not fmpq for value in given):
            raise UntrustedError("a computed name needs rational arguments")
        self.work.spent += _COMPUTED_COST
        self.work.limit += _COMPUTED_COST
        result = meaning.function(*map(values.fraction, given))
        if result is None:
            raise UndefinedError("a computed name has no value")
        if not isinstance(result, Rational):
            raise InputError(f"a computed name must give an int or a Fraction, not {result!r}")
        return values.exact(Fraction(result))

    def _arbitrary(self, signature: Signature, meaning: Arbitrary, args: list[Value]) -> Value:
        number = self.instances[signature]
        if signature.arguments:
            instance = instances.function_instance(signature, meaning.kind, number)
            return self.compile(instance.body)(dict(zip(instance.parameters, args, strict=True)))
        indices = tuple(values.integer(arg, "an index") for arg in args)
        if (signature, indices) not in self.touched:
            term = instances.sequence_term(signature, meaning.kind, number, indices)
            self.touched[signature, indices] = term
        return values.exact(self.touched[signature, indices])

    def _end(self, node: Node) -> Compiled:
        if node in (INFINITY, apply("neg", INFINITY)):
            return lambda _: math.inf if node == INFINITY else -math.inf
        return self.compile(node)

    def _bind(self, node: Bind) -> Compiled:
        if node.op == "laplace":
            decay = apply("pow", E, apply("neg", apply("mul", Symbol("#s"), Symbol(node.variable))))
            whole = Bind(
                "integral", node.variable, apply("mul", decay, node.body), (Number("0"), INFINITY)
            )
            integral, point = self.compile(whole), self.compile(node.limits[0])
            return lambda scope: integral(scope | {"#s": point(scope)})
        if tail := self._tail(node):
            return tail
        body, ends = self.compile(node.body), [self._end(limit) for limit in node.limits]
        inside = list(self.vocabulary.reach(node.body))
        binds = [part for part in inside if isinstance(part, Bind) and not self._tail(part)]
        recursive = any(
            map(self.vocabulary.is_recursive, self.vocabulary.used(Definition, inside[:1]))
        )
        branches = any(is_op(part, *_BRANCHING) for part in inside)
        analytic = all(b.op in ("sum", "product") and INFINITY not in b.limits for b in binds)
        heavy = any(b.op in ("integral", "laplace") or INFINITY in b.limits for b in binds)
        discrete = recursive or any(
            b.op in ("sum", "product") and node.variable in self.vocabulary.free(*b.limits)
            for b in binds
        )

        fixed = [self.compile(part) for part in self._fixed_parts(node.body, {node.variable})]

        counts = node.op == "limit" and runs_over_integers(node, self.vocabulary)
        numbers = sum(
            float(min(part.value, Fraction(10**9))) for part in inside if isinstance(part, Number)
        )
        free = self.vocabulary.free(node)

        moment = as_moment(node, self.vocabulary) if node.op == "integral" else None

        def run(scope: Scope) -> Value:
            inner = dict(scope)

            def f(x: Value) -> Value:
                inner[node.variable] = x
                return body(inner)

            at = [end(scope) for end in ends]
            work = self.work
            for part in fixed:  # these must exist even if the range is empty: 1/n in a mean
                part(scope)
            if node.op in ("sum", "product"):
                reach = (
                    numbers + sum(float(values.size(scope[name]).min(1e9)) for name in free)
                    if INFINITY in node.limits
                    else 0
                )
                return self._repeated(
                    node.op, f, *at, costly=bool(binds) or recursive, branches=branches, reach=reach
                )
            if moment and any(not values.is_exact(value) for value in scope.values()):
                inner[node.variable] = ONE  # an inexact value is an outer integral's variable
                found = moment_integral(
                    moment,
                    self.instances[moment.density],
                    at[0],
                    at[1],
                    lambda part: self.compile(part)(inner),
                )
                if found is not None:
                    return found
            if node.op == "integral":
                return integrate(f, at[0], at[1], work, branches=branches, certifiable=analytic)
            if node.op == "derivative":
                order = values.integer(at[0], "the order of a derivative")
                return limits.derivative(f, order, at[1], work, costly=heavy)
            if discrete and counts:
                return self._sequence_limit(f)

            def approach(which: int, side: int) -> Value:
                if not node.op.startswith("limit") and not isinstance(at[which], float):
                    try:
                        return f(at[which])
                    except UndefinedError:
                        pass
                return limits.limit(
                    f, lambda _: ends[which](scope), side, work, costly=heavy, whole=counts
                )

            if node.op == "bar":
                return approach(1, -1) - approach(0, 1)
            return approach(0, {"limit+": 1, "limit-": -1}.get(node.op, 0))

        return run

    def _tail(self, node: Bind) -> Compiled | None:
        """An arbitrary density's integral up to infinity, which each instance has in closed form."""
        call = node.body
        if not (node.op == "integral" and node.limits[1] == INFINITY and isinstance(call, Call)):
            return None
        is_density = self.vocabulary.meanings[call.signature] == Arbitrary("density")
        if (
            not is_density
            or call.args != (Symbol(node.variable),)
            or INFINITY in walk(node.limits[0])
        ):
            return None
        lower = self.compile(node.limits[0])

        def run(scope: Scope) -> Value:
            x = lower(scope)
            if x.real < 0 if type(x) is acb else x < 0:
                raise UndefinedError("a density is taken below zero")
            return self._arbitrary(call.signature, Arbitrary("tail"), [x])

        return run

    def _fixed_parts(self, node: Node, bound: set[str]) -> list[Node]:
        """The quotients and functions in a body that do not depend on the bound variables."""
        if is_op(node, "cases") or node == INFINITY:
            return []
        if isinstance(node, Bind):
            return self._fixed_parts(node.body, bound | {node.variable})
        if not is_op(node, "add", "mul", "neg") and not self.vocabulary.free(node) & bound:
            return [node] if isinstance(node, Apply) else []
        parts = [part for child in children(node) for part in self._fixed_parts(child, bound)]
        if is_op(node, "div") and not self.vocabulary.free(children(node)[1]) & bound:
            parts.append(apply("div", Number("1"), children(node)[1]))
        return parts

    def _sequence_limit(self, f: Function) -> Value:
        def step(n: int) -> Value:
            return f(fmpq(n + 2)) - f(fmpq(n + 1))

        return f(ONE) + series.infinite_sum(step, self.work, costly=True, branches=False)

    def _repeated(
        self,
        op: str,
        f: Function,
        lower: Value,
        upper: Value,
        *,
        costly: bool,
        branches: bool,
        reach: float,
    ) -> Value:
        def tail(first: int, direction: int) -> Value:
            def term(n: int) -> Value:
                value = f(fmpq(first + direction * n))
                return value if op == "sum" else _log_of_factor(value)

            total = series.infinite_sum(
                term, self.work, costly=costly, branches=branches, reach=reach
            )
            return total if op == "sum" else values.exp(total)

        combine = operator.add if op == "sum" else operator.mul
        a, b = (
            e if isinstance(e, float) else values.integer(e, f"a {op}'s limit")
            for e in (lower, upper)
        )
        if isinstance(a, float) or isinstance(b, float):
            if a == math.inf or b == -math.inf:
                raise UndefinedError(f"a {op} runs backwards to infinity")
            if isinstance(a, float) and isinstance(b, float):
                return combine(tail(0, 1), tail(-1, -1))
            return tail(int(a), 1) if isinstance(b, float) else tail(b, -1)
        self.work.spend(max(0, b - a + 1))
        total = ZERO if op == "sum" else ONE  # also when the limits are the wrong way round
        total = values.ball(total) if b - a > _EXACT_TERMS else total
        for index in range(a, b + 1):
            total = values.bounded(combine(total, f(fmpq(index))))
        return total


def _log_of_factor(value: Value) -> Value:
    if values.sign(value) <= 0:
        raise UntrustedError("an infinite product has a factor that is not positive")
    return values.ball(value - 1).log1p()


def _either(a: Value, b: Value) -> Value:
    """A ball that holds both, for when it cannot be told which is meant."""
    if any(type(x).__name__ == "acb" for x in (a, b)):
        raise values.ImpreciseError("a kink inside a complex ball")
    return values.ball(a).union(values.ball(b))


def _fold(combine: Callable[[Value, Value], Value], args: list[Compiled]) -> Compiled:
    first, *rest = args

    def folded(scope: Scope) -> Value:
        total = first(scope)
        for arg in rest:
            total = combine(total, arg(scope))
        return total

    return folded


def _applied(function: Callable[..., Value], args: list[Compiled]) -> Compiled:
    if len(args) == 1:
        (a,) = args
        return lambda scope: function(a(scope))
    if len(args) == 2:
        a, b = args
        return lambda scope: function(a(scope), b(scope))
    return lambda scope: function(*[arg(scope) for arg in args])
