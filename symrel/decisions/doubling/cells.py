"""Numbers as spreadsheets show them: decimal commas, grouped digits, percentages, money."""

from __future__ import annotations

import re
from collections.abc import Iterable
from decimal import Decimal

from symrel.errors import InputError

CURRENCIES = "$€£¥₹"
_SPACES = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'’](?=\d{3}(?!\d))")
_FRACTION = re.compile(r"[-+]?\d+/\d+").fullmatch


def _shape(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d\d)*(?:{group}\d{{3}})+)"
    return re.compile(rf"[-+]?(?:{whole}(?:{mark}\d*)?|{mark}\d+)(?:[eE][-+]?\d{{1,4}})?", re.A)


_SHAPES = {".": _shape(r"\.", ","), ",": _shape(",", r"\.")}


def _bare(cell: str) -> str:
    return _SPACES.sub("", cell.replace("−", "-").removesuffix("%").strip(CURRENCIES).strip())


def _marks(text: str) -> list[str]:
    """The decimal marks under which this is a number."""
    return [mark for mark, shape in _SHAPES.items() if shape.fullmatch(text)]


def decimal_mark(cells: Iterable[str], delimiter: str) -> str | None:
    """The mark that the file's other numbers show, which settles a number such as 1,234."""
    readings = (_marks(_bare(cell)) for cell in cells if not cell.isdigit())
    shown = {marks[0] for marks in readings if len(marks) == 1}
    if not shown and delimiter == ",":
        return "."
    return shown.pop() if len(shown) == 1 else None


def number(cell: str, mark: str | None) -> str:
    """
    >>> number("1.234,5", ","), number("7,5 %", None)
    ('1234.5', '0.075')
    """
    if (cell.isascii() and cell.isdigit()) or _FRACTION(cell):
        return cell
    text = _bare(cell)
    marks = _marks(text)
    if not marks:
        raise InputError(f"'{cell}' is not a number")
    readings = {m: text.replace(".,"[m == "."], "").replace(m, ".") for m in marks}
    if len(set(readings.values())) > 1 and mark is None:
        raise InputError(
            f"'{cell}' may be {' or '.join(readings.values())}; "
            "write it without grouping its digits, or with a fourth decimal"
        )
    plain = readings[mark if mark in readings else marks[0]]
    sign, digits, exponent = Decimal(plain).as_tuple()
    return str(Decimal((sign, digits, int(exponent) - 2 * cell.endswith("%"))))
