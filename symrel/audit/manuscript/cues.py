"""What the English around a formula says about how it is meant."""

from __future__ import annotations

import re

from symrel.audit.manuscript.chains import Chain
from symrel.audit.manuscript.cleaning import UNITS
from symrel.audit.manuscript.passages import Passage, Sentence


def _words(pattern: str, end: str = "") -> re.Pattern[str]:
    return re.compile(rf"\b(?:{'|'.join(pattern.split())}){end}".replace("_", r"\s+"), re.I)


_DENIES = _words(
    r"""contradict absurd impossible false(?!.(?:alarm|positive|negative|trip))
    incorrect erroneous wrongly (?:is|be)_wrong mistake
    fallac tempt na[iï]ve misprint whether
    not_(?:\w+_)?(?:true|hold|equal|follow|valid|correct|have|the_case)
    cannot_(?:have|write|conclude|hold)
    never_(?:hold|have|true)
    fails?_to_hold (?:identity|equality|formula|rule|this)_fails
    \w+n.t_(?:hold|true|follow) disprove counterexample true_or
    (?:common|frequent|typical|an)_(?:error|slip|blunder)_(?:is|to) misconce pitfall errat(?:um|a)
    (?:might|may|could|would|often|sometimes)_(?:think|believe|expect|guess|hope) no_reason
    not_an_identity is_it_true which_of"""
)
_DENIES_AFTERWARDS = re.compile(
    r"(?i)\W*(but|however|this|that|which|it)\b.{0,40}"
    r"\b(contradict|absurd|impossible|false|wrong|incorrect|not (true|so|hold))"
)
_OTHER_ALGEBRA = _words(
    r"mod\b modul[ou] congruen boolean idempoten binary_(?:arith|digit|nota) in_base GF\b floating"
)
_APPROXIMATES = _words(
    r"""approximat first.order second.order leading.order neglect ignor asymptotic lineari[sz]
    truncat (?:for|when|if|is|are|very|sufficiently)_(?:small|large) rare.event up_to_a dropping
    lowest.order higher.(?:order|power|term) (?:dominant|leading|linear|small\w*)_terms?\b negligib
    (?:omit|discard|disregard|retain|keep)\w*_(?:\w+_){0,4}(?:term|power|failure|only)
    much_(?:\w+er|more|less)\b are_rare highly_reliable (?:heavy|light)_traffic short_(?:mission|time)
    (?:fast|quick|rapid)_repair essentially roughly nearly(?!_all) practical_purpose in_practice
    rule_of_thumb (?:good|high|sufficient|fair)_accuracy (?:conservative|rough|crude|quick)_estimate
    simplified_formula simpler_one with_an_error"""
)
_PASSES_TO_A_LIMIT = _words(r"in_the_limit limiting_case taylor maclaurin")
_SHOWS_THE_LIMIT = re.compile(r"\\(lim|infty|sum|[lc]?dots)")
_SOLVES = _words(
    r"""solv solution look\w*_for seek roots?\b such_that satisf condition\b conditions\b constraint requir equating
    determin(?!istic) (?<!we.)find found_from optim maximi[sz] minimi[sz] median break.even cross intersect must
    choose chosen implicit fixed.point only_if only_when only_for iff\b equilibrium balance
    normali[sz] the_equation an_equation coincide threshold critical calibrat matching
    point_(?:where|at) equality_holds null_hypothesis"""
)
_LOOKS_FOR = _words(r"solv (?<!we.)find equat.{0,30}zero for_which")
_SUPPOSES = _words(
    r"if when whenever unless until provided suppose assume assuming supposing were",
    r"(?:\s+(?:that|now|also|we\s+ha\w+))*\W*$",
)
_SETS = _words(r"set setting put putting so_that for_which at_which where need want", r"\W*$")
_SPECIAL_CASE = _words(r"if when whenever for at case unless", r"(?:\s+(?:that|of|where))?\W*$")
_INTRODUCES = _words(
    r"let define denote write writing put throughout assume suppose since because where with given"
)
_EXPLAINS = _words(r"where with for if when at whenever here taking using given", r"\W*$")
_UNIVERSAL = _words(r"for_(?:all|every|any|each) identity identically always")
_REWRITES = _words(r"expand simplif factori[sz]ing binomial_theorem partial_fraction")
_CHANGES_VALUES = _words(r"doubl halv tripl increas decreas reduc instead twice half chang \d")
_SUBJECTS = re.compile(
    r"""(?ix)\b(another|second\s+(?!moment|derivative|factorial|term)|instead|other(?!\s+hand)|parallel|series
    |standby|redundan|pair|two|three|exponential|weibull|uniform|gamma|erlang|normal|rayleigh|new)"""
)
_TIME = re.compile(r"\b(second|minute|hour|day|week|month|year)")


def objection(passage: Passage, chain: Chain) -> str:
    """Why the prose keeps even a calculation from being refuted, if it does."""
    prose = passage.prose
    if _DENIES.search(prose) or _DENIES_AFTERWARDS.match(passage.sentence.after):
        return "the text questions or denies it"
    if _OTHER_ALGEBRA.search(prose):
        return "the text speaks of another arithmetic than that of the real numbers"
    return "the text only supposes it" if _SUPPOSES.search(chain.lead[-80:]) else ""


def approximates(passage: Passage) -> bool:
    return bool(_APPROXIMATES.search(passage.prose))


def hides_a_limit(passage: Passage, latex: str) -> bool:
    """Whether the text passes to a limit or a series that the formula does not show."""
    return bool(_PASSES_TO_A_LIMIT.search(passage.prose) and not _SHOWS_THE_LIMIT.search(latex))


def solves(passage: Passage, chain: Chain) -> bool:
    """Whether the text treats the formula as an equation that only some values satisfy."""
    return bool(
        chain.is_premise
        or _SOLVES.search(passage.prose)
        or _SETS.search(chain.lead[-80:])
        or _LOOKS_FOR.search(passage.sentence.before)
    )


def is_universal(passage: Passage, chains: list[Chain]) -> bool:
    return any(map(_UNIVERSAL.search, (passage.prose, *(chain.lead for chain in chains[:20]))))


def rewrites(passage: Passage) -> bool:
    return bool(_REWRITES.search(passage.prose))


def is_special_case(lead: str) -> bool:
    return bool(_SPECIAL_CASE.search(lead[-80:]))


def introduces(passage: Passage, chain: Chain) -> bool:
    return bool(_INTRODUCES.search(passage.prose + " " + chain.lead))


def explains(lead: str) -> bool:
    """Whether what follows belongs to the formula before it, as after "where"."""
    return bool(_EXPLAINS.search(lead[-80:]))


def changes_values(passage: Passage) -> bool:
    return bool(_CHANGES_VALUES.search(passage.prose))


def changes_subject(passage: Passage, earlier: Sentence) -> bool:
    """Whether the text has turned to a system or a law that the earlier sentence does not name."""
    then = f"{earlier.before} {''.join(earlier.words[:2000])}".lower()
    now = f"{passage.sentence.before} {passage.prose}".lower()
    return any(subject not in then for subject in _SUBJECTS.findall(now))


def has_units(passage: Passage) -> bool:
    return (
        any(len(word) > 2 and UNITS.fullmatch(word) for word in re.findall(r"\w+", passage.prose))
        or "%" in passage.prose
    )


def units_of_time(text: str) -> set[str]:
    return set(_TIME.findall(text))
