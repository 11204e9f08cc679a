"""The settings and the budget that one evaluation shares with its numerical methods."""

from dataclasses import dataclass

from symrel.numeric.values import UntrustedError, Value


@dataclass
class Work:
    """Work is counted in evaluations, not seconds, so a verdict never depends on the machine."""

    goal: int = 110  # relative accuracy sought, in bits
    second_method: bool = False
    nested: bool = False  # inside an integrand
    limit: int = 10**9
    spent: int = 0
    estimated: bool = False  # an error bound was estimated rather than proved
    has_limit: bool = False
    certified: bool = False  # Arb's integrator was used
    uncertified: bool = False  # so was a method that Arb cannot vouch for
    switches: list[Value] | None = None  # if a list: gathers what decides each branch taken

    def spend(self, evaluations: int = 1) -> None:
        if self.spent + evaluations > self.limit:
            raise UntrustedError("the evaluation needs too many steps")
        self.spent += evaluations
