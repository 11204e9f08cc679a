"""Measures at a given time: by the matrix exponential, or by inverting their transforms.

The inversion is the Fourier series on a vertical line with Euler's summation (Abate and Whitt,
"Numerical Inversion of Laplace Transforms of Probability Distributions"). It needs the transform
only to the right of the imaginary axis, which is all that a Weibull or log-normal time offers.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache
from typing import Any

from flint import acb, arb, arb_mat, ctx

from symrel.models import chains, numerics
from symrel.models.delays import DelayedChain, needs_quadrature
from symrel.models.estimates import Estimate, agreement, own_digits
from symrel.models.periods import Process, S
from symrel.models.questions import FAILURE, QUESTIONS_OVER_TIME, REWARD, TIME
from symrel.models.states import StateSpace
from symrel.numeric import values
from symrel.numeric.values import Value

_MAX_DENSE = 150
_MAX_DELAYS = {True: 16, False: 100}  # with and without quadrature

Transform = Callable[[list[Value]], list[Value]]


def at_time(
    space: StateSpace, name: str, time: Fraction, discount: Fraction, digits: int
) -> Estimate:
    system = space.system
    if name == "reliability" and system.is_up and not system.is_up(system.initial):
        return Estimate(values.ZERO, digits, "the initial state is down")
    process = Process(space, QUESTIONS_OVER_TIME[name])
    shift = discount if REWARD in process.question.columns else Fraction(0)
    if time == 0:
        own = process.question.of_state(system, system.initial)
        value = sum(
            system.symbols.number(q) for column, q in own if column == process.question.columns[-1]
        )
        return Estimate(values.exact(value), digits, "the initial state")
    if not process.periods:
        if len(process.points) > _MAX_DENSE:
            from symrel.models.uniformisation import uniformised

            return uniformised(process, float(time), float(shift))
        return _exponential(process, time, shift, digits)
    follows_s = any(
        period.clocks[0] and decay.has(S)
        for period in process.periods.values()
        for decay in period.decays
    )
    if follows_s or not numerics.is_precise(process):
        return _in_floats(process, time, shift)
    return _inverted(process, time, shift, digits)


def _exponential(process: Process, time: Fraction, shift: Fraction, digits: int) -> Estimate:
    """One more state gathers the reward. The ball's radius proves the digits."""
    places = {point: k for k, point in enumerate(process.points)}
    n, column = len(places), process.question.columns[-1]
    for extra in (100, 1000, 10_000):
        with ctx.workprec(int(3.4 * digits) + extra):
            number = cache(
                lambda quantity: arb(values.exact(process.system.symbols.number(quantity)))
            )
            rows = [chains.simple_row(process, p, process.simple[p], number) for p in places]
            generator = arb_mat(n + 1, n + 1)
            for i, row in enumerate(rows):
                generator[i, i] = (
                    -sum(row.moves.values())
                    - row.columns.get(FAILURE, 0)
                    - arb(values.exact(shift))
                )
                generator[i, n] = row.columns.get(REWARD, 0)
                for target, rate in row.moves.items():
                    generator[i, places[target]] += rate
            chances = (generator * values.exact(time)).exp()
            value = chances[0, n] + sum(
                chances[0, i] * row.columns.get(column, 0) for i, row in enumerate(rows)
            )
        if own_digits(value) > digits:
            break
    known = own_digits(value)
    return Estimate(
        value if known else 0, known or digits, "the matrix exponential in ball arithmetic"
    )


def _euler(
    transform: Transform, time: Value, digits: float, terms: int, growth: Value = 0
) -> Value:
    """Good to about 10^-digits, if the function grows no faster than exp(growth t)."""
    abscissa = arb(digits * math.log(10) / 2) / time + growth
    order = math.ceil(1.7 * digits)
    found = transform([acb(abscissa, k * arb.pi() / time) for k in range(terms + order + 1)])
    total, weight = arb(0), arb(0)
    for k in reversed(range(len(found))):
        weight += arb(math.comb(order, k - terms)) / 2**order if k >= terms else 0
        total += (-1) ** k * weight * found[k].real / (2 if k == 0 else 1)
    return (abscissa * time).exp() / time * total


