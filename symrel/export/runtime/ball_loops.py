"""Sums, products and integrals of balls, by the same methods as on arrays."""

from __future__ import annotations

import functools
from collections.abc import Callable
from fractions import Fraction
from itertools import pairwise
from typing import Any

from mpmath import libmp

from symrel.export.runtime.ball_functions import _Balls, _context
from symrel.export.runtime.balls import _IMPRECISE, _NOTHING, _Ball, _magnitude

_MAX_BALL_TERMS = 200_000
_MAX_BALL_PANELS = 600


def _ball_terms(m: _Balls, first: Any, last: Any) -> range | _Ball:
    """The indices, or a fault."""
    a, b = _Ball.of(m.bits, first), _Ball.of(m.bits, last)
    if a.exact is None or b.exact is None:
        return a.failed(max(a.fault, b.fault, _IMPRECISE))
    if a.exact.denominator != 1 or b.exact.denominator != 1 or b.exact - a.exact > _MAX_BALL_TERMS:
        return m.nan
    return range(int(a.exact), int(b.exact) + 1)


def _ball_product(m: _Balls, body: Callable[..., Any], first: Any, last: Any, given: Any) -> Any:
    indices = _ball_terms(m, first, last)
    if isinstance(indices, _Ball):
        return indices
    return m.times([body(m, _Ball.of(m.bits, i), *given) for i in indices])


def _ball_sum(m: _Balls, body: Callable[..., Any], first: Any, last: Any, given: Any) -> Any:
    if last is not m.inf:
        indices = _ball_terms(m, first, last)
        if isinstance(indices, _Ball):
            return indices
        return m.total([body(m, _Ball.of(m.bits, i), *given) for i in indices])
    parts, largest, done = [], _NOTHING, 0
    while done < _MAX_BALL_TERMS // 8:
        indices = _ball_terms(m, first + done, first + done + max(done, 8) - 1)
        if isinstance(indices, _Ball):
            return indices
        terms = [_Ball.of(m.bits, body(m, _Ball.of(m.bits, i), *given)) for i in indices]
        parts.append(m.total(terms))
        size = max(term.size for term in terms) + len(terms).bit_length()
        if parts[-1].fault or size < largest - m.bits:
            return m.total(parts) + m.true.rounded(libmp.fzero, size)
        largest, done = max(largest, size), done + len(terms)
    return 0 * m.true if all(part.exact == 0 for part in parts) else m.nan


@functools.lru_cache(maxsize=16)
def _ball_rule(bits: int, n: int) -> tuple[list[_Ball], list[_Ball]]:
    context = _context(bits + 20)
    cosines = [context.cospi(context.mpf(k) / n) for k in range(2 * n)]
    shares = [context.mpf(1 + (j < n // 2)) / (4 * j * j - 1) for j in range(1, n // 2 + 1)]
    weights = [
        (1 - context.fdot((s, cosines[2 * j * k % (2 * n)]) for j, s in enumerate(shares, 1)))
        * (1 + (0 < k < n))
        / n
        for k in range(n + 1)
    ]
    nodes = [_Ball(bits, x._mpf_, -bits) for x in cosines[: n + 1]]
    return nodes, [_Ball(bits, w._mpf_, -bits - 10) for w in weights]


def _ball_survey(f: Callable[[Any], _Ball], bits: int) -> dict[Fraction, int] | None:
    """log2 of the integrand's size at points that reach its tails and resolve its peak."""
    sizes: dict[Fraction, int] = {}

    def visit(y: Fraction) -> int:
        value = f(y)
        if not value.fault:
            sizes[y] = _magnitude(value.middle) if value.good_bits > 0 else _NOTHING
        return sizes.get(y, _NOTHING)

    for side in (-1, 1):
        for k in range(-1, 200):  # beyond 2^12, only while it has not yet died away
            size = visit(Fraction(side * 2**k if k >= 0 else 0))
            if k >= 12 and size < max(sizes.values(), default=0) - bits - k:
                break
    for _ in range(300):
        points = sorted(sizes)
        top = max(range(len(points)), key=lambda k: sizes[points[k]], default=0)
        if not 0 < top < len(points) - 1:
            return None
        left, peak, right = points[top - 1 : top + 2]
        if min(sizes[left], sizes[right]) >= sizes[peak] - 3:
            return sizes
        visit((left + peak) / 2)
        visit((peak + right) / 2)
        if len(sizes) == len(points):
            return None
    return None


def _ball_integral(m: _Balls, body: Callable[..., Any], given: Any) -> Any:
    def f(y: Any) -> _Ball:
        return _Ball.of(m.bits, body(m, _Ball.of(m.bits, y), *given))

    fault = max((x.fault for x in given if isinstance(x, _Ball)), default=0)
    if (sizes := _ball_survey(f, m.bits)) is None:
        return m.nan.failed(fault or _IMPRECISE)

    def log2(x: Fraction) -> int:
        return x.numerator.bit_length() - x.denominator.bit_length()

    points = sorted(sizes)
    mass = max(min(sizes[a], sizes[b]) + log2(b - a) for a, b in pairwise(points))
    goal = mass - m.bits * 5 // 8  # the other bits allow for the integrand's own rounding
    matter = [k for k, y in enumerate(points) if sizes[y] + log2(abs(y) + 1) > goal]
    if matter[0] == 0 or matter[-1] == len(points) - 1:
        return m.nan
    n = 8 * (m.bits // 24 + 1)
    (nodes, fine), coarse = _ball_rule(m.bits, n), _ball_rule(m.bits, n // 2)[1]
    panels = list(pairwise(points[matter[0] - 1 : matter[-1] + 2]))
    parts = [m.true.rounded(libmp.fzero, goal + 2)]  # the tails
    for _ in range(_MAX_BALL_PANELS):
        if not panels:
            return m.total(parts)
        a, b = panels.pop()
        middle, half = (_Ball.of(m.bits, x / 2) for x in (a + b, b - a))
        values = [f(middle + half * x) for x in nodes]
        area = half * m.total([v * w for v, w in zip(values, fine, strict=True)])
        change = area - half * m.total([v * w for v, w in zip(values[::2], coarse, strict=True)])
        if area.fault:
            return area
        if change.size <= goal or change.sign is None:
            parts.append(area + area.rounded(libmp.fzero, change.size))
        else:
            panels += [(a, (a + b) / 2), ((a + b) / 2, b)]
    return m.nan
