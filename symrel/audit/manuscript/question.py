"""One link of a manuscript, with the ways in which its author may have meant it."""

from __future__ import annotations

from dataclasses import dataclass

from symrel.proof.claim import Claim


@dataclass(frozen=True)
class Reading:
    """The link with certain definitions and conditions."""

    claim: Claim
    notes: tuple[str, ...] = ()  # what it takes from elsewhere, as LaTeX
    excuse: str = ""  # if given, the link is skipped with this reason when it holds in this reading


@dataclass(frozen=True)
class Question:
    """The first reading that holds gives the verdict. If none does, ``accused`` may be refuted.

    It holds nothing of the link's place, so that it can be the key to a remembered verdict.
    """

    readings: tuple[Reading, ...]
    accused: Reading
    narrowed: Reading | None = None  # the accused within the usual ranges, for a natural witness
    doubt: str = ""  # why it must not be refuted
    is_ordered: bool = False  # by "% symrel: check"
    is_step: bool = False  # of a longer chain, or said to be a rewriting
    is_universal: bool = False  # said to hold for all values
    may_be_equation: bool = False
    has_units: bool = False
    rounded: tuple[str, ...] = ()  # decimals that the text has computed
