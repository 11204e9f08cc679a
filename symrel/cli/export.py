"""``symrel export``"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import symrel
from symrel.cli import shared
from symrel.errors import InputError

SUMMARY = "write a model's measures, or a formula, as Python or C functions"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("model", nargs="?", metavar="MODEL", help="a model file")
    parser.add_argument(
        "-o", "--output", metavar="FILE", required=True, help="the .py or .c file to write"
    )
    shared.add_repeated(parser, "--measure", "NAME", "a measure to export (default: all)")
    shared.add_settings(parser)
    parser.add_argument("--latex", metavar="LATEX", help="a formula, in place of a model")
    parser.add_argument("--name", metavar="NAME", help="the name of the formula's function")
    shared.add_repeated(parser, "--assume", "LATEX", "a condition, such as '0 < p < 1'")
    shared.add_repeated(parser, "--define", "LATEX", "a definition, such as 'q = 1 - p'")
    shared.add_repeated(parser, "--derivative", "NAME", "add the derivatives by this parameter")


def _source(arguments: Namespace) -> Path | str:
    if (arguments.model is None) == (arguments.latex is None):
        raise InputError("give either a model file or --latex")
    if arguments.latex is not None:
        if not arguments.name:
            raise InputError("--latex needs --name, the name of the function")
        if arguments.measure or arguments.set:
            raise InputError("--measure and --set are for a model, not for --latex")
        return str(arguments.latex.strip())
    if arguments.name or arguments.assume or arguments.define:
        raise InputError("--name, --assume and --define are for --latex, not for a model")
    shared.protect_inputs(arguments.output, [arguments.model])
    return Path(arguments.model)


def run(arguments: Namespace) -> int:
    results = symrel.write_functions(
        _source(arguments),
        arguments.output,
        name=arguments.name,
        assume=arguments.assume,
        define=arguments.define,
        measures=arguments.measure,
        settings=shared.settings(arguments),
        derivatives=arguments.derivative,
    )
    for result in results:
        print(f"{result.name}: {result}")
    is_c = arguments.output.lower().endswith(".c")
    note = "; where long double is not enough, its functions give NAN" if is_c else ""
    print(f"wrote {arguments.output}{note}")
    return 3 if any(result.gaps or not result.points for result in results) else 0
