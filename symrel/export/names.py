"""The user's words in generated code: as checked identifiers, or as text that stays text."""

from __future__ import annotations

import keyword
import re
import textwrap
from collections.abc import Collection, Iterable

from symrel.errors import InputError
from symrel.notation.plain import plain_name

_MARKS = {"'": "_prime", "*": "_star", "+": "_plus_", "-": "_minus_"}


def identifier(name: str, reserved: Collection[str] = ()) -> str:
    """``lambda`` is ``lambda_`` and ``hat(C)_k`` is ``hat_C_k``. None begins with an underscore."""
    text = plain_name(name)
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", text):
        text = "_".join(re.findall(r"[A-Za-z0-9]+", "".join(_MARKS.get(c, c) for c in text)))
        text = text if text[:1].isalpha() else "x_" + text
    return text + "_" * (keyword.iskeyword(text) or text in reserved)


def identifiers(names: Iterable[str], reserved: Collection[str] = ()) -> dict[str, str]:
    found: dict[str, str] = {}
    for name in names:
        own = identifier(name, reserved)
        if found.setdefault(own, name) != name:
            raise InputError(f"{found[own]!r} and {name!r} would both be called {own}; rename one")
    return {name: own for own, name in found.items()}


def paragraph(text: str, indent: str = "") -> str:
    """On printable lines."""
    clean = "".join(c if c.isprintable() else " " for c in text)
    lines = textwrap.wrap(
        " ".join(clean.split()), 88, break_long_words=False, break_on_hyphens=False
    )
    return "\n".join(indent + line for line in lines)


def docstring(text: str, indent: str = "") -> str:
    is_raw = "\\" in text and '"""' not in text
    body = text if is_raw else text.replace("\\", "\\\\").replace('"', '\\"')
    return textwrap.indent("r" * is_raw + f'"""{body}\n"""', indent)


def comment(text: str) -> str:
    """For C, where a comment's own marks and trigraphs must not occur inside one."""
    safe = re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", text)
    return "\n".join(["/*", *(f" * {line}".rstrip() for line in safe.split("\n")), " */"])
