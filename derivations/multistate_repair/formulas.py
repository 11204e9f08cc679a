"""The corrected closed formulas, by name: LaTeX and assumptions. ``derived`` checks each of them."""

from symrel import lazy_functions

_STATES = [r"i, j \in \mathbb{Z}", r"1 \le j \le i"]
_PROFITS = [r"C_0, C_1, C_2 \in \mathbb{R}"]
_DISTINCT = [r"\lambda_1 \ne \lambda_2"]

FORMULAS: dict[str, tuple[str, list[str]]] = {
    # From state i to a working state j, and to state 0, when all rates are equal.
    "probability_equal_rates": (r"\frac{\lambda^{i-j} t^{i-j}}{(i-j)!} e^{-\lambda t}", _STATES),
    "failure_probability_equal_rates": (
        r"1 - \sum_{k=0}^{i-1} \frac{\lambda^k t^k}{k!} e^{-\lambda t}",
        [r"i \in \mathbb{Z}", r"i \ge 1"],
    ),
    # From state 2 to states 1 and 0.
    "probability_one_fall": (
        r"\frac{\lambda_2 (e^{-\lambda_1 t} - e^{-\lambda_2 t})}{\lambda_2 - \lambda_1}",
        _DISTINCT,
    ),
    "probability_two_falls": (
        r"1 - \frac{\lambda_2 e^{-\lambda_1 t} - \lambda_1 e^{-\lambda_2 t}}{\lambda_2 - \lambda_1}",
        _DISTINCT,
    ),
    # The profit over a time T from state 1, and from state 2.
    "period_profit_1": (
        r"C_0 T + (C_1 - C_0) \frac{1 - e^{-\lambda_1 T}}{\lambda_1}",
        [r"C_0, C_1 \in \mathbb{R}"],
    ),
    "period_profit_2": (
        r"C_0 T + (C_2 - C_0) \frac{1 - e^{-\lambda_2 T}}{\lambda_2}"
        r" + (C_1 - C_0) \frac{\lambda_2}{\lambda_2 - \lambda_1} \left("
        r" \frac{1 - e^{-\lambda_1 T}}{\lambda_1} - \frac{1 - e^{-\lambda_2 T}}{\lambda_2} \right)",
        [*_PROFITS, *_DISTINCT],
    ),
    "period_profit_2_equal_rates": (
        r"C_0 T + (C_2 - C_0) \frac{1 - e^{-\lambda T}}{\lambda}"
        r" + (C_1 - C_0) \frac{1 - (1 + \lambda T) e^{-\lambda T}}{\lambda}",
        _PROFITS,
    ),
}

__getattr__ = lazy_functions(FORMULAS)
