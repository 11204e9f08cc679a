"""Numbers, ranges and tables for the reports of decisions."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import groupby
from typing import Any, TypeVar

from symrel.decisions.inputs import Real
from symrel.report.blocks import Block, Grid, Paragraph

T = TypeVar("T")

SUMMARY_ROWS = 40
WORKING_ROWS = 120
_PAGE_ROWS = 42
_PAGE_CHARACTERS = 90


def show(value: Real | None, digits: int = 7) -> str:
    """
    >>> show(Fraction(1745, 21)), show(Fraction(988946979381)), show(0.999999999987)
    ('83.09524', '988946979381', '0.999999999987')
    """
    if value is None:
        return "-"
    if abs(value) == float("inf"):
        return "infinity" if value > 0 else "-infinity"
    if isinstance(value, Fraction) and abs(value) > 1e300:
        return f"{Decimal(value.numerator) / value.denominator:.{digits}g}"
    if 10 ** (digits - 1) <= abs(float(value)) < 1e15:
        return f"{float(value):.2f}".rstrip("0").rstrip(".")
    if 0.999 < value < 1:  # the distance from 1 is what matters
        nines = -math.floor(math.log10(max(1 - value, 1e-16)))
        return f"{float(value):.{min(16, max(digits, nines + 3))}f}".rstrip("0").rstrip(".")
    return f"{float(value) + 0.0:.{digits}g}"


def show_exactly(value: Real) -> str:
    """With its fraction, if that is short and the decimal is not the whole story."""
    text = show(value, 10)
    if isinstance(value, Fraction) and value.denominator < 10**6 and Fraction(text) != value:
        return f"{text} ({value})"
    return text


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def span(first: int, last: int) -> str:
    return str(first) if first == last else f"{first} to {last}"


def spans(numbers: Sequence[int]) -> str:
    """
    >>> spans([0, 1, 2, 5])
    '0 to 2, 5'
    """
    groups = [[x for _, x in run] for _, run in groupby(enumerate(numbers), lambda p: p[1] - p[0])]
    return ", ".join(span(group[0], group[-1]) for group in groups)


def by_periods_left(decisions: Sequence[T]) -> list[tuple[str, T]]:
    """Runs of equal decisions, in the order in which they are met: most periods left first."""
    runs, first = [], 1
    for decision, run in groupby(decisions):
        length = sum(1 for _ in run)
        runs.append((span(first, first + length - 1), decision))
        first += length
    return runs[::-1]


def arithmetic(exact: bool) -> Paragraph:
    return Paragraph(f"Computed in {'exact' if exact else 'floating-point'} arithmetic.")


def ends(count: int, most: int) -> list[int | None]:
    """Positions to show: all, or the first and last ones with None for the rest."""
    if count <= most + 1:
        return list(range(count))
    return [*range(most // 2), None, *range(count - most // 2, count)]


def grid(
    header: Sequence[str],
    items: Sequence[T],
    row: Callable[[T], Sequence[str]],
    caption: str = "",
    most: int = SUMMARY_ROWS,
) -> Grid:
    """A table with a row for each item; a long one loses its middle, and says so."""
    places = ends(len(items), most)
    rows = [["..."] * len(header) if k is None else row(items[k]) for k in places]
    if None in places:
        caption = f"{caption} {len(places) - 1} of {len(items):,} rows are shown.".strip()
    return Grid(header, rows, caption)


def expected_profits(start: str, values: Sequence[Real]) -> Grid:
    return grid(
        [start, "Expected profit"], range(len(values)), lambda k: [str(k), show(values[k])], most=12
    )


def paged(table: Grid) -> Iterator[Block]:
    """In pieces that fit a page. Each repeats the header and the first column."""
    widths = [3 + max(map(len, column)) for column in zip(table.header, *table.rows, strict=True)]
    groups = [[0]]
    for k in range(1, len(widths)):
        if (
            len(groups[-1]) > 1
            and sum(widths[j] for j in groups[-1]) + widths[k] > _PAGE_CHARACTERS
        ):
            groups.append([0])
        groups[-1].append(k)
    caption = table.caption
    for group in groups:
        for start in range(0, len(table.rows), _PAGE_ROWS):
            rows = [[row[k] for k in group] for row in table.rows[start : start + _PAGE_ROWS]]
            yield Grid([table.header[k] for k in group], rows, caption)
            caption = "Continued."


def matrix(
    corner: str,
    row_names: Sequence[Any],
    column_names: Sequence[Any],
    cell: Callable[[int, int], str],
    caption: str,
) -> Iterator[Block]:
    columns = ends(len(column_names), 12)
    if None in columns:
        caption += f" {len(columns) - 1} of {len(column_names):,} columns are shown."

    def row(i: int) -> list[str]:
        return [str(row_names[i]), *("..." if j is None else cell(i, j) for j in columns)]

    header = [corner, *("..." if j is None else str(column_names[j]) for j in columns)]
    return paged(grid(header, range(len(row_names)), row, caption))


def stage_tables(
    stages: Any, waits: Any, repaired: Callable[[int, int], bool], columns: str
) -> Iterator[Block]:
    """V and W of a repair problem, by periods left and state."""
    names = (range(1, len(stages) + 1), range(len(stages[0])))
    yield from matrix(
        "Periods left",
        *names,
        lambda m, i: show(stages[m][i]) + " (R)" * repaired(m, i),
        f"The best profit $V$, by {columns}. (R) marks a repair.",
    )
    yield from matrix(
        "Periods left",
        *names,
        lambda m, i: show(waits[m][i]),
        f"The profit $W$ without a repair now, by {columns}.",
    )
