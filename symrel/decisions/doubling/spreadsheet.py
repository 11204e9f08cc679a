"""A table of numbers in a CSV file, however a spreadsheet saved it."""

from __future__ import annotations

import csv
import difflib
import io
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from symrel.decisions.doubling import cells
from symrel.errors import InputError
from symrel.files import read_text

_DELIMITERS = ",;\t|"
_HEADER_WITHIN = 30  # rows that are not empty
_TOTALS = {"total", "totals", "sum", "grand_total", "subtotal"}

Row = tuple[int, list[str]]  # its line, and its cells


@dataclass(frozen=True)
class Sheet:
    """An empty cell is left out of its row. Numbers are text, with a decimal point."""

    rows: list[dict[str, str]]
    lines: list[int]
    ignored: tuple[str, ...]


def read(
    path: Path, known: Sequence[str], required: Sequence[str], words: Collection[str]
) -> Sheet:
    """Columns other than ``words`` hold numbers."""
    text = read_text(path)
    delimiter, line, titles = _header(path, text, known)
    columns = [_key(title) for title in titles]
    _check_columns(f"{path}:{line}", titles, known, required)
    body = [(n, row) for n, row in _rows(path, text, delimiter) if n > line]
    body = [(n, row) for n, row in body if list(map(_key, row[:3])) != columns[:3]]
    if not body:
        raise InputError(f"{path}: there are no rows below the header")
    numeric = [k for k, key in enumerate(columns) if key in known and key not in words]
    numbers = [row[k] for _, row in body for k in numeric if k < len(row)]
    if len(signs := sorted(set("".join(numbers)) & set(cells.CURRENCIES))) > 1:
        raise InputError(f"{path}: the amounts are in different currencies: {' and '.join(signs)}")
    mark = cells.decimal_mark(numbers, delimiter)
    rows = []
    for n, row in body:
        if any(row[len(columns) :]) or (delimiter == "," and _spills(row, columns)):
            hint = "; with decimal commas, separate the cells by ';'" * (delimiter == ",")
            raise InputError(f"{path}:{n}: the row has more cells than the header{hint}")
        found = {
            key: cell for key, cell in zip(columns, row, strict=False) if key in known and cell
        }
        for key, cell in found.items():
            try:
                found[key] = cell if key in words else cells.number(cell, mark)
            except InputError as error:
                raise InputError(f"{path}:{n}: {key}: {error}") from None
        rows.append(found)
    if any(_key(rows[-1].get(key, "")) in _TOTALS for key in words):
        raise InputError(
            f"{path}:{body[-1][0]}: this looks like a row of totals; remove or rename it"
        )
    ignored = tuple(title for title in titles if title and _key(title) not in known)
    return Sheet(rows, [n for n, _ in body], ignored)


def _spills(row: Sequence[str], columns: Sequence[str]) -> bool:
    """Whether a cell has slipped under the empty titles at the header's end."""
    last = max(k for k, key in enumerate(columns) if key)
    return any(cell.isdigit() for cell in row[last + 1 :])


def _key(title: str) -> str:
    return re.sub(r"[\s_-]+", "_", title.lower()).strip("_:")


def _rows(path: Path, text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            row = [cell.replace("\ufeff", "").replace("\u200b", "").strip() for cell in row]
            if any(row) and not (row[0].startswith("#") and not any(row[1:])):
                yield reader.line_num, row
    except csv.Error as error:
        raise InputError(f"{path}:{reader.line_num}: not valid CSV: {error}") from None


def _header(path: Path, text: str, known: Collection[str]) -> tuple[str, int, list[str]]:
    """The delimiter and the row that together show most of the known columns."""
    candidates = [
        (sum(_key(cell) in known for cell in row), delimiter, line, row)
        for delimiter in _DELIMITERS
        for line, row in islice(_rows(path, text[:100_000], delimiter), _HEADER_WITHIN)
    ]
    best = max(candidates, key=lambda candidate: candidate[0], default=None)
    if best is None or best[0] == 0:
        raise InputError(f"{path}: no header was found; its columns may be {', '.join(known)}")
    return best[1:]


def _check_columns(
    place: str, titles: Sequence[str], known: Sequence[str], required: Sequence[str]
) -> None:
    columns = [_key(title) for title in titles]
    absent = [key for key in known if key not in columns]
    for title, key in zip(titles, columns, strict=True):
        if key in known and columns.count(key) > 1:
            raise InputError(f"{place}: the column '{title}' appears twice")
        if key not in known and (close := difflib.get_close_matches(key, absent, 1, 0.85)):
            raise InputError(f"{place}: unknown column '{title}'; did you mean '{close[0]}'?")
    for key in required:
        if key in absent:
            found = ", ".join(filter(None, titles))
            raise InputError(f"{place}: the column '{key}' is missing; the header has {found}")
