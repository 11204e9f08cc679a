"""What the paper concludes from its figures, judged on the corrected formulas at p = 1."""

from pathlib import Path
from typing import Any

import sympy as sp

from symrel import Claim, Derivation, derive

_COSTS = {"K_1": 5000, "K_2": 600, "K_3": 700, "K_4": 450, "K_5": 50}


def derivation(model: Path) -> Derivation:
    solution = derive(model, ["mtsf", "profit"])
    lam, theta, alpha, beta = sp.symbols("lambda theta alpha_0 beta", positive=True)

    def exponential(name: str, costs: dict[str, int]) -> sp.Expr:
        formula: Any = solution[name].formula
        return sp.factor(
            formula.xreplace({x: {"p": 1, **costs}.get(x.name, x) for x in formula.free_symbols})
        )

    m, p = sp.symbols("MTSF P")
    define = [sp.Eq(m, exponential("mtsf", _COSTS)), sp.Eq(p, exponential("profit", _COSTS))]
    define.append(sp.Eq(sp.Symbol("P'"), exponential("profit", _COSTS | {"K_2": 450, "K_4": 600})))

    def claim(name: str, latex: str, text: str, **more: Any) -> Claim:
        return Claim(
            latex, id=f"conclusion-{name}", where="Conclusion", text=text, define=define, **more
        )

    def slope(measure: str, rate: sp.Symbol, sign: str) -> str:
        return rf"\frac{{\partial}}{{\partial {sp.latex(rate)}}} \mathrm{{{measure}}} {sign} 0"

    ours = [r"\lambda = 1/2", r"\theta = 2", r"\alpha_0 = 3"]
    steps = [
        claim(
            "mtsf-replacement",
            slope("MTSF", beta, ">"),
            "Faster replacement lengthens the time to failure.",
        ),
        claim("mtsf-repair", slope("MTSF", theta, ">"), "So does faster repair."),
        claim("mtsf-failure", slope("MTSF", lam, "<"), "A higher failure rate shortens it."),
        claim(
            "mtsf-limit",
            slope("MTSF", alpha, ">"),
            r"The paper sees a gain from $\alpha_0$ once $\beta$ passes about 7.5. "
            "The turning point is the repair rate.",
            assume=[r"\beta > \theta"],
        ),
        claim(
            "mtsf-limit-below",
            slope("MTSF", alpha, r"\le"),
            "Up to there it gains nothing.",
            assume=[r"\beta \le \theta"],
        ),
        claim(
            "profit-replacement",
            slope("P", beta, ">"),
            "Faster replacement raises the profit.",
            assume=ours,
        ),
        claim(
            "profit-repair",
            slope("P", theta, ">"),
            "Faster repair raises the profit.",
            assume=[r"\lambda = 1/2", r"\alpha_0 = 3", r"\beta = 5"],
        ),
        claim(
            "profit-failure",
            slope("P", lam, "<"),
            "A higher failure rate lowers it.",
            assume=[r"\theta = 2", r"\alpha_0 = 3", r"\beta = 5", r"\lambda \le 10"],
        ),
        claim(
            "profit-limit",
            slope("P", alpha, "<"),
            r"The profit falls as $\alpha_0$ grows.",
            assume=ours,
            erratum="That holds only while replacement is slow; a quick replacement is better than a repair.",
            correction=slope("P", alpha, "<"),
            correction_assume=[r"\beta \le \theta"],
        ),
        claim(
            "profit-costs",
            "P' < P",
            "It falls if the costs 600 and 450 change places.",
            assume=ours,
        ),
    ]
    text = (
        "The figures and their rates are missing from our copy. So each statement is judged for all "
        "rates, or for rates of our own where it depends on them, with the paper's costs."
    )
    return Derivation("The conclusions", steps, text)
