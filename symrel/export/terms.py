"""Formulas as graphs in which equal terms are one object.

A graph may be thousands of levels deep, so nothing here recurses.

=========================  =======================================================
const, var, bound          ``value`` is a Fraction, a name, an ``Index``
pi, inf, nan, true, false  no arguments
add, mul, power            ``power`` has one argument; ``value`` is its integer exponent
lt, le, eq, and, or, not   conditions
where                      condition, then, otherwise
either                     as ``where``, but the branches are equal and differ only in rounding
series                     x, f; ``value`` is f's Taylor polynomial in x
sum, product               index, body, first, last
integral                   variable, body; over the whole real line
gap                        x, n: digamma(x + n) - digamma(x), the sum of 1/(x + j) for j < n
=========================  =======================================================

Any other operation is the function of that name.
"""

from __future__ import annotations

import zlib
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

BINDERS = ("sum", "product", "integral")
CONDITIONS = ("lt", "le", "eq", "and", "or", "not", "true", "false", "positive", "moderate")
_MAX_CONSTANT_BITS = 8000
_UNITY = Fraction(1)


class Index(NamedTuple):
    level: int  # higher than that of any variable bound further out
    integer: bool
    least: int | None = None


class Term:
    __slots__ = ("__weakref__", "args", "free", "op", "order", "value")

    def __init__(self, op: str, args: tuple[Term, ...], value: Any) -> None:
        self.op, self.args, self.value = op, args, value
        free: frozenset[Term] = frozenset([self] if op in ("var", "bound") else [])
        for arg in args:
            free = arg.free if free <= arg.free else free | arg.free
        self.free: frozenset[Term] = free - {args[0]} if op in BINDERS else free
        # A sort key that is the same in every run, so that the generated code is too.
        label = f"{op} {hash(value) if op == 'const' else value} {[a.order[2] for a in args]}"
        depth = 1 + max((arg.order[0] for arg in args), default=-(op == "const"))
        name = value if op == "var" else ""
        self.order: tuple[int, str, int] = (depth, name, zlib.crc32(label.encode()))

    def __add__(self, other: Operand) -> Term:
        return add(self, other)

    def __radd__(self, other: Operand) -> Term:
        return add(other, self)

    def __sub__(self, other: Operand) -> Term:
        return add(self, mul(-1, other))

    def __rsub__(self, other: Operand) -> Term:
        return add(other, mul(-1, self))

    def __mul__(self, other: Operand) -> Term:
        return mul(self, other)

    def __rmul__(self, other: Operand) -> Term:
        return mul(other, self)

    def __truediv__(self, other: Operand) -> Term:
        return mul(self, power(_term(other), -1))

    def __rtruediv__(self, other: Operand) -> Term:
        return mul(other, power(self, -1))

    def __neg__(self) -> Term:
        return mul(-1, self)

    def __pow__(self, exponent: int) -> Term:
        return power(self, exponent)


Operand = Term | int | Fraction
_TERMS: WeakValueDictionary[object, Term] = WeakValueDictionary()


def make(op: str, *args: Term, value: Any = None) -> Term:
    """The term exactly as given."""
    key = (value.numerator, value.denominator) if op == "const" else (op, args, value)
    term = _TERMS.get(key)
    if term is None:
        term = _TERMS[key] = Term(op, args, value)
    return term


def const(number: int | float | Fraction) -> Term:
    return make("const", value=number if isinstance(number, Fraction) else Fraction(number))


def var(name: str) -> Term:
    return make("var", value=name)


def _term(x: Operand) -> Term:
    return x if isinstance(x, Term) else const(x)


ZERO, ONE = const(0), const(1)
PI, INF, NAN, TRUE, FALSE = map(make, ("pi", "inf", "nan", "true", "false"))


def in_order(terms: Iterable[Term]) -> list[Term]:
    return sorted(terms, key=lambda term: term.order)


def add(*operands: Operand) -> Term:
    """Inner sums stay as they are: (a - b) + c may be exact where a + c - b is not."""
    terms = list(map(_term, operands))
    number = sum(term.value for term in terms if term.op == "const")
    rest = in_order(term for term in terms if term.op != "const")
    rest += [const(number)] if number or not rest else []
    return rest[0] if len(rest) == 1 else make("add", *rest)


def factors_of(term: Term) -> tuple[Fraction, dict[Term, int]]:
    """The coefficient, and each other factor with its exponent."""
    number, powers = _UNITY, {}
    for part in term.args if term.op == "mul" else (term,):
        if part.op == "const":
            number = part.value
        elif part.op == "power":
            powers[part.args[0]] = part.value
        else:
            powers[part] = 1
    return number, powers


