"""Each command: call the public function, print its result, and give the exit status."""

from __future__ import annotations

import os
import sys
from argparse import Namespace
from pathlib import Path

import symrel
from symrel.errors import InputError


def verify(arguments: Namespace) -> int:
    _check_output(arguments.output, arguments.targets)
    report = symrel.verify(
        *arguments.targets,
        assume=arguments.assume,
        timeout=arguments.timeout,
        workers=arguments.workers,
        progress=_progress,
    )
    try:  # neither a closed pipe nor a failed write may lose the other output
        if arguments.output:
            report.write(arguments.output)
    finally:
        print(
            report.to_json()
            if arguments.json
            else report.to_text(colour=_colour(), everything=arguments.all)
        )
    return report.exit_status


def check(arguments: Namespace) -> int:
    report = symrel.check(
        arguments.latex.strip(),
        arguments.assume,
        define=arguments.define,
        functions=arguments.function,
        timeout=arguments.timeout,
    )
    print(report.to_json() if arguments.json else report.to_text(colour=_colour()))
    return report.exit_status


def _check_output(output: str | None, inputs: list[str]) -> None:
    if output is not None:
        from symrel.report.report import check_output

        check_output(Path(output))
        if any(Path(output).resolve() == Path(name).resolve() for name in inputs):
            raise InputError(f"{output}: the output would overwrite an input")


def _colour() -> bool:
    return (
        sys.stdout.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
    )


def _progress(done: int, total: int) -> None:
    """A bar on a terminal; in a log, a line for every fifty claims."""
    if sys.stderr.isatty():
        bar = ("#" * (30 * done // total)).ljust(30, "-")
        sys.stderr.write(f"\rJudging [{bar}] {done}/{total}" + "\r\x1b[K" * (done == total))
    elif done % 50 == 0:
        sys.stderr.write(f"Judged {done} of {total}\n")
    sys.stderr.flush()
