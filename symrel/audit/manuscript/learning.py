"""Carry forward what a statement defines, or remember it as an equation."""

from __future__ import annotations

import re
from dataclasses import replace

from symrel.audit.manuscript import cues, shapes
from symrel.audit.manuscript.chains import Chain
from symrel.audit.manuscript.passages import Passage
from symrel.audit.manuscript.scope import Meaning, Scope
from symrel.audit.manuscript.shapes import head_of, names_in, stems_in
from symrel.notation.tokens import meaning_of

DEFINING = (":=", r"\coloneqq", r"\triangleq")
_WORKED_OUT = re.compile(r"\\(int|sum|prod|lim|partial|mathcal)|\{d\}")
_SHORT = 40  # characters of an equation that could be an assumption, such as p + q = 1


def learn(scope: Scope, passage: Passage, chain: Chain) -> None:
    signs = [meaning_of(sign.text) for sign in chain.signs]
    sides = chain.sides[::-1] if signs == ["=:"] else chain.sides
    head = head_of(sides[0])
    is_name = head and not head.is_instance and not scope.derives(head)
    if not is_name or chain.is_list or signs[0] not in ("=", "=:", "~"):
        is_equation = signs == ["="] and names_in(sides[0]) != names_in(sides[1])
        is_equation &= not _WORKED_OUT.search(chain.text)
        if is_equation and shapes.is_usable_condition(chain.text):
            is_assumed = cues.introduces(passage, chain) and len(chain.text) < _SHORT
            scope.equations.append((chain.text, is_assumed))
        return
    equal = next((k for k, sign in enumerate(signs) if sign not in ("=", "=:")), len(signs))
    bodies = [side for side in sides[1 : equal + 1] if shapes.is_readable(side)]
    formulas = [side for side in bodies if not shapes.is_number(side)]
    numbers = [side for side in bodies if side not in formulas]
    if signs[equal : equal + 1] == ["~"] and not numbers and shapes.is_number(sides[equal + 1]):
        numbers.append(sides[equal + 1])
    for position, name in enumerate(sides[:-1]):  # a = b = 2 gives both their value
        if (head := head_of(name)) is None or head.is_instance or (position and not numbers):
            break
        given = [side for side in formulas if not (numbers and head_of(side))]
        own = [side for side in given if not scope.is_circular(head, side)]
        if given and not own and (head.stem, head.label) not in names_in(given[-1]):
            continue  # it only turns an earlier definition round
        blank = Meaning(head, name, "", "", passage.paragraph, scope.section, passage.sentence)
        before = scope.definitions.get(head)
        if head.stem in scope.functions or (before and before.is_ordered):
            continue
        if before and head.parameters & stems_in(before.body) - before.head.parameters:
            continue  # R(\theta), where \theta is a parameter of R(t)
        if chain.doubt or not (own or numbers):
            scope.definitions.put(head, None)
        elif own:
            _define(scope, blank, own, passage, chain)
        is_value = numbers and not head.is_function and not chain.doubt
        blank = replace(blank, reach=0) if cues.is_special_case(chain.lead) else blank
        is_result = bool(own or before) or len(numbers) > 1
        scope.values.put(head, _value(scope, blank, numbers[0], is_result) if is_value else None)


def _define(scope: Scope, blank: Meaning, forms: list[str], passage: Passage, chain: Chain) -> None:
    """By the last form, which the text goes on with, unless numbers were put into that."""
    head, before = blank.head, scope.definitions.get(blank.head)
    forms = [side for side in forms if head.parameters & stems_in(side)] or forms
    is_introduced = cues.introduces(passage, chain) or chain.signs[0].text in DEFINING
    is_renaming = bool(head_of(forms[-1])) and not head.is_function and not is_introduced
    meaning = replace(
        blank,
        body=forms[-1],
        first_body=forms[0] if len(forms) > 1 else "",
        is_introduced=is_introduced,
        is_special_case=cues.is_special_case(chain.lead) or is_renaming,
        is_contested=before is not None and before.body != forms[-1],
    )
    if before and meaning.is_special_case:
        meaning = replace(meaning, outer=before.outer or before)
    scope.definitions.put(head, meaning)


def _value(scope: Scope, blank: Meaning, number: str, is_result: bool) -> Meaning:
    before = scope.values.get(blank.head)
    is_contested = (
        before is not None
        and before.sentence is blank.sentence
        and (before.body != number or before.is_contested)
    )
    return replace(blank, body=number, is_result=is_result, is_contested=is_contested)
