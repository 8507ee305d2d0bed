"""derive diagram"""

import argparse

from derive.cli import options, output
from derive.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model_arguments(parser)
    options.add_vary_argument(parser)
    parser.add_argument("--no-cycles", action="store_true", help="follow the equilibria alone")
    parser.add_argument(
        "--y",
        metavar="NAME",
        help="in one parameter, what the figure shows: a state or 'period' (default: the first state)",
    )
    options.add_time_limit_argument(parser)
    options.add_digits_argument(parser)
    output.add_file_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    from derive.dynamics.diagram.diagram import diagram
    from derive.model.vary import resolve_vary
    from derive.report.terminal.diagram import diagram_csv, diagram_text, ordinate

    model = options.model_from(arguments)
    output.check_files(arguments)
    ordinate(model, len(resolve_vary(model, arguments.vary)), arguments.y)
    if arguments.no_cycles and arguments.y == "period":
        raise InputError("Only cycles have a period. Leave out --no-cycles, or choose a state with --y.")
    result = diagram(
        model,
        arguments.vary,
        cycles=not arguments.no_cycles,
        digits=arguments.digits,
        time_limit=arguments.time_limit,
    )

    output.deliver_plotted(
        arguments, result, diagram_text, diagram_csv, "diagram:plot_diagram", y=arguments.y
    )
    return 0
