"""Read plain-text formulas such as ``2*lambda`` or ``exp(-x)``. Every name is just a name."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import lark

from symrel.errors import ReadError
from symrel.notation.tokens import MAX_LENGTH, MAX_NESTING, greek_command
from symrel.notation.tree import Apply, E, Node, Number, Symbol, apply, is_op, joined

MAX_EXPONENT = 4000

_ONE_ARGUMENT = {
    **{name: name for name in ["log", "sqrt", "abs", "floor", "gamma", "factorial", "erf", "erfc"]},
    **{name: name for name in ["sin", "cos", "tan", "sinh", "cosh", "tanh"]},
    "ln": "log",
    "ceil": "ceiling",
    "Gamma": "gamma",
    "atan": "arctan",
}
_PASTED = str.maketrans(
    {"−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "÷": "/", "≤": "<=", "≥": ">=", "≠": "!="}
)


@dataclass(frozen=True)
class Invocation:
    """``Weibull(2, scale=10)``: a call of something that is not a mathematical function."""

    name: str
    positional: tuple[Node, ...]
    keywords: Mapping[str, Node]


def plain_name(text: str) -> str:
    """Greek letters and lowered digits spelt out: ``λ₀`` is ``lambda_0``."""
    text = re.sub("[₀-₉]+", lambda run: "_" + unicodedata.normalize("NFKC", run[0]), text)
    return "".join(greek_command(c).lstrip("\\") if not c.isascii() else c for c in text)


def read_plain(text: str) -> Node:
    node = _parse(text)
    if isinstance(node, Invocation):
        raise ReadError(f"the function '{node.name}' is not known", text.find(node.name), text)
    return node


def read_invocation(text: str) -> Invocation:
    node = _parse(text)
    if not isinstance(node, Invocation):
        raise ReadError("expected a name with arguments, such as Exponential(mu)", 0, text)
    return node


def _parse(text: str) -> Node | Invocation:
    text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", lambda run: f"^({unicodedata.normalize('NFKC', run[0])})", text)
    text = plain_name(text.translate(_PASTED))
    depth = 0
    for position, c in enumerate(text):
        depth += (c == "(") - (c == ")")
        if depth > MAX_NESTING or position >= MAX_LENGTH:
            raise ReadError("the formula is too long or nested too deeply", position, text)
    if text.count("^") + text.count("**") > 10 * MAX_NESTING or re.search(
        r"(?:[-+]\s*|not\s+){60}", text
    ):
        raise ReadError("the formula is nested too deeply", 0, text)
    try:
        node: Node | Invocation = _parser().parse(text)  # type: ignore[assignment]
    except ReadError as error:
        raise ReadError(error.cause, error.position, text) from None
    except lark.UnexpectedInput as error:
        token = getattr(error, "token", None)
        if token is not None and token.type == "$END":
            raise ReadError("the formula ends too early", len(text), text) from None
        position = error.pos_in_stream or 0
        hint = "; write products with *" if re.match(r"[\w(]", text[position]) else ""
        hint = {"\\": "; this is plain text, not LaTeX", "=": "; compare with =="}.get(
            text[position], hint
        )
        raise ReadError(
            f"'{token or text[position]}' is not expected{hint}", position, text
        ) from None
    return node


def _value(item: Any) -> Node:
    if isinstance(item, Invocation | tuple):
        name = item.name if isinstance(item, Invocation) else item[0]
        raise ReadError(
            f"'{name}' is not a known function or argument", getattr(name, "start_pos", 0)
        )
    return item  # type: ignore[no-any-return]


@lark.v_args(inline=True)
class _Builder(lark.Transformer[lark.Token, Node]):
    def number(self, token: lark.Token) -> Node:
        digits, _, exponent = token.lower().partition("e")
        if (
            len(digits) > MAX_EXPONENT
            or len(exponent) > 6
            or abs(int(exponent or 0)) > MAX_EXPONENT
        ):
            raise ReadError("this number is too large or too small", token.start_pos or 0)
        return Number(format(Decimal(str(token)), "f"))

    def name(self, token: lark.Token) -> Node:
        return Symbol(str(token))

    def keyword(self, name: lark.Token, value: Any) -> tuple[str, Node]:
        return name, _value(value)

    def call(self, name: lark.Token, *items: Any) -> Node | Invocation:
        if name[0].isupper() and (name != "Gamma" or len(items) > 1 or isinstance(items[0], tuple)):
            keywords = {str(item[0]): item[1] for item in items if isinstance(item, tuple)}
            positional = tuple(_value(item) for item in items if not isinstance(item, tuple))
            if len(keywords) + len(positional) < len(items):
                raise ReadError("an argument is given twice", name.start_pos or 0)
            return Invocation(name, positional, keywords)
        args = tuple(map(_value, items))
        if name in ("min", "max") or (name == "binomial" and len(args) == 2):
            return Apply(str(name), args)
        if len(args) == 1 and (name == "exp" or name in _ONE_ARGUMENT):
            return apply("pow", E, *args) if name == "exp" else Apply(_ONE_ARGUMENT[name], args)
        cause = f"there is no function '{name}' of {len(args)} argument(s); write products with *"
        raise ReadError(cause, name.start_pos or 0)

    def sum(self, first: Any, *rest: Any) -> Node:
        pairs = zip(rest[::2], map(_value, rest[1::2]), strict=True)
        return apply(
            "add", _value(first), *(apply("neg", x) if sign == "-" else x for sign, x in pairs)
        )

    def times(self, a: Any, b: Any) -> Node:
        return apply("mul", *(a.args if is_op(a, "mul") else [_value(a)]), _value(b))

    def over(self, a: Any, b: Any) -> Node:
        return apply("div", _value(a), _value(b))

    def power(self, a: Any, b: Any) -> Node:
        return apply("pow", _value(a), _value(b))

    def negative(self, _: lark.Token, x: Any) -> Node:
        return apply("neg", _value(x))

    def positive(self, _: lark.Token, x: Any) -> Node:
        return _value(x)

    def comparison(self, *items: Any) -> Node:
        links = zip(items[1::2], pairwise(map(_value, items[::2])), strict=True)
        return joined("and", [Apply(sign.replace("==", "="), pair) for sign, pair in links])

    def negation(self, x: Any) -> Node:
        return apply("not", _value(x))

    def conjunction(self, *parts: Any) -> Node:
        return Apply("and", tuple(map(_value, parts)))

    def disjunction(self, *parts: Any) -> Node:
        return Apply("or", tuple(map(_value, parts)))


@cache
def _parser() -> lark.Lark:
    grammar = Path(__file__).with_name("plain.lark").read_text(encoding="utf-8")
    return lark.Lark(grammar, parser="lalr", lexer="basic", transformer=_Builder())
