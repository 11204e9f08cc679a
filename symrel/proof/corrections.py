"""Suggest a correction: the first small edit after which the claim is proved or checked."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import islice

from flint import ctx

from symrel.notation.printer import to_latex
from symrel.notation.tree import (
    Apply,
    Bind,
    Node,
    Symbol,
    children,
    constant,
    is_op,
    rational,
    walk,
    with_children,
)
from symrel.numeric import values
from symrel.numeric.evaluator import HOLDS as SIGNS
from symrel.numeric.work import Work
from symrel.proof.decide import Decision
from symrel.proof.edits import Edit, edits
from symrel.proof.problem import Problem
from symrel.proof.search.compare import HOLDS, UNDEFINED
from symrel.proof.search.hunt import Hunt, Trial
from symrel.proof.verdict import Correction

_MAX_EDITS = 4000
_BUDGET = 600_000
_MAX_JUDGED = 4


def suggestions(decision: Decision) -> Iterator[Correction | None]:
    """Ever better suggestions; None withdraws the one before."""
    problem, found = decision.problem, decision.counterexample
    assert found is not None
    screen = _Screen(decision.hunt, found)
    seen, judged = {problem.relation}, 0
    for edit, relation in islice(_candidates(decision, found, screen), _MAX_EDITS):
        if screen.spent > _BUDGET or judged == _MAX_JUDGED:
            break
        if relation in seen or _is_trivial(relation, problem):
            continue
        seen.add(relation)
        if not problem.printed and not screen.passes(relation):
            continue
        trial = Decision(replace(problem, relation=relation))
        failed = trial.hunt.sample(12, 5000)
        screen.spent += trial.hunt.spent
        if failed or len(trial.hunt.having(UNDEFINED)) > 2 * len(trial.hunt.having(HOLDS)):
            continue
        judged += 1
        latex, correction = to_latex(relation), None
        for verdict in trial.verdicts():
            correction = None
            if verdict.holds:
                correction = Correction(latex, verdict.verdict, verdict.method, edit, typeset=latex)
            yield correction
        if correction:
            return


def _is_trivial(relation: Apply, problem: Problem) -> bool:
    """An edit must not mend a claim by emptying it."""

    def idle(whole: Node) -> int:
        binds = [node for node in walk(whole) if isinstance(node, Bind)]
        same = sum(is_op(node, "div") and len(set(children(node))) == 1 for node in walk(whole))
        return same + sum(node.variable not in problem.vocabulary.free(node.body) for node in binds)

    is_identical = relation.args[0] == relation.args[1] and constant(relation.args[0]) is None
    return is_identical or idle(relation) > idle(problem.relation)


def _candidates(decision: Decision, found: Trial, screen: _Screen) -> Iterator[Edit]:
    problem = decision.problem
    relation, printed = problem.relation, problem.printed
    if printed:
        try:
            literal = printed.corrected(values.fraction(found.outcome.left))
        except values.NoValueError:
            return
        sides = (literal if side is printed.literal else side for side in relation.args)
        yield "the number", Apply(relation.op, tuple(sides))
        return
    for side in (1, 0) if relation.op == "=" else ():
        if constant(relation.args[side]) is not None and not problem.domain.variables:
            truth = _as_fraction((found.outcome.right, found.outcome.left)[side], 10**9)
            if truth is not None:
                yield (
                    "the number",
                    Apply("=", (relation.args[1 - side], rational(truth))[:: 2 * side - 1]),
                )
    yield from edits(relation, sorted(problem.vocabulary.free(relation)), screen.solve)


def _as_fraction(value: values.Value, largest: int) -> Fraction | None:
    """The value as a fraction with a small denominator, if it is one to 25 digits."""
    if not values.size(value) < 10**30:
        return None
    try:
        middle = values.fraction(value)
    except values.NoValueError:
        return None
    near = middle.limit_denominator(largest)
    return near if abs(near - middle) <= abs(middle) / 10**25 else None


class _Screen:
    """A fast test of an edit at the witness. Sums and integrals that it leaves alone are reused."""

    def __init__(self, hunt: Hunt, found: Trial) -> None:
        self.space, self.point = hunt.space, found.point
        self.limit = max(3000, 4 * found.outcome.spent)
        self.spent = 0
        self.cached: dict[Node, Symbol] = {}
        self.space.evaluator.begin(Work(), self.point.instances)
        with ctx.workprec(192):
            self.scope = self.space.scope(self.point)
        self._cache(hunt.problem.relation)

    def _cache(self, node: Node) -> None:
        if not isinstance(node, Bind):
            for child in children(node):
                self._cache(child)
        elif (value := self._value(node)) is not None:
            self.cached[node] = Symbol(f"#{len(self.cached)}")
            self.scope[self.cached[node].name] = value

    def _reused(self, node: Node) -> Node:
        if isinstance(node, Bind):
            return self.cached.get(node, node)
        return with_children(node, tuple(map(self._reused, children(node))))

    def _value(self, node: Node) -> values.Value | None:
        work = Work(limit=self.limit)
        self.space.evaluator.begin(work, self.point.instances)
        try:
            with ctx.workprec(192):
                return self.space.evaluator.value(self._reused(node), self.scope)
        except (values.NoValueError, KeyError):  # an edit may carry an index out of its sum
            return None
        finally:
            self.spent += work.spent + 30

    def _gap(self, relation: Apply) -> values.Value | None:
        return self._value(Apply("add", (relation.args[0], Apply("neg", relation.args[1:]))))

    def passes(self, relation: Apply) -> bool:
        gap = self._gap(relation)
        if gap is None or self.space.vocabulary.free(relation) - self.scope.keys():
            return False
        with ctx.workprec(192):
            blurred = values.widened(gap, values.ball(gap).rad() * 2**16)
        return (0 if blurred.contains(0) else values.sign(blurred)) in SIGNS[relation.op]

    def solve(self, relation: Callable[[Fraction], Apply]) -> Fraction | None:
        """Exact if the gap is linear in the number, as it is in a coefficient."""
        a, b = (self._gap(relation(Fraction(x))) for x in (2, 3))
        with ctx.workprec(192):
            if a is None or b is None or values.ball(a - b).contains(0):
                return None
            return _as_fraction(2 + a / (a - b), 5040) or None
