"""Say where an approximation is good. It states no accuracy, so it is never refuted."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

from symrel.audit.manuscript.rounding import sides_at
from symrel.notation import names
from symrel.notation.tree import Apply
from symrel.proof.problem import Problem
from symrel.proof.search.hunt import Hunt
from symrel.proof.search.points import Point

_GOOD = 0.01
_STEPS = [Fraction(k) * Fraction(10) ** n for n in range(-4, 4) for k in (1, 2, 5)]


def describe(problem: Problem) -> str:
    problem = replace(problem, relation=Apply("=", problem.relation.args))
    hunt = Hunt(problem)
    start = None if problem.arbitrary else next(hunt.sampler.points(), None)
    if start is None:
        return "an approximation"
    if not start.values:
        error = _error(problem, start)
        return "an approximation" + (f", off by {100 * error:.2g}%" if error is not None else "")
    for name in sorted(start.values, key=lambda x: x not in problem.domain.integers)[:4]:
        points = [start.moved({name: x}) for x in _STEPS]
        errors = [(p.values[name], _error(problem, p)) for p in points if hunt.space.contains(p)]
        known = [(x, error) for x, error in errors if error is not None]
        for sign, ordered in (("\\le", known), ("\\ge", known[::-1])):
            good = next((k for k, (_, error) in enumerate(ordered) if error > _GOOD), len(ordered))
            if good >= 3 and ordered[0][1] < ordered[good - 1][1]:
                bound = f"{names.to_latex(name)} {sign} {float(ordered[good - 1][0]):g}"
                rest = [
                    f"{names.to_latex(x)} = {v}"
                    for x, v in sorted(start.values.items())
                    if x != name
                ]
                size = "small" if ordered is known else "large"
                return (
                    f"an approximation, good for {size} ${names.to_latex(name)}$: "
                    f"within 1% at the points tried with ${bound}$"
                    + f" and ${', '.join(rest)}$"
                    * bool(rest)
                )
    return "an approximation; no variable was found whose small or large values make it good"


def _error(problem: Problem, point: Point) -> float | None:
    sides = sides_at(problem, point)
    if sides is None or not sides[0]:
        return None
    return float(min(abs(sides[1] / sides[0] - 1), Fraction(10**6)))
