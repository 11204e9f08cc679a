"""Shift the sums to a common index, then compare them term by term.

With an arbitrary sequence this compares the coefficients of each A_j. For an inequality it is a
termwise bound: each stretch of the combined sum has non-negative terms, and so has the rest.
"""

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.proof.algebra import binders
from symrel.proof.algebra.binders import Range
from symrel.proof.algebra.normal_form import simplified
from symrel.proof.goal import Goal, Proof, Reason, linear_parts

RANK = 30


def attempt(goal: Goal) -> Proof | None:
    parts = linear_parts(goal.expr, sp.Sum)
    if parts is None or goal.op == "!=":
        return None
    rest, sums = parts
    if goal.op == "=" and len(sums) == 1 and not sums[0].body.has(AppliedUndef) and rest != 0:
        return None
    j = sp.Dummy(sums[0].variable.name, integer=True)
    for whole in sums:
        if not whole.lower.is_integer or not (whole.upper.is_integer or whole.upper == sp.oo):
            return None
        if whole.is_finite and not goal.facts.decide(whole.count, ">="):
            return None
    for k, candidate in enumerate(
        dict.fromkeys(map(tuple, _alignments([s.renamed(j) for s in sums])))
    ):
        if proof := _compare(goal.using("merging") if k else goal, rest, list(candidate)):
            return proof
    return None


def _alignments(sums: list[Range]) -> Iterator[list[Range]]:
    if any(whole.body.has(AppliedUndef) for whole in sums):
        yield [binders.aligned(piece) for whole in sums for piece in _by_sequence_term(whole)]
    yield sums
    first, *others = sums
    if others:
        yield [first, *(s.reindexed(1, first.lower - s.lower) for s in others)]
    if others and all(whole.is_finite for whole in sums):
        yield [first, *(s.reindexed(-1, first.lower + s.upper) for s in others)]


def _by_sequence_term(whole: Range) -> list[Range]:
    if not whole.is_finite:  # the pieces of a convergent series may diverge
        return [whole]
    groups: dict[frozenset[sp.Expr], sp.Expr] = {}
    for coefficient, varying in binders.terms(whole.body, whole.variable):
        key = frozenset(varying.atoms(AppliedUndef))
        groups[key] = groups.get(key, sp.S.Zero) + coefficient * varying
    return [whole.over(body) for body in groups.values()] or [whole]


def _compare(goal: Goal, rest: sp.Expr, sums: list[Range]) -> Proof | None:
    points: list[sp.Expr] = []
    for whole in sums:
        if not all(
            binders.insert_in_order(points, end, goal.facts)
            for end in (whole.lower, whole.upper + 1)
        ):
            return None
    combined: dict[tuple[sp.Expr, sp.Expr], sp.Expr] = {}
    for whole in sums:
        for ends in binders.stretch(points, whole):
            combined[ends] = combined.get(ends, sp.S.Zero) + whole.body
    weak = "=" if goal.op == "=" else ">="
    reasons: list[Reason] = []
    strict = False
    for (lower, upper), body in combined.items():
        part = replace(sums[0], body=body, lower=lower, upper=upper)
        if (written := part.written_out()) is not None:
            rest += written
            continue
        inside = part.inside(goal.facts)
        nonempty = upper == sp.oo or goal.facts.holds(part.count, ">")
        if goal.op == ">" and nonempty and goal.prove(body, ">", inside):
            strict = True
        elif not goal.prove(body, weak, inside):
            if goal.op != "=" or len(sums) == 1 or "merging" in goal.used or body.has(AppliedUndef):
                return None
            # Merged, the terms may be a known series, or telescope.
            rest += part.over(simplified(body, inside)).expr
            goal = goal.using("merging")
            continue
        sign = "cancel" if goal.op == "=" else "are positive" if strict else "are not negative"
        reasons.append(Reason(f"Shifted to one index, the terms of this range {sign}.", part.expr))
    remainder = goal.prove(rest, weak if strict else goal.op)
    if remainder is None:
        return None
    if rest != 0:
        verb = "cancel" if goal.op == "=" else "have the right sign"
        reasons.append(Reason(f"The terms left over {verb}.", goal.relation(rest, weak)))
    method = "shifting and comparing coefficients" if goal.op == "=" else "termwise bounds"
    proof = Proof((method,), tuple(reasons))
    return proof.then(remainder) if rest.has(sp.Sum) else proof
