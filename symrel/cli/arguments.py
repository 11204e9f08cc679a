"""The command line's grammar. It uses argparse, which loads in a fifth of Typer's time."""

from __future__ import annotations

import argparse
import re
from collections.abc import Sequence
from typing import Any

from symrel import __version__

_STATUS = """exit status:
  0  all is well (a recorded erratum counts as well)
  1  something was refuted, or a recorded erratum was not
  2  unusable input
  3  nothing refuted, but something undecided or unreadable"""


def parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="symrel",
        description="Verify, derive and export reliability and maintenance formulas.",
        epilog=_STATUS,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"symrel {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for add in (_verify, _check):
        add(commands)
    # A formula may begin with a minus sign. The space keeps argparse from taking it for an option.
    is_formula = re.compile(r"-(?!-|o)[^=<>\\]*[=<>\\]").match
    return parser.parse_args([" " + word if is_formula(word) else word for word in argv])


def _command(commands: Any, name: str, summary: str, *, json: bool = True) -> Any:
    parser = commands.add_parser(name, help=summary, description=summary.capitalize() + ".")
    if json:
        parser.add_argument("--json", action="store_true", help="print only JSON")
    return parser


def _repeated(parser: Any, flag: str, metavar: str, text: str) -> None:
    parser.add_argument(
        flag, action="append", default=[], metavar=metavar, help=f"{text}; may be repeated"
    )


def _judging(parser: Any) -> None:
    _repeated(parser, "--assume", "LATEX", "a condition, such as '0 < p < 1'")
    parser.add_argument(
        "--timeout", type=float, default=60, metavar="SECONDS", help="for each claim (default 60)"
    )


def _verify(commands: Any) -> None:
    parser = _command(commands, "verify", "judge the claims of files or of bundled papers")
    parser.add_argument(
        "targets",
        nargs="*",
        metavar="TARGET",
        help="a claims file or a bundled paper's name (default: all papers)",
    )
    _judging(parser)
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help="write the derivations and errata to a .tex or .pdf file",
    )
    parser.add_argument(
        "--all", action="store_true", help="list every claim that holds, however many"
    )
    parser.add_argument(
        "--workers", type=int, metavar="N", help="processes to use (default: one for each core)"
    )


def _check(commands: Any) -> None:
    parser = _command(commands, "check", "judge one formula or chain")
    parser.add_argument(
        "latex", metavar="LATEX", help="in single quotes, so that the shell keeps its backslashes"
    )
    _judging(parser)
    _repeated(parser, "--define", "LATEX", "a definition, such as 'q = 1 - p'")
    _repeated(
        parser, "--function", "NAME", "an arbitrary sequence or function, such as 'A_i' or 'f(t)'"
    )
