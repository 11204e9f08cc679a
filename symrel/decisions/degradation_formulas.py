"""Closed forms of P_ij(t), and of the profit over a time t, for a unit that falls state by state.

Each is a sum of terms c t^k e^(-a t), held as ``{(a, k): c}``. Two independent routes give them:

*Laplace transform.* P*_ij(s) = lambda_i ... lambda_(j+1) / ((s + lambda_i) ... (s + lambda_j)) with
lambda_0 = 0, and the profit's transform is sum_j C_j P*_ij(s)/s. Residues invert them.

*Nested integrals*, from the inside out: the unit leaves i at time u, so
f_i(t) = own term + integral over 0..t of lambda_i e^(-lambda_i u) f_(i-1)(t - u) du.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from math import comb, factorial

import sympy as sp

Terms = dict[tuple[sp.Expr, int], sp.Expr]
Forms = tuple[list[list[Terms]], list[list[Terms]]]  # P_ij and the mean times M_ij, for j <= i

_ZERO, _ONE = sp.S.Zero, sp.S.One


def by_laplace(rates: Sequence[sp.Expr]) -> Forms:
    leaving = [_ZERO, *rates]

    def table(*extra: sp.Expr) -> list[list[Terms]]:
        return [
            [
                _inverse(sp.Mul(*leaving[j + 1 : i + 1]), [*leaving[j : i + 1], *extra])
                for j in range(i + 1)
            ]
            for i in range(len(leaving))
        ]

    return table(), table(_ZERO)


def _inverse(scale: sp.Expr, poles: Iterable[sp.Expr]) -> Terms:
    """Of scale / prod(s + a). At each pole, the other factors are expanded in x = s + a."""
    orders = Counter(poles)
    terms: Terms = {}
    for a, order in orders.items():
        series = [scale, *[_ZERO] * (order - 1)]
        for b, m in orders.items():
            if b != a:
                factor = [(-1) ** k * comb(m + k - 1, k) / (b - a) ** (m + k) for k in range(order)]
                series = [
                    sp.Add(*(series[r] * factor[k - r] for r in range(k + 1))) for k in range(order)
                ]
        terms |= {(a, k): series[order - 1 - k] / factorial(k) for k in range(order)}
    return terms


def by_integrals(rates: Sequence[sp.Expr]) -> Forms:
    chances: list[list[Terms]] = [[{(_ZERO, 0): _ONE}]]
    times: list[list[Terms]] = [[{(_ZERO, 1): _ONE}]]
    for rate in rates:
        stay = {(_ZERO, 0): 1 / rate, (rate, 0): -1 / rate} if rate != 0 else {(_ZERO, 1): _ONE}
        chances.append([*(_after_a_fall(rate, f) for f in chances[-1]), {(rate, 0): _ONE}])
        times.append([*(_after_a_fall(rate, f) for f in times[-1]), stay])
    return chances, times


def _after_a_fall(rate: sp.Expr, terms: Terms) -> Terms:
    """The convolution with the density of the time to the fall, integrated by parts."""
    result: Terms = defaultdict(lambda: _ZERO)
    for (a, k), c in terms.items():
        if a == rate:
            result[a, k + 1] += rate * c / (k + 1)
            continue
        for m in range(k + 1):
            part = rate * c * (-1) ** m * sp.ff(k, m) / (rate - a) ** (m + 1)
            result[a, k - m] += part
        result[rate, 0] -= part
    return {key: sp.factor(c) for key, c in result.items()}


def expression(terms: Terms, t: sp.Expr) -> sp.Expr:
    return sp.Add(*(sp.factor(c) * t**k * sp.exp(-a * t) for (a, k), c in terms.items()))


def closed_forms(
    forms: Forms, profit_rates: Sequence[sp.Expr], t: sp.Expr
) -> tuple[sp.Matrix, list[sp.Expr]]:
    chances, times = forms
    size = len(chances)
    matrix = sp.Matrix(size, size, lambda i, j: expression(chances[i][j], t) if j <= i else 0)
    profits = [
        sp.Add(*(c * expression(terms, t) for c, terms in zip(profit_rates, row, strict=False)))
        for row in times
    ]
    return matrix, profits
