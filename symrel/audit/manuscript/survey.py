"""How a failing relation behaves at points with nothing special about them.

A slip fails nearly everywhere. What lacks a condition holds on a whole region, and an equation to
solve changes sign. The survey only ever keeps a link from being refuted.
"""

from __future__ import annotations

import random
from dataclasses import replace
from fractions import Fraction
from itertools import product

from flint import ctx

from symrel.audit.manuscript.conventions import COUNTS
from symrel.notation.tree import Symbol, children, is_op
from symrel.numeric import values
from symrel.proof.search.compare import FAILS, HOLDS, Outcome, compare
from symrel.proof.search.hunt import Hunt
from symrel.proof.search.points import Point

_POINTS, _FEWEST, _BUDGET = 80, 10, 60_000
_SHARE = 0.1  # of the points; an identity may hold at fewer by coincidence
_MAX_BINARY = 9


class Survey:
    def __init__(self, hunt: Hunt, start: Point) -> None:
        self.hunt, self.start = hunt, start
        self.problem = hunt.problem
        self.inside: list[tuple[Point, Outcome]] = []
        self.negative: list[Outcome] = []  # with a sign that only the default forbids
        rng, spent = random.Random(0), 0
        for number in range(10 * _POINTS):
            if len(self.inside) >= _POINTS or (spent > _BUDGET and len(self.inside) >= _FEWEST):
                break
            point = self._generic(rng, number)
            if hunt.space.contains(point) and spent < 50 * _BUDGET:
                outcome = self.at(point)
                spent += outcome.spent
                if outcome.status in (HOLDS, FAILS):
                    self.inside.append((point, outcome))
        signed = [
            name
            for name in start.values
            if name[0] in "xyzuab" and len(name.partition("_")[0]) == 1 and self._is_unstated(name)
        ]
        for point, outcome in self.inside[:24] if signed else ():
            flipped = [name for name in signed if rng.random() < 0.7]
            if flipped and outcome.spent < 2000:
                self.negative.append(self.at(point.moved({x: -point.values[x] for x in flipped})))

    def at(self, point: Point) -> Outcome:
        return compare(self.hunt.space, point, self.hunt.limit)

    def _is_unstated(self, name: str) -> bool:
        return any(
            is_op(default, ">") and children(default)[0] == Symbol(name)
            for default in self.problem.domain.defaults
        )

    def _generic(self, rng: random.Random, number: int) -> Point:
        def value(name: str) -> Fraction:
            is_count = number % 2 and (COUNTS.fullmatch(name) or name in "xs")
            if is_count or name in self.problem.domain.integers:
                return Fraction(rng.randint(3, 90 if number % 8 == 7 else 12))
            scales = (1,) if number % 4 == 0 else (1, 1, 1, 5, 5, 60, Fraction(1, 50))
            return Fraction(rng.randint(20, 996), 997) * rng.choice(scales)

        point = self.start.moved({name: value(name) for name in sorted(self.start.values)})
        return replace(point, instances=dict.fromkeys(point.instances, number % 7))

    @property
    def holds_in_part(self) -> bool:
        def share(outcomes: list[Outcome]) -> float:
            told = [o for o in outcomes if o.status == FAILS or (o.status == HOLDS and o.left != 0)]
            return sum(o.status == HOLDS for o in told) / max(1, len(told))

        most = max(share([outcome for _, outcome in self.inside]), share(self.negative))
        return most >= _SHARE or (most > 0 and self.problem.relation.op != "=")

    def has_solutions(self, *, of_any_sign: bool = False) -> bool:
        outcomes = [outcome for _, outcome in self.inside] + self.negative * of_any_sign
        for x in map(Fraction, ("1", "2", "1/2", "3")):
            point = self.start.moved(dict.fromkeys(self.start.values, x))
            if self.hunt.space.contains(point):
                outcomes.append(self.at(point))
        if any(outcome.status == HOLDS for outcome in outcomes):
            return True
        with ctx.workprec(192):
            sides = [
                (values.ball(o.left), values.ball(o.right)) for o in outcomes if o.status == FAILS
            ]
            # The difference also changes sign at a pole, where the quotient of the sides does not.
            return all(
                len(set(signs)) > 1
                for signs in (
                    [a > b for a, b in sides],
                    [(a - b) * b > 0 or (b == 0 and a > 0) for a, b in sides],
                )
            )

    def is_idle(self, name: str) -> bool:
        """Whether neither side depends on the variable."""
        if name not in self.start.values:
            return False
        compared = 0
        for (point, outcome), (other, _) in zip(self.inside[:8], self.inside[1:9], strict=False):
            moved = self.at(point.moved({name: other.values[name]}))
            if moved.status == FAILS and point.values[name] != other.values[name]:
                compared += 1
                if not (_agree(outcome.left, moved.left) and _agree(outcome.right, moved.right)):
                    return False
        return compared >= 2

    def holds_for_zeros_and_ones(self) -> bool:
        """As in a structure function, or in Boolean algebra, where any sum of ones is one."""
        names = sorted(self.start.values)
        nodes = list(self.problem.vocabulary.reach(self.problem.relation))
        used = {getattr(node, "op", "") for node in nodes} - {"", "="}
        if not 1 < len(names) <= _MAX_BINARY or not used <= {"add", "mul", "neg", "pow"}:
            return False
        is_boolean = used <= {"add", "mul"} and all(
            isinstance(n, Symbol) or children(n) or getattr(n, "text", "") == "1" for n in nodes
        )
        corners = product((Fraction(0), Fraction(1)), repeat=len(names))
        outcomes = [self.at(self.start.moved(dict(zip(names, c, strict=True)))) for c in corners]
        is_reduced = any(
            not any(is_op(node, "pow") for node in self.problem.vocabulary.reach(side))
            for side in self.problem.relation.args
        )
        return is_reduced and all(
            o.status == HOLDS or (is_boolean and o.status == FAILS and o.left != 0 and o.right != 0)
            for o in outcomes
        )


def _agree(a: values.Value, b: values.Value) -> bool:
    with ctx.workprec(192):
        return bool(
            values.size(a - b) <= (values.size(a) + values.tolerance(40)) * values.tolerance(60)
        )
