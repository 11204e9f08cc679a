"""Split a formula into its statements, and each statement into sides and relation signs."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from itertools import accumulate

from symrel.audit.manuscript.cleaning import DOUBT, UNIT, WORDS, cleaned, is_blank
from symrel.audit.manuscript.passages import Passage
from symrel.audit.manuscript.source import Token, spelt
from symrel.notation.tokens import meaning_of
from symrel.notation.tree import RELATIONS

_OPENERS = ("{", "(", "[", r"\{", r"\lfloor", r"\lceil", r"\langle")
_CLOSERS = ("}", ")", "]", r"\}", r"\rfloor", r"\rceil", r"\rangle")
_OTHER_SIGNS = r"\in \notin \sim \ll \gg << >> \propto \to \subset \subseteq \leftarrow =:".split()
_SIGNS = (*RELATIONS, *_OTHER_SIGNS)
_OPERATORS = ("+", "-", "*", "/", r"\cdot")
_ARROWS = (r"\implies", r"\iff", r"\Leftarrow", r"\impliedby", r"\therefore", "<=>")
_QUALIFIES = re.compile(r"(?i)\b(if|for|when|whenever|as|provided|unless|at|given|mod)\b")
_HARMLESS = re.compile(r"(?i)[\s,.;:()]|\b(if|for|when|whenever|provided|that|all|any|every|and)\b")
_NUMBERING = re.compile(r"(\\[lc]?dots|\.\.\.|\s|\\ )*\(\d+(\.\d+)*[a-z]?\)")
_SYSTEM_START = re.compile(
    r"\s*(\\left\s*\\\{)?\s*(\\begin\{array\}\s*\{[^{}]*\}|\\begin\{cases\})?"
)
_SYSTEM_END = re.compile(r"(\\end\{(array|cases)\})?\s*(\\right\s*\.)?[\s.,]*$")
_THOUSANDS = re.compile(r"(?<![\d.,_{])([1-9]\d{0,2})((?:,\d{3})+)(?![\d,])")
_DECIMAL_COMMA = re.compile(r"(?<![\d.}])(0|\d+(?=\{,\}(?!\d{3}(?!\d))))\{,\}(?=\d)")
_JOINS = (*_SIGNS, *_OPERATORS)


@dataclass
class Chain:
    """``sides[k] signs[k] sides[k + 1]`` is a link."""

    sides: list[str]
    signs: list[Token]
    lead: str = ""  # the words just before it
    row: int = 0  # of the display, on which it ends
    is_list: bool = False  # a, b > 0 or k = 1, ..., n
    is_implied: bool = False  # it follows an arrow
    is_premise: bool = False
    has_units: bool = False
    doubt: str = ""  # why it may not say all that the author meant

    @property
    def text(self) -> str:
        return self.between(0, len(self.signs))

    def between(self, first: int, last: int) -> str:
        parts = (f" {self.signs[k].text} {self.sides[k + 1]}" for k in range(first, last))
        return (self.sides[first] + "".join(parts)).strip()


@dataclass
class _Run:
    """Tokens that are read on from one line to the next."""

    tokens: list[Token] = field(default_factory=list)
    row: int = 0
    last_line: int = 0  # where among the tokens that starts
    doubt: str = ""


def chains_of(passage: Passage) -> list[Chain]:
    tokens = _unwrapped(cleaned(passage.tokens, passage.opener.text))
    found: list[Chain] = []
    asides: list[tuple[int, str]] = []
    for run in _runs(tokens, is_one_formula="multline" in passage.opener.text):
        found += _statements(run, asides)
    for row, doubt in asides:
        for chain in [chain for chain in found if chain.row == row] or found:
            chain.doubt = chain.doubt or doubt
    if found and not found[0].lead:
        found[0].lead = passage.lead
    return found


def _depths(tokens: list[Token]) -> list[int]:
    """How deep each token stands; a bracket counts as inside itself."""
    depths, depth, after_size = [], 0, False
    for token in tokens:
        text = meaning_of(token.text)
        if after_size and not is_blank(token):  # the bracket of \left or \right
            depths.append(depth + 1)
            after_size = False
            continue
        depth += text in _OPENERS or text == r"\left" or text.startswith(r"\begin")
        depths.append(depth)
        if text in _CLOSERS or text == r"\right" or text.startswith(r"\end"):
            depth = max(0, depth - 1)
        after_size = after_size or text in (r"\left", r"\right")
    return depths


def _cut(tokens: list[Token], *marks: str) -> list[list[Token]]:
    parts: list[list[Token]] = [[]]
    for token, depth in zip(tokens, _depths(tokens), strict=True):
        if not depth and meaning_of(token.text) in marks:
            parts.append([])
        else:
            parts[-1].append(token)
    return parts


def _solid(tokens: list[Token]) -> list[str]:
    """The meanings of the tokens that are not spacing."""
    texts = (meaning_of(token.text) for token in tokens if not is_blank(token))
    return [text for text in texts if text not in ("&", r"\quad") and not text.startswith(UNIT)]


def _has_sign(tokens: list[Token]) -> bool:
    return len(_cut(tokens, *_SIGNS)) > 1


def _unwrapped(tokens: list[Token]) -> list[Token]:
    """Without an array or a system's brace around the whole formula."""
    text = "".join(token.text for token in tokens)
    opening, closing = _SYSTEM_START.match(text), _SYSTEM_END.search(text[-100:])
    if not opening or not closing or not opening[0].strip() or "\\" not in closing[0]:
        return tokens
    start, end = opening.end(), len(text) - len(closing[0])
    if r"\end" in text[start:end]:
        return tokens
    offsets = accumulate((len(token.text) for token in tokens), initial=0)
    return [token for token, offset in zip(tokens, offsets, strict=False) if start <= offset < end]


