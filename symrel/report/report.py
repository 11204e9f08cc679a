"""The result of ``verify`` and ``check``."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from pathlib import Path

from symrel.audit.runner import Audit
from symrel.proof.verdict import Verdict
from symrel.report import summary
from symrel.report.as_json import verdict_data
from symrel.report.audit_blocks import audit_blocks, brief_blocks
from symrel.report.markdown import markdown
from symrel.report.output import write_report
from symrel.report.terminal import Terminal


class Report(Sequence[Verdict]):
    """The verdicts, one for each link of each claim, in the order given."""

    def __init__(self, audits: Sequence[Audit]) -> None:
        self._audits = tuple(audits)
        self._verdicts = [v for audit in audits for links in audit.verdicts for v in links]

    def __getitem__(self, index):  # type: ignore[no-untyped-def]
        return self._verdicts[index]

    def __iter__(self) -> Iterator[Verdict]:
        return iter(self._verdicts)

    def __len__(self) -> int:
        return len(self._verdicts)

    def __bool__(self) -> bool:
        """So that ``assert symrel.check(...)`` fails unless all is well."""
        return self.exit_status == 0

    @property
    def exit_status(self) -> int:
        """0: all is well; 1: something is refuted unexpectedly; 3: something is not decided."""
        return summary.exit_status(self._verdicts)

    def to_text(self, *, colour: bool = False, everything: bool = False) -> str:
        return Terminal(colour=colour, everything=everything).text(self._audits)

    def to_json(self) -> str:
        return json.dumps({"claims": [verdict_data(v) for v in self._verdicts]}, indent=2)

    def write(self, path: str | Path, *, fragment: bool = False) -> None:
        """Write the derivations and errata to a ``.tex``, ``.pdf`` or ``.html`` file."""
        write_report(
            path,
            (block for audit in self._audits for block in audit_blocks(audit)),
            fragment=fragment,
        )

    def __repr__(self) -> str:
        return self.to_text()

    def _repr_markdown_(self) -> str:
        return markdown(block for audit in self._audits for block in brief_blocks(audit))
