"""The doubling problem as its user states it.

After Pelikan and Henzler, "Double System Parts Optimization: Static and Dynamic Model". The parts
fail independently, and the system needs them all. Doubling part i costs c_i, and turns its
reliability p_i into P_i and its mean loss q_i into Q_i. Both objectives are knapsack problems, with
the worth log(P_i/p_i) or q_i - Q_i.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from symrel.decisions import inputs
from symrel.decisions.doubling import spreadsheet
from symrel.decisions.doubling.dynamic import METHODS
from symrel.decisions.doubling.parts import KEYS, Part, read_part
from symrel.decisions.inputs import FieldError
from symrel.errors import InputError
from symrel.numeric.numbers import Number

OBJECTIVES = ("reliability", "loss")


@dataclass(frozen=True)
class Doubling:
    """``parts`` is a list of mappings, or a CSV file. Besides ``name`` and ``cost``, a part has

    - ``failure_probability`` and ``failure_loss``; or
    - ``failure_rate``, ``exchange_time`` and ``failure_loss``, over ``horizon``, by ``method``; or
    - ``reliability`` and ``reliability_doubled``, ``loss`` and ``loss_doubled``.

    >>> import symrel
    >>> parts = [{"name": "pump", "cost": 3, "failure_probability": 0.1},
    ...          {"name": "valve", "cost": 2, "failure_probability": 0.2}]
    >>> best = symrel.optimize(Doubling(parts, budget=4, objective="reliability"))
    >>> best.doubled, float(best.reliability)
    (('valve',), 0.864)
    """

    parts: Sequence[Any] | str | PathLike[str] = field(repr=False)
    _: KW_ONLY
    budget: Number
    objective: str = "reliability"
    horizon: Number | None = None
    method: str = "approximation"
    ignored_columns: tuple[str, ...] = field(default=(), init=False, repr=False)

    def __post_init__(self) -> None:
        data = {
            "objective": inputs.choice(self.objective, "objective", OBJECTIVES),
            "method": inputs.choice(self.method, "method", METHODS),
            "budget": inputs.non_negative(self.budget, "budget"),
            "horizon": None if self.horizon is None else inputs.positive(self.horizon, "horizon"),
        }
        for key, value in data.items():
            object.__setattr__(self, key, value)
        if not isinstance(self.parts, str | PathLike):
            object.__setattr__(self, "parts", self._read(self.parts))
            return
        path = Path(self.parts)
        sheet = spreadsheet.read(path, KEYS, required=KEYS[:2], words=KEYS[:1])
        object.__setattr__(self, "ignored_columns", sheet.ignored)
        try:
            object.__setattr__(self, "parts", self._read(sheet.rows))
        except FieldError as error:
            ignored = f" (columns not used: {', '.join(sheet.ignored)})" * bool(sheet.ignored)
            raise InputError(f"{path}:{sheet.lines[error.row or 0]}: {error}{ignored}") from None

    def _read(self, rows: Any) -> tuple[Part, ...]:
        names: set[str] = set()

        def read(row: Any) -> Part:
            part = read_part(row, self.horizon, self.method)
            if getattr(part, self.objective) is None:
                needed = self.objective if part.given.keys() & KEYS[-4:] else "failure_loss"
                raise InputError(f"'{needed}' is missing, which the objective needs")
            if part.name in names:
                raise InputError("this name is used twice")
            names.add(part.name)
            return part

        return inputs.each_row(rows, "parts", read, _row)


def parts_of(problem: Doubling) -> tuple[Part, ...]:
    return problem.parts  # type: ignore[return-value]


def _row(index: int, row: Any) -> str:
    row = row.given if isinstance(row, Part) else row
    named = isinstance(row, Mapping) and "name" in row
    return f"part '{row['name']}'" if named else f"part {index + 1}"