def product_of(number: Fraction, powers: dict[Term, int]) -> Term:
    if not number:
        return NAN if INF in powers or NAN in powers or ZERO in powers else ZERO
    parts = [
        base if powers[base] == 1 else make("power", base, value=powers[base])
        for base in in_order(powers)
        if powers[base]
    ]
    parts = [const(number), *parts] if number != 1 or not parts else parts
    return parts[0] if len(parts) == 1 else make("mul", *parts)


def mul(*operands: Operand) -> Term:
    number, powers = _UNITY, dict[Term, int]()
    for operand in operands:
        coefficient, own = factors_of(_term(operand))
        number = number if coefficient is _UNITY else number * coefficient
        for base, n in own.items():
            powers[base] = powers.get(base, 0) + n
    return product_of(number, powers)


def power(base: Term, n: int) -> Term:
    number, powers = factors_of(base)
    if n == 0 or (number == 0 and n < 0):
        return NAN if n else ONE
    powers = {factor: k * n for factor, k in powers.items()}
    bits = max(abs(number.numerator), number.denominator).bit_length() - 1
    if bits * abs(n) > _MAX_CONSTANT_BITS:
        return product_of(Fraction(1), powers | {make("pow", const(number), const(n)): 1})
    return product_of(number**n, powers)


def call(op: str, *operands: Operand) -> Term:
    """A function or condition, with the simplifications that hold everywhere."""
    args = tuple(map(_term, operands))
    x = args[0]
    if op == "pow":
        exponent = args[1]
        if exponent.op == "const" and exponent.value.denominator == 1 and abs(exponent.value) < 1e5:
            return power(x, int(exponent.value))
        if x.op == "exp" or x is ONE:
            return ONE if x is ONE else call("exp", x.args[0] * exponent)
    elif op in ("where", "either") and (x in (TRUE, FALSE) or args[1] is args[2]):
        return args[1] if x is TRUE else args[2]
    elif op in ("and", "or"):
        neutral, decisive = (TRUE, FALSE) if op == "and" else (FALSE, TRUE)
        args = tuple(dict.fromkeys(arg for arg in args if arg is not neutral))
        if decisive in args or len(args) < 2:
            return decisive if decisive in args else args[0] if args else neutral
    elif op == "not" and x in (TRUE, FALSE):
        return FALSE if x is TRUE else TRUE
    elif op in ("lt", "le", "eq") and x.op == args[1].op == "const":
        a, b = x.value, args[1].value
        return TRUE if {"lt": a < b, "le": a <= b, "eq": a == b}[op] else FALSE
    elif op == "log" and (x.op == "exp" or x is ONE):
        return ZERO if x is ONE else x.args[0]
    elif op == "exp" and x is ZERO:
        return ONE
    elif op in ("min", "max") and x.op == args[1].op == "const":
        return const((min if op == "min" else max)(x.value, args[1].value))
    elif op == "gamma" and x.op == "const" and x.value in range(1, 171):
        return mul(*range(1, int(x.value)))
    return make(op, *args)


def rebuilt(term: Term, args: Sequence[Term]) -> Term:
    """The same operation on other arguments."""
    if tuple(args) == term.args:
        return term
    if term.op in ("add", "mul"):
        return add(*args) if term.op == "add" else mul(*args)
    if term.op == "power":
        return power(args[0], term.value)
    return call(term.op, *args) if term.value is None else make(term.op, *args, value=term.value)


def walk(*roots: Term, below: Callable[[Term], Sequence[Term]] | None = None) -> list[Term]:
    """Each term once, after its arguments, or after those of them that ``below`` names."""
    done: dict[Term, None] = {}
    stack = [(root, False) for root in reversed(roots)]
    while stack:
        term, is_ready = stack.pop()
        if is_ready:
            done[term] = None
        elif term not in done:
            stack.append((term, True))
            stack += [(arg, False) for arg in reversed(below(term) if below else term.args)]
    return list(done)


def size_of(root: Term) -> int:
    """About how many operations it takes."""
    return sum(max(1, len(term.args) - 1) for term in walk(root) if term.args)


def transform(root: Term, rule: Callable[[Term], Term]) -> Term:
    """Apply the rule to every term, leaves first."""
    new: dict[Term, Term] = {}
    for term in walk(root):
        new[term] = rule(rebuilt(term, [new[arg] for arg in term.args]))
    return new[root]


def substitute(root: Term, old: Term, replacement: Term) -> Term:
    def inside(term: Term) -> Sequence[Term]:
        return term.args if old.free <= term.free and term is not old else ()

    new: dict[Term, Term] = {old: replacement}
    for term in walk(root, below=inside):
        if term is not old:
            new[term] = rebuilt(term, [new[arg] for arg in term.args]) if inside(term) else term
    return new[root]


def fresh(*terms: Term) -> Term:
    """A real variable to bind around these terms."""
    levels = [term.value.level for term in walk(*terms) if term.op == "bound"]
    return make("bound", value=Index(max(levels, default=0) + 1, False))
