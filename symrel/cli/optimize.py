"""``symrel optimize``"""

from argparse import ArgumentParser, BooleanOptionalAction, Namespace

import symrel
from symrel.cli import shared

SUMMARY = "find the best repair policy, or the best parts to double"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "problem",
        metavar="PROBLEM",
        help="a TOML file of kind parallel-repair, degrading-unit, decision-process or doubling",
    )
    parser.add_argument(
        "--exact",
        action=BooleanOptionalAction,
        help="use rational arithmetic, or floating point (default: exact for small problems)",
    )
    parser.add_argument(
        "--time-limit",
        type=float,
        default=60,
        metavar="SECONDS",
        help="for the search of a doubling problem (default 60)",
    )
    shared.add_json(parser)
    shared.add_output(parser, "the decision with its working")


def run(arguments: Namespace) -> int:
    shared.check_output(arguments.output, [arguments.problem])
    best = symrel.optimize(
        arguments.problem, exact=arguments.exact, time_limit=arguments.time_limit
    )
    shared.deliver(
        best.to_json() if arguments.json else best.to_text(), arguments.output, best.write
    )
    return 0
