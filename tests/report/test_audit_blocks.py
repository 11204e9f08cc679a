import pytest

from symrel.report.audit_blocks import _size


@pytest.mark.parametrize(
    ("left", "right", "words"),
    [("1/2", "0.75", ", a difference of 50%"), ("inf", "1", ""), ("1", "-inf", "")],
)
def test_the_size_of_an_error_is_given_only_between_finite_sides(left, right, words):
    assert _size(left, right) == words
