"""Hunt for a counterexample, and keep count of the evidence if there is none."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice

from symrel.notation.tree import Bind, Node
from symrel.proof.problem import Problem
from symrel.proof.search.compare import (
    FAILS,
    FAR_LIMIT,
    HOLDS,
    TIE,
    UNDEFINED,
    UNTRUSTED,
    Outcome,
    compare,
    second_opinion,
)
from symrel.proof.search.points import Point, Space
from symrel.proof.search.sampler import Sampler

_FIRST_LIMIT = 3_000_000  # evaluations at a point, until one point has shown what is usual


@dataclass(frozen=True)
class Trial:
    point: Point
    outcome: Outcome


class Hunt:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.space = Space(problem)
        self.sampler = Sampler(self.space)
        self.trials: list[Trial] = []
        self.doubts: list[Trial] = []  # seemed to fail, but the second method could not confirm it
        self.spent = 0
        self._usual_cost: int | None = None

    def having(self, status: str) -> list[Trial]:
        return [trial for trial in self.trials if trial.outcome.status == status]

    def commonest_reason(self) -> str:
        reasons = Counter(
            t.outcome.reason for t in self.trials if t.outcome.status in (UNDEFINED, UNTRUSTED)
        )
        return reasons.most_common(1)[0][0] if reasons else ""

    @property
    def limit(self) -> int:
        if self._usual_cost is None:
            return _FIRST_LIMIT if len(self.trials) < 3 else _FIRST_LIMIT // 10
        return max(3000, 12 * self._usual_cost)

    def examine(self, point: Point, *, deep: bool = False) -> Outcome:
        """The outcome at a point of the domain. A failure is confirmed before it is returned."""
        outcome = compare(self.space, point, self.limit, deep=deep)
        self.spent += outcome.spent
        if outcome.status in (HOLDS, FAILS, TIE) and len(self.trials) < 6:
            self._usual_cost = max(self._usual_cost or 0, outcome.spent)
        if outcome.reason == FAR_LIMIT:
            self.doubts.append(Trial(point, outcome))
        if outcome.status != FAILS or not outcome.estimated:
            return outcome
        second = second_opinion(self.space, point, outcome)
        self.spent += second.spent
        if second.status == UNTRUSTED and (point.is_moderate or second.left is None):
            self.doubts.append(Trial(point, second))
        return second

    def test(
        self, points: Iterable[Point], budget: int, *, deep: bool = False, at_least: int = 1
    ) -> Trial | None:
        """The first counterexample among the points, within a budget of evaluations."""
        end = self.spent + budget
        for point in points:
            trial = Trial(point, self.examine(point, deep=deep))
            self.trials.append(trial)
            if trial.outcome.status == FAILS:
                return trial
            enough = len(self.having(HOLDS)) >= at_least if self.spent > end else False
            if enough or self.spent > end + 2 * _FIRST_LIMIT:
                break
        return None

    def sample(self, count: int, budget: int, *, at_least: int = 1) -> Trial | None:
        return self.test(islice(self.sampler.points(), count), budget, at_least=at_least)

    def first_look(self) -> Trial | None:
        """Enough to back a proof. Nested integrals get 10 digits, as 30 would take minutes."""
        vocabulary = self.problem.vocabulary

        def integrals(node: Node) -> list[Bind]:
            return [
                n
                for n in vocabulary.reach(node)
                if isinstance(n, Bind) and n.op in ("integral", "laplace")
            ]

        self.space.is_rough = not self.problem.printed and any(
            integrals(n.body) for n in integrals(self.problem.relation)
        )
        return self.sample(48, 9000, at_least=2)

    def sharpen(self) -> Trial | None:
        """Forget the points of a rough look, which do not count towards "checked"."""
        if self.space.is_rough:
            self.space.is_rough, self._usual_cost = False, None
            points, self.trials = [trial.point for trial in self.having(HOLDS)], []
            return self.test(points[:1], 0)
        return None

    def follow(self, hints: Iterable[Mapping[str, Fraction]]) -> Trial | None:
        """Try the points that the provers came upon, filled in with values known to be usable."""

        def candidates() -> Iterator[Point]:
            for hint in hints:
                blank = [
                    Point(
                        dict.fromkeys(self.sampler.free(r), Fraction(1)),
                        r,
                        dict.fromkeys(self.problem.arbitrary, 0),
                    )
                    for r in self.sampler.regions[:8]
                ]
                for base in [*self.sampler.found[:2], *blank]:
                    point = base.moved({x: v for x, v in hint.items() if x in base.values})
                    if self.space.contains(point) and self.sampler.admit(point):
                        yield point
                        break

        return self.test(candidates(), 100_000, deep=True)

    def sweep(self, budget: int) -> Trial | None:
        """Run each integer through its first values: a false law may hold for a good many."""

        def points() -> Iterator[Point]:
            for base in [
                trial.point for trial in self.having(HOLDS)[1:2] or self.having(HOLDS)[:1]
            ]:
                for step in range(-5, 130):
                    for name in sorted(self.problem.domain.integers & base.values.keys()):
                        point = base.moved({name: base.values[name] + step})
                        if self.space.contains(point) and self.sampler.admit(point):
                            yield point

        return self.test(points(), budget)

    def look_closer(self) -> Trial | None:
        """At a few points that agreed, use many more digits, or the second method."""
        nested = sum(
            isinstance(n, Bind) and n.op == "integral"
            for n in self.problem.vocabulary.reach(self.problem.relation)
        )
        for trial in self.having(HOLDS)[:4]:
            outcome = (
                self.examine(trial.point, deep=True)
                if trial.outcome.spent < 5000
                else trial.outcome
            )
            if outcome.status == FAILS or not outcome.estimated:
                pass
            elif trial.outcome.spent < 20_000 or (not nested and trial is self.trials[0]):
                outcome = second_opinion(self.space, trial.point, trial.outcome)
                if outcome.reason == "two numerical methods disagree" or (
                    outcome.status == UNTRUSTED and trial.outcome.left == 0
                ):
                    self.doubts.append(Trial(trial.point, outcome))
            else:
                continue
            if outcome.status == FAILS:
                return Trial(trial.point, outcome)
        return None
