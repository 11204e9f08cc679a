"""Parse the command line, run the command, and turn mistakes into messages and exit status 2."""

from __future__ import annotations

import gc
import os
import sys
from collections.abc import Sequence

from symrel.cli.arguments import parse
from symrel.errors import InputError


def main(argv: Sequence[str] | None = None) -> int:
    arguments = parse(sys.argv[1:] if argv is None else argv)
    from symrel.cli import commands

    try:
        return int(getattr(commands, arguments.command)(arguments))
    except InputError as error:
        print(f"symrel: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("\nsymrel: interrupted", file=sys.stderr)
        return 130


def run() -> None:
    # Loading SymPy makes objects by the hundred thousand, and none is garbage. Collecting seldom,
    # and not tearing them down at the end, saves a third of a short run.
    gc.set_threshold(300_000, 20, 100)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        status = main()
        sys.stdout.flush()
    except BrokenPipeError:
        status = 141
    sys.stderr.flush()
    os._exit(status)
