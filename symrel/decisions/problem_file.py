"""Read a problem file. Its keys are the fields of the class that ``kind`` names."""

from __future__ import annotations

import dataclasses
import re
from pathlib import Path
from typing import Any

from symrel.decisions.degrading_unit import DegradingUnit
from symrel.decisions.doubling.problem import Doubling
from symrel.decisions.inputs import FieldError, choice
from symrel.decisions.parallel_repair import ParallelRepair
from symrel.decisions.process.problem import DecisionProcess
from symrel.errors import InputError
from symrel.tables import Table

Problem = ParallelRepair | DegradingUnit | DecisionProcess | Doubling

KINDS: dict[str, Any] = {
    "parallel-repair": ParallelRepair,
    "degrading-unit": DegradingUnit,
    "decision-process": DecisionProcess,
    "doubling": Doubling,
}
_TOKENS = re.compile(r"""#.*|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|[\[\]{},]|[^\s\[\]{},#"']+""")


def read_problem(path: Path) -> Problem:
    if path.suffix.lower() in (".csv", ".tsv"):
        raise InputError(
            f'{path}: a parts list needs a problem file, with kind = "doubling", '
            f'a budget, and parts = "{path.name}"'
        )
    table = Table.load(path)
    if "kind" not in table.entries:
        raise table.error(f"the key 'kind' is missing; it is one of {', '.join(KINDS)}")
    try:
        kind = KINDS[choice(table.entries["kind"], "kind", KINDS)]
    except InputError as error:
        raise table.error(str(error), "kind") from None
    fields = [field for field in dataclasses.fields(kind) if field.init]
    table.allow("kind", *(field.name for field in fields))
    table.require(*(field.name for field in fields if field.default is dataclasses.MISSING))
    data = {key: value for key, value in table.entries.items() if key != "kind"}
    if names_a_file := isinstance(data.get("parts"), str):
        if "\0" in data["parts"]:
            raise table.error("parts is not the name of a file", "parts")
        data["parts"] = path.parent / data["parts"]
    try:
        return kind(**data)  # type: ignore[no-any-return]
    except FieldError as error:
        raise InputError(f"{_place(table, error)}: {error}") from None
    except InputError as error:
        raise error if names_a_file else table.error(str(error)) from None


def _place(table: Table, error: FieldError) -> str:
    starts = _row_starts(table.text, error.key)
    if error.row is None or error.row >= len(starts):
        return table.place(error.key)
    return f"{table.source}:{table.text.count(chr(10), 0, starts[error.row]) + 1}"


def _row_starts(text: str, key: str) -> list[int]:
    """Where each item of a list begins, whether it is written inline or as ``[[key]]``."""
    opening = re.search(rf"^[ \t]*{key}[ \t]*=[ \t]*\[", text, re.M)
    if opening is None:
        return [found.end() for found in re.finditer(rf"^[ \t]*\[\[\s*{key}\s*\]\]", text, re.M)]
    starts, depth, expected = [], 0, True
    for token in _TOKENS.finditer(text, opening.end()):
        if token[0].startswith("#"):
            continue
        if depth == 0 and token[0] == "]":
            break
        if expected:
            starts.append(token.start())
        depth += (token[0] in ("[", "{")) - (token[0] in ("]", "}"))
        expected = depth == 0 and token[0] == ","
    return starts
