"""Claims about the recursion and the algorithms. Their values are computed in exact arithmetic.

The survival probability p stands for exp(-lambda T), as in the paper's (4), to keep them rational.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import lru_cache, partial
from typing import Any

from symrel import Claim, Derivation, ParallelRepair, optimize

from . import algorithms


@lru_cache(maxsize=256)
def _plan(m: Fraction, n: Fraction, p: Fraction, rate: Fraction, *money: Fraction) -> Any:
    costs = dict(zip(("profit_rate", "fixed_cost", "unit_cost"), money, strict=True))
    return optimize(
        ParallelRepair(int(n), failure_rate=rate, survival=p, periods=int(m), **costs), exact=True
    )


def best(k: Fraction, m: Fraction, *system: Fraction) -> Fraction | None:
    return _plan(m, *system).stages[-1][int(k)] if 0 <= k <= system[0] and m >= 1 else None


def left_alone(k: Fraction, m: Fraction, *system: Fraction) -> Fraction | None:
    return (
        _plan(m, *system).stages_without_repair[-1][int(k)]
        if 0 <= k <= system[0] and m >= 1
        else None
    )


def boundary(m: Fraction, *system: Fraction) -> int:
    """The highest level that is repaired; -1 if none is."""
    level = _plan(m, *system).repair_at_or_below[-1]
    return -1 if level is None else int(level)


def greatest_target(k: Fraction, m: Fraction, *system: Fraction) -> int | None:
    """The greatest k' that satisfies (5)."""
    values, (n, *_, fixed, unit) = _plan(m, *system).values, system
    targets = range(int(k) + 1, int(n) + 1)
    return max(
        (j for j in targets if values[int(k)] == values[j] - fixed - (j - k) * unit), default=None
    )


def _period(m: Fraction, *system: Fraction) -> tuple[Any, ...]:
    n, p, rate, profit, fixed, unit = system
    return int(m), int(n), p, profit * (1 - p) / rate, fixed, unit


def enumerated(choice: int, k: Fraction, m: Fraction, *system: Fraction) -> Fraction:
    return algorithms.enumerated(int(k), *_period(m, *system))[choice]


def section_3(
    mended: bool, in_place: bool, k: Fraction, m: Fraction, *system: Fraction
) -> Fraction:
    return algorithms.finite_horizon(
        *_period(m, *system), symbols_mended=mended, in_place=in_place
    )[int(k)]


def best_level(
    n: Fraction, rate: Fraction, profit: Fraction, fixed: Fraction, unit: Fraction
) -> int:
    level = optimize(
        ParallelRepair(
            int(n), failure_rate=rate, profit_rate=profit, fixed_cost=fixed, unit_cost=unit
        )
    ).level
    return -1 if level is None else int(level)


def section_4(
    mended: bool, n: Fraction, rate: Fraction, profit: Fraction, fixed: Fraction, unit: Fraction
) -> int:
    return algorithms.unlimited_horizon(int(n), (profit / rate - unit) / fixed, mended=mended)


_FINITE = r" | n, p, \lambda, C, C_0, C_1"
_UNLIMITED = r" | n, \lambda, C, C_0, C_1"
_COMPUTED: dict[str, Callable[..., Fraction | int | None]] = {
    r"\hat{C}_k(m)" + _FINITE: best,
    r"\tilde{C}_k(m)" + _FINITE: left_alone,
    "b(m)" + _FINITE: boundary,
    "K_k(m)" + _FINITE: greatest_target,
    "W_k(m)" + _FINITE: partial(enumerated, 0),
    "V_k(m)" + _FINITE: partial(enumerated, 1),
    r"\text{Printed}_k(m)" + _FINITE: partial(section_3, False, True),
    r"\text{InPlace}_k(m)" + _FINITE: partial(section_3, True, True),
    r"\text{Mended}_k(m)" + _FINITE: partial(section_3, True, False),
    r"\hat{s}" + _UNLIMITED: best_level,
    r"\text{PrintedLevel}" + _UNLIMITED: partial(section_4, False),
    r"\text{MendedLevel}" + _UNLIMITED: partial(section_4, True),
}
_WHOLE = [r"n, m, k \in \mathbb{Z}", "0 < p < 1"]
_SMALL = [*_WHOLE, r"1 \le n \le 6", r"1 \le m \le 7", r"0 \le k \le n"]
_EXAMPLE_3 = ["n = 2", "p = 0.4545", r"\lambda = 1", "C = 20.18", "C_0 = 10", "C_1 = 6"]
_EXAMPLE_4 = ["n = 4", r"\lambda = 1", "C_0 = 3", "C_1 = 1"]
_PAYS = r"\frac{C(1 - p^m)}{\lambda} > \frac{C_0}{n} + C_1"
_WEIGHT = r"\binom{k}{i} p^i (1 - p)^{k-i}"
_REPAIRED = r"\tilde{C}_n(m) - (C_0 + (n-k)C_1)"


