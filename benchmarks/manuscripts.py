"""How much of a textbook is decided, and how time and memory grow with a manuscript's length."""

import argparse
import os
import sys
import tempfile
from collections import Counter
from pathlib import Path

from timing import time_and_memory

import symrel

TEXTBOOK = Path(__file__).parent.parent / "tests/audit/manuscripts/textbook.tex"
_NOT_CLAIMS = ("a definition", "a condition", "it names a probability")

# Ten equations, one of them a slip. No two blocks are alike, so nothing is judged from memory.
BLOCK = r"""
\section{Part K}
Let $R(t) = e^{-K\lambda t}$ and $0 < p < 1$. Then
\begin{align}
  m &= \int_0^\infty R(t)\,dt \\
    &= \frac{1}{K\lambda} .
\end{align}
\[ \sum_{j=0}^{n} K p^j = K \cdot \frac{1 - p^{n+1}}{1 - p} \]
\[ (x + K)^2 - (x - K)^2 = 4 \cdot K x \]
\[ K \lambda p_0 = \mu p_1 \]
\[ \frac{1}{a} - \frac{1}{a + K} = \frac{K}{a(a + K)} \]
\[ \frac{d}{dt} R(t) = -K \lambda R(t) \]
\[ \binom{K}{1} + 1 = K + 1 \]
\[ \frac{K}{y} + \frac{K}{2y} = \frac{K}{3y} \]
\[ x^2 - K x + 1 = 0 \]
\[ e^{-K u} e^{-u} = e^{-(K + 1) u} \]
"""


def manuscript(equations: int) -> str:
    return "".join(BLOCK.replace("K", str(k + 2)) for k in range(equations // 10))


def growth(sizes: list[int], workers: int) -> None:
    print("equations  seconds  ms each  peak MB  rerun after an edit, s")
    for size in sizes:
        with tempfile.TemporaryDirectory() as folder:
            os.environ["SYMREL_CACHE_DIR"] = folder
            path = Path(folder, "paper.tex")
            command = (sys.executable, "-m", "symrel", "verify", str(path), f"--workers={workers}")
            path.write_text(manuscript(size))
            seconds, memory = time_and_memory(*command, allowed=(1,))
            path.write_text("Now $(u + 1)^2 = u^2 + 2u + 1$.\n" + manuscript(size))
            rerun, _ = time_and_memory(*command, allowed=(1,))
        print(f"{size:9}{seconds:9.1f}{1000 * seconds / size:9.0f}{memory:9.0f}{rerun:9.1f}")


def coverage(workers: int) -> None:
    report = symrel.verify(TEXTBOOK, workers=workers, cache=False)
    links = [verdict for verdict in report if not verdict.method.startswith(_NOT_CLAIMS)]
    print(f"{sum(v.holds for v in links)} of {len(links)} decidable links hold:", end=" ")
    print(dict(Counter(verdict.verdict for verdict in links)))
    for verdict in (v for v in links if not v.holds):
        print(f"  {verdict.where}: {verdict.verdict}: {verdict.method}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="*", default=[100, 300, 1000])
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    parser.add_argument("--no-textbook", action="store_true")
    arguments = parser.parse_args()
    if not arguments.no_textbook:
        coverage(arguments.workers)
    growth(arguments.sizes, arguments.workers)
