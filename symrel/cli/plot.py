"""``symrel plot``"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import symrel
from symrel.cli import shared

SUMMARY = "draw a model's states, its measures against a parameter, or a decision"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("source", metavar="FILE", help="a model or a problem file")
    shared.add_repeated(
        parser, "--measure", "NAME", "a measure to draw (without one: the state diagram)"
    )
    shared.add_range(parser)
    parser.add_argument(
        "--points", type=int, default=60, metavar="N", help="along the range (default 60)"
    )
    parser.add_argument("--log", action="store_true", help="logarithmic axes")
    shared.add_settings(parser)
    shared.add_moments(parser)
    parser.add_argument(
        "-o",
        "--output",
        action="append",
        required=True,
        metavar="FILE",
        help="a .png, .svg, .pdf or .csv file; may be repeated",
    )


def run(arguments: Namespace) -> int:
    from symrel.files import check_writable
    from symrel.report.plotting import ENDINGS

    for output in arguments.output:
        check_writable(Path(output), ENDINGS)
    parameter, between = shared.parameter_range(arguments) if arguments.over else (None, None)
    options = {"points": arguments.points, "log": arguments.log, **shared.model_options(arguments)}
    picture = symrel.plot(arguments.source, arguments.measure, parameter, between, **options)
    for output in arguments.output:
        picture.write(output)
    return 0
