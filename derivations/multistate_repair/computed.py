"""Claims about the recursion and Example 1. Their values are computed in exact arithmetic."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cache
from itertools import product
from typing import Any

from symrel import Claim, DegradingUnit, Derivation, optimize

STATES = range(5)
TRANSITION = [
    [Fraction(cell) for cell in row.split()]
    for row in (
        "1 0 0 0 0",
        "0.5 0.5 0 0 0",
        "0.25 0.25 0.5 0 0",
        "0.125 0.125 0.25 0.5 0",
        "0.0625 0.0625 0.125 0.25 0.5",
    )
]
_PROFIT_MATRIX = (
    "3.0625 3.0625 3.25 5.125 7.0625",
    "5.60156 5.60156 5.60156 7.14063 9.60156",
    "7.98633 7.98633 7.98633 9.37109 11.9863",
    "10.3325 10.3325 10.3325 11.6787 14.3325",
    "12.6691 12.6691 12.6691 14.0056 16.6691",
)
_REPAIR_TABLE = ("0 0 0 0 0", "1 1 0 0 0", "1 1 1 0 0", "1 1 1 0 0", "1 1 1 0 0")


@cache
def _plan(periods: Fraction, cost: Fraction) -> Any:
    return optimize(
        DegradingUnit(
            repair_cost=cost, periods=int(periods), transition=TRANSITION, period_profit=STATES
        )
    )


@cache
def _outcomes(periods: int, cost: Fraction) -> set[tuple[Fraction, ...]]:
    """What every policy earns from each state. No maximum is taken, so the solver is not repeated."""
    if periods == 0:
        return {(Fraction(0),) * len(STATES)}
    return {
        tuple(wait[-1] - cost if repairs else wait[i] for i, repairs in enumerate((*choice, False)))
        for wait in map(_one_more_period, _outcomes(periods - 1, cost))
        for choice in product((False, True), repeat=len(STATES) - 1)
    }


def _one_more_period(values: tuple[Fraction, ...]) -> list[Fraction]:
    return [
        sum((p * v for p, v in zip(TRANSITION[i], values, strict=True)), Fraction(i))
        for i in STATES
    ]


@cache
def _enumerated(periods: Fraction, cost: Fraction) -> list[Fraction]:
    """The most that any policy earns without a repair at the start."""
    return list(
        map(max, zip(*map(_one_more_period, _outcomes(int(periods) - 1, cost)), strict=True))
    )


_COMPUTED: dict[str, Callable[..., Fraction | int | None]] = {
    "P_{i,j}": lambda i, j: TRANSITION[int(i)][int(j)],
    "B_{i,k} | R": lambda i, k, cost: _plan(k, cost).values[int(i)],
    "W_{i,k} | R": lambda i, k, cost: _plan(k, cost).stages_without_repair[-1][int(i)],
    "x_{i,k} | R": lambda i, k, cost: int(i in _plan(k, cost).repair[-1]),
    r"\text{Kept}_{i,k} | R": lambda i, k, cost: _enumerated(k, cost)[int(i)],
    r"\text{Repaired}_k | R": lambda k, cost: _enumerated(k, cost)[-1] - cost,
}
_DEFINITIONS = [r"\hat{C}_i = i", "N = 4"]
_WHOLE = [r"i, k, R \in \mathbb{Z}", r"0 \le i \le 4", r"2 \le k \le 3", r"1 \le R \le 5"]


def _claim(name: str, where: str, latex: str, assume: Any = ("R = 4",), **more: Any) -> Claim:
    define = _DEFINITIONS if "N" in latex or "hat" in latex else []
    return Claim(
        latex, id=name, where=where, assume=assume, define=define, computed=_COMPUTED, **more
    )


def _recursion() -> Derivation:
    def future(state: str, first: int) -> str:
        return rf"\sum_{{r={first}}}^N P_{{{state},r}} B_{{r,k-1}}"

    repaired, kept = rf"-R + \hat{{C}}_N + {future('N', 0)}", rf"\hat{{C}}_i + {future('i', 0)}"
    best = r"\max(\text{Repaired}_k, \text{Kept}_{i,k})"
    from_zero = "The sum must start at state 0, which is worth something as it can be repaired."
    steps = [
        _claim(
            "solver",
            "Section II",
            f"B_{{i,k}} = {best}",
            _WHOLE,
            text="The solver agrees with the best of all policies.",
        ),
        _claim(
            "eq-1",
            "(1)",
            rf"\text{{Repaired}}_k = -R + \hat{{C}}_N + {future('N', 1)}",
            _WHOLE,
            erratum=f"{from_zero} The tables of Example 1 do include it.",
            correction=rf"\text{{Repaired}}_k = {repaired}",
        ),
        _claim(
            "eq-2",
            "(2)",
            rf"\text{{Kept}}_{{i,k}} = \hat{{C}}_i + {future('i', 1)}",
            _WHOLE,
            erratum=from_zero,
            correction=rf"\text{{Kept}}_{{i,k}} = {kept}",
        ),
        _claim(
            "eq-3-start",
            "(3)",
            r"B_{i,1} = \hat{C}_i",
            _WHOLE,
            text="The indices are in the order of (1) and (2); (3) swaps them.",
            erratum="A cheap repair pays before the last period too, as the text above (1) allows.",
            correction=r"B_{i,1} = \max(\hat{C}_i, -R + \hat{C}_N)",
        ),
        _claim(
            "eq-3",
            "(3)",
            rf"{best} = \max\left({repaired}, {future('i', 0)}\right)",
            _WHOLE,
            text="With the sums started at state 0.",
            erratum="The branch without a repair leaves out the profit of the period.",
            correction=rf"{best} = \max\left({repaired}, {kept}\right)",
        ),
        _claim(
            "pseudocode-repaired",
            "Section II, pseudocode",
            rf"\text{{Repaired}}_k = {future('N', 0)} - R + B_{{N,k-1}}",
            _WHOLE,
            text="The value that the pseudocode gives to a repair, with its loop started at state 0.",
            erratum="It adds the best profit of all later periods where the profit of one period belongs.",
            correction=rf"\text{{Repaired}}_k = {repaired}",
        ),
        _claim(
            "pseudocode-kept",
            "Section II, pseudocode",
            rf"\text{{Kept}}_{{i,k}} = {future('i', 0)} + B_{{i,k-1}}",
            _WHOLE,
            erratum="The value without a repair has the same slip.",
            correction=rf"\text{{Kept}}_{{i,k}} = {kept}",
        ),
    ]
    text = (
        "$B_{i,k}$ is the solver's best profit in state $i$ with $k$ periods left. Kept and Repaired are "
        "the best profits without and with a repair now, found by trying every policy. "
        "The system is that of Example 1, for several repair costs."
    )
    return Derivation("The recursion", steps, text)


def _first_periods() -> Iterator[Claim]:
    where = "Example 1"
    yield _claim(
        "example-1-cost",
        where,
        "W_{4,2} - 3.0625 = R",
        text="The example does not state its repair cost. Its profit after a repair gives 4.",
    )
    for i in STATES:
        yield _claim(f"example-1-row-{i}", where, rf"\sum_{{j=0}}^N P_{{{i},j}} = 1")
        yield _claim(f"example-1-last-{i}", where, f"B_{{{i},1}} = {i}")
    yield _claim("example-1-state-4", where, "B_{4,2} = 7.0625")
    yield _claim(
        "example-1-repaired", where, "W_{4,2} - R = 3.0625", text="A repair in state 1, 2 or 3."
    )
    yield _claim(
        "example-1-state-3",
        where,
        "W_{3,2} = 4.125",
        erratum="The profit is 5.125, as the profit matrix has it.",
        correction="W_{3,2} = 5.125",
    )
    yield _claim("example-1-state-2", where, "W_{2,2} = 3.25")
    yield _claim("example-1-state-1", where, "W_{1,2} = 1.5")
    yield _claim(
        "example-1-state-0",
        where,
        "B_{0,2} = 0",
        erratum="State 0 earns nothing only if it is left alone. The profit matrix repairs it.",
        correction="B_{0,2} = 3.0625",
    )


def _remarks() -> Iterator[Claim]:
    where, state = "The remarks on the repair table", [r"i \in \mathbb{Z}", "R = 4"]
    yield _claim(
        "remark-first-period",
        where,
        "x_{i,1} = 0",
        [*state, r"0 \le i \le 4"],
        text="Our copy splits these remarks around Example 2. They fit the table of Example 1.",
    )
    yield _claim("remark-second-period", where, "x_{i,2} = 0", [*state, r"2 \le i \le 4"])
    yield _claim("remark-second-period-state-1", where, "x_{1,2} = 1")
    later = [*state, r"k \in \mathbb{Z}", r"4 \le k \le 12"]
    yield _claim("remark-later-state-4", where, "x_{4,k} = 0", later)
    yield _claim(
        "remark-later",
        where,
        "x_{i,k} = 1",
        [*later, r"0 \le i \le 3"],
        erratum="State 3 is not repaired either, as the repair table shows.",
        correction="x_{i,k} = 1",
        correction_assume=[r"i \le 2"],
    )


def _cells(name: str, where: str, symbol: str, rows: tuple[str, ...], first: int) -> list[Claim]:
    return [
        _claim(f"{name}-{row}-{i}", where, f"{symbol}_{{{i},{row + first}}} = {printed}")
        for row, line in enumerate(rows)
        for i, printed in enumerate(line.split())
    ]


def derivations() -> list[Derivation]:
    return [
        _recursion(),
        Derivation(
            "Example 1", list(_first_periods()), "$W_{i,k}$ is the profit without a repair now."
        ),
        Derivation(
            "The profit matrix",
            _cells("profit", "Figure 2", "B", _PROFIT_MATRIX, 2),
            "Its rows 0 to 4 are 2 to 6 periods left.",
        ),
        Derivation(
            "The repair table",
            [*_cells("repair", "Figure 3", "x", _REPAIR_TABLE, 1), *_remarks()],
            "$x_{i,k}$ is 1 for a repair. The rows 0 to 4 are 1 to 5 periods left, and the columns are "
            "states, although the table's corner says the reverse.",
        ),
    ]