def _claim(name: str, where: str, latex: str, assume: Sequence[str], **more: Any) -> Claim:
    return Claim(latex, id=name, where=where, assume=assume, computed=_COMPUTED, **more)


def _recursion() -> Derivation:
    future = rf"\sum_{{i=0}}^k V_i(m) {_WEIGHT}"
    tiny = [*_SMALL, r"n \le 4", r"m \le 4"]
    tie = ["n = 2", "k = 1", "m = 1", "p = 1/2", r"\lambda = 1", "C = 4", "C_0 = 1", "C_1 = 1"]
    at_m_hat = [
        *_SMALL,
        "k < n",
        _PAYS,
        r"\frac{C(1 - p^{m-1})}{\lambda} \le \frac{C_0}{n} + C_1",
        r"\hat{C}_k(m) \le \tilde{C}_k(m)",
    ]
    steps = [
        _claim(
            "eq-1",
            "(1)",
            rf"W_k(m+1) = W_k(m) + {future}",
            tiny,
            text="$W$ and $V$ are the optimal profits without and with a repair now, found by "
            "enumerating the fate of every component.",
            erratum="The first term must be the profit of one period, not of $m$.",
            correction=rf"W_k(m+1) = W_k(1) + {future}",
        ),
        _claim(
            "eq-2",
            "(2)",
            r"\hat{C}_k(m) = V_k(m)",
            tiny,
            text="Recursions (1) and (2) agree with that enumeration.",
        ),
        _claim("no-repair-at-n", "Section 2", r"\hat{C}_n(m) = \tilde{C}_n(m)", _SMALL),
        _claim("nothing-works", "Section 2", r"\tilde{C}_0(1) = 0", _SMALL),
        _claim(
            "prop-2.1",
            "Proposition 2.1",
            r"\hat{C}_k(m) = \frac{kC(1 - p^m)}{\lambda}",
            [*_SMALL, _PAYS.replace(">", r"\le")],
            text=r"The assumption on $C$ says that $m < \hat{m}$.",
        ),
        _claim(
            "lemma-2.1",
            "Lemma 2.1",
            r"\hat{C}_{k+1}(m) - \hat{C}_k(m) \ge C_1",
            [*_SMALL, "k < n", _PAYS],
            text=r"The assumption on $C$ says that $m \ge \hat{m}$.",
        ),
        _claim(
            "lemma-2.1-strict",
            "Lemma 2.1, proof",
            r"\hat{C}_{k+1}(m) - \hat{C}_k(m) > \tilde{C}_{k+1}(m) - \tilde{C}_k(m)",
            at_m_hat,
            text=r"Here $m = \hat{m}$, and level $k$ is not repaired.",
            erratum="The sides are equal if level $k + 1$ is not repaired either. The lemma survives.",
            correction=r"\hat{C}_{k+1}(m) - \hat{C}_k(m) \ge \tilde{C}_{k+1}(m) - \tilde{C}_k(m)",
        ),
        _claim(
            "theorem-2.1",
            "Theorem 2.1, (5)",
            "K_k(m) = n",
            [*_SMALL, "k < n", _PAYS],
            text="$K$ is the greatest level that satisfies (5), where one does.",
        ),
        _claim("eq-6", "(6)", rf"\hat{{C}}_k(m) = \max\{{\tilde{{C}}_k(m), {_REPAIRED}\}}", _SMALL),
        _claim(
            "theorem-2.2",
            "Theorem 2.2",
            r"\hat{C}_j(m) = \tilde{C}_n(m) - (C_0 + (n-j)C_1)",
            [*_SMALL, "j < k < n", rf"\hat{{C}}_k(m) \le {_REPAIRED}"],
        ),
        _claim(
            "theorem-2.2-strict",
            "Theorem 2.2, proof",
            rf"\tilde{{C}}_k(m) < {_REPAIRED}",
            [*tie, rf"\hat{{C}}_k(m) \le {_REPAIRED}"],
            text="A system in which a repair is optimal.",
            erratum="If repairing and waiting earn the same, the inequality is not strict. The theorem survives.",
            correction=rf"\tilde{{C}}_k(m) \le {_REPAIRED}",
        ),
        _claim(
            "boundary-level",
            "After Theorem 2.2",
            r"\hat{C}_k(m) = \tilde{C}_k(m)",
            [*_SMALL, r"k \ge b(m)"],
            text="$b(m)$ is the boundary level as Example 3.1 counts it.",
            erratum="The text calls the lowest level that is not repaired the boundary, but the example "
            "gives the highest that is, which is one less.",
            correction=r"\hat{C}_k(m) = \tilde{C}_k(m)",
            correction_assume=["k > b(m)"],
        ),
        _claim(
            "conclusion",
            "Conclusion",
            r"\hat{C}_k(m) = \tilde{C}_k(m)",
            [*_SMALL, "k < b(m)"],
            erratum="The conclusion has the system left alone below the boundary level. That is where it is repaired.",
            correction=rf"\hat{{C}}_k(m) = {_REPAIRED}",
        ),
    ]
    text = (
        "These statements are not proved. They are checked in exact arithmetic against the "
        "unsimplified recursion (2), with (1) corrected; the algebraic steps of their proofs are "
        r"proved among the printed claims. We write $p$ for $e^{-\lambda T}$."
    )
    return Derivation("The recursion and its theorems", steps, text)


