"""Take out of a formula what is not mathematics: labels, colours, units and words."""

from __future__ import annotations

import re

from symrel.audit.manuscript.source import Token, argument, spelt
from symrel.notation.tokens import FUNCTION_NAMES, meaning_of
from symrel.notation.tree import RELATIONS

# Each starts a token that stands for something taken out.
WORDS, UNIT, DOUBT = "%words:", "%unit:", "%doubt:"

UNITS = re.compile(
    r"""(?:(?:per|/|an?|of)?\s*+(?:(?:milli|micro|kilo)?(?:hour|hr|minute|min|second|sec|day|week|month
    |year|yr|unit|dollar|euro|failure|repair|cycle|customer|job|call|arrival|packet|item|mile
    |metre|meter|demand|bit|byte|percent|mille|time|million|thousand)s?|h|s|ms|km|kg|m|FITs?|USD|EUR|dB|ppm)
    \b\.?\s*+)+""",
    re.VERBOSE,
)
_DROPPED = r"""\nonumber \notag \displaystyle \textstyle \limits \nolimits \qed \qedhere \hfill \$
    \allowbreak \displaybreak \relax \xspace \protect \ensuremath \lefteqn \boxed \mathstrut
    \MoveEqLeft \IEEEnonumber \IEEEyesnumber \shoveleft \shoveright \smash \small""".split()
_WRAPPERS = (r"\ensuremath", r"\lefteqn", r"\boxed", r"\shoveleft", r"\shoveright", r"\smash")
_WITH_ARGUMENT = r"""\label \tag \color \textcolor \vspace \phantom \hphantom \vphantom \footnote
    \eqno \cite \index \eqref \ref \noalign""".split()
_TEXTS = r"""\text \textrm \textit \textbf \textnormal \textup \textsf \mbox \hbox \mathrm
    \intertext \shortintertext""".split()
_WITH_COLUMNS = (r"\begin{alignat}", r"\begin{alignedat}", r"\begin{IEEEeqnarray}")
_LAYOUTS = re.compile(r"\\(begin|end)\{(aligned|alignedat|split|gathered|multlined)\}")
_SPACES = (" ", "~", r"\,", r"\;", r"\:", r"\!", r"\ ")
_PROSE = re.compile(
    r"(?i)if|for|and|or|where|with|when|as|so|then|thus|hence|since|but|let|by|i\.e\.|otherwise"
)
MAX_DEPTH = 60


def is_blank(token: Token) -> bool:
    return token.text in _SPACES


def cleaned(tokens: list[Token], opener: str = "", level: int = 0) -> list[Token]:
    kept: list[Token] = []
    position = argument(tokens, 0)[1] if opener in _WITH_COLUMNS else 0
    if level > MAX_DEPTH:
        return tokens
    while position < len(tokens):
        token = tokens[position]
        text = token.text
        position += 1
        if text in _WRAPPERS or text in (r"\num", r"\underbrace", r"\overbrace"):
            inner, position = argument(tokens, position)
            inner = cleaned(inner, level=level + 1)
            if text.endswith("brace"):
                inner = [token._replace(text="{"), *inner, token._replace(text="}")]
                if spelt(tokens[position : position + 1]) in ("_", "^"):
                    position = argument(tokens, position + 1)[1]
            kept += inner
        elif text in _WITH_ARGUMENT or text in _WITH_COLUMNS:
            position = len(tokens) if text == r"\eqno" else argument(tokens, position)[1]
        elif text == "." and (reopened := _reopened(kept)):
            kept[-len(reopened) - 3 :] = reopened
        elif text == r"\hspace":
            position = argument(tokens, position)[1]
            kept.append(token._replace(text=r"\quad"))
        elif text == r"\\":
            gap = re.match(r"\*?(\[-?[\d.]+ ?[a-z]+\])?", spelt(tokens[position : position + 12]))
            length = len(gap[0]) if gap and tokens[position : position + 1] else 0
            while length > 0:
                length -= len(tokens[position].text)
                position += 1
            kept.append(token)
        elif text in (r"\SI", r"\qty", r"\si", r"\unit"):
            if text in (r"\SI", r"\qty"):
                number, position = argument(tokens, position)
                kept += number
            unit, position = argument(tokens, position)
            kept.append(token._replace(text=UNIT + spelt(unit)))
        elif text in (r"\overset", r"\stackrel", r"\underset"):
            note, after = argument(tokens, position)
            sign, after = argument(tokens, after)
            if meaning_of(spelt(sign)) in RELATIONS:
                position = after
                kept += _annotated(token, spelt(note), spelt(sign))
            else:
                kept.append(token)
        elif text in _TEXTS:
            position = _text(tokens, position, kept, level)
        elif text not in _DROPPED and not _LAYOUTS.match(text):
            kept.append(token)
    return kept


