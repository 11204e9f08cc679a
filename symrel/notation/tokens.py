"""Cut LaTeX into tokens, with one spelling for each meaning and without the spacing."""

import re
import unicodedata
from dataclasses import dataclass, replace

from symrel.errors import ReadError
from symrel.notation.names import ACCENTS, GREEK
from symrel.notation.tree import RELATIONS

MAX_LENGTH = 100_000
MAX_NESTING = 60


@dataclass(frozen=True)
class Token:
    kind: str  # a terminal of layout.lark
    text: str
    start: int
    end: int


FUNCTION_NAMES = frozenset(
    """exp ln log sin cos tan cot sec csc sinh cosh tanh coth arcsin arccos arctan max min
    lim erf erfc sgn""".split()
)
_BARE_WORDS = FUNCTION_NAMES | {"sqrt"} | {name for name in GREEK if len(name) > 2} - {"ell"}

_SAME = {
    alias: meaning
    for meaning, aliases in {
        "<=": r"\le \leq \leqslant \leqq ≤ ⩽ ≦",
        ">=": r"\ge \geq \geqslant \geqq ≥ ⩾ ≧",
        "!=": r"\ne \neq ≠",
        "<": r"\lt",
        ">": r"\gt",
        "=": r"\equiv \coloneqq \triangleq := ≡",
        "~": r"\approx \simeq \doteq \cong ≈",
        "-": "− – ‐ ‑ —",
        "*": r"\ast \star ∗",
        "/": r"\div ÷ ∕",
        "|": r"\vert \lvert \rvert",
        r"\cdot": r"\times \cdotp × · ⋅ ∙",
        r"\to": r"\rightarrow \longrightarrow →",
        r"\implies": r"\Rightarrow \Longrightarrow ⇒",
        r"\iff": r"\Leftrightarrow \Longleftrightarrow ⇔",
        r"\dots": r"\ldots \cdots \dotsc \dotsb \dotsm ... … ⋯",
        r"\frac": r"\dfrac \tfrac \cfrac \nicefrac",
        r"\binom": r"\dbinom \tbinom",
        r"\infty": "∞",
        r"\int": "∫",
        r"\iint": "∬",
        r"\sqrt": "√",
        r"\mathbb": r"\mathbbm \mathds",
        r"\sum": "∑",
        r"\prod": "∏",
        r"\in": "∈",
        r"\partial": "∂",
        r"\land": r"\wedge",
        r"\lor": r"\vee",
        r"\quad": r"\qquad",
        r"\{": r"\lbrace",
        r"\}": r"\rbrace",
        "[": r"\lbrack",
        "]": r"\rbrack",
        r"\lfloor": "⌊",
        r"\rfloor": "⌋",
        r"\lceil": "⌈",
        r"\rceil": "⌉",
        r"\\": r"\cr",
    }.items()
    for alias in aliases.split()
}
_KINDS = {
    "{": "LBRACE",
    "}": "RBRACE",
    "^": "SUP",
    "_": "SUB",
    "'": "PRIME",
    "′": "PRIME",
    "’": "PRIME",
    r"\frac": "BINARY",
    r"\binom": "BINARY",
    r"\sqrt": "UNARY",
    **dict.fromkeys(("\\" + accent for accent in ACCENTS if accent != "Delta"), "UNARY"),
    **dict.fromkeys(["(", "[", r"\{", r"\lfloor", r"\lceil"], "OPEN"),
    **dict.fromkeys([")", "]", r"\}", r"\rfloor", r"\rceil"], "CLOSE"),
}
_TABLES = {"cases", "dcases", "array"}
_DISPLAYS = {"aligned", "align", "split", "equation", "gathered", "gather", "multline", "eqnarray"}
_INFIX = {*RELATIONS, "+", "-", "/", "*", r"\cdot", r"\iff", r"\implies"}