def _joined(process: Process, s: Value, columns: list[Value]) -> Value:
    """Reward up to a time is the integral of its rate, hence the division by s."""
    return columns[0] / s + columns[1] if REWARD in process.question.columns else columns[0]


def _inverted(process: Process, time: Fraction, shift: Fraction, digits: int) -> Estimate:
    def attempt(aim: int, effort: float) -> Value:
        with ctx.workprec(256):
            chain = DelayedChain(process, process.question.columns)
        laws = [law for period in chain.periods for law in period.laws]
        delays = chain.delays(time, _MAX_DELAYS[any(map(needs_quadrature, chain.periods))])
        # Continued past its end, a uniform density makes the single terms grow.
        growth = (
            sum(3 / (law.numbers[1] - law.numbers[0]) for law in laws if law.kind == "Uniform")
            if delays
            else 0
        )
        aim += len(delays or ()) // 2 + int(growth * time / 2)
        with ctx.workprec(int(6 * aim + 2 * growth * time) + 120):
            chain, total = DelayedChain(process, process.question.columns), arb(0)
            for k, delay in enumerate(delays or [Fraction(0)], 1):
                left = arb(values.exact(time - delay or time / 10 ** (2 * aim)))
                terms = int(effort * (aim + k) + 8)
                step = 0.55 / (terms + 1.7 * aim) / math.sqrt(effort)

                def transform(points: list[Value], k: int = k, step: float = step) -> list[Value]:
                    found = chain.coefficients(
                        [s + values.exact(shift) for s in points], delays and delays[:k], step
                    )
                    return [_joined(process, s, c) for s, c in zip(points, found, strict=True)]

                discount = (-arb(values.exact(shift * delay))).exp()
                total += discount * _euler(
                    transform, left, aim, terms, arb(values.exact(Fraction(growth)))
                )
            return total.mid()

    aim, effort = digits + 2, 1.0
    before = attempt(aim, effort)
    for _ in range(4):
        aim, effort = aim + 2, effort * 1.25
        value = attempt(aim, effort)
        known = agreement(before, value)
        if known >= digits:
            break
        # The error is absolute, so a small value needs more digits; otherwise more terms.
        lost = -float(abs(value).log()) / math.log(10) if value != 0 else aim
        if lost > 120 and known < 2:
            return Estimate(0, digits, "inversion of the transform, which gives less than 1e-120")
        if lost > aim - digits - 3:
            aim = int(min(digits + 4 + 2 * lost if known < 2 else digits + 4 + lost, 160))
            before = attempt(aim, effort)
        else:
            before, effort = value, effort * 2
    return Estimate(
        value, known, "inversion of the transform along two lines, with the delays taken out"
    )


def _in_floats(process: Process, time: Fraction, shift: Fraction) -> Estimate:
    import numpy as np
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    places = {point: k for k, point in enumerate(process.points)}

    def at(s: Value) -> Any:
        z = complex(s) + float(shift)
        equations, sources = sparse.lil_array((len(places),) * 2, dtype=complex), []
        rows = numerics.float_rows(process, z, second=False)
        for point, i in places.items():
            row = rows[point]
            equations[i, i] = (
                sum(row.moves.values()) + row.columns.get(FAILURE, 0) + z * row.columns[TIME]
            )
            for target, weight in row.moves.items():
                equations[i, places[target]] -= weight
            sources.append(
                _joined(
                    process, complex(s), [row.columns.get(c, 0) for c in process.question.columns]
                )
            )
        return acb(
            complex(np.ravel(spsolve(equations.tocsc(), np.array(sources, dtype=complex)))[0])
        )

    with ctx.workprec(128):
        first, second = (
            _euler(lambda points: list(map(at, points)), arb(values.exact(time)), *settings)
            for settings in ((8, 12), (9, 30))
        )
    known = min(7, agreement(first, second) - 1)
    return Estimate(
        second.mid(), known, "inversion of the transform in floating point, along two lines"
    )
