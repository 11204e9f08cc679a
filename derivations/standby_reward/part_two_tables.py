"""Each number of Part II's example as a claim, with its exact value from the solver."""

from collections.abc import Iterator

from symrel import Claim, Derivation

from .part_two_system import ALTERNATIVES, NAMES

# In the order of ALTERNATIVES. A ~ marks a rounded whole number; - a cell that our copy lacks.
_EARNING_RATES = "99.75 49.975 74.776 49.775 24.836 00.874 -25.1 -"
_HOLDING_TIMES = "1/0.05 1/2 1/(0.05+0.1) 1/(0.05+0.2) 1/(0.01+0.1) 1/(0.01+2) 1/0.1 1/9"
_TESTS = {
    1: "~75 45.025 74.976 98.725 24.986 98.116 ~75 150.1",
    2: "83.10 46.645 75.276 83.075 25.202 66.805 41.5 83.1",
}
_PROBABILITIES = {1: "0.67 0.33", 2: "0.80 0.20", 3: "0.67 0.33", 4: "0.95 0.05"}

_ROUNDED = (
    "rounding",
    "The paper works on with probabilities, times and values that it has rounded.",
)
_ROW_3 = (
    "error",
    "Alternative 3 repeats the probabilities of alternative 1. Its rates give 10/11 and 1/11.",
)
_FROM_ROW_3 = "error", "This follows from the probabilities printed for alternative 3."
_GARBLED = (
    "transcription",
    "The cell is garbled in our copy. The paper's results need the value given here.",
)
# By claim: the right value, the kind of erratum, and the cause.
_ERRATA = {
    "p-1-0-3": ("0.91", *_ROW_3),
    "p-1-2-3": ("0.09", *_ROW_3),
    "time-0-2": ("1/0.01", *_GARBLED),
    "time-1-4": ("1/(0.01+0.2)", *_GARBLED),
    "time-2-2": ("1/0.2", *_GARBLED),
    "q-1-1": ("74.775", *_ROUNDED),
    "q-1-3": ("24.875", *_FROM_ROW_3),
    "q-1-4": (
        "9.875",
        "transcription",
        "Our copy has lost a digit of 9.874, which the rounded probabilities give.",
    ),
    "round-1-reward-1": ("498.5", *_ROUNDED),
    "round-1-v-0": ("1498.21", *_ROUNDED),
    "round-1-v-1": ("998.8", *_ROUNDED),
    "round-1-gain": ("74.78", *_ROUNDED),
    "round-1-test-0-2": ("44.981", *_ROUNDED),
    "round-1-test-1-1": ("74.779", *_ROUNDED),
    "round-1-test-1-2": ("99.721", *_ROUNDED),
    "round-1-test-1-3": ("64.830", *_FROM_ROW_3),
    "round-1-test-1-4": ("99.773", *_ROUNDED),
    "round-1-test-2-2": ("149.7", *_ROUNDED),
    "improved-1": (
        "4",
        "rounding",
        "Without rounding, alternative 4 has the greater test quantity. One more round then leads to the same optimum.",
    ),
    "round-2-test-0-2": ("46.644", *_ROUNDED),
    "round-2-test-1-1": ("74.786", *_ROUNDED),
    "round-2-test-1-2": ("83.095", *_ROUNDED),
    "round-2-test-1-3": ("51.525", *_FROM_ROW_3),
    "round-2-test-1-4": ("69.834", *_ROUNDED),
}


def _claim(name: str, formula: str, printed: str) -> Claim:
    latex = rf"{formula} \approx {printed[1:]}" if printed[0] == "~" else f"{formula} = {printed}"
    right, kind, cause = _ERRATA.get(name, (None, "error", None))
    return Claim(
        latex,
        id=f"part-2-{name}",
        where="Section VIII",
        computed=NAMES,
        erratum=cause,
        kind=kind,
        correction=right and f"{formula} = {right}",
    )


