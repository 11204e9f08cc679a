"""Part II: the best maintenance policy of the standby system, by Howard's policy iteration."""

import sympy as sp

from symrel import Claim, Derivation

from . import part_two_tables
from .part_two_formulas import FORMULAS
from .part_two_system import NAMES


def _gain() -> Derivation:
    """Solve the value equations of any one policy."""
    q, mu = sp.symbols("q_0:3", real=True), sp.symbols("mu_0:3", positive=True)
    p, g, v0, v1 = sp.symbols("p g v_0 v_1", real=True)
    values, following = [v0, v1, 0], [v1, p * v0, v1]
    sides = [(values[i] + g * mu[i], q[i] * mu[i] + following[i]) for i in range(3)]
    (found,) = sp.solve([left - right for left, right in sides], [g, v0, v1], dict=True)
    gain, assume = FORMULAS["policy_gain"]
    define = [f"{x.name} = {Claim(sp.factor(found[x])).latex}" for x in (g, v0, v1)]
    steps = [
        Claim(
            f"{Claim(sp.factor(found[g])).latex} = {gain}",
            id="part-2-gain",
            text="The gain is the reward of a cycle from $S_1$ to $S_1$, over its length.",
            assume=assume,
        ),
        *(
            Claim(
                f"{Claim(left).latex} = {Claim(right).latex}",
                id=f"part-2-value-equation-{i}",
                where="Section VII, step 4",
                text=f"With the relative values, it solves the equation of state {i}.",
                assume=assume,
                define=define,
            )
            for i, (left, right) in enumerate(sides)
        ),
        Claim(
            f"{gain} = {FORMULAS['policy_gain_from_rates'][0]}",
            id="part-2-gain-from-rates",
            where="Section VIII",
            text="With exponential times, and the failure and repair rates of each state.",
            assume=FORMULAS["policy_gain_from_rates"][1],
            define=[
                r"p = \frac{\eta_1}{\lambda_1 + \eta_1}",
                r"\mu_0 = 1/\lambda_0",
                r"\mu_1 = \frac{1}{\lambda_1 + \eta_1}",
                r"\mu_2 = 1/\eta_2",
            ],
        ),
    ]
    text = (
        r"Under a policy, state $i$ earns $q_i$ per unit time for a mean time $\mu_i$, "
        "and $S_1$ returns to $S_0$ with probability $p$. We set $v_2 = 0$."
    )
    return Derivation("Part II: the gain of a policy", steps, text)


def _method() -> Derivation:
    real = [r"g, v, w, q, y \in \mathbb{R}"]
    moves = ["p_j", "r_j"]
    steps = [
        Claim(
            r"q \mu + \int_0^\infty (w + g (t - u)) \frac{e^{-u/\mu}}{\mu} du - (v + g t) = q \mu + w - (v + g \mu)",
            id="part-2-linear-growth",
            where="Section VII",
            text="A profit of the form $v + g t$ passes through one exponential stay just if the value equation "
            "holds. Here $w$ is the mean relative value of the next state.",
            assume=real,
        ),
        Claim(
            r"v_0(1) + g(1) \mu_0(1) = q_0(1) \mu_0(1) + p_{0,1}(1) \cdot (-5)",
            id="part-2-first-value-equation",
            where="Section VII",
            text="The equation as first printed, with the transition reward in its sum, in state 0 of the example.",
            computed=NAMES,
            erratum="The sum holds the values $v_j$, as in step 4. Our copy has $r_j$.",
            kind="transcription",
            correction=r"v_0(1) + g(1) \mu_0(1) = q_0(1) \mu_0(1) + p_{0,1}(1) v_1(1)",
        ),
        Claim(
            r"\left( \frac{1}{\mu} \sum_{j=1}^n p_j r_j + y \right) \mu = \sum_{j=1}^n p_j r_j + y \mu",
            id="part-2-earning-rate",
            where="Section VII, step 3",
            assume=real,
            functions=moves,
        ),
        Claim(
            r"v + g \mu = q \mu + w \implies q + \frac{1}{\mu} (w - v) = g",
            id="part-2-test-quantity",
            where="Section VII, step 5",
            text="The test quantity of the present alternative is the gain.",
            assume=real,
        ),
        Claim(
            r"\frac{p_{1,0}(b) q_0(a) \mu_0(a) + q_1(b) \mu_1(b) + p_{1,2}(b) q_2(c) \mu_2(c)}"
            r"{p_{1,0}(b) \mu_0(a) + \mu_1(b) + p_{1,2}(b) \mu_2(c)} \le g(2)",
            id="part-2-optimal",
            where="Section VII, step 6",
            text="None of the example's 16 policies earns more than the one at which the iteration stops.",
            assume=[
                r"a, b, c \in \mathbb{Z}",
                r"1 \le a \le 2",
                r"1 \le b \le 4",
                r"1 \le c \le 2",
            ],
            computed=NAMES,
        ),
        Claim("g(2) = 1745/21", id="part-2-best-gain", where="Section VIII", computed=NAMES),
    ]
    text = "In the example, an argument is the alternative; that of $v$ and $g$ is the round."
    return Derivation("Part II: policy iteration", steps, text)


def derivations() -> list[Derivation]:
    return [_gain(), _method(), *part_two_tables.derivations()]
