"""What a side or a statement is by its looks alone: a name, a number, a condition."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import lru_cache

from symrel.audit.manuscript.chains import Chain
from symrel.errors import InputError
from symrel.notation import declarations, naming
from symrel.notation.cursor import Cursor
from symrel.notation.layout import descend, layout
from symrel.notation.statement import Context, read_expression, read_statement
from symrel.notation.tokens import meaning_of
from symrel.notation.tree import ORDERS, Apply, Bind, Call, Number, Symbol, walk

_ACRONYM = re.compile(r"(?<![A-Za-z\\])[A-Z]{3,}")
_BEYOND = re.compile(
    r"""\\(?:Pr|pm|mp|cup|cap|bigcup|bigcap|mid|sup|inf|det|dim|arg|top|odot|otimes|oplus|circ|square
    |circledast|nabla|langle|setminus|emptyset|exists|neg|lor|land|vee|wedge|mapsto|[pb]?mod|perp
    |vdots|ddots|Vert|liminf|limsup|bigvee|bigwedge|coprod|amalg|oint|not)(?![A-Za-z])
    |\\\||\\begin\{\w*matrix\}|\\(?:max|min)\s*_|\\(?:mathbf|boldsymbol|bm|vec)\s*\{\s*[01]\s*\}|[∪∩±]""",
    re.VERBOSE,
)
_RANDOM = re.compile(
    r"""(?<![A-Za-z])(?:\\math[a-z]+\s*\{?\s*[EP]\s*\}?|\\Pr|E|P|\{?(?:Var|Cov|var|cov|Prob)\}?)
    (?:_\{?\w+\}?)?\s*(?:\\[,!]|\\left|\\[bB]igg?l?|\s)*
    (?:\[|\\\{|\([^()]*(?:[<>=|≤≥]|\\[lg]e|\\text|\b[A-Z]\b))
    |\\operatorname\{(?:Var|Cov|E|P)\}""",
    re.VERBOSE,
)


@dataclass(frozen=True)
class Head:
    """A side that is one name, perhaps with arguments."""

    stem: str
    label: str
    key: str  # a definition with the same key replaces this one
    parameters: frozenset[str]
    is_function: bool
    is_instance: bool  # its arguments are not all names, as in R(100)


@lru_cache(maxsize=4096)
def head_of(side: str) -> Head | None:
    try:
        head = declarations.read_head(side, defines=False)
    except InputError:
        return None
    name, row = head.name, layout(side)
    is_spelt_out = len(row) - bool(head.arguments) > 1
    if (is_spelt_out and not _ACRONYM.fullmatch(name.stem)) or name.stem == "Gamma":
        return None
    named = [row[0] for row in head.arguments if len(row) == 1 and naming.is_name(row[0])]
    parameters = frozenset(str(naming.stem_of(item)) for item in named if not item.sup)
    if len(parameters) < len(head.arguments) and name.stem in ("Phi", "B", "gamma", "zeta"):
        return None
    if any(naming.stem_of(item) == name.stem for row in head.arguments for item in descend(row)):
        return None  # n(n + 1)
    try:
        key = f"{name.full}/{len(head.arguments)}"
    except InputError:
        return None
    is_instance = len(parameters) < len(head.arguments)
    return Head(name.stem, name.label, key, parameters, bool(head.arguments), is_instance)


@lru_cache(maxsize=4096)
def names_in(text: str) -> frozenset[tuple[str, str]]:
    """The stem and the subscript of each name, whatever the names mean."""
    found = {(word, "") for word in _ACRONYM.findall(text)}
    try:
        items = list(descend(layout(text)))
        hats = [item for item in items if item.kind == "command" and "dot" not in item.text]
        covered = {id(part) for hat in hats if naming.is_name(hat) for part in hat.rows[0]}
        for item in items:
            if naming.is_name(item) and id(item) not in covered:
                name = naming.take_name(Cursor((item,), 0), set())
                found.add((name.stem, name.label))
    except InputError:
        pass
    return frozenset(found)


def stems_in(text: str) -> set[str]:
    return {stem for stem, _ in names_in(text)}


def is_number(side: str) -> bool:
    """Whether the side is made of numbers alone."""
    return stems_in(side) <= {"e", "pi", "Gamma", "Phi"} and is_readable(side)


@lru_cache(maxsize=4096)
def is_readable(side: str) -> bool:
    try:
        read_expression(side, Context())
    except InputError:
        return False
    return beyond_notation(side) == ""


def beyond_notation(text: str) -> str:
    """Why sound mathematics is none that could be judged, if that can be seen."""
    if _RANDOM.search(text):
        return "it names a probability or a moment of a random variable"
    found = _BEYOND.search(text)
    return f"it uses {found[0].rstrip('_')}, which has no meaning here" if found else ""


def is_condition(chain: Chain) -> bool:
    """Whether the statement only says where its variables lie."""
    signs = {meaning_of(sign.text) for sign in chain.signs}
    if chain.is_list or r"\in" in signs:
        return True
    if not signs <= {*ORDERS, "!="} or not stems_in(chain.text) - {"e", "pi"}:
        return False
    own = [names_in(side) - {("e", ""), ("pi", "")} for side in chain.sides]
    is_apart = sum(map(len, own)) == len(frozenset().union(*own))
    return is_apart and all(map(_is_simple, chain.sides))


def _is_simple(side: str) -> bool:
    try:
        nodes = list(walk(read_expression(side, Context())[0]))
    except InputError:
        return False
    plain = ("add", "mul", "div", "neg", "abs", "infinity", "percent")
    return not any(
        isinstance(node, Bind)
        or (isinstance(node, Call) and node.signature.arguments)
        or (isinstance(node, Apply) and node.op not in plain and not _is_power_of_ten(node))
        for node in nodes
    ) and sum(isinstance(node, Symbol) for node in nodes) == len(
        {node for node in nodes if isinstance(node, Symbol)}
    )


def _is_power_of_ten(node: Apply) -> bool:
    return node.op == "pow" and node.args[0] == Number("10")


@lru_cache(maxsize=4096)
def is_usable_condition(text: str) -> bool:
    try:
        read_statement("1 = 1", Context(assume=(text,)))
    except InputError:
        return False
    return not beyond_notation(text)
