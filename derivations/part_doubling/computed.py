"""Each number of the two examples as a claim, with its value from the solver."""

from collections.abc import Iterator

from symrel import Claim, Derivation

from .examples import names

# In a row's formula, # stands for the part's number. A ~ marks a whole number that is rounded.
_TABLE_1 = {
    "p": ("p_#", "0.9 0.8 0.9 0.93 0.91"),
    "pi": ("1 - p_#", "0.1 0.2 0.1 0.07 0.09"),
    "pi-squared": ("(1 - p_#)^2", "0.01 0.04 0.01 0.0049 0.0081"),
    "p-doubled": (r"\overline{p}_#", "0.99 0.96 0.99 0.9951 0.9919"),
    "q": ("q_#", "~166 50 ~33 ~113 ~89"),
    "q-doubled": (r"\overline{q}_#", "16.6 10 3.3 ~8 ~8"),
    "saving": (r"q_# - \overline{q}_#", "~150 40 ~30 ~105 ~81"),
}
_TABLE_3 = {
    "p": ("p_#", "0.135335 0.223130 0.173774 0.105399 0.367879"),
    "p-doubled": (r"\overline{p}_#", "0.924574 0.948342 0.952828 0.914567 0.978475"),
    "log": (r"\log(\overline{p}_# / p_#)", "1.921579 1.446960 1.701680 2.160696 0.978240"),
    "q": ("q_#", "3332 375 582.75 3629.25 989"),
    "q-doubled": (r"\overline{q}_#", "130.649 13.2599 16.0907 144.048 21.5204"),
    "saving": (r"q_# - \overline{q}_#", "3201.35 361.740 566.659 3485.20 967.480"),
}
_RATIOS = "0.99/0.9 0.96/0.8 0.99/0.9 0.9951/0.93 0.91/0.9919"
# By selection: reliability, loss and cost.
_TABLE_2 = {
    "00000": "0.578402 451.9 0",
    "01101": "0.789041 300.3 85",
    "10001": "0.657534 220.6 100",
    "11111": "0.934507 45.9 215",
}
_TABLE_4 = {
    "00000": "0.000203 8908 0",
    "01011": "0.019958 4093.580 100",
    "11111": "0.252368 325.571 215",
}

_SUMMED = "This is a sum of losses that were rounded first."
# By claim: the kind of erratum, the right value, and the cause.
_ERRATA = {
    "eq-8-5": (
        "error",
        "0.9919/0.91",
        "The ratio of part 5 is upside down. The optimum was found with the right one.",
    ),
    "eq-10-constant": ("rounding", "451.82", _SUMMED),
    "table-2-00000-reliability": (
        "error",
        "0.548402",
        "One digit differs from the value in (8), which is right.",
    ),
    "table-2-00000-loss": ("rounding", "451.82", _SUMMED),
    "table-2-01101-loss": ("rounding", "300.85", _SUMMED),
    "table-2-10001-loss": ("rounding", "220.88", _SUMMED),
    "table-2-11111-reliability": (
        "error",
        "0.928702",
        "This is not the product of the doubled parts' reliabilities in Table 1.",
    ),
    "eq-19-constant": (
        "transcription",
        "-8.5",
        "The line is garbled in our copy, and lacks the minus sign.",
    ),
    "example-2-loss": ("rounding", "4093.578", _SUMMED),
    "table-4-01011-loss": ("rounding", "4093.578", _SUMMED),
    "table-4-11111-reliability": ("error", "0.747631", "The printed number is the unreliability."),
    "table-4-11111-loss": ("rounding", "325.569", _SUMMED),
}


def _claim(example: int, name: str, where: str, formula: str, printed: str) -> Claim:
    latex = rf"{formula} \approx {printed[1:]}" if printed[0] == "~" else f"{formula} = {printed}"
    kind, right, cause = _ERRATA.get(name, ("error", None, None))
    return Claim(
        latex,
        id=name,
        where=where,
        computed=names(example),
        erratum=cause,
        kind=kind,
        correction=right and f"{formula} = {right}",
    )


def _row(example: int, name: str, where: str, formula: str, printed: str) -> Iterator[Claim]:
    for i, cell in enumerate(printed.split(), 1):
        yield _claim(example, f"{name}-{i}", where, formula.replace("#", str(i)), cell)


def _parts(example: int, table: int, rows: dict[str, tuple[str, str]]) -> Iterator[Claim]:
    for name, row in rows.items():
        yield from _row(example, f"table-{table}-{name}", f"Table {table}", *row)


def _selections(example: int, table: int, rows: dict[str, str]) -> Iterator[Claim]:
    for digits, printed in rows.items():
        x = ", ".join(digits)
        cost = " + ".join(f"{d} c_{i}" for i, d in enumerate(digits, 1))
        formulas = {"reliability": f"r({x})", "loss": f"z({x})", "cost": cost}
        for (name, formula), cell in zip(formulas.items(), printed.split(), strict=True):
            yield _claim(example, f"table-{table}-{digits}-{name}", f"Table {table}", formula, cell)


def _optima(example: int, x: str, reliability: str, y: str, loss: str) -> Iterator[Claim]:
    name, where = f"example-{example}", f"Example {example}"
    yield from _row(example, f"{name}-most-reliable", where, "x_#", x)
    yield _claim(example, f"{name}-reliability", where, r"\text{GreatestReliability}", reliability)
    yield from _row(example, f"{name}-least-loss", where, "y_#", y)
    yield _claim(example, f"{name}-loss", where, r"\text{LeastLoss}", loss)


def derivations() -> list[Derivation]:
    static = [
        *_parts(1, 1, _TABLE_1),
        _claim(1, "eq-8-constant", "(8)", "r(0, 0, 0, 0, 0)", "0.548402"),
        *_row(1, "eq-8", "(8)", r"\overline{p}_# / p_#", _RATIOS),
        _claim(1, "eq-10-constant", "(10)", "z(0, 0, 0, 0, 0)", "451.9"),
        *_row(1, "eq-10", "(10)", *_TABLE_1["saving"]),
        *_optima(1, "0 1 1 0 1", "0.789041", "1 0 0 0 1", "220.9"),
        *_selections(1, 2, _TABLE_2),
    ]
    dynamic = [
        *_parts(2, 3, _TABLE_3),
        _claim(2, "eq-19-constant", "(19)", r"\log(r(0, 0, 0, 0, 0)) ", "8.5"),
        *_row(2, "eq-19", "(19)", *_TABLE_3["log"]),
        _claim(2, "eq-21-constant", "(21)", "z(0, 0, 0, 0, 0)", "8908"),
        *_row(2, "eq-21", "(21)", *_TABLE_3["saving"]),
        *_optima(2, "0 1 0 1 1", "0.019958", "0 1 0 1 1", "4093.580"),
        *_selections(2, 4, _TABLE_4),
    ]
    text = "The solver's selection is $x$ for the greatest reliability, and $y$ for the least loss."
    floats = " It uses the paper's approximation here, and its values are good to 15 digits."
    return [Derivation("Example 1", static, text), Derivation("Example 2", dynamic, text + floats)]
