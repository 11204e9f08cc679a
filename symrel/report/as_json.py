"""Verdicts as JSON data."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

from symrel.proof.verdict import Verdict


def verdict_data(verdict: Verdict) -> dict[str, Any]:
    witness, correction = verdict.witness, verdict.correction
    return {
        "id": verdict.id,
        "source": verdict.source,
        "where": verdict.where,
        "latex": verdict.latex,
        "verdict": verdict.verdict,
        "method": verdict.method,
        "witness": None if witness is None else {name: _value(x) for name, x in witness.items()},
        "values": verdict.values and dict(zip(("left", "right"), verdict.values, strict=True)),
        "correction": correction
        and {
            "latex": correction.latex,
            "verdict": correction.verdict,
            "assume": list(correction.assume),
            "suggested": correction.edit is not None,
        },
        "erratum": verdict.erratum,
        "kind": verdict.kind,
        "assumed": list(verdict.assumed),
        "conditions": list(verdict.conditions),
    }


def _value(x: Fraction | str) -> int | float | str:
    """A JSON number if its digits are the exact value, and otherwise a string such as "1/3"."""
    if isinstance(x, str):
        return x
    if x.denominator == 1:
        return x.numerator
    return float(x) if 1e-300 < abs(x) < 1e300 and Fraction(repr(float(x))) == x else str(x)
