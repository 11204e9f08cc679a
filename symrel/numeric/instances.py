"""Concrete sequences and functions to put in the place of arbitrary ones.

Instance 0 is the simplest, so that a witness is easy to check by hand. The pools mix growing,
decaying, constant, monotone and sign-changing members, because a false claim often holds for
one of these kinds.
"""

from __future__ import annotations

import random
from fractions import Fraction
from functools import cache, lru_cache

from symrel.notation.statement import Context, read_expression
from symrel.notation.tree import Node, Signature, Symbol, apply, rational, rewrite
from symrel.notation.vocabulary import Definition

SIMPLE = 4  # instances below this number have no random parameters

_POOLS = {
    "density": [
        "e^{-x}",
        "x e^{-x}",
        "2 e^{-2x}",
        "4 x e^{-2x}",
        "a^2 x e^{-a x}",
        r"\frac{a e^{-a x} + 3 b^3 x^2 e^{-b x}/2}{4}",
        r"\frac{2 a^2}{(a + x)^3}",
    ],
    "tail": [  # the integral of each density from x on
        "e^{-x}",
        "(1 + x) e^{-x}",
        "e^{-2x}",
        "(1 + 2x) e^{-2x}",
        "(1 + a x) e^{-a x}",
        r"\frac{e^{-a x} + 3 (1 + b x + b^2 x^2/2) e^{-b x}}{4}",
        r"\frac{a^2}{(a + x)^2}",
    ],
    "positive": [
        "e^{-x}",
        "1 + x^2",
        "1",
        "2 e^{-2x}",
        "(b + x^2) e^{-a x}",
        r"b + \frac{1}{a + x^2}",
        r"\frac{b}{1 + e^{-a x}}",
        "b e^{x/(a + 2)}",
        "a e^{-a x}",
    ],
    "real": [
        "e^{-x}",
        "x",
        "1 + x^2",
        "-e^{-2x}",
        "(b - x) e^{-a x}",
        r"b + \frac{1}{a + x^2}",
        "1 - e^{-a x}",
        "x^3 - a x - b",
        "(b + x^2) e^{-a x}",
        "a^2 x e^{-a x}",
        "a e^{-a x}",
        "e^{-a x}",
        "0",
    ],
}


@cache
def _template(text: str) -> Node:
    return read_expression(text, Context())[0]


def _member(kind: str, number: int, variable: str, rng: random.Random) -> Node:
    pool = _POOLS.get(kind, _POOLS["positive"])
    values: dict[Node, Node] = {Symbol(c): rational(Fraction(rng.randint(2, 9), 4)) for c in "ab"}
    values[Symbol("x")] = Symbol(variable)
    return rewrite(_template(pool[number % len(pool)]), lambda node: values.get(node, node))


@lru_cache(maxsize=1024)
def function_instance(signature: Signature, kind: str, number: int) -> Definition:
    """Indices count as further variables."""
    rng = random.Random(f"{signature} {number}")
    count = signature.indices + signature.arguments
    parameters = tuple(f"#{letter}" for letter in ("x" if count == 1 else "xyzuvwpq")[:count])
    if count == 1:
        return Definition(parameters, _member(kind, number, parameters[0], rng))
    if kind == "density":  # in the last variable
        return Definition(parameters, _member(kind, number, parameters[-1], rng))
    products = [
        apply("mul", *(_member(kind, number + j + 2 * i, p, rng) for j, p in enumerate(parameters)))
        for i in range(1 if number < SIMPLE else 2)
    ]
    return Definition(parameters, apply("add", *products) if products[1:] else products[0])


def sequence_term(
    signature: Signature, kind: str, number: int, indices: tuple[int, ...]
) -> Fraction:
    position = sum((place + 1) * index for place, index in enumerate(indices))
    distance = min(sum(map(abs, indices)), 10_000)
    if number < SIMPLE:
        rising = Fraction(abs(position) + 1)
        return (rising, Fraction(1), rising**2, Fraction(1, 2**distance))[number]
    rng = random.Random(f"{signature} {number} {indices}")
    value = Fraction(rng.randint(1, 9 if number < 2 * SIMPLE else 999))
    shape = number % 6
    if kind == "real" and shape in (0, 1, 4):
        value = value * rng.choice((-1, 1, 1, 0) if shape == 4 else (-1, 1))
    if kind == "nonnegative" and shape == 4:
        value *= rng.choice((0, 0, 1))
    if shape == 3:
        return position * 1000 + value if kind == "real" else abs(position) * 1000 + value
    return value / 1000 / 3**distance if shape in (1, 2) else value
