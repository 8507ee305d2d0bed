"""derive sweep"""

import argparse
import sys

from derive.cli import options, output
from derive.cli.simulate import add_solver_arguments, solver_options

_LISTED_FAILURES = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model_arguments(parser)
    options.add_vary_argument(parser)
    parser.add_argument(
        "--points",
        type=int,
        action="append",
        metavar="N",
        help="values of each parameter; give it twice for an oblong grid (default: 51, or 21 by 21)",
    )
    parser.add_argument(
        "--direction",
        choices=["both", "up", "down", "fresh"],
        help="carry the state up or down the first parameter, or start each run afresh "
        "(default: both for one parameter, fresh for two)",
    )
    add_solver_arguments(
        parser, "the length of each run (default: the model's duration; at least 1000 if in ms)", "1e-8"
    )
    parser.add_argument(
        "--transient",
        type=options.number,
        metavar="T",
        help="time left out of the rate (default: half a run)",
    )
    parser.add_argument("--jobs", type=int, default=1, metavar="N", help="processes to use (default: 1)")
    output.add_file_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    model = options.model_from(arguments)
    output.check_files(arguments)

    from derive.dynamics.simulation.sweep import sweep
    from derive.report.terminal.simulation import sweep_csv, sweep_text

    grid = {name: getattr(arguments, name) for name in ("points", "direction", "transient", "jobs")}
    result = sweep(model, arguments.vary, **grid, **solver_options(arguments))

    output.deliver_plotted(arguments, result, sweep_text, sweep_csv, "simulation:sweep_figure")
    for failed in result.failures[:_LISTED_FAILURES]:
        where = ", ".join(f"{name} = {value:.8g}" for name, value in failed.values.items())
        print(f"At {where} ({failed.direction}): {failed.failure}", file=sys.stderr)
    if result.failures:
        print(
            f"{len(result.failures)} of {len(result.runs)} runs failed; the others are kept.", file=sys.stderr
        )
    return 1 if result.failures else 0
