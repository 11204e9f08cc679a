"""The paper's results, derived with SymPy from the model alone. Each step is a claim."""

from functools import cache

import sympy as sp

from symrel import Claim, Derivation

from .formulas import FORMULAS

lam, C, C0, C1, T, t, p = sp.symbols("lambda C C_0 C_1 T t p", positive=True)
n, k, s, m = sp.symbols("n k s m", integer=True, nonnegative=True)
r = sp.Symbol("r", integer=True, positive=True)
i = sp.Symbol("i", integer=True)


def _step(name: str, text: str, left: sp.Expr, right: sp.Expr, *assume: sp.Basic) -> Claim:
    return Claim(sp.Eq(left, right, evaluate=False), id=name, text=text, assume=assume)


def _harmonic(after: sp.Expr, last: sp.Expr) -> sp.Expr:
    return sp.Sum(1 / i, (i, after + 1, last))


def _survivors(count: sp.Expr, survival: sp.Expr) -> sp.Expr:
    """The probability that i of that many independent components survive."""
    return sp.binomial(count, i) * survival**i * (1 - survival) ** (count - i)


@cache
def period_profit() -> tuple[sp.Expr, Derivation]:
    """The expected profit of k working components over a period of length T."""
    density = sp.diff(1 - sp.exp(-lam * t), t)
    early = sp.Integral(C * t * density, (t, 0, T))
    late = sp.Integral(C * T * density, (t, T, sp.oo))
    failing, lasting = sp.expand(early.doit()), late.doit()
    one = sp.collect(sp.expand(failing + lasting), C / lam)
    whole = sp.Integral(C * sp.Min(t, T) * density, (t, 0, sp.oo))
    survival, later = sp.exp(-lam * T), one.subs(T, m * T)
    carried = sp.Sum(i * later * _survivors(k, survival), (i, 0, k))
    steps = [
        _step(
            "profit-split",
            "A component earns until it fails or the period ends.",
            whole,
            early + late,
        ),
        _step("profit-fails", "It fails during the period.", early, failing),
        _step("profit-lasts", "It outlasts the period.", late, lasting),
        _step("profit-one", "Add the two.", failing + lasting, one),
        _step(
            "survivors-total",
            "The number of survivors is binomial.",
            sp.Sum(_survivors(k, survival), (i, 0, k)),
            1,
        ),
        _step(
            "profit-no-repair",
            "One period's profit, plus that of the survivors in $m$ more, is the profit of $m + 1$ "
            "periods. This is recursion (1) without repairs, and gives Proposition 2.1.",
            k * one + carried,
            k * one.subs(T, (m + 1) * T),
        ),
    ]
    text = r"A component earns $C$ per unit time, and its life is exponential with rate $\lambda$."
    return k * one, Derivation("The profit of one period", steps, text)


def one_more_component() -> Derivation:
    """Identity (4), by conditioning on the fate of the last component."""
    value = sp.IndexedBase("A")

    def mean(count: sp.Expr, term: sp.Expr) -> sp.Expr:
        return sp.Sum(term * _survivors(count, p), (i, 0, count))

    conditioned = p * mean(k, value[i + 1]) + (1 - p) * mean(k, value[i])
    gain = sp.factor(p * value[i + 1] + (1 - p) * value[i] - value[i])
    steps = [
        _step(
            "last-component",
            "The last component survives or fails.",
            mean(k + 1, value[i]),
            conditioned,
            p < 1,
        ),
        _step(
            "identity-4",
            "Subtract the mean for $k$ components.",
            conditioned - mean(k, value[i]),
            mean(k, gain),
            p < 1,
        ),
    ]
    text = "Each component survives with probability $p$, and $i$ survivors are worth $A_i$."
    return Derivation("The worth of one more component", steps, text)


