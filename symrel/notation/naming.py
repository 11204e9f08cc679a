"""Read a decorated name, and decide whether it is a variable, a sequence's term or a call."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from symrel.errors import ReadError
from symrel.notation import names
from symrel.notation.cursor import Cursor
from symrel.notation.layout import Item, Row, descend, split
from symrel.notation.tree import (
    HIDDEN,
    ONE,
    Apply,
    Bind,
    Call,
    E,
    Node,
    Number,
    Signature,
    Symbol,
    apply,
    is_op,
    rewrite,
)
from symrel.notation.vocabulary import Arbitrary, Definition

if TYPE_CHECKING:
    from symrel.notation.reader import Reader

_SPECIAL = {
    ("Gamma", 1): ("gamma", ""),
    ("Gamma", 2): ("uppergamma", r"$\Gamma(a, x)$ is the upper incomplete Gamma function"),
    ("gamma", 2): ("lowergamma", r"$\gamma(a, x)$ is the lower incomplete Gamma function"),
    ("B", 2): ("beta", "$B(a, b)$ is the Beta function"),
    ("zeta", 1): ("zeta", r"$\zeta(s)$ is Riemann's zeta function"),
    ("Phi", 1): ("normal", r"$\Phi(x)$ is the standard normal distribution function"),
}
_PROBABILITY = {"mathbb(E)", "mathbb(P)", "Pr", "Var", "Cov", "Prob"}
_PROSE = frozenset("if for and or where with when all as otherwise else then".split())


@dataclass(frozen=True)
class Name:
    """A name taken apart. ``power`` is what is left of the superscript."""

    stem: str
    sub: Row
    mark: str
    primes: int
    power: Row | None
    start: int

    @property
    def label(self) -> str:
        return _label(self.sub)

    @property
    def full(self) -> str:
        return names.compose(self.stem, self.label, self.mark, self.primes)

    @property
    def family(self) -> str:
        return names.compose(self.stem, "", self.mark, self.primes)


def stem_of(item: Item) -> str | None:
    if item.kind == "word":
        word = item.text.lstrip("\\")
        return word if re.fullmatch("[A-Za-z][A-Za-z0-9]*", word) and word not in _PROSE else None
    if item.kind == "atom":
        if item.text[1:] in names.GREEK:
            return item.text[1:]
        return item.text if item.text.isascii() and item.text.isalpha() else None
    if item.kind == "command" and item.text[1:] in names.ACCENTS:
        row = item.rows[0]
        stems = [stem_of(part) for part in row]
        if stems and all(stems) and not any(part.scripted for part in row[:-1]):
            return f"{names.ACCENTS[item.text[1:]]}({''.join(map(str, stems))})"
    return None


def _flatten(item: Item) -> Item:
    """Move scripts out of braces and accents: ``\\bar{F_1}`` and ``{g^*}'``."""
    if item.kind not in ("group", "command") or len(item.rows) != 1 or not item.rows[0]:
        return item
    inner = _flatten(item.rows[0][-1])
    if item.kind == "group" and (len(item.rows[0]) > 1 or not stem_of(inner)):
        return item
    sup = inner.sup or item.sup
    if inner.sup and (item.sup or item.kind == "command"):
        if item.kind == "command" or not inner.sup[0].is_atom("*") or len(inner.sup) > 1:
            return item
        sup = inner.sup + (item.sup or ())
    if inner.sub and item.sub:
        return item
    base = inner if item.kind == "group" else item
    if item.kind == "command":
        if not stem_of(item):
            return item
        base = replace(item, rows=((*item.rows[0][:-1], inner.bare()),))
    return replace(base, sub=inner.sub or item.sub, sup=sup, primes=inner.primes + item.primes)


def is_name(item: Item) -> bool:
    item = _flatten(item)
    hidden_script = item.kind == "command" and any(part.scripted for part in descend(item.rows[0]))
    return stem_of(item) is not None and not hidden_script


def at_name(cursor: Cursor) -> bool:
    return cursor.next is not None and is_name(cursor.next)