def _runs(tokens: list[Token], *, is_one_formula: bool) -> list[_Run]:
    runs: list[_Run] = []
    columns: dict[int, _Run] = {}
    for number, row in enumerate(_cut(tokens, r"\\")):
        for column, (cell, is_indented) in enumerate(_columns(row)):
            solid = _solid(cell)
            if not solid:
                continue
            above = columns.get(column)
            ending = _solid(above.tokens[-12:])[-1:] if above else []
            if above and ending and _goes_on(ending[0], cell, is_indented or is_one_formula):
                starts = next(k for k, token in enumerate(cell) if _solid([token]))
                is_repeated = ending[0] == solid[0] and solid[0] in _JOINS
                if solid[0] not in _JOINS and ending[0] not in _JOINS:
                    above.doubt = "it is not clear how its lines join"
                if solid[0] in _SIGNS:
                    _set_aside(above, runs)
                above.last_line = len(above.tokens)
                above.tokens += [cell[0]._replace(text=" "), *cell[starts + is_repeated :]]
                above.row = number
            else:
                runs.append(_Run(cell, number))
                if _has_sign(cell) or not solid[0].startswith(WORDS):
                    columns[column] = runs[-1]
    return runs


def _set_aside(run: _Run, runs: list[_Run]) -> None:
    """Move a remark at the end of a line out of the chain that goes on below it."""
    line = run.tokens[run.last_line :]
    pieces = _pieces(line)
    end = 0
    for number, (mark, piece) in enumerate(pieces[:-1]):
        end += len(piece) + bool(mark)
        if _has_sign(piece) or (run.last_line and _solid(piece)):
            rest = line[end:]
            worded = any(mark and mark.text.startswith(WORDS) for mark, _ in pieces[number + 1 :])
            if worded or len(_cut(rest, "=")) == 1:
                runs.append(_Run(rest, -1))
                del run.tokens[run.last_line + end :]
            return


def _columns(row: list[Token]) -> list[tuple[list[Token], bool]]:
    """The pairs of cells, each with whether it starts at its alignment mark."""
    columns: list[tuple[list[Token], bool]] = []
    marks = 2
    for cell in _cut(row, "&"):
        ending = _solid(columns[-1][0])[-1:] if columns else []
        if marks >= 2 and not (ending and ending[0] in _JOINS):
            continues_eqnarray = (
                len(columns) == 1 and not ending and _solid(cell)[:1] in (["+"], ["-"], [r"\cdot"])
            )
            if not continues_eqnarray:
                columns.append(([], not _solid(cell)))
                marks = 0
        columns[-1][0].extend(cell)
        marks += 1
    return columns


def _goes_on(ending: str, cell: list[Token], is_indented: bool) -> bool:
    first = _solid(cell)[0]
    if first in _SIGNS or ending in _JOINS:
        return True
    if ending in (",", ".", ";") or first.startswith(WORDS) or first in _ARROWS:
        return False
    if first in _OPERATORS:
        return is_indented or first != "-" or not _has_sign(cell)
    return not _has_sign(cell) and first not in (r"\vdots", r"\dots")


def _pieces(tokens: list[Token]) -> list[tuple[Token | None, list[Token]]]:
    """Cut at punctuation, wide spaces, words and arrows; each piece with the mark before it."""
    pieces: list[tuple[Token | None, list[Token]]] = [(None, [])]
    for k, (token, depth) in enumerate(zip(tokens, _depths(tokens), strict=True)):
        text = meaning_of(token.text)
        cuts = text in (";", ":", r"\forall", *_ARROWS) or text.startswith(WORDS)
        if text in (",", "."):
            around = "".join(t.text for t in tokens[max(0, k - 1) : k + 2])
            is_decimal = re.search(r"\d,\d|\.\d", around) or (
                text == "." and k and tokens[k - 1].text.lower().startswith(r"\big")
            )
            cuts = not is_decimal
        elif text == r"\quad":
            before, after = _solid(pieces[-1][1][-12:])[-1:], _solid(tokens[k : k + 12])[:1]
            is_new = after == ["-"] and _has_sign(_cut(tokens[k + 1 : k + 200], r"\quad")[0])
            cuts = not (before and before[0] in _JOINS) and (
                is_new or not (after and after[0] in _JOINS)
            )
        if cuts and not depth:
            pieces.append((token, []))
        else:
            pieces[-1][1].append(token)
    return pieces


