"""Start-up against ``import sympy``, and the time and memory of the audits."""

import sys

from timing import SYMREL, best_of, command, time_and_memory

FORMULAS = [
    r"(a + b)^2 = a^2 + 2ab + b^2",
    r"\int_0^T e^{-\alpha t} dt = \frac{1 - e^{-\alpha T}}{\alpha}",
    r"\sum_{i=1}^n i = \frac{n(n+1)}{2}",
    r"\frac{y}{1+y} \le \ln(1+y)",
]

peer, usage, *checks = best_of(
    7,
    command(sys.executable, "-c", "import sympy"),
    command(SYMREL, "--help"),
    *(command(SYMREL, "check", formula) for formula in FORMULAS),
)
print(f"import sympy: {peer:.2f} s")
print(f"symrel --help: {usage / peer:.2f} of that (target 0.33)")
for formula, seconds in zip(FORMULAS, checks, strict=True):
    print(f"symrel check '{formula}': {seconds / peer:.2f} times that (target 2)")
for papers, aim in ((["parallel-profit"], 20), ([], 60)):
    seconds, megabytes = time_and_memory(SYMREL, "verify", *papers)
    name = " ".join(["symrel verify", *papers])
    print(f"{name}: {seconds:.1f} s, {megabytes:.0f} MB (aim {aim} s, 1,000 MB)")