_LOST_BACKSLASH = re.compile(r"[\a\x08\f\v]|\t(?:heta|au|imes|ilde|ext|frac)|\r(?:ho|ight)")
_SCANNER = re.compile(
    r"""
    (?P<skip> [\s\u200b-\u200d\u2060-\u2063\ufeff]+ | ~ | \$ | \\[,;:!>\s\[\]()]
        | \\q?quad\s*\(\d+(?:\.\d+)?[a-z]?\)(?=[\s.,$]*$)
        | \\(?:label|tag|[hv]space|[hv]?phantom)\*?\s*\{[^{}]*\}
        | \\(?:(?:display|text|script)style|(?:no)?limits|nonumber|notag|(?:thin|en)space
               |[bB]igg?[lrm]?(?![a-zA-Z])\s*\.?|boxed|mathop|middle)(?![a-zA-Z]) )
  | (?P<newline> \\\\(?:\[[\d.]+[a-z]{2}\])? )
  | \\begin\s*\{(?P<begin>[a-zA-Z]+)\*?\}(?:(?<=array\})\s*\{[^{}]*\})?
  | \\end\s*\{(?P<end>[a-zA-Z]+)\*?\}
  | (?:\\(?P<font>text(?:rm|it|normal)?|math(?:rm|it|sf)|mbox|operatorname)\*?\s*\{
       |\{\s*\\(?:rm|it)\b)(?P<words>[A-Za-z0-9\s.,~-]*)\}
  | \\(?:text(?:rm|it|normal)?|mbox)\s*\{(?P<mixed>[A-Za-z\s,]*\$(?:[^{}]|\{[^{}]*\})*)\}
  | \\math(?:rm|it)\s+(?P<letter>[A-Za-z])
  | (?P<plain_font> \\(?:math(?:rm|it)|rm|it)(?![a-zA-Z]) )
  | \\(?P<side>left|right)(?![a-zA-Z])\s*(?P<fence>\\[a-zA-Z]+|\\.|.)
  | (?P<root> \\sqrt\s*\[ )
  | (?P<letters> [A-Za-z]+ )
  | (?P<raised> [⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ⁿⁱʲᵏᵐᵗˣ]+ | [₀-₉₊₋ₙᵢⱼₖₘ]+ )
  | (?P<fraction> [¼-¾⅐-⅞] )
  | (?P<other> \\[a-zA-Z]+ | \\. | <= | >= | := | \.\.\. | . )
    """,
    re.VERBOSE | re.DOTALL,
)


def meaning_of(text: str) -> str:
    """The one spelling of a sign: ``<=`` for ``\\leq``. A tie is no approximation."""
    return r"\ " if text == "~" else _SAME.get(text, text)


def tokenize(text: str) -> list[Token]:
    if len(text) > MAX_LENGTH:
        raise ReadError(f"a formula may have at most {MAX_LENGTH:,} characters", MAX_LENGTH)
    if lost := _LOST_BACKSLASH.search(text):
        cause = "a backslash was taken for an escape: use single quotes in TOML, r'...' in Python"
        raise ReadError(cause, lost.start())
    tokens = [token for found in _SCANNER.finditer(text) for token in _tokens_of(found)]
    tokens = _mend_split_fences(_join_lines(tokens))
    _check_nesting(tokens)
    return tokens


def _tokens_of(found: re.Match[str]) -> list[Token]:
    def token(kind: str, text: str) -> Token:
        return Token(kind, text, found.start(), found.end())

    if found["skip"] or found["plain_font"]:
        return []
    if found["newline"]:
        return [token("ATOM", r"\\")]
    if environment := found["begin"] or found["end"]:
        if environment in _TABLES:
            return [token("BEGIN" if found["begin"] else "END", environment)]
        if environment in _DISPLAYS:
            return []
        raise ReadError(f"the environment '{environment}' is not understood", found.start())
    if (words := found["letter"] or found["words"]) is not None:
        words = " ".join(words.replace("~", " ").split())
        if words in FUNCTION_NAMES:
            return [token("ATOM", "\\" + words)]
        if found["font"] == "operatorname" and words != "d":
            return [token("WORD", "\\" + words)]
        if re.fullmatch("d[a-z]", words):
            return [token("WORD", "d"), token("ATOM", words[1])]
        return [token("ATOM" if words in (",", ".") else "WORD", words)] if words else []
    if found["side"]:
        kind = "OPEN" if found["side"] == "left" else "CLOSE"
        return [token(kind, _SAME.get(found["fence"], found["fence"]))]
    if found["root"]:
        return [token("ROOT", r"\sqrt")]
    if letters := found["letters"]:
        if letters in _BARE_WORDS:
            return [token(_KINDS.get("\\" + letters, "ATOM"), "\\" + letters)]
        return [Token("ATOM", c, i, i + 1) for i, c in enumerate(letters, found.start())]
    if raised := found["raised"]:
        plain = unicodedata.normalize("NFKC", raised).replace("−", "-")
        script = (
            token("SUB", "_") if "SUBSCRIPT" in unicodedata.name(raised[0]) else token("SUP", "^")
        )
        inner = [
            Token(_KINDS.get(c, "ATOM"), c, i, i + 1) for i, c in enumerate(plain, found.start())
        ]
        return [script, token("LBRACE", "{"), *inner, token("RBRACE", "}")]
    if found["fraction"]:
        top, bottom = unicodedata.normalize("NFKC", found["fraction"]).split("⁄")
        return _placed(rf"\frac{{{top}}}{{{bottom}}}", found.start())
    if mixed := found["mixed"]:
        parts = mixed.split("$")
        text = " ".join(part if k % 2 else rf"\text{{{part}}}" for k, part in enumerate(parts))
        return _placed(text, found.start())
    text = _SAME.get(found["other"]) or greek_command(found["other"])
    return [token(_KINDS.get(text, "ATOM"), text)]


