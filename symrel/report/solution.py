"""The result of ``derive``."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import sympy as sp

from symrel.models.closed_form import SMALL, ClosedForm, plain_text
from symrel.models.measures import basic, long_run_columns
from symrel.models.solving import Result, Solving
from symrel.proof.claim import Derivation
from symrel.report.blocks import Block, Heading, Paragraph
from symrel.report.terminal import plain

_MAX_SHOWN_TERMS = 4 * SMALL


class Measure:
    """``formula`` is SymPy, ``value`` a float, ``decimal`` all its digits; each may be None."""

    def __init__(self, result: Result, digits: int) -> None:
        self._result = result
        self.name, self.check, self.note = result.name, result.check, result.note
        self.decimal = result.estimate.text(digits) if result.estimate else None
        self.value = None if self.decimal is None else float(self.decimal)

    @property
    def formula(self) -> sp.Expr | None:
        return self._result.formula and self._result.formula.expr

    @property
    def transform(self) -> sp.Expr | None:
        """For a measure over time, its Laplace transform in s."""
        return self._result.transform and self._result.transform.expr

    @property
    def latex(self) -> str | None:
        return self._result.formula.text(latex=True) if self._result.formula else None

    def __repr__(self) -> str:
        return "\n".join(_lines(self))

    def _repr_latex_(self) -> str | None:
        formula = self._result.formula
        return f"${self.latex}$" if formula and formula.size <= _MAX_SHOWN_TERMS else None


class Solution(Mapping[str, Measure]):
    """The measures by name. ``states`` is the number of reachable states."""

    def __init__(self, solving: Solving) -> None:
        self._solving = solving
        self._measures = {
            name: Measure(solving.result(name), solving.digits) for name in solving.names
        }
        self.states = len(solving.space.states)
        self._steps_hold = True

    def __getitem__(self, name: str) -> Measure:
        return self._measures[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._measures)

    def __len__(self) -> int:
        return len(self._measures)

    @property
    def exit_status(self) -> int:
        """3 if a value could not be trusted, or a step that was written out was not confirmed."""
        return (
            0 if self._steps_hold and not any(m._result.is_doubtful for m in self.values()) else 3
        )

    @cached_property
    def derivation(self) -> Derivation:
        """The steps a paper would print. ``symrel.verify`` judges them, and so does ``write``."""
        from symrel.models.steps import derivation

        solving = self._solving
        if solving.formulas is None:
            return Derivation("Derivation", (), "Only values were asked for.")
        parts = basic(solving.system, solving.names)
        return derivation(
            solving.formulas, long_run_columns(solving.system, parts), "mtsf" in parts
        )

    def to_text(self) -> str:
        solving = self._solving
        lines = [plain(f"{solving.system.title or solving.system.source}: {self.states:,} states")]
        lines += map(plain, solving.remarks)
        if solving.formulas and (order := solving.formulas.order()):
            lines.append(f"The formulas hold for {', '.join(map(plain_text, order))}")
        return "\n".join([*lines, *(line for m in self.values() for line in ("", *_lines(m)))])

    def to_json(self) -> str:
        def texts(formula: ClosedForm | None) -> dict[str, Any]:
            return {
                "formula": formula and formula.text(),
                "latex": formula and formula.text(latex=True),
            }

        measures = {
            name: {**texts(m._result.formula), "value": m.decimal, "check": m.check, "note": m.note}
            | ({"transform": texts(m._result.transform)} if m._result.transform else {})
            for name, m in self.items()
        }
        formulas = self._solving.formulas
        conditions = [plain_text(c) for c in formulas.order()] if formulas else []
        return json.dumps(
            {"states": self.states, "measures": measures, "conditions": conditions}, indent=2
        )

    def write(self, path: str | Path, *, fragment: bool = False) -> None:
        """Judge the steps of the derivation, and write it to a file."""
        from symrel.report.output import check_report_path, write_report

        check_report_path(Path(path))
        write_report(path, self._blocks(), fragment=fragment)

    def _blocks(self) -> Iterator[Block]:
        from symrel.audit.document import Document
        from symrel.audit.runner import audit
        from symrel.report import audit_blocks, model_blocks, summary

        yield from model_blocks.model_blocks(self._solving.space, self._solving.formulas)
        yield from (Heading(self.derivation.title), Paragraph(self.derivation.text))
        if steps := tuple(self.derivation.steps):
            (judged,) = audit([Document("", claims=steps)], 60, None, None)
            verdicts = [verdict for links in judged.verdicts for verdict in links]
            self._steps_hold = all(verdict.holds for verdict in verdicts)
            yield from audit_blocks.claim_blocks(
                zip(steps, judged.verdicts, strict=True), numbered=True, brief=True
            )
            yield Paragraph(f"The steps are {summary.counts(verdicts)}. {audit_blocks.LEGEND}")
        yield from model_blocks.result_blocks(
            (m._result for m in self.values()), self._solving.digits
        )

    def __repr__(self) -> str:
        return self.to_text()

    def _repr_markdown_(self) -> str:
        from symrel.report.markdown import markdown
        from symrel.report.model_blocks import result_blocks

        return markdown(result_blocks((m._result for m in self.values()), self._solving.digits))


def _lines(measure: Measure) -> Iterator[str]:
    result = measure._result
    yield measure.name + (f" = {measure.decimal}" if measure.decimal else "")
    formula, label = (
        (result.formula, "formula") if result.formula else (result.transform, "transform")
    )
    if formula and formula.quotient and formula.size > _MAX_SHOWN_TERMS:
        yield f"  {label:<10} {formula.size - 1:,} terms; --json gives it"
    elif formula:
        yield from (
            f"  {'' if name else label:<10} {name and name + ' = '}{text}"
            for name, text in formula.named()
        )
    yield from (
        f"  {name:<10} {text}"
        for name, text in (("note", result.note), ("check", result.check))
        if text
    )