def _column(name: str, formula: str, printed: str) -> Iterator[Claim]:
    """In the formula, I and K stand for the state and the alternative."""
    for (i, k), cell in zip(ALTERNATIVES, printed.split(), strict=True):
        if cell != "-":
            yield _claim(f"{name}-{i}-{k}", formula.replace("I", str(i)).replace("K", str(k)), cell)


def _parameters() -> Iterator[Claim]:
    for i, k in ALTERNATIVES:
        cells = zip((0, 2), _PROBABILITIES[k].split(), strict=True) if i == 1 else [(1, "1")]
        for j, cell in cells:
            yield _claim(f"p-{i}-{j}-{k}", f"p_{{{i},{j}}}({k})", cell)
    yield from _column("time", r"\mu_I(K)", _HOLDING_TIMES)
    yield from _column("q", "q_I(K)", _EARNING_RATES)
    # Three rewards read 5 in our copy. Each is judged by a result that the paper takes from it.
    for name, formula, result in (
        ("1-2", r"50 + (0.80 \cdot # - 0.20 \cdot 2.5) \cdot 0.25", "49.775"),
        (
            "1-4",
            r"10 + (0.95 \cdot # - 0.05 \cdot 2.5) \cdot 0.21 + (0.95 \cdot 1496 - 1001) \cdot 0.21",
            "98.116",
        ),
        ("2-2", r"50 \cdot 5 - #", "250.5"),
    ):
        yield Claim(
            f"{formula.replace('#', '5')} = {result}",
            id=f"part-2-reward-{name}",
            where="Section VIII",
            erratum="A transition reward reads 5 in our copy. The paper's results need -0.5.",
            kind="transcription",
            correction=f"{formula.replace('#', '(-0.5)')} = {result}",
        )


def _round(
    n: int, policy: str, times: str, rewards: str, back: str, solution: str
) -> Iterator[Claim]:
    name = f"round-{n}"
    columns = zip(policy.split(), times.split(), rewards.split(), strict=True)
    for i, (k, time, reward) in enumerate(columns):
        yield _claim(f"{name}-policy-{i}", f"d_{i}({n})", k)
        yield _claim(f"{name}-time-{i}", rf"\mu_{i}({k})", time)
        sign = "" if i == 1 else "-"  # the paper moves the other two rewards across
        yield _claim(f"{name}-reward-{i}", rf"{sign}q_{i}({k}) \mu_{i}({k})", reward)
    yield _claim(f"{name}-return", f"p_{{1,0}}({policy.split()[1]})", back)
    *values, gain = solution.split()
    yield from (_claim(f"{name}-v-{i}", f"v_{i}({n})", value) for i, value in enumerate(values))
    yield _claim(f"{name}-gain", f"g({n})", gain)
    yield from _column(f"{name}-test", rf"\text{{Test}}_{{I,K}}({n})", _TESTS[n])


def derivations() -> list[Derivation]:
    first = [
        *_round(1, "1 1 1", "20 6.67 10", "-1995.00 498.76 251", "0.67", "1496.00 1001.0 0 75.00"),
        *(_claim(f"improved-{i}", rf"\text{{Improved}}_{i}", k) for i, k in enumerate("122")),
    ]
    last = list(_round(2, "1 2 2", "20 4 5", "-1995.00 199.1 250.5", "0.8", "~999 ~666 0 83.10"))
    return [
        Derivation(
            "Part II: the alternatives",
            list(_parameters()),
            "Each value is computed from the rates; its argument is the alternative. Our copy lacks the "
            "earning rate of the last alternative, which is therefore not judged.",
        ),
        Derivation(
            "Part II: the first round",
            first,
            "The policy $d$, the numbers in its equations, their solution, and the test quantities.",
        ),
        Derivation(
            "Part II: the last round",
            last,
            "The paper prints these equations and their solution twice; our copy garbles the subscripts of the second.",
        ),
    ]
