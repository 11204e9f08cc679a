"""The paper's two algorithms as printed and as mended, and the model solved by enumeration.

Every function takes and returns exact numbers.
"""

from fractions import Fraction
from functools import lru_cache
from itertools import product
from math import comb, prod


@lru_cache(maxsize=4096)
def enumerated(
    k: int, m: int, n: int, p: Fraction, earned: Fraction, fixed: Fraction, unit: Fraction
) -> tuple[Fraction, Fraction]:
    """The best profit without and with a repair now, over every fate of every component."""

    def left_alone(working: int) -> Fraction:
        total = working * earned
        for fates in product((0, 1), repeat=working) if m > 1 else ():
            chance = prod(p if alive else 1 - p for alive in fates)
            total += chance * enumerated(sum(fates), m - 1, n, p, earned, fixed, unit)[1]
        return total

    repairs = [left_alone(k + r) - fixed - r * unit for r in range(1, n - k + 1)]
    return left_alone(k), max([left_alone(k), *repairs])


def finite_horizon(
    m: int,
    n: int,
    p: Fraction,
    earned: Fraction,
    fixed: Fraction,
    unit: Fraction,
    *,
    symbols_mended: bool,
    in_place: bool,
) -> list[Fraction]:
    """Section 3. Our copy reads the optimal profit where the period's profit is meant, and k for
    the size of two binomials; ``symbols_mended`` puts those right."""
    best = [Fraction(0)] * (n + 1)
    k = n
    for _ in range(m):
        old = best if in_place else list(best)

        def left_alone(j: int, size: int, old: list[Fraction] = old) -> Fraction:
            size, first = (j, j * earned) if symbols_mended else (size, old[j])
            return first + sum(
                old[i] * comb(size, i) * p**i * (1 - p) ** (j - i) for i in range(j + 1)
            )

        best[n] = left_alone(n, k) + (0 if symbols_mended else n * earned - old[n])
        k = 0
        while k < n and left_alone(k, k) < best[n] - (fixed + (n - k) * unit):
            best[k] = best[n] - (fixed + (n - k) * unit)
            k += 1
        for j in range(k, n + 1 if in_place else n):
            best[j] = left_alone(j, k)
    return best


def unlimited_horizon(n: int, ratio: Fraction, *, mended: bool) -> int:
    """Section 4. Gives -1 if no level is reported. A zero denominator counts as an infinite bound."""
    if ratio < Fraction(1, n):
        return -1
    total, s = Fraction(1, n), n - 1
    while s >= 0:
        denominator = Fraction(n - s, s + 1) - total
        if denominator != 0:
            limit = Fraction(1, s + 1) / denominator
            if ratio > limit or (mended and ratio == limit):
                break
        total += (Fraction(1, s) if s else 0) if mended else Fraction(1, s + 1)
        s -= 1
    return s + 1 if mended or s != -1 else -1
