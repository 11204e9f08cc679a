"""Numbers that know their own error: exact fractions while those are short, and then balls.

Agreement between two precisions proves nothing: 1 - exp(-1e-300) is 0 at both 100 and 200 bits.
Nothing here raises. A fault is a value, so that a branch which is not taken does no harm.
"""

from __future__ import annotations

from fractions import Fraction
from typing import Any

from mpmath import libmp

# In rising order of certainty: more digits may help; a limit may exist; there is no value.
_IMPRECISE, _SINGULAR, _UNDEFINED = 1, 2, 3
_NOTHING = -(2**4200)  # log2 of 0


def _magnitude(x: Any) -> int:
    """An upper bound on log2 of the size of one of mpmath's raw numbers."""
    return int(x[2] + x[3]) if x[1] else _NOTHING


class _Ball:
    """``exact`` if that is known; in any case within 2^error of ``middle``."""

    __slots__ = ("_middle", "bits", "error", "exact", "fault")

    def __init__(
        self, bits: int, middle: Any = None, error: int = _NOTHING, fault: int = 0
    ) -> None:
        self.bits, self._middle, self.error, self.fault = bits, middle, error, fault
        self.exact: Any = None

    @staticmethod
    def of(bits: int, x: Any) -> _Ball:
        if isinstance(x, _Ball):
            return x
        ball = _Ball(bits)
        top, bottom = x.numerator.bit_length(), x.denominator.bit_length()
        if x and (top > bits or x.denominator & (x.denominator - 1)):
            ball.error = top - bottom + 1 - bits
        if top + bottom <= 8 * bits + 1100:
            ball.exact = x
        else:
            ball._middle = libmp.from_rational(x.numerator, x.denominator, bits, "n")
        return ball

    @property
    def middle(self) -> Any:
        if self._middle is None:
            x = self.exact
            self._middle = libmp.from_rational(x.numerator, x.denominator, self.bits, "n")
        return self._middle

    @property
    def is_infinite(self) -> bool:
        return self._middle in (libmp.finf, libmp.fninf)

    @property
    def size(self) -> int:
        """An upper bound on log2 of the true value's size."""
        return max(_magnitude(self.middle), self.error) + 1

    @property
    def good_bits(self) -> int:
        if self.fault:
            return _NOTHING
        if self.exact is not None or self.is_infinite:
            return self.bits
        return _magnitude(self.middle) - 1 - self.error

    @property
    def sign(self) -> int | None:
        if self.exact is not None:
            return int(self.exact > 0) - int(self.exact < 0)
        return libmp.mpf_sign(self.middle) if self.good_bits > 0 else None

    def rounded(self, middle: Any, error: int) -> _Ball:
        """A result that was rounded once, and inherits that error."""
        if middle == libmp.fnan:
            return self.failed(_SINGULAR)
        if middle[1] and middle[2] < _NOTHING // 4:
            return _Ball(self.bits, libmp.fzero, max(error, _NOTHING // 8) + 1)
        return _Ball(self.bits, middle, max(error, _magnitude(middle) - self.bits) + 1)

    def failed(self, fault: int) -> _Ball:
        return _Ball(self.bits, libmp.fzero, 0, fault)

    def __add__(self, other: Any) -> _Ball:
        b = _Ball.of(self.bits, other)
        if self.exact is not None and b.exact is not None:
            return _Ball.of(self.bits, self.exact + b.exact)
        if self.fault or b.fault:
            return self.failed(max(self.fault, b.fault))
        middle = libmp.mpf_add(self.middle, b.middle, self.bits, "n")
        return self.rounded(middle, max(self.error, b.error) + 1)

    def __mul__(self, other: Any) -> _Ball:
        b = _Ball.of(self.bits, other)
        if self.exact is not None and b.exact is not None:
            return _Ball.of(self.bits, self.exact * b.exact)
        if self.fault or b.fault:
            return self.failed(max(self.fault, b.fault))
        middle = libmp.mpf_mul(self.middle, b.middle, self.bits, "n")
        if self.is_infinite or b.is_infinite:
            is_sure = self.sign is not None and b.sign is not None
            return self.rounded(middle, _NOTHING) if is_sure else self.failed(_IMPRECISE)
        if self.exact == 0 or b.exact == 0:
            return _Ball.of(self.bits, 0)
        return self.rounded(middle, max(self.error + b.size, b.error + self.size) + 1)

    def _inverse(self) -> _Ball:
        if self.fault or self.exact == 0:
            return self.failed(self.fault or _SINGULAR)
        if self.exact is not None or self.is_infinite:
            return _Ball.of(self.bits, 0 if self.is_infinite else 1 / Fraction(self.exact))
        if self.good_bits < 2:
            return self.failed(_IMPRECISE)
        middle = libmp.mpf_div(libmp.fone, self.middle, self.bits, "n")
        return self.rounded(middle, _magnitude(middle) - self.good_bits + 1)

    def __pow__(self, n: int) -> _Ball:
        result, square = _Ball.of(self.bits, 1), self._inverse() if n < 0 else self
        for digit in bin(abs(n))[2:]:
            result = result * result * square if digit == "1" else result * result
        return square if square.fault else result

    def __neg__(self) -> _Ball:
        if self.exact is not None:
            return _Ball.of(self.bits, -self.exact)
        return _Ball(self.bits, libmp.mpf_neg(self.middle), self.error, self.fault)

    def __sub__(self, other: Any) -> _Ball:
        return self.__add__(-_Ball.of(self.bits, other))

    def __rsub__(self, other: Any) -> _Ball:
        return (-self).__add__(other)

    __radd__, __rmul__ = __add__, __mul__
