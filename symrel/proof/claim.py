"""A claim, and a derivation as a list of claims."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from fractions import Fraction
from typing import Any

import sympy as sp

from symrel.errors import InputError
from symrel.notation.from_sympy import declared_by_functions, stated_by_symbols, sympy_latex
from symrel.notation.statement import Context

KINDS = ("error", "rounding", "transcription")

Formula = Any  # LaTeX, or a SymPy expression or relation


@dataclass(frozen=True)
class Claim:
    r"""A formula or chain that is said to hold, with what is assumed and declared for it.

    Wherever LaTeX is expected, a SymPy relation will do; what its symbols carry, such as
    ``positive=True``, is assumed. ``computed`` gives names their exact values from Python:
    ``{"V_k | n, p": f}`` makes ``V_k`` stand for ``f(k, n, p)``, called with Fractions.
    An ``erratum`` records a known fault. It never sets the verdict.

    >>> Claim(r"\sum_{i=1}^n i = n(n+1)/2", id="gauss").id
    'gauss'
    """

    latex: Formula
    _: KW_ONLY
    id: str = "claim"
    where: str = ""
    text: str = ""  # what a reader needs to know before the formula; may hold $...$
    assume: Sequence[Formula] = ()
    define: Sequence[Formula] = ()
    functions: Sequence[str] = ()
    computed: Mapping[str, Callable[..., Fraction | int | None]] = field(
        default_factory=dict, hash=False
    )
    erratum: str | None = None
    kind: str = "error"
    correction: Formula | None = None
    correction_assume: Sequence[Formula] = ()  # what the correction needs besides
    model: str | None = None
    measure: str | None = None
    set: Mapping[str, Any] = field(default_factory=dict, hash=False)  # as --set, for the model

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise InputError(f"kind must be one of {', '.join(KINDS)}, not '{self.kind}'")
        if (self.model is None) != (self.measure is None):
            raise InputError("model and measure must be given together")
        lists = {name: as_list(getattr(self, name)) for name in _LISTS}
        given = [self.latex, self.correction, *(item for items in lists.values() for item in items)]
        for expr in (item for item in given if isinstance(item, sp.Basic)):
            lists["assume"] += stated_by_symbols(expr)
            lists["functions"] += declared_by_functions(expr)
        for name, items in lists.items():
            object.__setattr__(self, name, tuple(dict.fromkeys(map(as_latex, items))))
        object.__setattr__(self, "latex", as_latex(self.latex))
        if self.correction is not None:
            object.__setattr__(self, "correction", as_latex(self.correction))

    def _repr_latex_(self) -> str:
        return f"$${self.latex}$$"


_LISTS = ("assume", "define", "functions", "correction_assume")


def as_list(items: Any) -> list[Any]:
    return [items] if isinstance(items, str | sp.Basic) else list(items)


def as_latex(formula: Formula) -> str:
    if isinstance(formula, str):
        return formula
    if isinstance(formula, bool) or formula in (sp.true, sp.false):
        raise InputError(
            f"this relation was already evaluated to {formula}; "
            "build it with sympy.Eq(left, right, evaluate=False), or Lt, Le, Gt, Ge"
        )
    if not isinstance(formula, sp.Basic):
        raise InputError(f"expected LaTeX or a SymPy expression, not {type(formula).__name__}")
    return sympy_latex(formula)


def context_of(claim: Claim) -> Context:
    return Context(tuple(claim.assume), tuple(claim.define), tuple(claim.functions), claim.computed)


@dataclass(frozen=True)
class Derivation:
    """Steps that lead to a result. Each is a claim, and each gets its own verdict."""

    title: str
    steps: Sequence[Claim]
    text: str = ""

    def _repr_markdown_(self) -> str:
        lines = [f"**{self.title}**", self.text]
        for count, step in enumerate(self.steps, 1):
            name = step.latex.partition(" = ")[0]
            own = [d for d in step.define if d.startswith(f"{name} = ") and d != step.latex]
            lines += [f"{count}. {step.text}", *(f"$${latex}$$" for latex in (*own, step.latex))]
        return "\n\n".join(filter(None, lines))
