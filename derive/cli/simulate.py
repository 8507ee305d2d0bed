"""derive simulate"""

import argparse
import sys
from typing import Any

from derive.cli import options, output
from derive.model.model import Definition, Model, State


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model_arguments(parser)
    add_solver_arguments(parser, "how long to simulate (default: the model's own duration)", "1e-9")
    parser.add_argument(
        "--step", type=options.number, metavar="DT", help="sample evenly (default: at the solver's steps)"
    )
    parser.add_argument(
        "--plot", action="append", default=[], metavar="NAME", help="a quantity for the figure (repeatable)"
    )
    output.add_file_arguments(parser)


def add_solver_arguments(parser: argparse.ArgumentParser, time_help: str, rtol: str) -> None:
    """Add the flags that simulate and sweep share."""
    parser.add_argument("--time", type=options.number, metavar="T", help=time_help)
    parser.add_argument(
        "--rtol", type=options.number, default=rtol, metavar="R", help=f"relative tolerance (default: {rtol})"
    )
    parser.add_argument(
        "--atol", type=options.number, metavar="A", help="absolute tolerance (default: by each state's size)"
    )
    parser.add_argument("--spike-state", metavar="STATE", help="the state that spikes (default: the voltage)")
    parser.add_argument(
        "--threshold",
        type=options.number,
        metavar="LEVEL",
        help="count every rise through this level as a spike",
    )


def solver_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the shared flags as keyword arguments."""
    return {name: getattr(arguments, name) for name in ("time", "rtol", "atol", "spike_state", "threshold")}


def run(arguments: argparse.Namespace) -> int:
    model = options.model_from(arguments)
    output.check_files(arguments)
    plotted = [_plotted(model, name.strip()) for names in arguments.plot for name in names.split(",")]

    from derive.dynamics.simulation.simulate import SimulationError, simulate
    from derive.report.terminal.simulation import trajectory_csv, trajectory_text

    try:
        trajectory = simulate(model, step=arguments.step, **solver_options(arguments))
    except SimulationError as error:
        trajectory = error.trajectory
        print(error, file=sys.stderr)

    output.deliver_plotted(
        arguments, trajectory, trajectory_text, trajectory_csv, "simulation:trajectory_figure", names=plotted
    )
    return 1 if trajectory.failure else 0


def _plotted(model: Model, name: str) -> str:
    """Return the model's own spelling of an output, a stimulus or a state, before any work is done."""
    part = model.find(name)
    if isinstance(part, State | Definition):
        return part.name
    outputs = {output.name.lower(): output.name for output in model.outputs}
    if name.lower() not in outputs:
        raise model.unknown(name, "state or output", [*model.state_names, *outputs.values()])
    return outputs[name.lower()]
