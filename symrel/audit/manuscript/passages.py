"""Find the mathematics among the tokens, and keep the prose around it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from symrel.audit.manuscript.source import DIRECTIVE, FAULT, PARAGRAPH, SECTIONS, Token
from symrel.errors import InputError
from symrel.tables import nearest

_DISPLAYS = """equation align alignat flalign xalignat gather multline eqnarray displaymath dmath
    IEEEeqnarray empheq aligned split""".split()
_CLOSERS = {"$": "$", "$$": "$$", r"\[": r"\]", r"\(": r"\)", r"\begin{math}": r"\end{math}"}
_CLOSERS |= {rf"\begin{{{name}}}": rf"\end{{{name}}}" for name in _DISPLAYS}
_INLINE = ("$", r"\(", r"\begin{math}")
_LOCAL = re.compile(r"\\(begin|end)\{(?i:exa|exe|ex\}|prob|sol|proof|rem|frame|table|figure)")
_DIRECTIVES = ("assume", "define", "functions", "skip", "check")
_ABBREVIATIONS = re.compile(r"(\b([a-z]|eqs?|fig|cf|resp|viz|al|vs|sec))$", re.IGNORECASE)
_ENDS_OPEN = ("=", "+", "-", r"\times", r"\cdot", r"\approx", r"\le", r"\leq", r"\ge", r"\geq")
_BLANKS = (" ", "&", r"\,", r"\;", r"\ ", r"\quad", r"\qquad", "~")


@dataclass(eq=False)
class Sentence:
    words: list[str] = field(default_factory=list)  # its prose, piece by piece
    before: str = ""  # the prose of the sentence before it
    after: str = ""  # and of the one after


@dataclass
class Passage:
    """One inline formula or display."""

    tokens: list[Token]
    opener: Token
    sentence: Sentence
    paragraph: int
    lead: str  # the words between the formula before it, or the sentence's start, and this one
    position: int = 0  # among the sentence's words
    last_line: int = 0
    fault: str = ""
    order: str = ""  # skip or check

    @property
    def prose(self) -> str:
        """The words of its sentence, as far as they are near."""
        return "".join(self.sentence.words[max(0, self.position - 200) : self.position + 200])


@dataclass(frozen=True)
class Directive:
    kind: str
    text: str
    place: str


@dataclass(frozen=True)
class Boundary:
    kind: str  # section, begin or end


Event = Passage | Directive | Boundary


def events(tokens: Iterator[Token], *, markdown: bool) -> list[Event]:
    finder = _Finder(tokens, markdown)
    finder.run()
    return finder.found


class _Finder:
    def __init__(self, tokens: Iterator[Token], markdown: bool) -> None:
        self.tokens, self.markdown = tokens, markdown
        self.returned: list[Token] = []  # in reverse
        self.found: list[Event] = []
        self.sentence, self.previous = Sentence(), Sentence()
        self.lead: list[str] = []
        self.paragraph = 0
        self.order = ""  # waits for the next line with a formula
        self.after_display = self.after_break = False

    def take(self) -> Token | None:
        return self.returned.pop() if self.returned else next(self.tokens, None)

    def run(self) -> None:
        while token := self.take():
            text = token.text
            if text in _CLOSERS:
                self.formula(token)
            elif text.startswith(DIRECTIVE):
                self.directive(token, inside=False)
            elif text.startswith(FAULT):
                self.found.append(Passage([], token, Sentence(), 0, "", fault=text[len(FAULT) :]))
            elif text in SECTIONS or _LOCAL.match(text):
                self.end_sentence()
                self.paragraph += 1
                kind = "section" if text in SECTIONS else text[1:].partition("{")[0]
                self.found.append(Boundary(kind))
                if kind == "section":
                    self.pass_over_heading(token)
            elif text in (PARAGRAPH, r"\item", r"\par"):
                self.after_break = True
            else:
                self.prose(text)
        self.end_sentence()

    def prose(self, text: str) -> None:
        if text[0].isalpha():
            if text[0].isupper() and (self.after_break or self.after_display):
                self.end_sentence()
                self.paragraph += self.after_break
            self.after_break = self.after_display = False
        ends = text == " " and self.lead[-1:] in (["."], ["?"], ["!"])
        if ends and not _ABBREVIATIONS.search("".join(self.lead[-3:-1])):
            self.end_sentence()
        elif text[0] != "\\" or text == r"\%":
            self.lead.append(text)
            self.sentence.words.append(text)

    def end_sentence(self) -> None:
        prose = "".join(self.sentence.words)[-1000:]
        self.lead = []
        if "$" in prose or any(map(str.isalpha, prose)):
            self.previous.after = prose
            self.previous, self.sentence = self.sentence, Sentence(before=prose)

    def pass_over_heading(self, start: Token) -> None:
        """Its words say nothing of the first formula below it."""
        while (token := self.take()) and token.line == start.line:
            if token.text in _CLOSERS or token.text.startswith((DIRECTIVE, r"\begin", r"\end")):
                break
            if token.text == "}" and not self.markdown:
                return
        self.returned += [token] if token else []

    def directive(self, token: Token, *, inside: bool) -> None:
        kind, _, text = " ".join(token.text[len(DIRECTIVE) :].split()).partition(" ")
        kind = kind.rstrip(":,")
        if kind not in _DIRECTIVES:
            cause = f"unknown directive '{kind}'; {nearest(kind, _DIRECTIVES)}"
            raise InputError(f"{token.place}: {cause}")
        position = len(self.found)
        while position and not inside and _ends_on(self.found[position - 1], token):
            position -= 1
        if kind not in ("skip", "check"):
            self.found.insert(position, Directive(kind, text.replace("$", ""), token.place))
        elif position == len(self.found):
            self.order = kind
        else:
            for passage in self.found[position:]:
                assert isinstance(passage, Passage)
                passage.order = kind

    def formula(self, opener: Token) -> None:
        body, closer = self.body(opener)
        is_closed = closer is not None and closer.text == _CLOSERS[opener.text]
        if self.markdown and opener.text in _INLINE and (not is_closed or self.is_money(body)):
            self.returned += reversed([*body, *([closer] if closer else [])])
            return
        for token in body:
            if token.text.startswith(DIRECTIVE):
                self.directive(token, inside=True)
        faults = [token.text[len(FAULT) :] for token in body if token.text.startswith(FAULT)]
        faults += [] if is_closed else ["this formula is never closed"]
        body = [token for token in body if token.text[0] != "%"]
        lead = "".join(self.lead[-200:]).strip()
        last = self.found[-1] if self.found else None
        is_display = opener.text not in _INLINE
        if isinstance(last, Passage) and not lead and not faults and _continues(last, body):
            last.tokens += [opener._replace(text=r"\\"), *body]
            passage = last
        else:
            if (self.after_display or self.after_break) and not any(map(str.isalpha, lead)):
                self.end_sentence()
            position = len(self.sentence.words)
            passage = Passage(body, opener, self.sentence, self.paragraph, lead, position)
            if isinstance(last, Passage) and _ends_on(last, opener) and not is_display:
                passage.order = last.order
            self.found.append(passage)
        passage.last_line = (closer or opener).line
        passage.fault = passage.fault or "".join(faults[:1])
        passage.order, self.order = self.order or passage.order, ""
        self.lead, self.after_display, self.after_break = [], is_display, False
        self.sentence.words.append(" $ ")
        if _last(body) == ".":
            self.end_sentence()

    def body(self, opener: Token) -> tuple[list[Token], Token | None]:
        """Up to the closer. TeX allows no empty line in a formula, so that ends an open one."""
        closer = _CLOSERS[opener.text]
        body: list[Token] = []
        texts: list[int] = []  # the depths at which \text{ is open: a dollar there starts afresh
        depth = 0
        while token := self.take():
            text = token.text
            if text == "$$" and closer == "$" and not texts:
                self.returned.append(token := token._replace(text="$"))
                return body, token
            if text == closer and not (texts and closer == "$"):
                return body, token
            if text == PARAGRAPH and not (body and opener.text.startswith(r"\begin")):
                if body or opener.text in _INLINE:
                    return body, token
            if text in SECTIONS or (
                text == opener.text and not texts and text != r"\begin{aligned}"
            ):
                self.returned.append(token)
                return body, None
            if text == "{" and body and body[-1].text.startswith((r"\text", r"\mbox")):
                texts.append(depth)
            depth += (text == "{") - (text == "}")
            if texts and depth <= texts[-1]:
                texts.pop()
            body.append(token._replace(text=" ") if text == PARAGRAPH else token)
        return body, None

    def is_money(self, body: list[Token]) -> bool:
        """As in "from $5 to $10"."""
        following = self.take()
        self.returned += [following] if following else []
        before_digit = following is not None and following.text.isdigit()
        return bool(body) and body[0].text.isdigit() and (before_digit or body[-1].text == " ")


def _ends_on(event: Event, token: Token) -> bool:
    return isinstance(event, Passage) and (event.opener.file, event.last_line) == token[1:]


def _last(tokens: list[Token]) -> str:
    return next((token.text for token in reversed(tokens) if token.text not in _BLANKS), "")


def _continues(last: Passage, body: list[Token]) -> bool:
    """Whether a formula was only cut in two to fit the page."""
    first = next((token.text for token in body if token.text not in _BLANKS), "")
    return _last(last.tokens) in _ENDS_OPEN or (first in _ENDS_OPEN and first != "-")
