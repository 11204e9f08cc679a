"""A C99 file for some formulas."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from importlib.resources import files

from mpmath import libmp

from symrel.errors import InputError
from symrel.export.c_code import CPrinter
from symrel.export.description import describe
from symrel.export.names import comment, identifiers, paragraph
from symrel.export.plan import Plan
from symrel.export.runtime.arrays import _TOLERANCE
from symrel.export.runtime.ball_loops import _ball_rule
from symrel.export.terms import Term, walk

LIMITS = """Each function bounds its own rounding error, and repeats the work in long double if it must.
It returns a value with a relative error of at most 1e-12 (wherever that is a normal double), or NAN.

What cannot be guaranteed:
- C has no arbitrary precision. Where long double is not enough, and at a 0/0 that no rewriting
  removed, the result is NAN although the formula has a value. Outside the domain it is NAN too.
- The bound assumes IEEE 754 arithmetic, and math.h functions right to 4 units in the last place.
  Do not compile with -ffast-math. An integral's error is estimated, not proved.

Written by symrel. Compile as C99, and link with -lm."""
_HEADERS = """#include <float.h>
#include <math.h>

#ifdef __FAST_MATH__
#error "-ffast-math breaks the error bounds"
#endif"""
_KEYWORDS = """auto bool case char const default do double enum extern false float goto inline int long
    register restrict short signed sizeof static struct switch true typedef typeof union unsigned void
    volatile asm linux unix main errno float_t double_t math_errhandling NAN INFINITY I"""
_MATH = """acos acosh asin asinh atan atan2 atanh cbrt ceil copysign cos cosh drem erf erfc exp exp2 exp10
    expm1 fabs fdim finite floor fma fmax fmin fmod frexp gamma hypot ilogb isinf isnan j0 j1 jn ldexp
    lgamma llrint llround log log10 log1p log2 logb lrint lround modf nan nearbyint nextafter nexttoward
    pow remainder remquo rint round scalb scalbln scalbn significand sin sinh sqrt tan tanh tgamma trunc
    y0 y1 yn"""
_LIBC = """abort abs clock close div exit fpclassify free index isfinite isgreater isless isnormal labs link
    malloc open pause printf puts raise rand random read remove rename signal signbit signgam sleep
    system time times wait write"""
_FUNCTIONS = {
    *_LIBC.split(),
    *(name + suffix for name in _MATH.split() for suffix in ("", "f", "l")),
}
_MACRO = re.compile(r"(M|FP|FLT|DBL|LDBL|MATH|DECIMAL|HUGE)_[A-Z0-9_]*[A-Z0-9]|sr_.*[^_]")


def _names(names: Sequence[str], reserved: set[str]) -> list[str]:
    plain = list(identifiers(names).values())
    taken = {*_KEYWORDS.split(), *reserved, *filter(_MACRO.fullmatch, plain)}
    return list(identifiers(names, taken).values())


def function_names(plans: Sequence[Plan]) -> list[str]:
    return _names([plan.source.name for plan in plans], _FUNCTIONS)


def _support(operations: set[str]) -> list[str]:
    """The template's sections that are needed, in both precisions."""
    text = files("symrel.export.runtime").joinpath("support.c.txt").read_text(encoding="utf-8")
    parts = re.split(r"^@ *(.*)\n", text, flags=re.MULTILINE)[1:]
    sections = zip(parts[::2], parts[1::2], strict=True)
    needed = "".join(
        code for ops, code in sections if not ops or operations & set(ops.split())
    ).strip()
    if "integral" in operations:
        (nodes, fine), (_, coarse) = _ball_rule(120, 32), _ball_rule(120, 16)
        tables = {"NODES": nodes[:17], "FINE": fine[:17], "COARSE": coarse[:9]}
        for name, table in tables.items():
            numbers = ", ".join(libmp.to_str(x.middle, 24) + "$$" for x in table)
            needed = needed.replace(name, "\n" + paragraph(numbers, "    ") + "\n")
    return [
        needed.replace("REAL", real).replace("$$", suffix.upper()).replace("$", suffix)
        for real, suffix in (("double", ""), ("long double", "l"))
    ]


def _public(plan: Plan, name: str) -> tuple[str, str]:
    parameters = _names(plan.parameters, set())
    head = f"double {name}({', '.join(f'double {p}' for p in parameters) or 'void'})"
    arguments = ", ".join(parameters)
    lines = ["sr_pair _x;", "sr_pairl _xl;"]
    for kernel, suffix, _ in _kernels(plan, name):
        lines += [
            f"if (sr_is_accurate{suffix}(_x{suffix} = {kernel}({arguments})))",
            f"    return {'(double)' * bool(suffix)}_x{suffix}.value;",
        ]
    return head, "\n".join(["", "{", *(f"    {line}" for line in [*lines, "return NAN;"]), "}"])


def _kernels(plan: Plan, name: str) -> list[tuple[str, str, tuple[Term, ...]]]:
    """In the order in which to try them: each one's name, its type's suffix, and its terms."""
    return [
        (f"sr_{name}__{stem}{k or ''}", suffix, kernel)
        for stem, suffix in (("fast", ""), ("long", "l"))
        for k, kernel in enumerate(plan.kernels)
    ]


def module_text(title: str, plans: Sequence[Plan], notes: Mapping[str, str]) -> str:
    declarations, definitions = [], []
    for plan, name in zip(plans, function_names(plans), strict=True):
        if any(term.op == "zeta" or _is_high_polygamma(term) for term in walk(plan.form)):
            raise InputError(
                f"{name}: C has no zeta or higher polygamma function; export to Python"
            )
        head, body = _public(plan, name)
        declarations.append(f"{comment(describe(plan, notes.get(plan.source.name, '')))}\n{head};")
        for own, suffix, kernel in _kernels(plan, name):
            definitions.append(CPrinter(own, suffix).function(plan.parameters, kernel))
        definitions.append(head + body)
    operations = {term.op for plan in plans for kernel in plan.kernels for term in walk(*kernel)}
    support = [text.replace("TOLERANCE", str(_TOLERANCE)) for text in _support(operations)]
    head = comment(f"{paragraph(title)}\n\n{LIMITS}")
    return "\n\n".join([head, _HEADERS, *declarations, *support, *definitions]) + "\n"


def _is_high_polygamma(term: Term) -> bool:
    return term.op == "polygamma" and term.args[0].value != 1
