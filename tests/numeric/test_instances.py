import mpmath
import pytest
import sympy as sp

from symrel.notation.to_sympy import to_sympy
from symrel.notation.tree import Signature
from symrel.notation.vocabulary import Vocabulary
from symrel.numeric.instances import function_instance


@pytest.mark.parametrize("number", range(9))
def test_each_tail_is_the_integral_of_its_density(number):
    x = sp.Symbol("x")
    density, tail = (
        to_sympy(
            function_instance(Signature("f", 0, 1), kind, number).body, {"#x": x}, Vocabulary()
        )
        for kind in ("density", "tail")
    )
    integral = mpmath.quad(lambda u: density.subs(x, u), [0.7, 5, mpmath.inf])
    assert float(tail.subs(x, 0.7)) == pytest.approx(float(integral), rel=1e-8)
    assert tail.subs(x, 0) == 1