def take_name(cursor: Cursor, words: set[str]) -> Name:
    if not at_name(cursor):
        raise ReadError("a name is expected here", cursor.place)
    start, spelt, length = cursor.place, "", 1
    for count, letter in enumerate(cursor.rest[:30], 1):
        spelt += letter.text if letter.kind == "atom" else "?"
        length = count if spelt in words else length
        if letter.scripted:
            break
    cursor.position += length
    item = _flatten(cursor.previous)
    stem = spelt[:length] if length > 1 else str(stem_of(item))
    power, mark, primes = list(item.sup or ()), "", item.primes
    if power and power[0].is_atom("*", r"\dagger"):
        primes += power[0].primes + len(power[0].sup or ())
        if any(not part.is_atom(r"\prime") for part in power[0].sup or ()):
            raise ReadError("this superscript is not understood", power[0].start)
        mark = power.pop(0).text.lstrip("\\")
    while power and power[0].is_atom(r"\prime"):
        primes += 1
        power.pop(0)
    return Name(stem, item.sub or (), mark, primes, tuple(power) or None, start)


def variable_name(row: Row, near: int) -> str:
    """The one variable that the row consists of."""
    cursor = Cursor(row, near)
    name = take_name(cursor, set())
    if cursor.next or name.power:
        raise ReadError("a single variable is expected here", name.start)
    return name.full


def _label(row: Row) -> str:
    parts = []
    for item in row:
        if item.kind in ("group", "fence") or (item.text == r"\mathbf" and not stem_of(item)):
            text = _label(item.rows[0])
            text = f"({text})" if item.kind == "fence" else text
        elif item.rows and not stem_of(item):
            raise ReadError("this subscript is not understood", item.start)
        else:
            text = "inf" if item.text == r"\infty" else stem_of(item) or item.text.lstrip("\\")
        scripts = "".join(f"({_label(script)})" for script in (item.sub, item.sup) if script)
        parts.append(text + scripts + "(prime)" * item.primes)
    return "".join(parts)


def index_rows(sub: Row, count: int) -> list[Row] | None:
    """The subscript as that many indices: ``i,j``, or ``ij`` and ``01`` for two."""
    if any(item.kind == "word" or item.text == r"\infty" or "." in item.text for item in sub):
        return None
    parts = split(sub, ",")
    if len(parts) == 1 and count > 1:
        parts = [
            (replace(item, text=text),)
            for item in sub
            for text in (item.text if item.kind == "number" else [item.text])
        ]
        if not all(row[0].kind in ("number", "fence") or is_name(row[0]) for row in parts):
            return None
    return parts if len(parts) == count and all(parts) else None


def index_count(sub: Row) -> int:
    """How many indices an undeclared subscript most likely holds."""
    parts = split(sub, ",")
    simple = all(item.kind == "number" or is_name(item) for item in sub)
    if len(parts) == 1 and simple and not (len(sub) == 2 and sub[0].text == "2"):
        return sum(len(item.text) if item.kind == "number" else 1 for item in sub)
    return len(parts)


def read_name(reader: Reader, cursor: Cursor) -> Node:
    written = cursor.next
    name = take_name(cursor, reader.vocabulary.words)
    fence = cursor.next if cursor.next and cursor.next.text == "()" else None
    if name.stem in ("Gamma", "Phi") and cursor.next and cursor.next.text == "[]":
        fence = cursor.next
    if any(name.full == bound for bound, _ in reader.bound):
        return _raised(reader, Symbol(name.full), name)
    if fence and (call := _declared_call(reader, name, fence)):
        return reader.raised(call, cursor.take())
    if _is_ordinal(name) and (term := _declared(reader, with_ordinal(name), 0)):
        return term
    if term := _declared(reader, name, 0):
        return _raised(reader, term, name)
    _refuse_unknown_operators(reader, name, written, cursor.next)
    if fence and (call := _undeclared_call(reader, name, fence)):
        return reader.raised(call, cursor.take())
    if (
        fence
        and reader.is_final
        and name.full not in (*reader.vocabulary.variables, "e", "pi")
        and not name.power
    ):
        reader.notes.append(f"${names.to_latex(name.full)}$ is a factor, not a function")
    if name.full in ("e", "pi"):
        return _raised(reader, E if name.full == "e" else Apply("pi"), name)
    if name.full == "gamma" and not reader.usual(
        "quiet gamma", r"$\gamma$ is a variable", r"$\gamma$ is Euler's constant"
    ):
        return _raised(reader, Apply("euler"), name)
    if _is_ordinal(name) and reader.usual("ordinal", "$x^{(n)}$ is a name", "$x^{(n)}$ is a power"):
        if _varies(reader, name.power or ()):
            raise ReadError("a name with a running superscript is not understood", name.start)
        name = with_ordinal(name)
    if _varies(reader, name.sub):
        return _raised(reader, _guess(reader, name, None, "positive"), name)
    is_function = any(s.name == name.full and s.arguments for s in reader.vocabulary.declared)
    if is_function and reader.in_claim and name.full not in reader.bare:
        raise ReadError("this function needs its argument in brackets", name.start)
    if not fence:
        reader.bare.add(name.full)
    return _raised(reader, Symbol(name.full), name)