def _example_3() -> Derivation:
    def number(name: str, latex: str, *assume: str, **more: Any) -> Claim:
        return _claim(f"example-3.1-{name}", "Example 3.1", latex, [*_EXAMPLE_3, *assume], **more)

    steps = [
        number("level-0-step-1", r"\hat{C}_0(1) = \hat{C}_2(1) - (C_0 + 2C_1) = 0.016"),
        number("level-1-step-1", r"\hat{C}_1(1) = \tilde{C}_1(1) = 11.008"),
        number("boundary-1", "b(1) = 0"),
        number(
            "index",
            r"\hat{C}_0(2) = \hat{C}_0(2) - (C_0 + 2C_1)",
            kind="transcription",
            erratum="The index on the right must be 2.",
            correction=r"\hat{C}_0(2) = \hat{C}_2(2) - (C_0 + 2C_1)",
        ),
        number("level-0-step-2", r"\hat{C}_0(2) = 10.028"),
        number("level-1-step-2", r"\hat{C}_1(2) = \hat{C}_2(2) - (C_0 + C_1) = 16.028"),
        number("boundary-2", "b(2) = 1"),
        number("level-0-step-3", r"\hat{C}_0(3) = \hat{C}_2(3) - (C_0 + 2C_1) = 17.5638"),
        number(
            "level-1-step-3",
            r"\hat{C}_1(3) = \tilde{C}_1(3) = 23.7621",
            erratum="The last digit is off, by more than the example's rounding explains.",
            correction=r"\tilde{C}_1(3) = 23.7629",
        ),
        number("boundary-3", "b(3) = 0"),
        number(
            "later-boundaries",
            "b(m) = 0",
            r"m \in \mathbb{Z}",
            r"4 \le m \le 60",
            text="The later steps, as far as 60.",
        ),
    ]
    return Derivation(
        "Example 3.1", steps, "Each figure comes from the recursion, in exact arithmetic."
    )


def _algorithms() -> Derivation:
    mended = r"\text{Mended}_k(m) = \hat{C}_k(m)"
    sizes = [r"n \in \mathbb{Z}", r"1 \le n \le 12"]
    rate = r"L_s = \frac{(n-s)(C - \lambda C_1) - \lambda C_0}{\sum_{i=s+1}^n \frac{1}{i}}"
    steps = [
        _claim(
            "algorithm-3-symbols",
            "Section 3",
            r"\text{Printed}_k(m) = \hat{C}_k(m)",
            _SMALL,
            kind="transcription",
            text="The array that the algorithm leaves after $m$ steps.",
            correction=mended,
            erratum="Two lines start from the optimal profit where the profit of one period is meant, "
            "and two binomials have $k$ for $n$ and $j$.",
        ),
        _claim(
            "algorithm-3-overwrites",
            "Section 3",
            r"\text{InPlace}_k(m) = \hat{C}_k(m)",
            _SMALL,
            text="The same with those symbols mended.",
            correction=mended,
            erratum="The algorithm overwrites values of the step before while it still needs them, and "
            "updates level $n$ twice. It needs a second array.",
        ),
        _claim(
            "decision-intervals",
            "The second Theorem 4.1",
            r"L_{\hat{s}} \ge L_s",
            [*sizes, "s < n", r"\frac{C}{\lambda} > \frac{C_0}{n} + C_1"],
            define=[rate],
            text=r"$\hat{s}$ is the level that the decision intervals give, or $-1$ for an unprofitable system.",
        ),
        *(
            _claim(
                f"example-4.1-level-{ratio}",
                "Example 4.1",
                rf"\hat{{s}} = {level}",
                [*_EXAMPLE_4, f"C = {ratio}"],
            )
            for ratio, level in ((2, 0), (6, 2), (15, 3))
        ),
        _claim(
            "algorithm-4",
            "Section 4",
            r"\text{PrintedLevel} = \hat{s}",
            sizes,
            text="The level that the algorithm reports, or $-1$ if it reports none.",
            erratum="The algorithm adds $1/n$ twice, so all its bounds are off, and it can never report level 0. "
            "It must add $1/s$, compare strictly, and always print.",
            correction=r"\text{MendedLevel} = \hat{s}",
        ),
        _claim(
            "algorithm-4-example",
            "Section 4",
            r"\text{PrintedLevel} = 0",
            [*_EXAMPLE_4, "C = 2"],
            erratum="On the second case of Example 4.1 the algorithm reports nothing.",
            correction=r"\text{MendedLevel} = 0",
        ),
    ]
    return Derivation(
        "The two algorithms",
        steps,
        "Each is run as printed, in exact arithmetic, and compared with the solver.",
    )


def derivations() -> list[Derivation]:
    return [_recursion(), _example_3(), _algorithms()]
