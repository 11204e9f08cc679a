import shutil

import pytest

from symrel import Claim, verify

HOSTILE = Claim(
    r"\int_0^T e^{-a t} dt = 1 - e^{-a T}",
    id="a_b#1",
    where=r"100% {x} \input{secret} Čech λ",
    erratum=r"Try $\input{secret}$ and $\frac{1}{a}$ & more ^^5cinput",
)


def test_no_command_of_a_user_reaches_tex(tmp_path):
    verify(HOSTILE, Claim(r"\input{secret} = 1", id="b")).write(tmp_path / "out.tex")
    source = (tmp_path / "out.tex").read_text()
    assert r"\input" not in source
    assert "^^" not in source
    assert r"{\frac{1}{a}}" in source
    assert [path.name for path in tmp_path.iterdir()] == ["out.tex"]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs TeX")
def test_it_compiles(tmp_path):
    verify(HOSTILE, Claim("x = ?", id="b")).write(tmp_path / "out.pdf")
    assert (tmp_path / "out.pdf").read_bytes().startswith(b"%PDF")
