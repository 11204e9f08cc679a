"""Compile an exported C file and call it, so that the file itself can be measured."""

from __future__ import annotations

import ctypes
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from symrel.errors import InputError
from symrel.export.c_module import function_names
from symrel.export.plan import Plan


def _wrapped(function: Any, parameters: Sequence[str]) -> Callable[..., Any]:
    function.restype, function.argtypes = ctypes.c_double, [ctypes.c_double] * len(parameters)
    on_arrays = np.vectorize(function, otypes=[float])

    def call(**arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return (
                on_arrays(*(arguments[name] for name in parameters)) if parameters else function()
            )

    return call


@contextmanager
def loaded(text: str, plans: Sequence[Plan]) -> Iterator[list[Callable[..., Any]]]:
    compiler = shutil.which("cc") or shutil.which("gcc") or shutil.which("clang")
    if compiler is None:
        raise InputError(
            "a C file is compiled and measured before it is written: install cc, gcc or clang"
        )
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        source, library = Path(folder, "functions.c"), Path(folder, "functions.so")
        source.write_text(text, encoding="utf-8")
        words = [compiler, "-std=c99", "-shared", "-fPIC", "-o", str(library), str(source), "-lm"]
        done = subprocess.run(words, capture_output=True, text=True, errors="replace", check=False)
        if done.returncode:
            raise InputError(f"{compiler} could not compile the functions:\n{done.stderr[:1000]}")
        functions = ctypes.CDLL(str(library))
        names = function_names(plans)
        yield [
            _wrapped(functions[n], plan.parameters) for n, plan in zip(names, plans, strict=True)
        ]
