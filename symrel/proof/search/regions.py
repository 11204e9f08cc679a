"""Split a domain into regions without "or", and solve their equations so they can be sampled."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import islice, product

import sympy as sp

from symrel.errors import InputError
from symrel.notation.from_sympy import from_sympy
from symrel.notation.to_sympy import to_sympy
from symrel.notation.tree import Apply, Bind, Call, Node, Symbol, is_op, walk
from symrel.notation.vocabulary import Arbitrary, Computed, Vocabulary
from symrel.proof.problem import Problem

MAX_REGIONS = 256


@dataclass(frozen=True, eq=False)
class Region:
    conditions: tuple[Apply, ...]
    solved: dict[str, Node] = field(default_factory=dict)  # variables that equations determine

    def depends(self, node: Node, vocabulary: Vocabulary) -> set[str]:
        """The unsolved variables that the node depends on."""
        return set().union(
            *(
                self.depends(self.solved[name], vocabulary) if name in self.solved else {name}
                for name in vocabulary.free(node)
            )
        )


def alternatives(conditions: tuple[Node, ...]) -> list[tuple[Apply, ...]]:
    """The conditions in disjunctive normal form."""

    def of(node: Node) -> list[tuple[Apply, ...]]:
        assert isinstance(node, Apply)
        if node.op == "or":
            return [option for part in node.args for option in of(part)]
        return alternatives(node.args) if node.op == "and" else [(node,)]

    found = list(islice(product(*map(of, conditions)), MAX_REGIONS + 1))
    if len(found) > MAX_REGIONS:
        raise InputError(f"the assumptions have more than {MAX_REGIONS} alternatives")
    return [
        tuple(c for part in choice for c in part if c.op not in ("true", "real"))
        for choice in found
    ]


def regions_of(problem: Problem) -> list[Region]:
    found = []
    for conditions in alternatives(problem.domain.conditions):
        # Plain conditions go first: they are cheap, and keep absurd values from computed names.
        ordered = sorted(conditions, key=lambda c: sum(isinstance(n, Bind | Call) for n in walk(c)))
        regions = [Region(tuple(ordered))]
        for equation in conditions:
            if equation.op == "=" and not problem.vocabulary.used(Arbitrary, [equation]):
                regions = [new for region in regions for new in _solve(equation, region, problem)]
        found += regions
    return found


def _solve(equation: Apply, region: Region, problem: Problem) -> Iterator[Region]:
    vocabulary = problem.vocabulary
    rest = replace(region, conditions=tuple(c for c in region.conditions if c != equation))
    unknowns = sorted(
        region.depends(equation, vocabulary), key=lambda x: (x in problem.domain.integers, x)
    )
    reals = set(unknowns) - problem.domain.integers
    for side, other in (equation.args, equation.args[::-1]):
        alone = isinstance(side, Symbol) and side.name in (reals or unknowns)
        if (
            alone
            and isinstance(side, Symbol)
            and side.name not in region.depends(other, vocabulary)
        ):
            yield replace(rest, solved=region.solved | {side.name: other})
            return
    opaque = vocabulary.used(Computed, [equation]) or any(
        isinstance(node, Bind) or is_op(node, "cases") for node in vocabulary.reach(equation)
    )
    for name in () if opaque else unknowns:
        if roots := _roots(equation, name, region, problem):
            yield from (replace(rest, solved=region.solved | {name: root}) for root in roots)
            return
    yield region  # sampling must hit the equation exactly, as it can for integers


def _roots(equation: Apply, name: str, region: Region, problem: Problem) -> list[Node]:
    symbols = {x: sp.Symbol(x, real=True) for x in problem.domain.variables}

    def image(node: Node) -> sp.Expr:
        needed = problem.vocabulary.free(node) & region.solved.keys()
        return to_sympy(
            node, symbols | {x: image(region.solved[x]) for x in needed}, problem.vocabulary
        )

    difference = image(equation.args[0]) - image(equation.args[1])
    try:
        return [from_sympy(root) for root in sp.solve(difference, symbols[name], simplify=False)]
    except (NotImplementedError, InputError, TypeError):
        return []
