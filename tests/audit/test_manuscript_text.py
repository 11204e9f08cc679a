"""Finding and splitting the mathematics. Nothing is judged here."""

import contextlib
import random
from pathlib import Path

import pytest

from symrel.audit.manuscript.reading import read_manuscript
from symrel.errors import InputError
from tests.support import EXAMPLES

MANUSCRIPTS = Path(__file__).with_name("manuscripts")


@pytest.fixture
def read(tmp_path):
    def entries(text, name="paper.tex"):
        (tmp_path / name).write_bytes(text.encode() if isinstance(text, str) else text)
        return read_manuscript(tmp_path / name)

    return entries


def links(entries):
    return [f"{e.claim.where.rpartition(':')[2]}: {e.claim.latex}" for e in entries]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (r"$a=b$, \(c=d\) and $$e=f$$ \[g=h.\]", ["1: a = b", "1: c = d", "1: e = f", "1: g = h"]),
        (
            "\\begin{eqnarray*}\na &=& b \\nonumber\\\\[2pt]\n&& + c \\\\\n&\\le& d\n\\end{eqnarray*}",
            ["2: a = b + c", r"4: b + c \le d"],
        ),
        (
            "\\begin{align}\na &= b & x &= y \\\\\n&= c & &= z\n\\end{align}",
            ["2: a = b", "3: b = c", "2: x = y", "3: y = z"],
        ),
        (
            "\\begin{align}a &= b \\quad \\text{by (3)} \\\\\n&= c && (x > 0)\\end{align}",
            ["1: a = b", "2: b = c"],
        ),
        (r"\begin{gather} x + y = 1 \\ -x + y = 0 \end{gather}", ["1: x + y = 1", "1: -x + y = 0"]),
        (
            r"\begin{align} a &= \left(b \right. \\ &\quad \left. + c\right) \end{align}",
            [r"1: a = \left(b \\ &\quad + c\right)"],
        ),
        ("$$a = b +$$\n$$+ c = d$$", ["1: a = b + c", "2: b + c = d"]),
        (r"\[ a = 1,000 \text{ hours} \label{x}\tag{7} \]", ["1: a = 1{,}000"]),
        (
            r"\[ a = \underbrace{b}_{c = d} \stackrel{(1)}{=} e \qquad (2.1) \]",
            ["1: a = {b}", "1: {b} = e"],
        ),
        ("% $a=b$\n50\\% \\verb|$a=b$| \\$1 $c=d$ \\iffalse $e=f$ \\fi", ["2: c = d"]),
        (r"\newcommand{\f}[2][n]{#1^{#2}} $\f{2} = \f[m]3$", ["1: n^{2} = m^{3}"]),
        (
            r"\def\d#1/#2;{\frac{#1}{#2}}\def\l{\lambda} $\d a/b; = \l t$",
            [r"1: \frac{a}{b} = \lambda t"],
        ),
        (r"\let\old\sqrt \renewcommand{\sqrt}[1]{\old{#1}} $\sqrt x = y$", [r"1: \sqrt{x} = y"]),
        (r"\def\x{1} $a=\x$ \def\x{2} $b=\x$", ["1: a = 1", "1: b = 2"]),
    ],
)
def test_latex(read, text, expected):
    assert links(read(text)) == expected


def test_markdown(read):
    text = """# Costs
    \rIt costs $5 or $10, 5% more; `$u=v$` is code and $a = b$ is not.
    \r```python\rx = "$c=d$"\r```
    \r<!-- $e=f$ -->
    \r```math\rg < h\r```
    \r$$\rk &lt; m\r$$"""
    assert links(read(text, "paper.md")) == ["3: a = b", "12: g < h", "16: k < m"]