def _statements(run: _Run, asides: list[tuple[int, str]]) -> list[Chain]:
    found: list[Chain] = []
    waiting: list[str] = []  # the names before the relation in "a, b > 0"
    lead, is_implied = "", False
    for mark, piece in _pieces(run.tokens):
        said = mark.text if mark else ""
        if said.startswith(WORDS) or said == r"\forall":
            lead = said[len(WORDS) :] if said[0] == "%" else "for all"
            if _QUALIFIES.search(lead) and _HARMLESS.sub("", lead):
                asides.append((run.row, f"the words '{lead[:40]}' may restrict it"))
        elif meaning_of(said) in _ARROWS:
            is_implied = True
            for chain in found:
                chain.is_premise = True
        text = _written(piece)
        if not text or _NUMBERING.fullmatch(text):
            continue
        if (mark or run.row < 0 or not _has_sign(piece)) and (inner := _remark(piece)):
            found += _statements(_Run(inner, run.row), asides)
            continue
        if _has_sign(piece):
            chain = _chain(piece, run)
            chain.lead, chain.is_implied, lead = lead, is_implied, ""
            if waiting and said == ",":
                chain.sides[0], chain.is_list = ", ".join([*waiting, chain.sides[0]]), True
            waiting = []
            found.append(chain)
        elif said == "," and found and not waiting and _lengthens(found[-1], text):
            found[-1].sides[-1] += ", " + text
            found[-1].is_list = True
        else:
            waiting.append(text)
            if found and not (said == "," and len(text) < 12):
                asides.append((run.row, f"'{text[:40]}' stands beside it, and may restrict it"))
    return found


def _remark(piece: list[Token]) -> list[Token]:
    """What stands in the brackets of ``(x > 0)`` or ``(\\text{by parts})``."""
    places = [k for k, token in enumerate(piece) if _solid([token])]
    whole = piece[places[0] : places[-1] + 1] if places else []
    if (
        not 2 < len(whole) < 200
        or (whole[0].text, whole[-1].text) != ("(", ")")
        or not min(_depths(whole))
    ):
        return []
    inner = whole[1:-1]
    return inner if _has_sign(inner) or any(t.text.startswith(WORDS) for t in inner) else []


def _lengthens(chain: Chain, text: str) -> bool:
    """Whether the text goes on with a list such as ``k = 1, 2, \\dots, n``."""
    is_short = len(chain.signs) == 1 and len(chain.sides[0]) < 12
    is_item = chain.is_list or re.match(r"[\d-]|\\[lc]?dots|\.\.\.|…|.*\+ ?1$", text)
    return is_short and chain.signs[0].text == "=" and bool(is_item)


def _written(tokens: list[Token]) -> str:
    kept = []
    for token in tokens:
        if token.text.startswith(WORDS):
            kept.append(token._replace(text=rf"\text{{{token.text[len(WORDS) :]}}}"))
        elif token.text[0] != "%":
            kept.append(token)
    while kept and (is_blank(kept[-1]) or meaning_of(kept[-1].text) == r"\quad"):
        kept.pop()
    first = next((k for k, token in enumerate(kept) if _solid([token])), 0)
    text = _DECIMAL_COMMA.sub(r"\1.", _THOUSANDS.sub(_thousands, spelt(kept[first:])))
    text = re.sub(r"(?<![\d.,_{(])0,(?=\d+(?![\d,)]))", "0.", text)
    return re.sub(r"\s*(\\[lc]?dots|\.\.\.)(\s|\\ )*\(\d{1,2}\)$", "", text)


def _thousands(found: re.Match[str]) -> str:
    return found[1] + found[2].replace(",", "{,}")


def _chain(tokens: list[Token], run: _Run) -> Chain:
    depths = _depths(tokens)
    signs = [
        t for t, d in zip(tokens, depths, strict=True) if not d and meaning_of(t.text) in _SIGNS
    ]
    chain = Chain([_written(side) for side in _cut(tokens, *_SIGNS)], signs, row=run.row)
    chain.has_units = any(t.text.startswith(UNIT) or t.text == r"\%" for t in tokens)
    doubts = [token.text[len(DOUBT) :] for token in tokens if token.text.startswith(DOUBT)]
    chain.doubt = run.doubt or "".join(doubts[:1])
    return chain
