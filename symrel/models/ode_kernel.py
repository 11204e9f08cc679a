"""A period's kernel in floating point, from its differential equations. This covers any period."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import numpy as np
import sympy as sp
from flint import arb
from scipy import sparse
from scipy.integrate import solve_ivp

from symrel.models.chains import Kernel
from symrel.models.laws import Law
from symrel.models.model import System
from symrel.models.periods import Period, S
from symrel.numeric.values import UntrustedError

_NEGLIGIBLE = 1e-22
_MAX_EXPLICIT_STEPS = 20_000
_MAX_IMPLICIT_SIZE = 600


class OdePeriod:
    """Integrates in the logarithm of the age, which smooths a density that is infinite at 0."""

    def __init__(self, period: Period, system: System) -> None:
        self.period, self.n = period, len(period.nodes)
        self.laws = {c: Law.of(system, c) for c in sorted(frozenset().union(*period.clocks))}
        self.system = system
        self.decays = np.array([self.number(decay) for decay in period.decays])
        self.discounted = np.array([not decay.has(S) for decay in period.decays])
        self.layers = [None, *self.laws]
        self.running = {c: np.array([c in clocks for clocks in period.clocks]) for c in self.laws}
        groups: dict[tuple[frozenset[str], str | None], Any] = {}
        for source, target, weight, clock in period.links:
            key = (period.clocks[source] - period.clocks[target], clock)
            groups.setdefault(key, sparse.lil_array((self.n, self.n)))[source, target] += (
                self.number(weight)
            )
        self.links = {key: matrix.tocsr() for key, matrix in groups.items()}

    def number(self, expr: sp.Expr) -> float:
        return float(self.system.symbols.number_of(expr.xreplace({S: sp.S.Zero})))

    def _laws(self, u: float, start: Fraction) -> dict[str, tuple[float, ...]]:
        return {c: tuple(map(float, law.at(arb(u), start))) for c, law in self.laws.items()}

    def _weights(self, laws: dict[str, tuple[float, ...]], fired: str | None) -> Any:
        found = np.ones(self.n) if fired is None else self.running[fired] * 1.0
        for clock, running in self.running.items():
            found = np.where(running, found * laws[clock][clock == fired], found)
        return found

    def _inflow(self, y: Any, laws: dict[str, tuple[float, ...]], only: str | None = None) -> Any:
        total = np.zeros_like(y)
        for (ending, clock), matrix in self.links.items():
            if only in (None, clock):
                total += y @ matrix * math.prod(laws[c][c == clock] for c in ending)
        return total

    def _range(self, rate: float) -> tuple[float, float]:
        """Ages below and above which nothing of any weight happens."""
        smooth = [law for law in self.laws.values() if not law.breakpoints]
        typical = [float(law.typical) for law in self.laws.values()] or [1 / rate]
        low, high = min(*typical, 1 / rate) * 1e-17, max(typical)
        while low > 1e-290 and any(
            float(law.at(arb(low), Fraction(0))[1]) * low > 1e-17 for law in smooth
        ):
            low *= 1e-5
        while any(
            float(law.at(arb(high), Fraction(0))[0]) * high > _NEGLIGIBLE * float(law.typical)
            for law in smooth
        ):
            high *= 1.3
        return low, high

    def kernel(self, s: complex, tolerance: float) -> Kernel:
        state = self.history(s, tolerance, [])[1][-1]
        return {
            point: {
                (j, clock): value
                for k, clock in enumerate(self.layers, 1)
                for j, value in enumerate(state[k, i].tolist())
                if value
            }
            for i, point in enumerate(self.period.starts)
        }

    def history(self, s: complex, tolerance: float, grid: list[Fraction]) -> tuple[Any, Any]:
        """Just before and just after each age of the grid, or at the very end if there is none.

        By age, layer, start and node. Layer 0 is the chance of being in the node; the others are
        the time spent there so far, and the chance that each clock has fired there.
        """
        state = np.zeros((1 + len(self.layers), len(self.period.starts), self.n), dtype=type(s))
        for i, starts in enumerate(self.period.starts.values()):
            state[0, i, starts] = 1
        decays = self.decays + s * self.discounted
        if not self.laws and not grid:
            state[1] = state[0] @ np.linalg.inv(np.diag(decays) - self._inflow(np.eye(self.n), {}))
            return [state], [state]
        low, high = self._range(float(np.abs(decays).max()) or 1e-300)
        ages = sorted(
            {
                Fraction(0),
                *(
                    a
                    for law in self.laws.values()
                    for a in law.breakpoints
                    if not grid or a <= grid[-1]
                ),
            }
        )
        before, after = [state], [state]
        for start, end in zip(ages, [*ages[1:], grid[-1] if grid else None], strict=True):
            times = (
                [float(u) for u in grid if end and start < u <= end]
                if grid
                else [high if end is None else float(end)]
            )
            if not times or times[-1] <= start:
                continue
            states = self._advance(
                state, decays, start, [max(low, float(start)), *times], tolerance
            )
            before += [self._seen(x, u, start) for x, u in zip(states, times, strict=True)]
            state = states[-1]
            for k, clock in enumerate(self.layers, 1):
                if (
                    clock
                    and self.laws[clock].kind == "Deterministic"
                    and self.laws[clock].numbers[0] == end
                ):
                    laws = self._laws(times[-1], start) | {clock: (1.0, 1.0)}
                    state[k] += state[0] * self._weights(laws, clock)
                    state[0] = state[0] * ~self.running[clock] + self._inflow(state[0], laws, clock)
            after += [*before[len(after) : -1], self._seen(state, times[-1], end or start)]
        return before, after

    def _seen(self, state: Any, u: float, start: Fraction) -> Any:
        seen = state.copy()
        seen[0] *= self._weights(self._laws(u, start), None)
        return seen

    def _advance(
        self, state: Any, decays: Any, start: Fraction, ends: list[float], tolerance: float
    ) -> Any:
        """The states at the ends after the first."""
        if not state[0].any():
            return [state.copy() for _ in ends[1:]]

        def slope(x: float, flat: Any) -> Any:
            u, y = math.exp(x), flat.reshape(state.shape)[0]
            laws = self._laws(u, start)
            gains = [y * self._weights(laws, fired) for fired in (None, *self.laws)]
            return u * np.stack([self._inflow(y, laws) - y * decays, *gains]).ravel()

        is_stiff = np.abs(decays).max() * ends[-1] > _MAX_EXPLICIT_STEPS / 3
        if is_stiff and state.size > _MAX_IMPLICIT_SIZE:
            raise UntrustedError(
                "the states under one clock are too many, and their rates too far apart"
            )
        method = "DOP853" if not is_stiff else "BDF" if np.iscomplexobj(state) else "LSODA"
        span = tuple(map(math.log, ends))
        options = {"rtol": tolerance, "atol": 1e-30, "max_step": 0.5, "t_eval": span[1:]}
        solution = solve_ivp(slope, (span[0], span[-1]), state.ravel(), method, **options)
        if not solution.success:
            raise UntrustedError("the equations between regenerations could not be integrated")
        return solution.y.T.reshape(-1, *state.shape).copy()
