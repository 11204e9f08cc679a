"""Try kernels on typical points, to see what they cost and which points they leave to mpmath."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np

from symrel.export.python_code import FloatPrinter
from symrel.export.runtime import arrays, quadrature, sums
from symrel.export.runtime.floats import _DOUBLES, _LONG_DOUBLES
from symrel.export.signs import MINUS, NIL, PLUS, Signs
from symrel.export.terms import BINDERS, Term, var, walk

Kernel = tuple[Term, ...]  # machine terms: the value, its error, and whether they apply

# What a point costs when it is computed again, as multiples of its cost the first time.
_AGAIN, _LONG, _MPMATH = 2, 40, 10_000
_WORK = (
    {"polynomial": 15}
    | dict.fromkeys(BINDERS, 1000)
    | dict.fromkeys(["exp", "expm1", "exprel", "pow", "where"], 5)
)
_MAX_KERNELS = 6
_GATHERING = 100  # operations, to take a point out of its block and put it back


def runtime_names() -> dict[str, Any]:
    """What floating-point code may refer to."""
    return {**vars(sums), **vars(quadrature), **vars(arrays)}


def typical_points(
    parameters: Sequence[str], integers: Collection[str], signs: Signs, count: int
) -> list[Any]:
    """Sizes from 1e-9 to 100, with now and then two arguments equal or one at an edge."""
    random, columns = np.random.default_rng(0), list[Any]()
    for name in parameters:
        sign, is_share = signs(var(name)), var(name) in signs.at_most_one
        x = 10 ** random.uniform(-9, 0 if is_share else 2, count)
        x = np.where(random.random(count) < 0.4 * is_share, 1 - x, x)
        for other in [*columns, 1]:
            x = np.where(random.random(count) < 0.02 / len(parameters), abs(other), x)
        if name in integers:
            x = np.floor(30 ** random.random(count)) - 1
        if sign & MINUS:
            x = np.where(random.random(count) < (0.3 if sign & PLUS else 1), -x, x)
        columns.append(np.where(random.random(count) < 0.002 * bool(sign & NIL), 0, x))
    return columns


class Trial:
    def __init__(
        self, parameters: Sequence[str], drawn: list[Any], outside: Term, most: int
    ) -> None:
        self.parameters = parameters
        with np.errstate(all="ignore"):
            is_outside = self._function([outside])(_DOUBLES, *drawn)
        inside = np.flatnonzero(~np.broadcast_to(is_outside, drawn[0].shape if drawn else 1))[:most]
        self.columns, self.count = [column[inside] for column in drawn], inside.size
        self._results: dict[Kernel, tuple[int, Any, Any]] = {}

    def _function(self, results: Sequence[Term]) -> Callable[..., Any]:
        namespace = runtime_names()
        exec(FloatPrinter("_trial").function("_trial", self.parameters, results), namespace)
        return namespace["_trial"]  # type: ignore[no-any-return]

    def _run(self, kernel: Kernel) -> tuple[int, Any, Any]:
        """Its work for one point, and the points it fails at in doubles and in long doubles too."""
        if kernel not in self._results:
            function, fails = self._function(kernel), [np.ones(self.count, bool)]
            for arithmetic in (_DOUBLES, _LONG_DOUBLES):
                left = fails[-1].copy()
                if arithmetic and left.any():
                    given = [column[left].astype(arithmetic.dtype) for column in self.columns]
                    with np.errstate(all="ignore"):
                        left[fails[-1]] = np.logical_not(
                            arrays._attempt(function, arithmetic, given)[1]
                        )
                fails.append(left)
            work = sum(_WORK.get(term.op, 1) for term in walk(*kernel) if term.args)
            self._results[kernel] = work, fails[1], fails[2]
        return self._results[kernel]

    def unsettled(self, kernels: Sequence[Kernel]) -> int:
        return int(np.all([self._run(kernel)[2] for kernel in kernels], axis=0).sum())

    def is_enough(self, kernels: Sequence[Kernel]) -> bool:
        return self._run(kernels[0])[1].sum() <= self.count / 20 and not self.unsettled(kernels)

    def best_order(self, kernels: Sequence[Kernel]) -> list[Kernel]:
        """Kernels are put in, each at its best place, while that saves a twentieth of the cost."""
        chosen = [min(kernels, key=lambda kernel: self.cost([kernel]))]
        while len(chosen) < _MAX_KERNELS:
            others = [kernel for kernel in kernels if kernel not in chosen]
            options = [
                [*chosen[:k], x, *chosen[k:]] for x in others for k in range(len(chosen) + 1)
            ]
            best = min(options, key=self.cost, default=chosen)
            if self.cost(best) >= 0.95 * self.cost(chosen):
                break
            chosen = best
        return chosen

    def cost(self, kernels: Sequence[Kernel]) -> float:
        """Of all the points, if the kernels are tried in that order."""
        runs = [self._run(kernel) for kernel in kernels]
        total, left = runs[0][0] * (self.count or 1), runs[0][1]
        total += _GATHERING * left.sum()
        for work, fails, _ in runs[1:]:
            total, left = total + _AGAIN * work * left.sum(), left & fails
        for work, _, fails in runs:
            total, left = total + _LONG * work * left.sum(), left & fails
        return float(total + _MPMATH * (runs[0][0] + 20) * left.sum())
