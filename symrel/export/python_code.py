"""Terms as Python functions. ``_m`` is the arithmetic that the runtime hands them.

Every name of ours begins with an underscore, and no name of the user's does.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from symrel.export.listing import (
    ATOM,
    INFIX,
    PRODUCT,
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
)
from symrel.export.terms import Term, var

_CHAIN = 50  # operands in one expression; Python's compiler recurses over them


def _call(name: str, *args: str) -> Code:
    return f"_m.{name}({', '.join(args)})", ATOM


class _Python(Printer):
    arithmetic = "_m: Any"

    def body(self, name: str, parameters: list[str], listing: Listing) -> str:
        head = ", ".join(filter(None, [self.arithmetic, *(f"{p}: Any" for p in parameters)]))
        lines = [f"def {name}({head}) -> Any:"]
        lines += [f"    {target} = {code}" for target, code in listing.assignments]
        return "\n".join([*lines, f"    return {', '.join(listing.results)}"])

    def loop(self, term: Term, body: str, ends: list[Code], captured: list[Code]) -> Code:
        values = ", ".join(code for code, _ in captured) + "," * (len(captured) == 1)
        first = ["_m"] if self.arithmetic else []
        return (
            f"_{self.family}_{term.op}({', '.join([*first, body, *(e for e, _ in ends)])}, ({values}))",
            ATOM,
        )

    family = "array"

    def function(self, name: str, parameters: Sequence[str], results: Sequence[Term]) -> str:
        """The function, after those for the bodies of its loops."""
        self.helpers = []
        listing = self.listing(results, {var(p): p for p in parameters})
        return "\n\n\n".join([*self.helpers, self.body(name, list(parameters), listing)])


class FloatPrinter(_Python):
    """For machine terms, on floats or arrays of any floating type."""

    def constant(self, x: Fraction) -> Code:
        if is_double(x):
            return repr(float(x)) if len(decimal(x)) > 17 else decimal(x), UNARY if x < 0 else ATOM
        return _call("number", f'"{decimal(x)}"')

    def polynomial(self, x: Code, coefficients: Sequence[Fraction]) -> Code:
        texts = (str(c) if len(str(c)) < 30 else decimal(c) for c in coefficients)
        return _call("polynomial", x[0], f'"{" ".join(texts)}"')

    def operation(self, term: Term, args: list[Code]) -> Code:
        op = term.op
        if op == "const":
            return self.constant(term.value)
        if op == "polynomial":
            return self.polynomial(args[0], term.value)
        if op in INFIX:
            return infix(op, *args)
        if op in RELATIONS:
            return f"{bracketed(args[0], SUM)} {RELATIONS[op]} {bracketed(args[1], SUM)}", TEST
        if op == "neg":
            return "-" + bracketed(args[0], ATOM), UNARY
        if op in ("and", "or"):
            return (" & " if op == "and" else " | ").join(bracketed(a, ATOM) for a in args), TEST
        if op in ("first", "second"):
            return f"{args[0][0]}[{int(op == 'second')}]", ATOM
        if op in ("true", "false"):
            return op.title(), ATOM
        if not args:
            return f"_m.{op}", ATOM
        return _call("negation" if op == "not" else op, *(code for code, _ in args))


class BallPrinter(_Python):
    """For formulas as they are, on balls."""

    bodies, family = 1, "ball"

    def operation(self, term: Term, args: list[Code]) -> Code:
        op, texts = term.op, [code for code, _ in args]
        if op == "const":
            x = term.value
            if x.denominator == 1 and abs(x) < 10**18:
                return str(x), UNARY if x < 0 else ATOM
            write = hex if max(abs(x.numerator), x.denominator) > 10**1000 else str
            return _call("ratio", write(x.numerator), write(x.denominator))
        if op in ("add", "mul") and len(args) > _CHAIN:
            return _call("total" if op == "add" else "times", f"[{', '.join(texts)}]")
        if op == "add":
            return " + ".join(bracketed(a, PRODUCT) for a in args).replace("+ -", "- "), SUM
        if op == "mul":
            text = " * ".join(bracketed(a, UNARY) for a in args)
            return "-" + text[5:] if text.startswith("-1 * ") else text, PRODUCT
        if op == "power":
            return f"{bracketed(args[0], ATOM)}**{term.value}", UNARY
        if op == "series":
            return args[1]
        if not args:
            return f"_m.{op}", ATOM
        return _call({"and": "both", "or": "any", "not": "negation"}.get(op, op), *texts)
