"""Forms of a formula that are equal to it and cancel less.

A sum is brought over one denominator and factored. Each factor is then written without subtraction
if a known way exists, and as gains less losses if not. No form has to be good: the error bound
that goes with it decides at run time whether its value may be used.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction

from symrel.export.derivative import derivative
from symrel.export.polynomials import by_sign, complement, has_one_sign, monomial, with_complements
from symrel.export.rational import MAX_TERMS, Monomials, Quotient, TooLargeError, arithmetic
from symrel.export.series import with_series
from symrel.export.signs import MINUS, NIL, PLUS, Signs, is_definite, negated
from symrel.export.terms import (
    BINDERS,
    CONDITIONS,
    INF,
    ONE,
    ZERO,
    Term,
    add,
    call,
    factors_of,
    mul,
    product_of,
    rebuilt,
    substitute,
    transform,
    walk,
)

_MAX_SUMS = 60  # normalised one by one


def _is_simple(term: Term) -> bool:
    """Whether it is an argument or a constant, up to sign, and so free of rounding."""
    number, powers = factors_of(term)
    leaves = all(g.op in ("var", "bound") and n == 1 for g, n in powers.items())
    return not powers or (abs(number) == 1 and len(powers) == 1 and leaves)


def _as_power(term: Term) -> Term:
    for g, n in factors_of(term.args[0])[1].items() if term.op == "exp" else ():
        if g.op == "log" and n == 1:
            return call("pow", g.args[0], term.args[0] / g)
    return term


class Rewriter:
    def __init__(self, conditions: Sequence[Term]) -> None:
        self.most_monomials = MAX_TERMS
        self.conditions, self.signs = conditions, Signs(conditions)
        self._normal: dict[Term, Term] = {}
        for condition in conditions:
            if condition.op in ("lt", "le"):  # the normal form may write a - b as -(b - a)
                gap = condition.args[1] - condition.args[0]
                self.signs.note(self.normal(gap), PLUS | NIL * (condition.op == "le"))

    def prepared(self, root: Term) -> Term:
        return transform(root, self._inside)

    def finished(self, root: Term) -> Term:
        return transform(transform(root, _as_power), self._near_one)

    def forms(self, prepared: Term) -> list[Term]:
        """As written; with the sums that may cancel rewritten; rewritten as a whole."""
        forms = [prepared, self._sums_rewritten(prepared), self.normal(prepared)]
        return list(dict.fromkeys(map(self.finished, dict.fromkeys(forms))))

    def _cancels(self, term: Term) -> bool:
        if term.op != "add" or (len(term.args) == 2 and all(map(_is_simple, term.args))):
            return False
        signs = [self.signs(arg) for arg in term.args]
        return any(sign & PLUS for sign in signs) and any(sign & MINUS for sign in signs)

    def _risks(self, root: Term) -> int:
        return sum(map(self._cancels, walk(root, below=arithmetic)))

    def _sums_rewritten(self, root: Term) -> Term:
        terms = walk(root, below=lambda term: () if self._cancels(term) else arithmetic(term))
        if sum(map(self._cancels, terms)) > _MAX_SUMS:
            return root
        new: dict[Term, Term] = {}
        for term in terms:
            if self._cancels(term):
                new[term] = self.normal(term)
            else:
                new[term] = rebuilt(term, [new[a] for a in term.args]) if arithmetic(term) else term
        return new[root]

    def _better(self, term: Term) -> Term:
        if not self._risks(term):
            return term
        forms = [term, self._sums_rewritten(term), self.normal(term)]
        return min(forms, key=lambda form: (self._risks(form), len(walk(form))))

    def _inside(self, term: Term) -> Term:
        """Rewrite the arguments of a function, which the normal form takes as they are."""
        if arithmetic(term) or term.op in CONDITIONS:
            return term
        if term.op == "sum" and (closed := self._harmonic(*term.args)) is not None:
            return closed
        term = rebuilt(term, [self._better(arg) for arg in term.args])
        if term.op in ("log", "pow") and not self.signs(term.args[0]) & MINUS:
            logarithm = call("log", term.args[0])
            self.signs.note(logarithm, self.signs(self.normal(term.args[0] - 1)))
        return term

    def _harmonic(self, index: Term, body: Term, first: Term, last: Term) -> Term | None:
        """A sum of c/(a i + b) costs the same for any number of terms."""
        moving = [(g, n) for g, n in factors_of(body)[1].items() if index in g.free]
        if last is INF or len(moving) != 1 or moving[0][1] != -1:
            return None
        line = moving[0][0]
        if any(index in t.free and t.op not in ("add", "mul", "bound") for t in walk(line)):
            return None
        slope = self.normal(derivative(line, index))
        if index in slope.free or self.signs(slope) not in (PLUS, MINUS):
            return None
        start, step = (first, slope) if self.signs(slope) == PLUS else (last, -slope)
        x, count = self.normal(substitute(line, index, start) / step), self.normal(last - first + 1)
        whole = call("and", *(call("eq", call("floor", end), end) for end in (first, last)))
        total = call("where", call("lt", 0, count), body * line / step * call("gap", x, count), 0)
        return call("where", whole, total, ZERO / ZERO)

    def _near_one(self, term: Term) -> Term:
        """Logarithms and powers of numbers near 1 are taken from their distance to 1."""
        if term.op == "log":
            return self._logarithm(term.args[0])
        if term.op == "pow" and term.args[1].free and self.signs(term.args[0]) == PLUS:
            is_product = all(g.op == "var" for g in factors_of(term.args[0])[1])
            if not is_product and (logarithm := self._logarithm(term.args[0])).op != "log":
                return call("exp", term.args[1] * logarithm)
        return term

    def _logarithm(self, x: Term) -> Term:
        plain = call("log", x)
        if _is_simple(x) or not x.free or any(t.op in BINDERS for t in walk(x, below=arithmetic)):
            return plain
        excess = self.normal(x - 1)
        if self._risks(excess):
            return plain
        if not self.signs(excess) & MINUS or _is_simple(excess):
            return call("log1p", excess)
        inverse = self.normal(1 / x - 1)
        if not self.signs(inverse) & MINUS and not self._risks(inverse) and self.signs(x) == PLUS:
            if all(factor.op in ("var", "add") for factor in factors_of(inverse)[1]):
                return -call("log1p", inverse)
        is_near = call("lt", call("abs", excess), Fraction(1, 2))
        return call("either", is_near, call("log1p", excess), plain)

    def normal(self, term: Term) -> Term:
        """The term itself, if its normal form would be too large."""
        if term not in self._normal:
            self._normal[term] = term
            with suppress(TooLargeError):
                quotient = Quotient(term, self.signs) if arithmetic(term) else None
                if quotient and len(quotient.top) + len(quotient.bottom) <= self.most_monomials:
                    self._normal[term] = self._factored(quotient)
        return self._normal[term]

    def _factored(self, quotient: Quotient) -> Term:
        generators = quotient.generators
        number, factors = quotient.factors()
        parts: list[Term] = []
        exponents: list[Term] = []
        differences: list[tuple[Term, int]] = []
        for polynomial, n in factors:
            logs = [self._exponent(key, generators) for key in list(polynomial)[:3]]
            numbers = list(polynomial.values())
            if len(logs) == 1 and logs[0] is not None:
                number *= numbers[0] ** n
                exponents.append(n * logs[0])
            elif len(logs) == 2 and logs[0] and logs[1] and not sum(numbers):
                number *= numbers[0] ** n  # e^a - e^b = e^b (e^(a - b) - 1)
                exponents.append(n * logs[1])
                differences.append((self.normal(logs[0] - logs[1]), n))
            else:
                parts.append(self._polynomial(polynomial, generators) ** n)
        rest = mul(number, *parts)
        for gap, n in differences:
            rest, exponents = self._difference(rest, exponents, gap, n)
        # Exponentials are multiplied by adding exponents, so that e^x e^-y does not overflow.
        powers = [x for x in exponents if any(g.op == "log" for g in factors_of(x)[1])]
        merged = self._better(add(*(x for x in exponents if x not in powers)))
        return mul(rest, *(call("exp", x) for x in (merged, *powers)))

    @staticmethod
    def _exponent(key: Sequence[int], generators: Sequence[Term]) -> Term | None:
        used = [(g, n) for g, n in zip(generators, key, strict=False) if n]
        return (
            add(*(n * g.args[0] for g, n in used)) if all(g.op == "exp" for g, _ in used) else None
        )

    def _difference(
        self, rest: Term, exponents: list[Term], gap: Term, n: int
    ) -> tuple[Term, list[Term]]:
        """Multiply by (e^gap - 1)^n."""
        sign, before = self.signs(gap), self.normal(add(*exponents))
        after = self.normal(before + n * gap)
        grows = not sign & MINUS and (before is not ZERO or n < 0)
        if grows or (sign & PLUS and after is ZERO):
            rest, before, gap, sign = rest * (-1) ** (n % 2), after, -gap, negated(sign)
        elif not is_definite(sign) and before is not ZERO:
            larger = call("max" if n > 0 else "min", before, after)
            return rest * (gap * call("exprel", -call("abs", gap))) ** n, [larger]
        others = factors_of(rest)[1]
        vanishing = [g for g in factors_of(gap)[1] if self.signs(g) & NIL]
        if any(others.get(g, 0) * n < 0 for g in vanishing):  # 0/0 at gap = 0
            return rest * (gap * call("exprel", gap)) ** n, [before]
        return rest * call("expm1", gap) ** n, [before]

    def _polynomial(self, polynomial: Monomials, generators: Sequence[Term]) -> Term:
        signs = self.signs
        if has_one_sign(polynomial, generators, signs) or len(polynomial) == 1:
            return by_sign(polynomial, generators, signs)
        if len(polynomial) == 2:
            (a, c), (b, d) = ((monomial(key, generators), c) for key, c in polynomial.items())
            if b is ONE and (direct := complement(a, -d / c)) is not None:
                return -c * direct
            if a.op == b.op == "log" and c == -d and signs(a.args[0]) == signs(b.args[0]) == PLUS:
                return c * call("log", a.args[0] / b.args[0])
            if _is_simple(a) and _is_simple(b):
                return product_of(c, factors_of(a)[1]) + d * b
        return (
            with_complements(polynomial, generators, signs)
            or with_series(polynomial, generators, signs, self.normal)
            or by_sign(polynomial, generators, signs)
        )
