"""The paper's closed formulas. Each is a function by its name."""

from symrel import lazy_functions

FORMULAS: dict[str, tuple[str, list[str]]] = {
    "period_profit": (r"\frac{k C (1 - e^{-\lambda T})}{\lambda}", [r"k \in \mathbb{N}"]),
    "mean_profit": (
        r"\frac{(k - s)(C - \lambda C_1) - \lambda C_0}{\sum_{i=s+1}^k \frac{1}{i}}",
        ["s < k"],
    ),
    "bound": (
        r"\frac{\sum_{i=s+1}^{s+r} \frac{1}{i}}"
        r"{(n - s) \sum_{i=s+1}^{s+r} \frac{1}{i} - r \sum_{i=s+1}^n \frac{1}{i}}",
        [r"r \ge 1", "s + r < n"],
    ),
}

__getattr__ = lazy_functions(FORMULAS)
