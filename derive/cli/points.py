"""derive points"""

import argparse

from derive.cli import options, output
from derive.critical.points import find_points
from derive.report.terminal.points import points_text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model_arguments(parser)
    options.add_vary_argument(parser)
    parser.add_argument(
        "--kind", action="append", metavar="KIND", help="search for this kind alone (repeatable)"
    )
    options.add_search_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    model = options.model_from(arguments)
    result = find_points(
        model, arguments.vary, digits=arguments.digits, kinds=arguments.kind, time_limit=arguments.time_limit
    )
    output.deliver(arguments, result, output.text_or_json(points_text))
    return 0