def _reopened(kept: list[Token]) -> list[Token]:
    """The line break between ``\\right.`` and the ``\\left`` that the tokens end in."""
    if not kept or kept[-1].text != r"\left":
        return []
    for k in range(len(kept) - 2, max(0, len(kept) - 16), -1):
        if (kept[k - 1].text, kept[k].text) == (r"\right", "."):
            between = kept[k + 1 : -1]
            return between if any(token.text == r"\\" for token in between) else []
    return []


def _annotated(token: Token, note: str, sign: str) -> list[Token]:
    if re.search(r"def|\\Delta|\\triangle", note):
        return [token._replace(text=":=")]
    doubt = [token._replace(text=DOUBT + "its relation sign carries a condition")]
    return [*doubt * bool(re.search(r"[?!=<>]|\\to|^d$", note)), token._replace(text=sign)]


def _text(tokens: list[Token], position: int, kept: list[Token], level: int) -> int:
    """Keep ``\\text{...}`` as a name, or mark it as a unit or as words."""
    command = tokens[position - 1]
    inner, after = argument(tokens, position)
    words = re.sub(r"\\[ ,;]|~", " ", spelt(inner)).strip()
    earlier = [token.text for token in kept[-8:] if not is_blank(token)]
    before = earlier[-1] if earlier else ""
    follows_value = before[-1:].isdigit() or before in (")", "}", "]") or before.startswith(UNIT)
    is_spaced = bool(inner) and (is_blank(inner[0]) or (bool(kept) and is_blank(kept[-1])))
    is_per = before == "/" and len(earlier) > 1 and (earlier[-2][0] == "%" or len(words) > 1)
    is_script = before in ("_", "^") or (before == "{" and earlier[-2:-1] in (["_"], ["^"]))
    following = next((t.text for t in tokens[after : after + 4] if not is_blank(t)), "")
    bare = re.sub(r"\^\{?-1\}?$", "", words).rstrip(",;")
    is_function = words in FUNCTION_NAMES and following in ("(", r"\left", r"\{", "_")
    if UNITS.fullmatch(bare) and not is_script and not is_function:
        if is_per or (follows_value and (len(bare) > 1 or before[-1].isdigit())) or is_spaced:
            while is_per and kept.pop().text != "/":
                pass
            kept.append(command._replace(text=UNIT + words))
            return argument(tokens, after + 1)[1] if following == "^" else after
    is_name = re.fullmatch(r"[A-Za-z][\w-]*", words) and not _PROSE.fullmatch(words)
    is_aside = words.islower() and len(words) > 2 and is_spaced and follows_value
    is_subject = meaning_of(following) in RELATIONS and before in ("", "&", r"\\")
    if command.text.endswith("intertext"):
        kept += [command._replace(text=text) for text in (r"\\", WORDS + words, r"\\")]
    elif is_script or is_subject or is_function or (is_name and not is_aside):
        kept += tokens[position - 1 : after]
    elif command.text == r"\mathrm" and not re.fullmatch(r"[A-Za-z .]+", words):
        kept += tokens[position - 1 : after]
    else:
        cuts = [-1, *(k for k, token in enumerate(inner) if token.text == "$"), len(inner)]
        for number in range(len(cuts) - 1):
            part = inner[cuts[number] + 1 : cuts[number + 1]]
            if number % 2:
                kept += cleaned(part, level=level + 1)
            elif said := spelt(part):
                kept.append(command._replace(text=WORDS + said))
    return after
