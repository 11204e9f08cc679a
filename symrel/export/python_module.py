"""Python source for some formulas: as a module that stands alone, or to run in this process."""

from __future__ import annotations

import ast
import builtins
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.resources import files
from typing import Any

from symrel.export.description import describe
from symrel.export.names import docstring, identifiers, paragraph
from symrel.export.plan import Plan
from symrel.export.python_code import BallPrinter, FloatPrinter
from symrel.export.runtime import ball_loops
from symrel.export.terms import BINDERS, TRUE, call
from symrel.export.trial import runtime_names

# In the order in which they need one another, with the operations that call for the optional ones.
_RUNTIME = {
    "floats": (),
    "balls": (),
    "ball_functions": (),
    "precise": (),
    "arrays": (),
    "sums": ("sum", "product"),
    "quadrature": ("integral",),
    "ball_loops": BINDERS,
}
_IMPORTS = """from __future__ import annotations

import functools
import math
import operator
import random
import threading
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
{loops}from types import SimpleNamespace
from typing import Any, NamedTuple

import mpmath
import numpy as np
from mpmath import libmp
from numpy.typing import ArrayLike"""
_CONTRACT = """Each function takes its parameters by keyword and broadcasts them. Its relative error is
at most 1e-12 wherever the result is a normal double. Outside the domain it gives nan, as it does
where the formula has no value or none can be vouched for; at a 0/0 it gives the limit.

Written by symrel. It needs NumPy and mpmath, and SciPy for special functions."""
_KERNELS = """The formulas, in forms that cancel little. A fast form also bounds its own rounding error. Where that
bound is too large the next is tried, then each in long doubles, and last the precise form."""
_CACHE_DOUBLES = 400_000  # for all the intermediate values of a block


@cache
def _runtime_text(name: str) -> str:
    """The module without its imports, and with its docstring as a comment."""
    text = files("symrel.export.runtime").joinpath(f"{name}.py").read_text(encoding="utf-8")
    tree = ast.parse(text)
    start = max(n.end_lineno or 0 for n in tree.body if isinstance(n, ast.Import | ast.ImportFrom))
    return _heading(ast.get_docstring(tree) or "") + "\n" + "\n".join(text.split("\n")[start:])


def _heading(text: str) -> str:
    return "\n".join(f"# {line}".rstrip() for line in ["-" * 98, *text.split("\n")])


@cache
def _reserved() -> frozenset[str]:
    """The names that the runtime needs, and that no exported function may take from it."""
    imported = [
        n for n in ast.walk(ast.parse(_IMPORTS.format(loops=""))) if isinstance(n, ast.alias)
    ]
    code = ast.parse("\n".join(map(_runtime_text, _RUNTIME)))
    used = {node.id for node in ast.walk(code) if isinstance(node, ast.Name)}
    return frozenset(
        {n.asname or n.name for n in imported} | {"pairwise"} | (used & set(dir(builtins)))
    )


def function_names(plans: Sequence[Plan]) -> list[str]:
    return list(identifiers((plan.source.name for plan in plans), _reserved()).values())


def _public(plan: Plan, name: str, note: str) -> str:
    parameters = [f"{p}: ArrayLike" for p in plan.parameters]
    parameters = ["*", *parameters] if parameters else []
    head = f"def {name}({', '.join(parameters)}) -> Any:"
    if len(head) > 100:
        head = f"def {name}(\n" + "".join(f"    {p},\n" for p in parameters) + ") -> Any:"
    arguments = ", ".join([f"_{name}__formula", *plan.parameters])
    return f"{head}\n{docstring(describe(plan, note), '    ')}\n    return _evaluate({arguments})"


def _kernels(plans: Sequence[Plan]) -> tuple[list[str], list[str]]:
    """The functions behind the public ones, and the statements that tie them together."""
    functions, statements, domains = list[str](), [], dict[object, str]()
    for plan, name in zip(plans, function_names(plans), strict=True):
        stem, parameters = f"_{name}__", plan.parameters
        fast = FloatPrinter(stem + "fast")
        forms = [stem + "fast" + str(k or "") for k in range(len(plan.kernels))]
        functions += map(fast.function, forms, [parameters] * len(forms), plan.kernels)
        functions.append(
            BallPrinter(stem + "precise").function(stem + "precise", parameters, [plan.form])
        )
        domain = domains.setdefault((parameters, plan.conditions, plan.integers), stem)
        if domain == stem:
            inside = call("and", TRUE, *plan.conditions)
            functions.append(
                BallPrinter(stem + "inside").function(stem + "inside", parameters, [inside])
            )
            functions.append(
                FloatPrinter(stem + "outside").function(
                    stem + "outside", parameters, [plan.outside]
                )
            )
        fields = {
            "fast": f"({', '.join(forms)}{',' * (len(forms) == 1)})",
            "precise": stem + "precise",
            "inside": domain + "inside",
            "outside": domain + "outside",
            "integers": tuple(map(parameters.index, plan.integers)),
            "block": min(32_000, max(2048, _CACHE_DOUBLES // (fast.most_names + 4))),
            "loops": tuple(sorted(plan.operations & set(BINDERS))),
        }
        lines = "".join(f"    {key}={value},\n" for key, value in fields.items())
        statements.append(f"{stem}formula = _Formula(\n{lines})")
    return functions, statements


def module_text(title: str, plans: Sequence[Plan], notes: Mapping[str, str]) -> str:
    """``notes`` says, for each formula's name, how accurate it was found to be."""
    names, (kernels, statements) = function_names(plans), _kernels(plans)
    operations = set().union(*(plan.operations for plan in plans))
    runtime = [n for n, needs in _RUNTIME.items() if not needs or operations & set(needs)]
    head = [
        docstring(f"{paragraph(title)}\n\n{_CONTRACT}"),
        _IMPORTS.format(loops="from itertools import pairwise\n" * ("ball_loops" in runtime)),
        "__all__ = [\n" + "".join(f'    "{name}",\n' for name in names) + "]",
    ]
    public = [
        _public(p, n, notes.get(p.source.name, "")) for p, n in zip(plans, names, strict=True)
    ]
    parts = ["\n\n".join(head), *public, _heading(_KERNELS), *kernels]
    parts += [_runtime_text(name).rstrip() for name in runtime]
    return "\n\n\n".join([*parts, "\n".join(statements)]) + "\n"


def in_process(plan: Plan) -> tuple[Any, Any]:
    """The public function and the runtime's record of it, on the installed runtime."""
    (name,), (kernels, statements) = function_names([plan]), _kernels([plan])
    text = "\n".join(
        ["from __future__ import annotations", _public(plan, name, ""), *kernels, *statements]
    )
    namespace = {**vars(ball_loops), **runtime_names(), "__name__": "symrel"}
    exec(compile(text, f"<symrel: {name}>", "exec"), namespace)
    return namespace[name], namespace[f"_{name}__formula"]