def _raised(reader: Reader, node: Node, name: Name) -> Node:
    return reader.raised(node, Item("atom", "", name.start, name.start, sup=name.power))


def _is_ordinal(name: Name) -> bool:
    power = name.power or ()
    return len(power) == 1 and power[0].text == "()" and len(power[0].rows[0]) == 1


def with_ordinal(name: Name) -> Name:
    """The name with a superscript such as ``(2)`` taken as part of it."""
    if not _is_ordinal(name):
        return name
    return replace(name, mark=name.mark + _label(name.power or ()), power=None)


def _varies(reader: Reader, sub: Row) -> bool:
    """Whether a subscript is an index to be computed rather than a label."""
    indices = {name for name, is_index in reader.bound if is_index}
    arithmetic = any(item.is_atom("+", "-") for item in sub[1:]) and any(map(is_name, sub))
    return arithmetic or any(stem_of(item) in indices for item in descend(sub))


def _declared(reader: Reader, name: Name, arguments: int) -> Call | None:
    """The declared name with that many arguments, given its indices only."""
    meanings = reader.vocabulary.meanings
    families = sorted(s for s in meanings if s.name == name.family and s.arguments == arguments)
    indexed = [(s, index_rows(name.sub, s.indices)) for s in families if s.indices and name.sub]
    exact = Signature(name.full, 0, arguments)
    if exact in meanings and not (indexed and _varies(reader, name.sub)):
        return Call(exact)
    for signature, rows in reversed(indexed):
        if rows:
            return Call(signature, tuple(reader.expression(row, name.start) for row in rows))
    return None


def _declared_call(reader: Reader, name: Name, fence: Item) -> Node | None:
    count = len(split(fence.rows[0], ",", ";"))
    if derived := _by_accent(reader, name, fence, count):
        return derived
    if _is_ordinal(name) and _declared(reader, with_ordinal(name), count):
        name = with_ordinal(name)
    # Primes and a star belong to the name if it was declared with them, else they act on it.
    for base in (name, replace(name, primes=0), replace(name, primes=0, mark="")):
        if (call := _declared(reader, base, count)) and (name.mark in (base.mark, "*")):
            return _decorated(reader, call, name, base, fence)
    for signature in sorted(reader.vocabulary.declared):
        if signature.name == name.full and signature.arguments not in (0, count):
            cause = f"this function is declared with {signature.arguments} argument(s)"
            raise ReadError(cause, fence.start)
    return None


def _by_accent(reader: Reader, name: Name, fence: Item, count: int) -> Node | None:
    """A dot on a function is its derivative; a bar may be its complement."""
    accent, _, inner = name.stem.partition("(")
    plain = replace(name, stem=inner[:-1])
    declared = any(s.name in (name.full, name.family) for s in reader.vocabulary.declared)
    if (
        accent not in ("dot", "ddot", "bar")
        or declared
        or not (call := _declared(reader, plain, count))
    ):
        return None
    if accent != "bar":
        return _decorated(reader, call, replace(plain, primes=len(accent) - 2), plain, fence)
    if reader.usual(
        "quiet bar", "a barred function is a function of its own", "a bar means the complement"
    ):
        return None
    return _raised(
        reader,
        apply(
            "add",
            ONE,
            apply("neg", _decorated(reader, call, replace(plain, power=None), plain, fence)),
        ),
        name,
    )


def _decorated(reader: Reader, head: Call, name: Name, base: Name, fence: Item) -> Node:
    arguments = reader.arguments(fence)
    order: Node | None = Number(str(name.primes)) if name.primes > base.primes else None
    if name.power and len(name.power) == 1 and name.power[0].text == "()":
        order = reader.expression(name.power, name.start)
        name = replace(name, power=None)
    if name.power and _label(name.power) == "-1":
        raise ReadError("an inverse function is not understood", name.start)
    transformed = name.mark != base.mark
    if (order or transformed) and len(arguments) > 1:
        raise ReadError("a prime or star needs a function of one argument", name.start)
    if transformed and name.power:
        raise ReadError("write a transform's power outside: g^*(s)^2", name.start)

    def at(*points: Node) -> Node:
        if transformed:
            return Bind(
                "laplace", HIDDEN, Call(head.signature, (*head.args, Symbol(HIDDEN))), points
            )
        return Call(head.signature, (*head.args, *points))

    node = at(*arguments)
    if order:
        node = Bind("derivative", HIDDEN, at(Symbol(HIDDEN)), (order, arguments[0]))
    return _raised(reader, node, name)


