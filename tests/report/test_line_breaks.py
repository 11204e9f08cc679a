import pytest

from symrel.report.line_breaks import broken

LONG = " + ".join(f"{k} x^{{{k}}}" for k in range(10, 60))


def test_short_brackets_stay_whole():
    assert broken(r"y = a(b + c) - \frac{1}{d + e}") == [
        "y",
        "{}= a(b + c)",
        r"{}- \frac{1}{d + e}",
    ]


@pytest.mark.parametrize(
    "latex",
    [f"a({LONG})", rf"a\left(\frac{{1}}{{2}} + {LONG}\right)", rf"\frac{{{LONG}}}{{1 + x}}"],
)
def test_a_long_factor_or_fraction_breaks_into_parts_that_tex_can_set_alone(latex):
    parts = broken(latex)
    assert max(map(len, parts)) < 60
    assert all(p.count("{") == p.count("}") and r"\left" not in p for p in parts)
    assert all(f"{k} x^{{{k}}}" in "".join(parts) for k in range(10, 60))
