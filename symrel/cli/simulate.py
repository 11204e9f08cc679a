"""``symrel simulate``"""

from argparse import ArgumentParser, Namespace

import symrel
from symrel.cli import shared

SUMMARY = "estimate a model's measures by simulation"


def add_arguments(parser: ArgumentParser) -> None:
    shared.add_model(parser)
    parser.add_argument(
        "--seed", type=int, default=0, metavar="N", help="of the random numbers (default 0)"
    )
    parser.add_argument(
        "--events",
        type=int,
        default=400_000,
        metavar="N",
        help="more give narrower intervals (default 400000)",
    )
    shared.add_json(parser)


def run(arguments: Namespace) -> int:
    simulation = symrel.simulate(
        arguments.model,
        arguments.measure,
        seed=arguments.seed,
        events=arguments.events,
        **shared.model_options(arguments),
    )
    print(simulation.to_json() if arguments.json else simulation.to_text())
    return 0
