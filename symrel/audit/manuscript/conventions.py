"""What probability texts take for granted: the letters of a distribution, of counts and of chances."""

from __future__ import annotations

import re

from symrel.notation import names
from symrel.notation.printer import to_latex
from symrel.notation.tree import INFINITY, Bind, Symbol, children, constant, is_op
from symrel.proof.problem import Problem

COUNTS = re.compile(r"[ijklmnrcNKM](_\w+)?'*")
_CHANCES = re.compile(r"([pqR]|rho)(_\w+)?")
_TIES = {("p", "q"): "q = 1 - p", ("lambda", "mu", "rho"): r"\rho = \lambda/\mu"}
_FUNCTION = re.compile(r"(?P<bar>bar\()?(?P<letter>[A-Za-z]+)\)?(?P<label>_.+)?")
_SURVIVALS, _HAZARDS = ("R", "S"), ("h", "r", "z", "lambda")


def distribution(problem: Problem) -> tuple[list[str], list[str], list[str]] | None:
    """Definitions, assumptions and functions that tie f, F, its bar, R and h to one density."""
    guessed = [s for s in problem.arbitrary if s not in problem.vocabulary.declared]
    parts = [_FUNCTION.fullmatch(s.name) for s in guessed if (s.indices, s.arguments) == (0, 1)]
    if not parts or len(parts) < len(guessed) or not all(parts):
        return None
    letters = {part["letter"] for part in parts if part}
    define, densities = [], []
    for part in filter(None, parts):
        letter, label, name = part["letter"], part["label"] or "", names.to_latex(part[0])
        is_own = letter in ("f", "F", "g", "G", "b", "B") or {"h", "H"} <= letters or part["bar"]
        density = names.to_latex((letter.lower() if is_own else "f") + label)
        tail = rf"\int_t^\infty {density}(w) \, dw"
        if letter.isupper() and is_own:
            define.append(f"{name}(t) = " + (tail if part["bar"] else f"1 - {tail}"))
        elif letter in _SURVIVALS and not part["bar"]:
            define.append(f"{name}(t) = {tail}")
        elif letter in _HAZARDS and not is_own:
            define.append(rf"{name}(t) = \frac{{{density}(t)}}{{{tail}}}")
        elif not is_own or part["bar"]:
            return None
        densities.append(density)
    densities = list(dict.fromkeys(densities))
    assume = [rf"\int_0^\infty {density}(w) \, dw = 1" for density in densities]
    assume += [rf"{density}(w) \ge 0" for density in densities]
    return define, assume, [f"{density}(w)" for density in densities]


def ranges(problem: Problem) -> list[str]:
    """Counts are whole and not 0, chances are below 1, and no sum or binomial is empty."""
    domain, found = problem.domain, []
    unstated = {
        children(default)[0] for default in domain.defaults if not is_op(default, "integer")
    }
    for name in domain.variables:
        shown = names.to_latex(name)
        if Symbol(name) not in unstated:
            continue
        if COUNTS.fullmatch(name) or name in domain.integers:
            found.append(rf"{shown} \in \{{1, 2, \dots\}}")
        elif _CHANCES.fullmatch(name):
            found.append(f"0 < {shown} < 1")
    for node in problem.vocabulary.reach(problem.relation):
        ends = node.limits if isinstance(node, Bind) and node.op in ("sum", "product") else ()
        ends = children(node)[::-1] if is_op(node, "binomial") else ends
        free = problem.vocabulary.free(*ends)
        if free and free <= set(domain.variables) and INFINITY not in ends:
            if constant(ends[0]) not in (0, 1) or len(free) > 1:
                found.append(rf"{to_latex(ends[0])} \le {to_latex(ends[1])}")
    return list(dict.fromkeys(found))


def ties(problem: Problem) -> list[str]:
    """The usual definitions among the variables."""
    variables = set(problem.domain.variables)
    return [text for needed, text in _TIES.items() if variables.issuperset(needed)]
