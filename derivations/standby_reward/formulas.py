"""The corrected formulas that need no general density. Each is a function by its name."""

from symrel import lazy_functions

from . import part_two_formulas

_FIXED = r"e^{-(\lambda + \alpha) d}"

FORMULAS: dict[str, tuple[str, list[str]]] = {
    "discounted_yield": (r"y \frac{1 - e^{-\alpha \tau}}{\alpha}", [r"y \in \mathbb{R}"]),
    "reward_of_state_0": (r"\frac{y + \lambda b}{\lambda + \alpha}", []),
    "reward_transform_of_state_0": (
        r"\frac{\lambda (y + b (\lambda + s))}{s (\lambda + s)(\alpha + \lambda + s)}",
        [],
    ),
    # The system's own discounted time up, from state 0, for a repair time of exactly d.
    "discounted_uptime": (
        rf"\frac{{1}}{{\lambda + \alpha}} \left(1 + \frac{{\lambda}}"
        rf"{{(\lambda + \alpha)(1 - e^{{-\alpha d}}) + \alpha {_FIXED}}}\right)",
        [],
    ),
}
FORMULAS |= part_two_formulas.FORMULAS

__getattr__ = lazy_functions(FORMULAS)
