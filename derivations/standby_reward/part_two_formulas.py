"""The closed formulas of Part II, by name: LaTeX and assumptions. ``part_two`` checks each of them."""

_EARNINGS = r"q_0, q_1, q_2 \in \mathbb{R}"

FORMULAS: dict[str, tuple[str, list[str]]] = {
    # State i earns q_i per unit time and lasts mu_i. S1 returns to S0 with probability p.
    "policy_gain": (
        r"\frac{p q_0 \mu_0 + q_1 \mu_1 + (1 - p) q_2 \mu_2}{p \mu_0 + \mu_1 + (1 - p) \mu_2}",
        [_EARNINGS, r"0 \le p \le 1"],
    ),
    # With exponential times: the failure rate lambda_i and the repair rate eta_i in state i.
    "policy_gain_from_rates": (
        r"\frac{\eta_1 \eta_2 q_0 + \lambda_0 \eta_2 q_1 + \lambda_0 \lambda_1 q_2}"
        r"{\eta_1 \eta_2 + \lambda_0 \eta_2 + \lambda_0 \lambda_1}",
        [_EARNINGS],
    ),
}
