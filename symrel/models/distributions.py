"""The distributions that a clock may have."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from symrel.errors import InputError
from symrel.notation.plain import read_invocation
from symrel.notation.tree import ONE, Node, Symbol, apply, constant
from symrel.tables import nearest

SIGNATURES = {
    "Exponential": ("rate",),
    "Erlang": ("k", "rate"),
    "Gamma": ("shape", "rate"),
    "Weibull": ("shape", "scale"),
    "LogNormal": ("mu", "sigma"),
    "Uniform": ("a", "b"),
    "Deterministic": ("d",),
    "General": ("g",),
}


@dataclass(frozen=True)
class Distribution:
    """``WeibullRate`` has survival exp(-rate t^shape). ``General`` has only a ``name``."""

    kind: str
    arguments: tuple[Node, ...] = ()
    name: str = ""

    @property
    def roles(self) -> tuple[str, ...]:
        if self.kind == "General":
            return ()
        return ("shape", "rate") if self.kind == "WeibullRate" else SIGNATURES[self.kind]

    @property
    def exponential_rate(self) -> Node | None:
        """The rate, if the distribution is exponential whatever the parameters' values."""
        if self.kind == "Exponential":
            return self.arguments[0]
        if self.roles[:1] not in (("shape",), ("k",)) or constant(self.arguments[0]) != 1:
            return None
        return apply("div", ONE, self.arguments[1]) if self.kind == "Weibull" else self.arguments[1]

    def check(self, numbers: Sequence[Fraction]) -> None:
        for role, value in zip(self.roles, numbers, strict=True):
            if role != "mu" and (value < 0 or (value == 0 and role != "a")):
                raise InputError(f"{role} must be positive, but it is {float(value):g}")
            if role == "k" and value.denominator != 1:
                raise InputError(f"k must be a whole number, but it is {float(value):g}; use Gamma")
        if self.kind == "Uniform" and numbers[0] >= numbers[1]:
            raise InputError("a must be less than b")


def read_distribution(text: str) -> Distribution:
    call = read_invocation(text.strip()[:1].upper() + text.strip()[1:])
    kind = str(call.name)
    if kind not in SIGNATURES:
        raise InputError(f"unknown distribution '{kind}'; {nearest(kind, SIGNATURES)}")
    roles = SIGNATURES[kind]
    if kind == "Weibull" and "rate" in call.keywords:
        kind, roles = "WeibullRate", ("shape", "rate")
    given = dict(zip(roles, call.positional, strict=False)) | dict(call.keywords)
    if given.keys() != set(roles) or len(call.positional) + len(call.keywords) != len(roles):
        raise InputError(f"write it as {call.name}({', '.join(roles)})")
    if kind != "General":
        return Distribution(kind, tuple(given[role] for role in roles))
    if not isinstance(given["g"], Symbol):
        raise InputError("General takes the name of its density, as in General(g)")
    return Distribution(kind, name=given["g"].name)
