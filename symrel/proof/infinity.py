"""Claims that a sum, an integral or a limit is infinite, or is not.

Divergence is seen numerically and never proved, so such a claim is checked or undecided.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import islice, pairwise

from symrel.notation import names
from symrel.notation.tree import (
    INFINITY,
    MIRRORED,
    ZERO,
    Apply,
    Bind,
    Node,
    Number,
    apply,
    children,
    is_op,
    with_children,
)
from symrel.proof.problem import Problem
from symrel.proof.search.compare import HOLDS, UNDEFINED, UNTRUSTED, compare_sides
from symrel.proof.search.hunt import Hunt
from symrel.proof.search.points import Point
from symrel.proof.verdict import CHECKED, UNDECIDED, Verdict

_MINUS_INFINITY = apply("neg", INFINITY)
_POINTS = 24
_CUTS = (100, 101, 200, 400, 800)


def has_infinite_side(problem: Problem) -> bool:
    return sum(side in (INFINITY, _MINUS_INFINITY) for side in problem.relation.args) == 1


def judge_infinite(problem: Problem) -> Verdict:
    op, (side, end) = problem.relation.op, problem.relation.args
    if side in (INFINITY, _MINUS_INFINITY):
        op, side, end = MIRRORED[op], end, side
    if end == _MINUS_INFINITY:
        op, side = MIRRORED[op], apply("neg", side)
    if op not in ("=", "<"):
        return Verdict(UNDECIDED, r"only $= \infty$ and $< \infty$ are judged")
    relation = apply("=", side, ZERO)
    hunt = Hunt(replace(problem, relation=relation))
    points = [point for point in islice(hunt.sampler.points(), _POINTS) if point.is_plain]
    agreeing = 0
    for point in points:
        outcome = compare_sides(hunt.space, relation, point, hunt.limit // 10)
        diverges = outcome.status == UNDEFINED and any(
            word in outcome.reason for word in ("diverges", "infinite")
        )
        if outcome.status == UNTRUSTED or (outcome.status == UNDEFINED and not diverges):
            continue
        if diverges != (op == "=") or (diverges and not _keeps_growing(hunt, side, point)):
            place = ", ".join(f"{names.to_latex(x)} = {v}" for x, v in sorted(point.values.items()))
            seems = (
                "to be finite" if not diverges else "to diverge" + ", but not to grow" * (op == "=")
            )
            return Verdict(UNDECIDED, f"the side seems {seems}" + f" at ${place}$" * bool(place))
        agreeing += 1
    if not agreeing or 2 * agreeing < len(points):
        return Verdict(UNDECIDED, "the numerics could not tell whether the side is finite")
    how = "grows without bound" if op == "=" else "is finite"
    return Verdict(CHECKED, f"the side {how} at {agreeing} point{'s' * (agreeing > 1)}")


def _keeps_growing(hunt: Hunt, side: Node, point: Point) -> bool:
    """Whether the side rises as infinity is approached, and no slower than a logarithm does."""
    cut = [_cut_off(side, Number(str(n))) for n in _CUTS]
    rises = [apply("add", b, apply("neg", a)) for a, b in pairwise([cut[0], *cut[2:]])]
    tests = [apply("<", a, b) for a, b in pairwise(cut)]
    tests += [apply("<", apply("mul", Number("0.995"), a), b) for a, b in pairwise(rises)]
    return cut[0] != side and all(
        compare_sides(hunt.space, test, point, hunt.limit).status == HOLDS for test in tests
    )


def _cut_off(node: Node, far: Number) -> Node:
    """The node with its outermost limiting process stopped early."""
    near = apply("div", Number("1"), far)
    if isinstance(node, Bind) and node.op.startswith("limit"):
        (point,) = node.limits
        step = apply("neg", near) if node.op == "limit-" else near
        return replace(
            node, op="at", limits=(far if point == INFINITY else apply("add", point, step),)
        )
    if isinstance(node, Bind) and node.limits[-1] == INFINITY:
        return replace(node, limits=(node.limits[0], far))
    if isinstance(node, Bind) and is_op(node, "integral"):
        lower, upper = node.limits
        return replace(
            node, limits=(apply("add", lower, near), apply("add", upper, apply("neg", near)))
        )
    if isinstance(node, Apply):
        return with_children(node, tuple(_cut_off(child, far) for child in children(node)))
    return node
