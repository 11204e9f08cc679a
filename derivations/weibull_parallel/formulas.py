"""The corrected formulas, for Weibull times with survival exp(-rate t^p). Each is a function by its name."""

from symrel import lazy_functions

_MU = r"\Gamma(1 + 1/p)"
_ONE, _TWO, _FOUR = r"(\theta + \lambda + \alpha_0)", r"(\beta + \lambda)", r"(\theta + \alpha_0)"
_VISITS = rf"\frac{{\theta {_TWO} + \alpha_0 \beta}}{{{_ONE} {_TWO}}}"
_REPLACEMENTS = rf"\frac{{\alpha_0}}{{{_FOUR}}}"

# Mean times in one cycle from S1, in units of Gamma(1 + 1/p).
_UP = rf"{_VISITS} (2\lambda)^{{-1/p}} + {_ONE}^{{-1/p}} + \frac{{\alpha_0}}{{{_ONE}}} {_TWO}^{{-1/p}}"
_REPAIRING = rf"{_ONE}^{{-1/p}} + \frac{{\lambda}}{{{_ONE}}} {_FOUR}^{{-1/p}}"
_WAITING = (
    rf"\frac{{\alpha_0 \lambda}}{{{_ONE}}} "
    rf"\left(\frac{{1}}{{{_TWO}}} + \frac{{1}}{{{_FOUR}}}\right) \beta^{{-1/p}}"
)
_REPLACING = rf"\frac{{\alpha_0}}{{{_ONE}}} {_TWO}^{{-1/p}} + {_WAITING}"
_CYCLE = rf"{_UP} + \frac{{\lambda}}{{{_ONE}}} {_FOUR}^{{-1/p}} + {_WAITING}"

FORMULAS: dict[str, tuple[str, list[str]]] = {
    "mtsf": (
        rf"{_MU} \frac{{{_ONE} {_TWO}}}{{\lambda (\alpha_0 + \beta + \lambda)}} \left((2\lambda)^{{-1/p}}"
        rf" + {_ONE}^{{-1/p}} + \frac{{\alpha_0}}{{{_ONE}}} {_TWO}^{{-1/p}}\right)",
        [],
    ),
    "availability": (rf"\frac{{{_UP}}}{{{_CYCLE}}}", []),
    "repairing": (rf"\frac{{{_REPAIRING}}}{{{_CYCLE}}}", []),
    "replacing": (rf"\frac{{{_REPLACING}}}{{{_CYCLE}}}", []),
    "visits": (rf"\frac{{{_VISITS}}}{{{_MU} \left({_CYCLE}\right)}}", []),
    "replacements": (rf"\frac{{{_REPLACEMENTS}}}{{{_MU} \left({_CYCLE}\right)}}", []),
}

__getattr__ = lazy_functions(FORMULAS)
