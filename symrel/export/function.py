"""A formula as a NumPy callable, evaluated in ball arithmetic and cross-checked against mpmath."""

from __future__ import annotations

import keyword
import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import islice
from typing import Any

import mpmath
import numpy as np
from flint import ctx

from symrel.errors import InputError
from symrel.notation.statement import read_expression
from symrel.notation.to_sympy import Binomial, to_sympy
from symrel.numeric import values
from symrel.numeric.work import Work
from symrel.proof.claim import Claim, Formula, context_of
from symrel.proof.problem import Problem
from symrel.proof.search.points import Point, Space
from symrel.proof.search.regions import Region
from symrel.proof.search.sampler import Sampler


class Function:
    """Takes its parameters by keyword and broadcasts them. Outside its domain it gives nan."""

    def __init__(self, problem: Problem) -> None:
        self._space = Space(problem)
        self._names = {
            name + "_" * keyword.iskeyword(name): name for name in problem.domain.variables
        }
        self.parameters = tuple(self._names)

    def __call__(self, **arguments: Any) -> Any:
        if arguments.keys() != self._names.keys():
            raise TypeError(f"the parameters are: {', '.join(self.parameters)}")
        columns = (np.asarray(arguments[name], dtype=float) for name in self.parameters)
        return np.vectorize(self._at, otypes=[float])(*columns)[()] if arguments else self._at()

    def _at(self, *numbers: float) -> float:
        space, problem = self._space, self._space.problem
        if not all(map(math.isfinite, numbers)):
            return math.nan
        given = dict(zip(self._names.values(), map(Fraction, numbers), strict=True))
        point = Point(given, Region(problem.domain.conditions), {})  # type: ignore[arg-type]
        for precision in (128, 1024, 8192) if space.contains(point) else ():
            space.evaluator.begin(Work(goal=60), {})
            try:
                with ctx.workprec(precision):
                    value = values.ball(
                        space.evaluator.value(problem.relation.args[0], space.scope(point))
                    )
            except values.ImpreciseError:
                continue
            except values.NoValueError:
                break
            if value.rel_accuracy_bits() > 50 or values.size(value) < values.tolerance(1100):
                return float(value)
        return math.nan


def to_function(
    formula: Formula, assume: Sequence[Formula] = (), *, define: Sequence[Formula] = ()
) -> Function:
    r"""A LaTeX or SymPy formula as a function on arrays.

    >>> to_function(r"\frac{1 - e^{-\lambda T}}{\lambda}")(lambda_=1e-18, T=[1, 2])
    array([1., 2.])
    """
    claim = Claim(formula, assume=assume, define=define)
    node, statement = read_expression(claim.latex, context_of(claim))
    problem = Problem.of(statement, statement.links[0])
    if problem.arbitrary:
        raise InputError(
            f"'{problem.arbitrary[0].name}' must be defined before it can be evaluated"
        )
    function = Function(problem)
    import sympy as sp

    for point in islice(
        (p for p in Sampler(Space(problem)).points() if p.is_moderate and not p.region.solved), 6
    ):
        numbers = {name: float(x) for name, x in point.values.items()}
        ours = function._at(*(numbers[name] for name in problem.domain.variables))
        if math.isfinite(ours):
            scope = {name: sp.Rational(x) for name, x in numbers.items()}
            expr = to_sympy(node, scope, problem.vocabulary).replace(Binomial, sp.binomial)
            if not mpmath.almosteq(ours, expr.evalf(30, maxn=600), rel_eps=1e-12, abs_eps=1e-300):
                raise InputError(f"two evaluations of the formula disagree at {numbers}")
    return function
