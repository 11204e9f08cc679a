"""The exact model of a doubled part, and how far the paper's approximations lie from it."""

import sympy as sp

from symrel import Claim, Derivation

from . import examples
from .formulas import FORMULAS

lam, T, t, u, y, Q = sp.symbols("lambda T t u y Q", positive=True)
k = sp.Symbol("k", integer=True, positive=True)


def _step(name: str, text: str, left: sp.Expr, right: sp.Expr, *assume: sp.Basic) -> Claim:
    return Claim(sp.Eq(left, right, evaluate=False), id=name, text=text, assume=assume)


def _volume(count: sp.Expr, length: sp.Expr) -> sp.Expr:
    """Of the ordered failure times in an interval that are all more than t apart."""
    return (length - (count - 1) * t) ** count / sp.factorial(count)


def exact_reliability() -> Derivation:
    part_1 = [r"\lambda = 0.4", "t = 0.1", "T = 5"]
    exact = FORMULAS["exact_reliability"][0]
    steps = [
        _step(
            "volume-one",
            "One failure may come at any time.",
            sp.Integral(1, (u, 0, T)),
            _volume(sp.S.One, T),
        ),
        _step(
            "volume-step",
            "If the first failure comes at $u$, the other $k$ must come after $u + t$.",
            sp.Integral(_volume(k, T - u - t), (u, 0, T - k * t)),
            _volume(k + 1, T),
            k * t < T,
        ),
        Claim(
            f"{exact} = 0.927934203326836",
            id="exact-part-1",
            text=r"Each set of $k$ failure times has the density $\lambda^k e^{-\lambda T}$. "
            "Summing gives the reliability, here for part 1 of Example 2.",
            assume=part_1,
        ),
        Claim(
            r"\text{FiniteSum} = 0.924575",
            id="finite-sum-part-1",
            text="The finite sum of (15), from the solver, is lower.",
            computed={r"\text{FiniteSum}": lambda: examples.doubled_part_1("finite-sums")},
        ),
        Claim(
            r"\text{Exact} = 0.92793420332684",
            id="solver-part-1",
            text="The solver's exact method gives the value derived here.",
            computed={r"\text{Exact}": lambda: examples.doubled_part_1("exact")},
        ),
    ]
    text = (
        r"Failures are Poisson events of rate $\lambda$. The system lasts until $T$ if no failure "
        "follows the one before within the exchange time $t$."
    )
    return Derivation("The exact reliability of a doubled part", steps, text)


def exact_loss() -> Derivation:
    early = sp.Integral(lam * (1 - sp.exp(-lam * u)), (u, 0, t))
    late = sp.Integral(lam * (1 - sp.exp(-lam * t)), (u, t, T))
    count = sp.expand(early.doit() + late.doit())
    excess = sp.expand(lam * T * (1 - sp.exp(-lam * t)) - count)
    exact, approximate = FORMULAS["exact_loss"][0], FORMULAS["approximate_loss"][0]
    steps = [
        _step(
            "exact-failures",
            "A failure at time $u$ stops the system if there was another in the time $t$ before it.",
            early + late,
            count,
            t <= T,
        ),
        Claim(f"{Claim(Q * count).latex} = {exact}", id="exact-loss", text="Each costs $Q$."),
        Claim(
            f"{approximate} - {exact} = {Claim(Q * excess).latex}",
            id="loss-error",
            text="The error of the paper's approximation does not grow with the horizon.",
        ),
        Claim(
            rf"0 < {Claim(excess.subs(t, y / lam)).latex} < \frac{{y^2}}{{2}}",
            id="loss-error-bounds",
            text=r"With $y = \lambda t$, it is positive and of the second order.",
        ),
    ]
    return Derivation("The exact loss of a doubled part", steps)


def truncation() -> Derivation:
    steps = [
        Claim(
            r"e^y - \sum_{k=0}^K \frac{y^k}{k!} = \sum_{k=K+1}^\infty \frac{y^k}{k!}",
            id="tail",
            text="The last steps of (15), (16) and (18) each add the tail of an exponential series.",
        ),
        Claim(
            r"\frac{y^{K+1+m}}{(K+1+m)!} \le \frac{y^{K+1}}{(K+1)!} \frac{y^m}{m!}",
            id="tail-terms",
            text="Bound each term of the tail.",
        ),
        Claim(
            r"\sum_{m=0}^\infty \frac{y^{K+1}}{(K+1)!} \frac{y^m}{m!} = \frac{y^{K+1}}{(K+1)!} e^y",
            id="tail-bound",
            text="So the relative error of those steps is at most the first term left out.",
        ),
        Claim(
            r"\frac{2^{51}}{51!} < 10^{-50}",
            id="tail-part-1",
            text="For part 1 of Example 2, $y$ is at most 2 and $K = 50$. The error of (15) lies in its first step.",
        ),
    ]
    return Derivation("The error of extending the sums", steps)


def derivations() -> list[Derivation]:
    return [exact_reliability(), exact_loss(), truncation()]
