"""Assumptions about arbitrary sequences and functions."""

from __future__ import annotations

import re

from symrel.notation import names
from symrel.notation.tree import (
    INFINITY,
    ONE,
    ZERO,
    Apply,
    Bind,
    Call,
    Node,
    Signature,
    Symbol,
    children,
)
from symrel.notation.vocabulary import Arbitrary, Vocabulary


def guess_families(vocabulary: Vocabulary, assumptions: list[Node], claim: list[Node]) -> None:
    """With ``0 < p_i < 1`` assumed, ``p_1`` and ``p_2`` in the claim are terms of that sequence."""
    used = vocabulary.free(*claim)
    for name in vocabulary.free(*assumptions) - used:
        found = re.fullmatch("(.+)_[ijkn]", name)
        if found and any(re.fullmatch(re.escape(found[1]) + r"_\d+", other) for other in used):
            vocabulary.meanings.setdefault(Signature(found[1], 1), Arbitrary("positive"))


def absorb(
    assumptions: list[Node], vocabulary: Vocabulary, claim: list[Node], notes: list[str]
) -> list[Node]:
    """Turn what holds for all terms or values into the name's kind; gives the other assumptions."""
    about = [a for a in assumptions if vocabulary.used(Arbitrary, [a])]
    tied = vocabulary.free(*claim, *(a for a in assumptions if a not in about))
    guessed = set(vocabulary.used(Arbitrary, about)) - vocabulary.declared
    kinds: dict[Signature, str] = {}
    kept = []
    for assumption in assumptions:
        sign = _sign_everywhere(assumption, tied) if assumption in about else None
        if sign and isinstance(vocabulary.meanings[sign[0]], Arbitrary):
            kinds[sign[0]] = sign[1]
            notes.append(f"${names.to_latex(sign[0].name)}$ is {sign[1]} everywhere")
        else:
            kept.append(assumption)
    for assumption in list(kept):
        signature = _integrates_to_one(assumption)
        if signature and (signature in guessed or signature in kinds):
            kinds[signature] = "density"
            kept.remove(assumption)
    for signature in guessed | kinds.keys():  # an assumption replaces a guessed name's default sign
        if vocabulary.meanings[signature] != Arbitrary("density"):
            vocabulary.meanings[signature] = Arbitrary(kinds.get(signature, "real"))
    return kept


def _sign_everywhere(assumption: Node, tied: set[str]) -> tuple[Signature, str] | None:
    """``A_i > 0`` or ``f(t) \\ge 0``, where nothing else speaks of i or t."""
    if not isinstance(assumption, Apply) or assumption.op not in (">", ">=", "<", "<="):
        return None
    call, zero = assumption.args[:: 1 if assumption.op[0] == ">" else -1]
    if not isinstance(call, Call) or zero != ZERO or not call.args:
        return None
    variables = {arg.name for arg in call.args if isinstance(arg, Symbol)}
    if len(variables) < len(call.args) or variables & tied:
        return None
    return call.signature, "nonnegative" if "=" in assumption.op else "positive"


def _integrates_to_one(assumption: Node) -> Signature | None:
    match assumption:
        case Apply("=", (Bind("integral", variable, Call() as call, limits), right)):
            whole = limits == (ZERO, INFINITY) and children(call) == (Symbol(variable),)
            return call.signature if whole and right == ONE else None
    return None
