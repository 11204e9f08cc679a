"""One entry to every kind of decision problem."""

from __future__ import annotations

from numbers import Real

from symrel.decisions import degrading_unit, parallel_repair
from symrel.decisions.degrading_unit import DegradingUnit, UnitPlan
from symrel.decisions.doubling import solve as doubling
from symrel.decisions.doubling.problem import Doubling
from symrel.decisions.parallel_repair import ParallelRepair, RepairLevel, RepairPlan
from symrel.decisions.problem_file import Problem
from symrel.decisions.process.problem import DecisionProcess
from symrel.decisions.process.solution import Policy
from symrel.errors import InputError

Solution = RepairPlan | RepairLevel | UnitPlan | Policy | doubling.Allocation


def solve(problem: Problem, exact: bool | None, time_limit: float) -> Solution:
    if not isinstance(time_limit, Real) or not time_limit > 0:
        raise InputError(f"the time limit must be a positive number of seconds, not {time_limit}")
    if isinstance(problem, ParallelRepair):
        return parallel_repair.solve(problem, exact)
    if isinstance(problem, DegradingUnit):
        return degrading_unit.solve(problem, exact)
    if isinstance(problem, Doubling):
        return doubling.solve(problem, exact, time_limit)
    if isinstance(problem, DecisionProcess):
        from symrel.decisions.process import solve as process  # only this kind loads SciPy

        return process.solve(problem, exact)
    raise InputError(f"cannot optimize a {type(problem).__name__}")
