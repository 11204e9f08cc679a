"""Machine terms as C99 functions, in double or in long double."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from textwrap import fill

from symrel.export.listing import (
    ATOM,
    INFIX,
    RELATIONS,
    SUM,
    TEST,
    UNARY,
    Code,
    Listing,
    Printer,
    bracketed,
    decimal,
    infix,
    is_double,
    nested,
)
from symrel.export.terms import Term, var

_LIBRARY = {"abs": "fabs", "gamma": "tgamma", "min": "fmin", "max": "fmax"}
_OURS = ("exprel", "positive", "moderate")
_CONSTANTS = {"inf": "INFINITY", "nan": "NAN", "true": "1", "false": "0"}


class CPrinter(Printer):
    """Our names begin with ``sr_``. ``suffix`` is that of math.h: nothing, or l for long double."""

    def __init__(self, prefix: str, suffix: str) -> None:
        super().__init__(prefix)
        self.suffix, self.real = suffix, "long double" if suffix else "double"

    def _constant(self, x: Fraction) -> Code:
        text = decimal(x)
        if is_double(x) and len(text) > 17:
            text = float(x).hex().replace(".0000000000000p", "p")
        return text + self.suffix.upper(), UNARY if x < 0 else ATOM

    def operation(self, term: Term, args: list[Code]) -> Code:
        op, texts = term.op, [code for code, _ in args]
        if op == "const":
            return self._constant(term.value)
        if op == "polynomial":
            return nested(args[0], [self._constant(c) for c in term.value])
        if op in INFIX:
            return infix(op, *args)
        if op in RELATIONS:
            return f"{bracketed(args[0], SUM)} {RELATIONS[op]} {bracketed(args[1], SUM)}", TEST
        if op in ("neg", "not"):
            return ("-" if op == "neg" else "!") + bracketed(args[0], ATOM), UNARY
        if op in ("and", "or"):
            return (" && " if op == "and" else " || ").join(bracketed(a, UNARY) for a in args), TEST
        if op in ("where", "guard"):
            return f"({texts[0]} ? {texts[1]} : {[*texts, 'INFINITY'][2]})", ATOM
        if op in ("first", "second"):
            return f"{texts[0]}.{'value' if op == 'first' else 'error'}", ATOM
        if op in ("tiny", "slack"):
            return (
                self.suffix.upper() + "DBL_MIN" if op == "tiny" else "1.0" + self.suffix.upper()
            ), ATOM
        if op in _CONSTANTS:
            return _CONSTANTS[op], ATOM
        if op in ("positive", "moderate"):
            texts[1] = f"0x1p{term.args[1].value}"
        name = "sr_" + op if op in _OURS else _LIBRARY.get(op, op)
        return f"{name}{self.suffix}({', '.join(texts)})", ATOM

    def loop(self, term: Term, body: str, ends: list[Code], captured: list[Code]) -> Code:
        given = f"({self.real}[]){{{', '.join(code for code, _ in captured) or 0}}}"
        return f"sr_{term.op}{self.suffix}({', '.join([body, *(e for e, _ in ends), given])})", ATOM

    def _function(self, head: str, reads: dict[str, str], listing: Listing, last: list[str]) -> str:
        types = {"real": self.real, "test": "int", "pair": f"sr_pair{self.suffix}"}
        lines = [f"const {self.real} {name} = {code};" for name, code in reads.items()]
        for kind, declared in types.items():
            if names := [name for name, own in listing.names.items() if own == kind]:
                lines += fill(f"{declared} {', '.join(names)};", 92).split("\n")
        lines += [f"{target} = {code};" for target, code in listing.assignments]
        return "\n".join([head, "{", *(f"    {line}" for line in [*lines, *last]), "}"])

    def _pair(self, value: str, error: str) -> str:
        return f"return (sr_pair{self.suffix}){{{value}, {error}}};"

    def body(self, name: str, parameters: list[str], listing: Listing) -> str:
        head = f"static sr_pair{self.suffix} {name}({self.real} _i, const {self.real} *_given)"
        reads = {own: f"_given[{k}]" for k, own in enumerate(parameters[1:])}
        last = ["(void)_i, (void)_given;", self._pair(*listing.results)]
        return self._function(head, reads, listing, last)

    def function(self, parameters: Sequence[str], results: Sequence[Term]) -> str:
        """The value and its error, which is infinite where the code does not apply."""
        names = {var(p): f"p_{p}" for p in parameters}
        listing = self.listing(results, names)
        value, error, applies = listing.results
        declared = ", ".join(f"{self.real} {name}" for name in names.values()) or "void"
        head = f"static sr_pair{self.suffix} {self.prefix}({declared})"
        last = [self._pair(value, f"({applies}) ? {error} : INFINITY")]
        return "\n\n".join([*self.helpers, self._function(head, {}, listing, last)])
