"""Writes errata.md from the audits: ``python docs/errata.py``."""

from pathlib import Path

import symrel
from symrel.audit.document import load, paper_names

PAGE = Path(__file__).with_suffix(".md")
_HEAD = """# Errata of the five papers

`python docs/errata.py` writes this page from the audits. Each entry is refuted by a computed
counterexample, and each correction is itself judged. `symrel verify NAME -o audit.pdf` gives the
counterexamples and the derivations.
"""
_KINDS = {
    "error": "Errors",
    "rounding": "Due to rounding",
    "transcription": "Possibly the transcription's",
}


def section(name: str, report: symrel.Report) -> str:
    document = load(name)
    lines = [f"## `{name}`", "", f'{document.authors}, "{document.title}".']
    for kind, heading in _KINDS.items():
        found = [verdict for verdict in report if verdict.kind == kind]
        lines += [
            "",
            f"### {heading}",
            "",
            "| Where | Fault | Correction |",
            "|---|---|---|",
        ] * bool(found)
        for verdict in found:
            correction = verdict.correction
            mended = (
                ""
                if correction is None
                else f"${correction.latex}$" + "".join(f", ${a}$" for a in correction.assume)
            )
            cells = (verdict.where, str(verdict.erratum), mended)
            lines.append(
                "| "
                + " | ".join(" ".join(cell.replace("|", r"\vert ").split()) for cell in cells)
                + " |"
            )
    return "\n".join([*lines, ""])


if __name__ == "__main__":
    PAGE.write_text(
        "\n".join([_HEAD, *(section(name, symrel.verify(name)) for name in paper_names())]),
        encoding="utf-8",
    )
