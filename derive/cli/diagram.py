"""derive diagram"""

import argparse

from derive.cli import options, output
from derive.cli.options import flag, picked, switch
from derive.dynamics.diagram.diagram import diagram
from derive.errors import InputError
from derive.model.vary import resolve_vary
from derive.report.figures.diagram_view import ordinate
from derive.report.terminal.diagram import diagram_csv, diagram_text

FLAGS = (
    *options.MODEL,
    options.VARY,
    switch("--no-cycles", "follow the equilibria alone"),
    flag(
        "--y NAME", "in one parameter, what the figure shows: a state or 'period' (default: the first state)"
    ),
    options.TIME_LIMIT,
    options.DIGITS,
    *options.PLOT_FILES,
)


def run(arguments: argparse.Namespace) -> int:
    model = options.model_from(arguments)
    output.check_files(arguments)
    ordinate(model, len(resolve_vary(model, arguments.vary)), arguments.y)
    if arguments.no_cycles and arguments.y == "period":
        raise InputError("Only cycles have a period. Leave out --no-cycles, or choose a state with --y.")
    chosen = picked(arguments, "digits", "time_limit")
    result = diagram(model, arguments.vary, cycles=not arguments.no_cycles, **chosen)
    output.deliver_plotted(
        arguments, result, diagram_text, diagram_csv, "diagram:plot_diagram", y=arguments.y
    )
    return 0
