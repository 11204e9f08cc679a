"""Decide a relation at one point, raising the precision until the answer is certain."""

from __future__ import annotations

from dataclasses import dataclass, replace

from flint import ctx, fmpq

from symrel.notation.tree import Apply
from symrel.numeric import values
from symrel.numeric.evaluator import HOLDS as SIGNS
from symrel.numeric.values import Value, ball, size, tolerance
from symrel.numeric.work import Work
from symrel.proof.search.points import Point, Space

HOLDS, FAILS, TIE, UNDEFINED, UNTRUSTED = "holds", "fails", "tie", "undefined", "untrusted"

FAR_LIMIT = "a limit seems to fail, but only for values at which it may be out of reach"

AGREEMENT = 102  # bits: 30 digits and a little
_SAFETY = 16  # bits by which a gap must exceed an error that was only estimated
_RIGOROUS = ((192, 112), (1024, 112), (8192, 112))
_ESTIMATED = ((192, 112), (384, 240))
_ROUGH = ((128, 44), (192, 112))  # for a first look at nested integrals
_ROUGH_AGREEMENT = 36


@dataclass(frozen=True)
class Outcome:
    """``tie``: the sides agree to 30 digits where they must differ."""

    status: str
    left: Value = None
    right: Value = None
    reason: str = ""
    estimated: bool = False
    spent: int = 0
    is_certain: bool = False  # decided in exact or ball arithmetic, not just to 30 digits

    @property
    def is_exact(self) -> bool:
        return self.is_certain and values.is_exact(self.left) and values.is_exact(self.right)


def compare(space: Space, point: Point, limit: int, *, deep: bool = False) -> Outcome:
    """With ``deep``, sides that agree to 30 digits are compared to 2,400 if that is cheap."""
    outcomes = []
    for relation in space.problem.requirements:
        outcomes.append(compare_sides(space, relation, point, limit, deep=deep))
        if outcomes[-1].status != HOLDS:
            break
    certain = all(outcome.is_certain for outcome in outcomes)
    return replace(outcomes[-1], spent=sum(o.spent for o in outcomes), is_certain=certain)


def compare_sides(
    space: Space, relation: Apply, point: Point, limit: int, *, deep: bool = False
) -> Outcome:
    outcome, gap_before = Outcome(UNTRUSTED, reason="the precision is not enough"), None
    work = Work(limit=limit)
    agreement = _ROUGH_AGREEMENT if space.is_rough else AGREEMENT
    for level in range(len(_RIGOROUS)):
        ladder = _ROUGH if space.is_rough else _ESTIMATED if work.estimated else _RIGOROUS
        if level == len(ladder):
            break
        precision, work.goal = ladder[level]
        with ctx.workprec(precision):
            try:
                left, right = _sides(space, relation, point, work)
            except values.ImpreciseError as error:
                outcome = Outcome(UNTRUSTED, reason=str(error))
                continue
            except values.NoValueError as error:
                status = UNDEFINED if isinstance(error, values.UndefinedError) else UNTRUSTED
                outcome = (
                    outcome if outcome.left is not None else Outcome(status, reason=str(error))
                )
                break
            gap = left - right
            side = _sign(gap, work.estimated)
            if side is not None:
                status = HOLDS if side in SIGNS[relation.op] else FAILS
                outcome = Outcome(status, left, right, is_certain=not work.estimated)
                break
            scale = max(ball(left).abs_lower(), ball(right).abs_lower())
            # Sides that are both zero give no scale. They agree if their gap keeps shrinking.
            shrinks = (
                scale == 0
                and gap_before is not None
                and size(gap) <= gap_before * tolerance(agreement)
            )
            if size(gap) <= scale * tolerance(agreement) or shrinks:
                outcome = Outcome(HOLDS if 0 in SIGNS[relation.op] else TIE, left, right)
                if outcome.status == HOLDS and (not deep or (work.estimated and work.spent > 5000)):
                    break
            gap_before = size(gap)
    if outcome.status == FAILS and work.has_limit and not point.is_plain:
        outcome = Outcome(UNTRUSTED, reason=FAR_LIMIT)
    return replace(outcome, estimated=work.estimated, spent=work.spent)


def _sides(space: Space, relation: Apply, point: Point, work: Work) -> tuple[Value, Value]:
    space.evaluator.begin(work, point.instances)
    scope = space.scope(point)
    left, right = (space.evaluator.value(side, scope) for side in relation.args)
    return left, right


def _sign(gap: Value, estimated: bool) -> int | None:
    if type(gap) is fmpq:
        return values.sign(gap)
    if gap.is_zero():
        return None if estimated else 0
    margin = values.widened(gap, gap.rad() * 2**_SAFETY) if estimated else gap
    return None if margin.contains(0) else values.sign(margin)


def second_opinion(space: Space, point: Point, first: Outcome) -> Outcome:
    """The outcome by the second method at another precision; untrusted if it is not the same."""
    relations = space.problem.requirements
    with ctx.workprec(512):
        scale = max(size(first.left), size(first.right))
        gap = ball(first.left - first.right).abs_lower()
        lost = int(float((scale / gap).log()) / 0.69) if gap > 0 and first.status == FAILS else 40
    work = Work(goal=min(260, 64 + max(0, lost)), second_method=True, limit=4_000_000)
    with ctx.workprec(work.goal + 200):
        try:
            for relation in relations:
                left, right = _sides(space, relation, point, work)
                side = _sign(left - right, True)
                fails = side is not None and side not in SIGNS[relation.op]
                if fails:
                    break
        except values.NoValueError as error:
            return Outcome(UNTRUSTED, reason=str(error), estimated=True, spent=work.spent)
        # If the methods differ, only Arb's certified integrator may overrule the first.
        change = size(left - first.left) + size(right - first.right) * (len(relations) == 1)
        same = (
            change * 2**_SAFETY <= size(left - right) if fails else change <= scale * tolerance(30)
        )
    if (same and fails == (first.status == FAILS)) or (
        not fails
        and first.status == HOLDS
        and ball(left).overlaps(ball(first.left))
        and ball(left).contains(0)
    ):
        return first
    if work.certified and not work.uncertified:
        return Outcome(FAILS if fails else HOLDS, left, right, estimated=True, spent=work.spent)
    return Outcome(
        UNTRUSTED,
        None if fails else left,
        reason="two numerical methods disagree",
        estimated=True,
        spent=work.spent,
    )
