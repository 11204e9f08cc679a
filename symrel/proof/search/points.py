"""A point of the domain, and the test of whether a point lies in it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import islice, product

from flint import ctx

from symrel.notation.tree import Apply, Bind, Call, Node, Signature, walk
from symrel.notation.vocabulary import Arbitrary, Vocabulary
from symrel.numeric import values
from symrel.numeric.evaluator import Evaluator, Scope
from symrel.numeric.work import Work
from symrel.proof.problem import Problem
from symrel.proof.search.regions import Region

_REAL_GRID = [Fraction(k, 4) ** 3 for k in range(1, 18)]


@dataclass(frozen=True)
class Point:
    values: Mapping[str, Fraction]  # of the variables that no equation determines
    region: Region
    instances: Mapping[Signature, int]

    def moved(self, changes: Mapping[str, Fraction]) -> Point:
        return replace(self, values={**self.values, **changes})

    @property
    def key(self) -> object:
        return (tuple(sorted(self.values.items())), id(self.region), tuple(self.instances.values()))

    @property
    def is_plain(self) -> bool:
        return all(x == 0 or Fraction(1, 10) <= abs(x) <= 10 for x in self.values.values())

    @property
    def is_moderate(self) -> bool:
        return all(x == 0 or Fraction(1, 100) <= abs(x) <= 100 for x in self.values.values())


class Space:
    """A problem's variables, with the evaluator that all work on that problem shares."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.vocabulary = problem.vocabulary
        self.evaluator = Evaluator(problem.vocabulary)
        self.is_rough = False  # if so, agreement to 10 digits is enough
        self.was_unsure = False  # some point could not be placed inside or outside the domain
        self._universal: dict[Node, list[str]] = {}

    def scope(self, point: Point, needed: set[str] | None = None) -> Scope:
        """The variables' values at the current precision."""
        scope = {name: values.exact(value) for name, value in point.values.items()}

        def fill(name: str) -> None:
            if name not in scope:
                node = point.region.solved[name]
                for other in self.vocabulary.free(node):
                    fill(other)
                scope[name] = self.evaluator.value(node, scope)

        for name in point.region.solved if needed is None else needed:
            fill(name)
        return scope

    def contains(self, point: Point) -> bool:
        """True only if every condition certainly holds."""
        for precision in (192, 2048):
            self.evaluator.begin(Work(limit=20_000), point.instances)
            try:
                with ctx.workprec(precision):
                    scope = self.scope(point)
                    whole = all(
                        values.whole(scope[x]) is not None
                        for x in self.problem.domain.integers & scope.keys()
                    )
                    return whole and all(self._satisfied(c, scope) for c in point.region.conditions)
            except values.ImpreciseError:
                continue
            except values.UndefinedError:
                return False
            except values.UntrustedError:
                break
        self.was_unsure = True
        return False

    def _satisfied(self, condition: Apply, scope: Scope) -> bool:
        if condition not in self._universal:
            self._universal[condition] = self._universal_variables(condition)
        return all(self._holds(condition, other) for other in self._variations(condition, scope))

    def _holds(self, condition: Apply, scope: Scope) -> bool:
        try:
            return bool(self.evaluator.compile(condition)(scope))
        except values.ImpreciseError:
            if condition.op != "=" or not self.vocabulary.used(Arbitrary, [condition]):
                raise
        # An instance may satisfy an equation such as "f integrates to 1" only to quadrature's digits.
        a, b = (self.evaluator.value(side, scope) for side in condition.args)
        return bool(values.size(a - b) < values.size(a) * values.tolerance(100))

    def _universal_variables(self, condition: Apply) -> list[str]:
        """A condition on A_i may be meant for every i, so a witness must satisfy it for every i.

        The exception is a claim that speaks only of the very terms that are constrained.
        """
        vocabulary, problem = self.vocabulary, self.problem
        if condition in problem.premises or not (names := vocabulary.used(Arbitrary, [condition])):
            return []

        def calls(*nodes: Node) -> set[Call]:
            return {
                n for n in vocabulary.reach(*nodes) if isinstance(n, Call) and n.signature in names
            }

        bound = any(
            isinstance(node, Bind) and calls(node) for node in vocabulary.reach(problem.relation)
        )
        if not bound and calls(problem.relation) <= calls(*problem.domain.conditions):
            return []
        own = [node for node in walk(condition) if isinstance(node, Call)]
        arguments = vocabulary.free(*(arg for call in own for arg in call.args))
        free = vocabulary.free(condition)
        return sorted((arguments | _points(condition, vocabulary)) & free)

    def _variations(self, condition: Apply, scope: Scope) -> Iterator[Scope]:
        yield scope
        names = self._universal[condition]
        whole = [values.whole(value) or 0 for value in scope.values()]
        reach = [*range(14), *(n + step for n in whole for step in (-1, 0, 1, 2) if n + step > 13)]
        grids = [reach if name in self.problem.domain.integers else _REAL_GRID for name in names]
        for choice in islice(product(*grids), 400) if names else ():
            yield scope | dict(zip(names, map(values.exact, choice), strict=True))


def _points(condition: Node, vocabulary: Vocabulary) -> set[str]:
    """The variables at which derivatives and transforms are taken."""
    at = (
        node.limits[-1]
        for node in walk(condition)
        if isinstance(node, Bind) and node.op in ("derivative", "laplace")
    )
    return vocabulary.free(*at)
