"""The corrected closed formulas, by name: LaTeX and assumptions.

A part fails with probability u and loses Q each time; or it fails at rate lambda over a horizon T,
and is exchanged in a time t. A loss is then the mean number of failures times Q.
"""

from symrel import lazy_functions

_LAST = r"\lfloor T/t \rfloor"

FORMULAS: dict[str, tuple[str, list[str]]] = {
    "static_reliability": ("1 - u^2", [r"0 \le u \le 1"]),
    "static_loss": ("u^2 Q", [r"0 \le u \le 1"]),
    "single_reliability": (r"e^{-\lambda T}", []),
    "single_loss": (r"\lambda T Q", []),
    "approximate_reliability": (r"\exp(\lambda T (e^{-\lambda t} - 1))", []),
    "approximate_loss": (r"(1 - e^{-\lambda t}) \lambda T Q", []),
    "finite_sum_reliability": (
        rf"e^{{-\lambda T}} \sum_{{k=0}}^{{{_LAST}}} \frac{{(\lambda T e^{{-\lambda t}})^k}}{{k!}}",
        [],
    ),
    "finite_sum_loss": (
        r"(1 - e^{-\lambda t}) \lambda T Q e^{-\lambda T}"
        rf" \sum_{{s=0}}^{{{_LAST} - 1}} \frac{{(\lambda T)^s}}{{s!}}",
        [],
    ),
    "exact_reliability": (
        r"e^{-\lambda T} \sum_{k=0}^{\lceil T/t \rceil} \frac{(\lambda (T - (k - 1) t))^k}{k!}",
        [],
    ),
    "exact_loss": (
        r"Q \left( \lambda t - (1 - e^{-\lambda t}) + \lambda (T - t) (1 - e^{-\lambda t}) \right)",
        [r"t \le T"],
    ),
}

__getattr__ = lazy_functions(FORMULAS)
