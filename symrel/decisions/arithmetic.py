"""NumPy arrays of exact rationals or of floats, so that one algorithm serves for both."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpq

from symrel.decisions.inputs import Real


def array(numbers: Iterable[Fraction], exact: bool) -> Any:
    if exact:
        return np.array([fmpq(x.numerator, x.denominator) for x in numbers], dtype=object)
    return np.array([x.numerator / x.denominator for x in numbers])


def plain(vector: Any) -> tuple[Real, ...]:
    """As Fractions or Python floats."""
    if vector.dtype != object:
        return tuple((vector + 0.0).tolist())  # adding 0 turns -0.0 into 0.0
    return tuple(Fraction(int(x.p), int(x.q)) for x in map(fmpq, vector))


def table(matrix: Any) -> Any:
    """Rows of Fractions; a float matrix, which may be large, stays an array."""
    return tuple(map(plain, matrix)) if matrix.dtype == object else matrix
