"""The transition probabilities and the period profit, by nested integrals and by Laplace transform."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import sympy as sp

from symrel import Claim, DegradingUnit, Derivation

from .formulas import FORMULAS

lam, l1, l2, l3, t, T, u, s = sp.symbols("lambda lambda_1 lambda_2 lambda_3 t T u s", positive=True)
C = sp.symbols("C_0:4", real=True)


def _distinct(rates: Sequence[sp.Expr]) -> list[sp.Basic]:
    return [sp.Ne(a, b) for a, b in combinations(dict.fromkeys(rates), 2)]


def _transform(rates: Sequence[sp.Expr], j: int) -> sp.Expr:
    """Of the probability of being in state j, from the top state."""
    leaving = [0, *rates]
    return sp.Mul(*leaving[j + 1 :]) / sp.Mul(*(s + rate for rate in leaving[j:]))


def _steps(
    name: str, rates: Sequence[sp.Expr], targets: Sequence[int], profit: bool
) -> Iterator[Claim]:
    """Each closed form comes from one route, and is checked against the other's definition too."""
    i = len(rates)
    chances, profits = DegradingUnit.formulas(rates, C[: i + 1], t, by="integrals")
    inverted, inverted_profits = DegradingUnit.formulas(rates, C[: i + 1], t, by="laplace")
    density = rates[-1] * sp.exp(-rates[-1] * u)

    def step(kind: str, text: str, left: sp.Expr, right: sp.Expr) -> Claim:
        equation = sp.Eq(left, right, evaluate=False)
        return Claim(equation, id=f"{name}-{kind}", text=text, assume=_distinct(rates))

    def after_a_fall(value: sp.Expr) -> sp.Expr:
        return sp.Integral(density * value.subs(t, t - u), (u, 0, t))

    def laplace(value: sp.Expr) -> sp.Expr:
        return sp.Integral(sp.exp(-s * t) * value, (t, 0, sp.oo))

    for j in targets:
        text = f"$P_{{{i},{j}}}(t)$: the unit leaves state {i} at time $u$."
        yield step(f"p-{i}-{j}", text, after_a_fall(chances[i - 1, j]), inverted[i, j])
        text = "Its transform is a product, with a factor for each state on the way."
        yield step(f"p-{i}-{j}-laplace", text, laplace(chances[i, j]), _transform(rates, j))
    if profit:
        own = C[i] * (1 - sp.exp(-rates[-1] * t)) / rates[-1]
        text = f"The profit from state {i}: what it earns there, and what it earns after the fall."
        yield step(f"profit-{i}", text, own + after_a_fall(profits[i - 1]), inverted_profits[i])
        total = sp.Add(*(C[j] * _transform(rates, j) / s for j in range(i + 1)))
        text = "Its transform is that of the earnings of each state, integrated over time."
        yield step(f"profit-{i}-laplace", text, laplace(profits[i]), total)


def _short_forms() -> Derivation:
    """The formulas for export, against the closed forms above."""
    chances, profits = DegradingUnit.formulas([l1, l2], C[:3], t)
    equal = DegradingUnit.formulas([lam, lam], C[:3], T)[1]
    found = {
        "probability_one_fall": chances[2, 1],
        "probability_two_falls": chances[2, 0],
        "period_profit_1": profits[1].subs(t, T),
        "period_profit_2": profits[2].subs(t, T),
        "period_profit_2_equal_rates": equal[2],
    }
    steps = [
        Claim(
            f"{Claim(value).latex} = {FORMULAS[name][0]}",
            id=name.replace("_", "-"),
            assume=FORMULAS[name][1],
        )
        for name, value in found.items()
    ]
    return Derivation("Shorter forms", steps, "The same results from states 1 and 2, gathered.")


def _any_number_of_equal_rates() -> Derivation:
    poisson, failed = (
        FORMULAS["probability_equal_rates"],
        FORMULAS["failure_probability_equal_rates"],
    )
    steps = [
        Claim(
            r"\int_0^t \lambda e^{-\lambda u} \frac{\lambda^d (t-u)^d}{d!} e^{-\lambda (t-u)} du"
            r" = \frac{\lambda^{d+1} t^{d+1}}{(d+1)!} e^{-\lambda t}",
            id="equal-induction",
            text="One more fall before $d$ others.",
        ),
        Claim(
            rf"\int_0^\infty e^{{-st}} {poisson[0]} dt = \frac{{\lambda^{{i-j}}}}{{(s + \lambda)^{{i-j+1}}}}",
            id="equal-laplace",
            text="The transform, for a working state $j$.",
            assume=poisson[1],
        ),
        Claim(
            rf"1 - \sum_{{j=1}}^i {poisson[0]} = {failed[0]}",
            id="equal-failed",
            text="State 0 has the rest of the probability.",
            assume=failed[1],
        ),
    ]
    return Derivation("Equal rates, any number of states", steps)


def derivations() -> list[Derivation]:
    cases = {
        "Distinct rates": [
            *_steps("distinct", [l1], [0], True),
            *_steps("distinct", [l1, l2], [1, 0], True),
            *_steps("distinct", [l1, l2, l3], [1], False),
        ],
        "Equal rates": list(_steps("equal", [lam, lam], [1, 0], True)),
        "Partly equal rates": list(_steps("partly", [l1, l1, l2], [1, 0], True)),
    }
    text = "The unit falls from each state to the one below, and earns $C_j$ per unit time in state $j$."
    return [
        *(Derivation(title, steps, text) for title, steps in cases.items()),
        _any_number_of_equal_rates(),
        _short_forms(),
    ]
