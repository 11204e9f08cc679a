"""Straight-line code from terms: each value is computed once, and a dead value's name is reused."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Context, Decimal
from fractions import Fraction

from symrel.export.terms import BINDERS, CONDITIONS, Term, walk

# How tightly a piece of code binds.
TEST, SUM, PRODUCT, UNARY, ATOM = range(5)
INFIX = {"+": SUM, "-": SUM, "*": PRODUCT, "/": PRODUCT}
RELATIONS = {"lt": "<", "le": "<=", "eq": "=="}
_MAX_INLINE = 56

Code = tuple[str, int]


def bracketed(code: Code, least: int) -> str:
    return code[0] if code[1] >= least else f"({code[0]})"


def infix(op: str, a: Code, b: Code) -> Code:
    """With the brackets that keep the order of operations."""
    return f"{bracketed(a, INFIX[op])} {op} {bracketed(b, INFIX[op] + 1)}", INFIX[op]


def nested(x: Code, coefficients: Sequence[Code]) -> Code:
    """A polynomial by Horner's rule."""
    code = coefficients[-1]
    for c in coefficients[-2::-1]:
        code = infix("+", infix("*", code, x), c)
    return code


def decimal(x: Fraction) -> str:
    """Enough digits for a long double."""
    text = str(Context(prec=24).divide(Decimal(x.numerator), Decimal(x.denominator))).lower()
    return text if "." in text or "e" in text else text + ".0"


def is_double(x: Fraction) -> bool:
    return abs(x) < 2**1023 and Fraction(float(x)) == x


@dataclass
class Listing:
    assignments: list[tuple[str, str]] = field(default_factory=list)
    results: list[str] = field(default_factory=list)
    names: dict[str, str] = field(default_factory=dict)  # each one's kind: real, test or pair


class Printer:
    """A language says how to write an operation, and a function for the body of a loop."""

    bodies = 2  # how many of a loop's arguments lie inside it: the value and its error

    def __init__(self, prefix: str) -> None:
        self.prefix = prefix
        self.helpers: list[str] = []
        self.most_names = 0
        self._loops: dict[Term, str] = {}

    def operation(self, term: Term, args: list[Code]) -> Code:
        raise NotImplementedError

    def loop(self, term: Term, body: str, ends: list[Code], captured: list[Code]) -> Code:
        raise NotImplementedError

    def body(self, name: str, parameters: list[str], listing: Listing) -> str:
        raise NotImplementedError

    def _captured(self, loop: Term) -> list[Term]:
        """The largest parts of the body that are the same in every round."""
        index = loop.args[0]

        def is_inside(term: Term) -> bool:
            return index in term.free or term.op in CONDITIONS or not term.args

        terms = walk(*loop.args[1 : 1 + self.bodies], below=lambda t: self._needs(t) * is_inside(t))
        return [
            t for t in terms if t is not index and (not is_inside(t) or t.op in ("var", "bound"))
        ]

    def _needs(self, term: Term) -> list[Term]:
        if term.op in BINDERS:
            return [*term.args[1 + self.bodies :], *self._captured(term)]
        # A polynomial reads its argument many times, so that needs a name.
        return list(term.args) * (2 if term.op == "polynomial" else 1)

    def _loop(self, term: Term, args: list[Code]) -> Code:
        captured, count = self._captured(term), len(term.args) - 1 - self.bodies
        if term not in self._loops:
            name = self._loops[term] = f"{self.prefix}_term{len(self._loops) + 1}"
            given = {term.args[0]: "_i"} | {t: f"_c{k}" for k, t in enumerate(captured, 1)}
            listing = self.listing(term.args[1 : 1 + self.bodies], given)
            self.helpers.append(self.body(name, list(given.values()), listing))
        return self.loop(term, self._loops[term], args[:count], args[count:])

    def listing(self, results: Sequence[Term], given: dict[Term, str]) -> Listing:
        needs: dict[Term, list[Term]] = {}

        def below(term: Term) -> list[Term]:
            return needs.setdefault(term, [] if term in given else self._needs(term))

        terms = walk(*results, below=below)
        uses = Counter([*results, *(arg for term in terms for arg in needs[term])])
        listing, codes = Listing(), dict[Term, Code]()
        reads: dict[Term, list[str]] = {}  # the names in a term's code
        pending = Counter[str]()  # how many more times each name will be read
        spare: dict[str, list[str]] = {"real": [], "test": [], "pair": []}
        for term in terms:
            if term in given:
                codes[term], reads[term] = (given[term], ATOM), []
                continue
            args = [codes[arg] for arg in needs[term]]
            code = self._loop(term, args) if term.op in BINDERS else self.operation(term, args)
            read = [name for arg in needs[term] for name in reads[arg]]
            if not term.args or (uses[term] == 1 and len(code[0]) <= _MAX_INLINE):
                codes[term], reads[term] = code, read
                continue
            for name in read:
                pending[name] -= 1
                if not pending[name]:
                    spare[listing.names[name]].append(name)
            kind = "pair" if term.op in BINDERS else "test" if term.op in CONDITIONS else "real"
            letter = {"real": "t", "test": "b", "pair": "p"}[kind]
            name = spare[kind].pop() if spare[kind] else f"_{letter}{len(listing.names) + 1}"
            listing.names[name], pending[name] = kind, uses[term]
            listing.assignments.append((name, code[0]))
            codes[term], reads[term] = (name, ATOM), [name]
        listing.results = [codes[term][0] for term in results]
        self.most_names = max(self.most_names, len(listing.names))
        return listing