def _undeclared_call(reader: Reader, name: Name, fence: Item) -> Node | None:
    row = fence.rows[0]
    count = len(split(row, ",", ";"))
    if name.full in reader.vocabulary.variables and count == 1:
        return None
    lone = len(row) == 1 and row[0].kind != "fence" and not row[0].rows and row[0].sup is None
    special = _SPECIAL.get((replace(name, primes=0).full, count))
    if name.power and _label(name.power) == "-1" and (special or lone):
        raise ReadError("an inverse function is not understood", name.start)
    if special:
        reader.notes += [special[1]] if special[1] else []
        node: Node = Apply(special[0], tuple(arguments := reader.arguments(fence)))
        if name.primes and count == 1:
            node = Bind(
                "derivative",
                HIDDEN,
                apply(special[0], Symbol(HIDDEN)),
                (Number(str(name.primes)), *arguments),
            )
        elif name.primes:
            raise ReadError("a prime needs a function of one argument", name.start)
        return _raised(reader, node, name)
    integrated = {bound for bound, is_index in reader.bound if not is_index}
    if (
        name.full in ("delta", "u", "H")
        and not lone
        and row
        and stem_of(row[0]) in integrated
        and reader.is_final
    ):
        raise ReadError("impulses and step functions are not understood: use cases", name.start)
    if name.mark == "*" and count == 1 and name.full not in reader.bare:
        base = replace(name, mark="", primes=0)
        return _decorated(reader, _guess(reader, base, 1, "density"), name, base, fence)
    if name.full in ("e", "pi") or (name.power and not _is_ordinal(name) and count == 1):
        return None
    # Nobody brackets a single letter to multiply by it, so R(t) is taken to be a function.
    shown = names.to_latex(name.stem)
    if count > 1 or (
        lone
        and not (row[0].kind == "number" and fence.sup)
        and reader.usual(
            f"call {name.stem}", f"${shown}(x)$ is a call", f"${shown}(x)$ is a product"
        )
    ):
        base = replace(name, primes=0)
        return _decorated(reader, _guess(reader, base, count, "positive"), name, base, fence)
    return None


def _guess(reader: Reader, name: Name, arguments: int | None, kind: str) -> Call:
    signature, indices = Signature(name.full, 0, arguments or 0), []
    if _varies(reader, name.sub):
        signature = Signature(name.family, index_count(name.sub), arguments or 0)
        rows = index_rows(name.sub, signature.indices)
        if rows is None:
            raise ReadError("these indices are not understood", name.sub[0].start)
        indices = [reader.expression(row, name.start) for row in rows]
    if kind == "density" or signature not in reader.guessed:
        reader.guessed[signature] = Arbitrary(kind)
    return Call(signature, tuple(indices))


def _refuse_unknown_operators(
    reader: Reader, name: Name, written: Item | None, following: Item | None
) -> None:
    """Reading an expectation or an order symbol as a product would give a senseless verdict."""
    if name.full in reader.vocabulary.variables:
        return
    bracket = following.text if following and following.kind == "fence" else ""
    if name.stem in _PROBABILITY or (name.stem == "E" and bracket == "[]"):
        cause = "random variables are not understood: write the integral or sum"
        raise ReadError(cause, name.start)
    if name.stem in ("O", "o", "mathcal(O)") and bracket == "()":
        raise ReadError("an order symbol is not understood: write it as a limit", name.start)
    if written and written.kind == "word" and written.text.startswith("\\") and bracket:
        raise ReadError(f"the function '{name.stem}' is neither known nor defined", name.start)


def stieltjes_density(reader: Reader, measure: Node, near: int) -> tuple[str, Node]:
    """The variable and the density of ``dF(t)``."""
    if not (isinstance(measure, Call) and measure.signature.arguments == 1):
        raise ReadError("this differential is not understood", near)
    variable = measure.args[-1]
    meaning = reader.vocabulary.meanings.get(measure.signature)
    jumps = isinstance(meaning, Definition) and any(
        is_op(node, "cases", "floor", "ceiling", "sgn") for node in reader.vocabulary.reach(measure)
    )
    if not isinstance(variable, Symbol) or jumps:
        raise ReadError("dF(t) is understood only for a smooth function of a variable", near)
    inner = rewrite(measure, lambda node: Symbol(HIDDEN) if node == variable else node)
    return variable.name, Bind("derivative", HIDDEN, inner, (ONE, variable))
