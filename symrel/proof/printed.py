"""Printed numbers: a decimal holds if the true value rounds or truncates to it."""

from __future__ import annotations

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from symrel.notation.tree import Apply, Node, Number, apply, constant, rational, rewrite


@dataclass(frozen=True)
class Printed:
    truth: Node
    literal: Node
    digits: Number
    scale: Fraction  # the literal is digits * scale; the scale carries its sign
    unit: Fraction  # of the last digit that counts

    def bounds(self) -> tuple[Apply, Apply]:
        size = abs(self.scale) * self.digits.value
        step = abs(self.scale) * self.unit
        below, above = size - step / 2, size + step
        if size == 0:
            return apply(">", self.truth, rational(-step)), apply("<", self.truth, rational(step))
        if self.scale < 0:
            return apply("<=", self.truth, rational(-below)), apply(
                ">", self.truth, rational(-above)
            )
        return apply(">=", self.truth, rational(below)), apply("<", self.truth, rational(above))

    def corrected(self, value: Fraction) -> Node:
        """The literal for that value, with as many decimals as printed, or more to show a digit."""
        size = abs(value / self.scale)
        places = len(self.digits.text.partition(".")[2])
        while 0 < size * 10**places < 1 and places < 60:
            places += 1
        digits = Number(format(Decimal(f"{round(size * 10**places)}e-{places}"), "f"))
        unsigned = self.literal.args[0] if self.scale < 0 else self.literal  # type: ignore[union-attr]
        literal = rewrite(unsigned, lambda node: digits if node is self.digits else node)
        return apply("neg", literal) if value < 0 else literal


def printed_number(relation: Apply) -> Printed | None:
    """The printed number of ``x = 0.67`` or ``0.67 = x``; the right side goes first."""
    if relation.op not in ("=", "~"):
        return None
    for truth, literal in (relation.args, relation.args[::-1]):
        if found := _literal(literal):
            digits, scale = found
            whole, point, decimals = digits.text.partition(".")
            if point or abs(scale) < 1:
                return Printed(truth, literal, digits, scale, Fraction(1, 10 ** len(decimals)))
            if relation.op == "~" and digits.value:
                zeros = len(whole) - len(whole.rstrip("0"))
                return Printed(truth, literal, digits, scale, Fraction(10**zeros))
    return None


def _literal(node: Node) -> tuple[Number, Fraction] | None:
    match node:
        case Number():
            return node, Fraction(1)
        case Apply("neg", (inner,)) if (found := _literal(inner)) and found[1] > 0:
            return found[0], -found[1]
        case Apply("percent", (Number() as digits,)):
            return digits, Fraction(1, 100)
        case Apply("mul", (Number() as digits, Apply("pow", (Number("10"), power)))):
            exponent = constant(power)
            if exponent is not None and exponent.denominator == 1 and abs(exponent) < 2000:
                return digits, Fraction(10) ** int(exponent)
    return None
