"""derive sweep"""

import argparse
import sys

from derive.cli import options, output
from derive.cli.options import flag, number, picked
from derive.cli.simulate import SOLVER, solver_flags

_LISTED_FAILURES = 5
FLAGS = (
    *options.MODEL,
    options.VARY,
    flag(
        "--points N",
        "values of each parameter; give it twice for an oblong grid (default: 51, or 21 by 21)",
        type=int,
        action="append",
    ),
    options.choice(
        "--direction",
        ("both", "up", "down", "fresh"),
        "carry the state up or down the first parameter, or start each run afresh "
        "(default: both for one parameter, fresh for two)",
    ),
    *solver_flags("the length of each run (default: the model's duration; at least 1000 if in ms)", "1e-8"),
    flag("--transient T", "time left out of the rate (default: half a run)", type=number),
    flag("--jobs N", "processes to use (default: 1)", type=int, default=1),
    *options.PLOT_FILES,
)


def run(arguments: argparse.Namespace) -> int:
    model = options.model_from(arguments)
    output.check_files(arguments)

    from derive.dynamics.simulation.sweep import sweep
    from derive.report.terminal.simulation import sweep_csv, sweep_text

    result = sweep(model, **picked(arguments, "vary", "points", "direction", "transient", "jobs", *SOLVER))
    output.deliver_plotted(arguments, result, sweep_text, sweep_csv, "simulation:sweep_figure")
    for failed in result.failures[:_LISTED_FAILURES]:
        where = ", ".join(f"{name} = {value:.8g}" for name, value in failed.values.items())
        print(f"At {where} ({failed.direction}): {failed.failure}", file=sys.stderr)
    if failures := len(result.failures):
        print(f"{failures} of {len(result.runs)} runs failed; the others are kept.", file=sys.stderr)
    return 1 if failures else 0