def _placed(text: str, start: int) -> list[Token]:
    """The tokens of a text that stands in for the one at this place."""
    tokens = (token for found in _SCANNER.finditer(text) for token in _tokens_of(found))
    return [replace(t, start=start + t.start, end=start + t.end) for t in tokens]


def greek_command(text: str) -> str:
    if len(text) > 1 or text.isascii():
        return text
    if (plain := unicodedata.normalize("NFKC", text)).isascii() and len(plain) == 1:
        return (
            text if "DOUBLE-STRUCK" in unicodedata.name(text, "") else plain
        )  # as a PDF's italics
    words = unicodedata.name(unicodedata.normalize("NFKC", text)[0], "").split()
    if words[:1] != ["GREEK"]:
        return text
    name = words[-1].lower().replace("lamda", "lambda")
    return "\\" + (name.capitalize() if "CAPITAL" in words else name)


def _join_lines(tokens: list[Token]) -> list[Token]:
    """Drop alignment marks, and the breaks and wide spaces that only continue a formula.

    Any other break stays, as ``\\quad``: dropping it would multiply two separate statements.
    """
    kept: list[Token] = []
    tables = 0
    gap: Token | None = None
    for token in tokens:
        tables += (token.kind == "BEGIN") - (token.kind == "END")
        if token.text == r"\quad" or (token.text == r"\\" and not tables):
            gap = gap if gap and gap.text == r"\\" else token
        elif token.text != "&" or tables:
            if gap and kept and not tables and not _continues(kept[-1], gap, token):
                kept.append(replace(gap, text=r"\quad"))
            repeated = gap and kept and kept[-1].text == token.text and token.text in _INFIX
            if not repeated:  # some authors end a line with the sign that starts the next
                kept.append(token)
            gap = None
    return kept


def _continues(before: Token, gap: Token, after: Token) -> bool:
    if before.text in _INFIX or before.kind == "OPEN" or after.kind in ("OPEN", "CLOSE"):
        return before.text in _INFIX or "." in (before.text, after.text)
    return after.text in _INFIX and (gap.text == r"\\" or after.text != "-")


def _mend_split_fences(tokens: list[Token]) -> list[Token]:
    """A bracket that runs over a line break is closed and reopened invisibly."""
    kept: list[Token] = []
    for token in tokens:
        if (token.kind, token.text) == ("OPEN", "."):
            closers = [i for i in (-1, -2) if len(kept) >= -i and kept[i].kind == "CLOSE"]
            if closers and kept[closers[0]].text == ".":
                del kept[closers[0]]
                continue
        kept.append(token)
    return kept


def _check_nesting(tokens: list[Token]) -> None:
    partner = {"RBRACE": ("LBRACE",), "CLOSE": ("OPEN", "ROOT"), "END": ("BEGIN",)}
    opened: list[Token] = []
    for token in tokens:
        if token.kind in ("LBRACE", "OPEN", "ROOT", "BEGIN"):
            opened.append(token)
            if len(opened) > MAX_NESTING:
                raise ReadError(f"brackets may be nested {MAX_NESTING} deep at most", token.start)
        elif token.kind in partner:
            if not any(other.kind in partner[token.kind] for other in opened):
                raise ReadError(f"'{token.text}' closes nothing", token.start)
            if opened[-1].kind not in partner[token.kind]:
                break
            opened.pop()
    if opened:
        raise ReadError(f"'{opened[-1].text}' is never closed", opened[-1].start)