@cache
def mean_profit() -> tuple[sp.Expr, Derivation]:
    """L_{k,s}: the profit per unit time if the system is repaired from level s to level k."""
    level = sp.Symbol("i", integer=True, positive=True)
    stay = sp.Integral(sp.exp(-lam * t) ** level, (t, 0, sp.oo))
    mean_stay = stay.doit().subs(level, i)
    cycle = sp.Sum(mean_stay, (i, s + 1, k))
    length = sp.simplify(mean_stay * i) * _harmonic(s, k)
    income = sp.factor(sp.summation(i * C * mean_stay, (i, s + 1, k)))
    cost = C0 + (k - s) * C1
    rate = (income - cost) / length
    steps = [
        _step("level-time", "Level $i$ lasts while all $i$ components do.", stay, stay.doit()),
        _step(
            "cycle-length",
            "A cycle passes the levels from $k$ down to $s + 1$.",
            cycle,
            length,
            s < k,
        ),
        _step(
            "cycle-income",
            "At level $i$ the system earns $iC$.",
            sp.Sum(C * mean_stay * i, (i, s + 1, k)),
            income,
            s < k,
        ),
        _step(
            "mean-profit",
            "By the renewal-reward theorem, the long-run profit is that of a cycle over its length.",
            (sp.Sum(C * mean_stay * i, (i, s + 1, k)) - cost) / cycle,
            rate,
            s < k,
        ),
    ]
    text = "The system is watched for ever, and repaired to level $k$ whenever it falls to $s$."
    return rate, Derivation("The mean profit", steps, text)


@cache
def bound() -> tuple[sp.Expr, Derivation]:
    """B_{s,s+r}: the ratio A = (C/lambda - C_1)/C_0 at which levels s and s + r earn the same."""
    ratio = sp.Symbol("A", real=True)
    part, whole = sp.symbols("part whole", positive=True)
    sums = {part: _harmonic(s, s + r), whole: _harmonic(s, n)}
    rate = mean_profit()[0].subs(k, n).subs(C, lam * (ratio * C0 + C1))
    low = sp.factor(rate.subs(sums[whole], whole))
    high = low.subs({s: s + r, whole: whole - part}, simultaneous=True)
    (solution,) = sp.solve(low - high, ratio)
    top, bottom = sp.fraction(sp.together(solution))
    if top.could_extract_minus_sign():
        top, bottom = -top, -bottom
    bottom = sp.collect(sp.expand(bottom), [part, whole])
    scale = sp.factor((low - high) / (top - ratio * bottom))
    result, bottom, scale = ((x.subs(sums)) for x in (top / bottom, bottom, scale))
    rates = [
        sp.Mul(lam * C0, (n - level) * ratio - 1, 1 / _harmonic(level, n)) for level in (s, s + r)
    ]
    inside = [s + r < n]
    steps = [
        _step(
            "profit-by-ratio",
            r"Write $C = \lambda (A C_0 + C_1)$ in the mean profit.",
            rate,
            rates[0],
            s < n,
        ),
        _step(
            "profit-difference",
            "Subtract the profits of two levels.",
            rates[0] - rates[1],
            scale * (sums[part] - ratio * bottom),
            *inside,
        ),
        Claim(
            sp.Gt(scale, 0, evaluate=False),
            id="scale-positive",
            text="The first factor is positive.",
            assume=inside,
        ),
        Claim(
            sp.Gt(bottom, 0, evaluate=False),
            id="denominator-positive",
            text="So is the factor of $A$, by which we divide.",
            assume=inside,
        ),
        Claim(
            sp.Gt(*rates, evaluate=False),
            id="below-bound",
            text="Below the bound the lower level earns more.",
            assume=[*inside, sp.Lt(ratio, result, evaluate=False)],
        ),
        Claim(
            sp.Le(*rates, evaluate=False),
            id="above-bound",
            text="From the bound on it does not.",
            assume=[*inside, sp.Ge(ratio, result, evaluate=False)],
        ),
    ]
    text = "Everything is repaired, so $k = n$. We compare waiting for level $s$ and for level $s + r$."
    return result, Derivation("The bound between two repair levels", steps, text)


def _exported() -> Derivation:
    results = {
        "period_profit": period_profit()[0],
        "mean_profit": mean_profit()[0],
        "bound": bound()[0],
    }
    steps = [
        Claim(
            f"R = {latex}",
            id=f"export-{name}",
            assume=assume,
            define=[sp.Eq(sp.Symbol("R"), results[name])],
        )
        for name, (latex, assume) in FORMULAS.items()
    ]
    return Derivation("The exported formulas", steps, "Each is the result $R$ derived above.")


def derivations() -> list[Derivation]:
    return [period_profit()[1], one_more_component(), mean_profit()[1], bound()[1], _exported()]