def test_included_files_keep_their_own_lines(read, tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/one.tex").write_text("\n\n$a = \\two$")
    (tmp_path / "own.sty").write_text(r"\def\two{2}")
    first, second = read(r"\usepackage{amsmath,own}\input{parts/one} $b = c$")
    assert (first.claim.where, first.claim.latex) == (f"{tmp_path}/parts/one.tex:3", "a = 2")
    assert second.claim.where == f"{tmp_path}/paper.tex:1"


def test_a_file_outside_the_folder_is_not_read(read, tmp_path):
    (tmp_path / "outside.tex").write_text("$a = b$")
    (tmp_path / "inner").mkdir()
    (entry,) = read(r"\input{../outside}", "inner/paper.tex")
    assert entry.verdict.verdict == "unreadable"
    assert "not in the manuscript's folder" in entry.verdict.method


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n\\input{paper}", "paper.tex:2: .* includes itself"),
        ("% symrel: asume x > 0", "paper.tex:1: .*did you mean 'assume'"),
        ("\n% symrel: assume x >", "paper.tex:2: cannot read the assumption"),
        (r"\newcommand{\a}{x", "paper.tex:1: .* closing '}'"),
        ("x" * 5_000_001, "at most 5,000,000 characters"),
    ],
    ids=range(5),
)
def test_unusable_input(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (r"\def\a{\a} $\a = 1$", "calls itself"),
        (r"\def\a#1{\a{#1#1}} $\a x = 1$", "calls itself"),
        (r"\def\a{x\a\a} \[ \a = 1 \]", "calls itself"),
        ("$" + "(" * 5000 + "x" + ")" * 5000 + " = 1$", "nested 60 deep"),
        (r"$\frac{1}{x = 2 = 3$", "never closed"),
        (r"$x + \foo = 2$", "not understood"),
        ("$x + 1 = 2", "never closed"),
        ("$" + r"\sqrt" * 1500 + " x = 1$", "nested too deeply"),
        ("$x" + "/2" * 3000 + " = 1$", "nested too deeply"),
        ("$x" + "+x" * 6000 + " = 1$", "at most 10,000 characters"),
    ],
    ids=range(10),
)
def test_an_unreadable_formula_does_not_stop_the_rest(read, bad, message):
    first, *_, last = read(bad + "\n\n$1 + 1 = 2$")
    assert first.verdict.verdict == "unreadable"
    assert message in first.verdict.method
    assert last.question is not None
    assert last.claim.where.endswith(":3")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings_and_line_ends(read, encoding):
    text = (EXAMPLES / "manuscript.tex").read_text().replace("Inline too", "Déjà $2×3² = 18$")
    assert read(text.replace("\n", "\r\n").encode(encoding)) == read(text)


def test_directives_and_definitions_end_with_their_example(read):
    *_, inside, outside = read(
        "\\begin{example}\n% symrel: assume x > 1\nLet $y = x^2$. Then $y + x = x(x + 1)$.\n"
        "\\end{example} Now $y + x = x(x + 1)$."
    )
    assert (inside.claim.assume, inside.claim.define) == (("x > 1",), ("y = x^2",))
    assert (outside.claim.assume, outside.claim.define) == ((), ())


def test_skip_takes_its_own_line_or_else_the_next(read):
    entries = read("$1+1=3$ % symrel: skip\n$1+1=4$\n% symrel: skip\n$1+1=5$\n\n$1+1=6$")
    assert [entry.question is None for entry in entries] == [True, False, True, False]


def test_a_textbook_is_read_throughout():
    entries = read_manuscript(MANUSCRIPTS / "textbook.tex")
    assert {entry.verdict.verdict for entry in entries if entry.verdict} == {"skipped"}
    assert sum(entry.question is not None for entry in entries) >= 100


PIECES = r"""$ $ $ $$ \[ \] = = = < \approx , . x y p_0 f(t) 1 0.5 + - ( ) { } [ ] ^ _ & \\ \quad \dots
    \text{ \text{hours} \text{for} \frac \sum_{i=1}^n \int \int_0^1 dx \left( \right) \right. \in \to
    \begin{align} \end{align} \begin{cases} \end{cases} \def\a \newcommand{\b}[1] \a \b #1 % \let
    \input \section \begin{example} \end{example} \Rightarrow Let where λ ² ` <!-- \stackrel := C_n^k
    \mathbf{1}_ \underbrace \SI \label \iffalse \mathcal{L}^{-1} ' |""".split()


@pytest.mark.parametrize("name", ["paper.tex", "paper.md"])
def test_random_text_gives_links_or_a_clear_error(read, name):
    rng, found = random.Random(name), 0
    for _ in range(1000):
        words = rng.choices([*PIECES, "\n", "\n\n"], k=rng.randint(1, 14))
        words.insert(rng.randint(0, len(words)), "=")
        with contextlib.suppress(InputError):
            found += len(read(rng.choice(["$ ", "\\[ ", ""]) + " ".join(words) + " $\\]", name))
    assert found > 300


def test_a_damaged_manuscript_gives_links_or_a_clear_error(read):
    rng, found = random.Random(0), 0
    lines = (MANUSCRIPTS / "textbook.tex").read_text().splitlines()
    for _ in range(150):
        start = rng.randrange(len(lines))
        text = "\n".join(lines[4:12] + lines[start : start + 5])
        for _ in range(4):
            at = rng.randrange(len(text))
            text = text[:at] + rng.choice(PIECES) + text[at + rng.randint(0, 3) :]
        with contextlib.suppress(InputError):
            found += len(read(text))
    assert found > 150
