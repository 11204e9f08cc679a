"""Verdicts remembered between runs, one small JSON file each. Any of them may be deleted."""

from __future__ import annotations

import contextlib
import hashlib
import json
import os
import re
import shutil
from dataclasses import asdict
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import Any

from symrel.errors import InputError
from symrel.files import write_atomically
from symrel.proof.verdict import Correction, Step, Verdict


class Cache:
    """A cache that cannot be read or written is an empty one."""

    def __init__(self) -> None:
        self.folder = _home() / f"verdicts-{_edition()}"
        self._is_prepared = False

    def get(self, key: str) -> Verdict | None:
        try:
            seal, _, text = self._path(key).read_text(encoding="ascii").partition("\n")
            return _verdict(json.loads(text)) if seal == _digest(key + text) else None
        except (OSError, ValueError):
            return None

    def put(self, key: str, verdict: Verdict) -> None:
        with contextlib.suppress(OSError, InputError, ValueError):
            if not self._is_prepared:
                self._is_prepared = True
                self.folder.mkdir(parents=True, exist_ok=True)
                for other in self.folder.parent.iterdir():
                    if other != self.folder and re.fullmatch("verdicts-[0-9a-f]{16}", other.name):
                        shutil.rmtree(other, ignore_errors=True)
            text = json.dumps(asdict(verdict), default=lambda x: [x.numerator, x.denominator])
            write_atomically(self._path(key), f"{_digest(key + text)}\n{text}")

    def _path(self, key: str) -> Path:
        return self.folder / _digest(key)


def _home() -> Path:
    if own := os.environ.get("SYMREL_CACHE_DIR"):
        return Path(own)
    shared = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return Path(shared or os.path.expanduser("~/.cache")) / "symrel"


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()


@cache
def _edition() -> str:
    """Changes with the version in ``__init__.py``, and with any edit to the code that reaches verdicts."""
    root = Path(__file__).parents[1]
    parts = ("notation", "numeric", "proof", "audit")
    files = sorted(path for part in parts for path in (root / part).rglob("*.py"))
    sources = (path.read_text(encoding="utf-8") for path in (root / "__init__.py", *files))
    return _digest("".join(sources))[:16]


def _verdict(data: dict[str, Any]) -> Verdict:
    data = _with_tuples(data)
    if witness := data["witness"]:
        data["witness"] = {k: x if isinstance(x, str) else Fraction(*x) for k, x in witness.items()}
    data["correction"] = data["correction"] and Correction(**_with_tuples(data["correction"]))
    data["steps"] = tuple(Step(**step) for step in data["steps"])
    return Verdict(**data)


def _with_tuples(data: dict[str, Any]) -> dict[str, Any]:
    return {key: tuple(x) if isinstance(x, list) else x for key, x in data.items()}
