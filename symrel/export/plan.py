"""Choose a formula's forms by trying the candidates, and work out all that its code must compute."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from symrel.export.bounds import Analysis, in_range, run_time_error
from symrel.export.derivative import derivative
from symrel.export.expansions import expanded
from symrel.export.lowering import Lowering
from symrel.export.machine import TINY
from symrel.export.rescues import rescues
from symrel.export.signs import Signs, solved
from symrel.export.sources import Source
from symrel.export.stable import Rewriter
from symrel.export.terms import (
    BINDERS,
    FALSE,
    TRUE,
    ZERO,
    Term,
    add,
    call,
    const,
    make,
    size_of,
    var,
    walk,
)
from symrel.export.trial import Kernel, Trial, typical_points
from symrel.notation.tree import Node, children, is_op

_REACHES = (40, 100, 200)  # log2 of how far from 1 an argument may be, and still be run in doubles
_CUTOFFS = (750, 250)  # for coarse bounds on exponentials
_LARGE = 3000  # operations


@dataclass(frozen=True)
class Plan:
    source: Source
    parameters: tuple[str, ...]
    integers: tuple[str, ...]
    conditions: tuple[Term, ...]
    form: Term  # equal to the formula
    kernels: tuple[Kernel, ...]  # in the order in which to try them
    outside: Term  # a machine term

    @property
    def operations(self) -> set[str]:
        machine = (term for kernel in self.kernels for term in kernel)
        return {term.op for term in walk(*machine, self.outside, self.form, *self.conditions)}


def _condition(node: Node, lower: Lowering) -> Term:
    """An equation holds if it does to rounding: no doubles near 0.3 and 0.7 add up to 1."""
    if not is_op(node, "="):
        return solved(lower(node))
    a, b = map(lower, children(node))
    parts = [part for side in (a, b) for part in (side.args if side.op == "add" else [side])]
    return call("le", call("abs", a - b) * 2**50, add(*(call("abs", part) for part in parts)))


class _Planner:
    def __init__(self, source: Source, has_scipy: bool) -> None:
        names, self.has_scipy = source.names, has_scipy
        self.parameters = tuple(names.values())
        self.integers = tuple(names[name] for name in names if name in source.domain.integers)
        lower = Lowering(source.vocabulary, names, Signs([]))
        self.conditions = tuple(
            dict.fromkeys(_condition(c, lower) for c in source.domain.conditions)
        )
        self.rewriter = Rewriter(self.conditions)
        root = Lowering(source.vocabulary, names, self.rewriter.signs)(source.tree)
        for name in source.by:
            root = derivative(root, var(names[name]))
        self.root = self.rewriter.prepared(root)

    def _expanded(self, term: Term) -> Term:
        return expanded(term, has_scipy=self.has_scipy)

    def kernel(self, form: Term, cutoff: int, reach: int = _REACHES[0]) -> Kernel:
        signs = self.rewriter.signs
        analysis = Analysis(signs, self.integers, reach, cutoff)
        result = analysis.number(self._expanded(form))
        checks = [
            in_range(var(p), signs(var(p)), reach, p in self.integers) for p in self.parameters
        ]
        covered = {call("lt", 0, check.args[0]) for check in checks if check.op == "positive"}
        for condition in self.conditions:
            if condition not in covered:
                test = analysis.test(self._expanded(condition))
                checks += [test.value, test.is_sure]
        if cutoff and result.absolute is not None:  # it does not allow for a long double's range
            checks.append(make("le", const(2.0**-1022), TINY))
        return result.value, run_time_error(result), call("and", TRUE, *checks)

    def widest(self, form: Term, cutoff: int, kernel: Kernel) -> Kernel:
        """With the widest range of arguments that needs no further checks."""
        size = len(walk(*kernel))
        for reach in _REACHES[1:] if size < _LARGE else ():
            wider = self.kernel(form, cutoff, reach)
            if len(walk(*wider)) > size + 1:
                break
            kernel = wider
        return kernel

    def outside(self) -> Term:
        analysis = Analysis(Signs([]), self.integers, 1075)
        tests = [analysis.test(self._expanded(condition)) for condition in self.conditions]
        fails = call("or", FALSE, *(call("and", t.is_sure, call("not", t.value)) for t in tests))
        counts = [var(name) for name in self.integers]
        fractional = [call("not", make("eq", make("floor", n), n)) for n in counts]
        fits = [in_range(n, 0, 0, is_integer=True) for n in counts]
        return call("or", *fractional, call("and", *fits, fails))

    def candidates(self, forms: Sequence[Term], most: int) -> dict[Kernel, tuple[Term, int]]:
        found = {}
        for form in forms:
            if size_of(form) <= most:
                decays = any(term.op == "exp" for term in walk(form))
                for cutoff in (*_CUTOFFS, 0) if decays else (0,):
                    found[self.kernel(form, cutoff)] = form, cutoff
        return found


def plan_of(source: Source, *, has_scipy: bool = True) -> Plan:
    planner = _Planner(source, has_scipy)
    parameters, rewriter, outside = planner.parameters, planner.rewriter, planner.outside()
    forms = rewriter.forms(planner.root)
    most = max(_LARGE, 3 * min(map(size_of, forms)) // 2)
    candidates = planner.candidates(forms, most)
    operations = [term.op for term in walk(*next(iter(candidates)))]
    count = 40 if "integral" in operations else 500 if set(BINDERS) & set(operations) else 5000
    drawn = typical_points(parameters, planner.integers, Signs(planner.conditions), 20_000)
    trial = Trial(parameters, drawn, outside, count)
    # The form that leaves the fewest points unsettled is also the one for mpmath to work on.
    safest = min(candidates, key=lambda kernel: (trial.unsettled([kernel]), trial.cost([kernel])))
    form, chosen = candidates[safest][0], trial.best_order(list(candidates))
    if not trial.is_enough(chosen) and most == _LARGE:
        candidates |= planner.candidates(list(rescues(planner.root, rewriter)), _LARGE)
        chosen = trial.best_order(list(candidates))
    for kernel in list(chosen):  # a coarse bound rejects every underflow, however rare in the trial
        fine = planner.kernel(candidates[kernel][0], 0) if candidates[kernel][1] else kernel
        if kernel[1] is not ZERO and fine not in chosen:
            chosen.append(fine)
    kernels = tuple(planner.widest(*candidates[kernel], kernel) for kernel in chosen)
    return Plan(source, parameters, planner.integers, planner.conditions, form, kernels, outside)
