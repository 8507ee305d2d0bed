"""derive simulate"""

import argparse
import sys

from derive.cli import options, output
from derive.cli.options import flag, number, picked
from derive.model.model import Model
from derive.model.parts import Definition, State

SOLVER = ("time", "rtol", "atol", "spike_state", "threshold")


def solver_flags(time_help: str, rtol: str) -> tuple[options.Flag, ...]:
    """Return the flags that simulate and sweep share; SOLVER names them."""
    return (
        flag("--time T", time_help, type=number),
        flag("--rtol R", f"relative tolerance (default: {rtol})", type=number, default=rtol),
        flag("--atol A", "absolute tolerance (default: by each state's size)", type=number),
        flag("--spike-state STATE", "the state that spikes (default: the voltage)"),
        flag("--threshold LEVEL", "count every rise through this level as a spike", type=number),
    )


FLAGS = (
    *options.MODEL,
    *solver_flags("how long to simulate (default: the model's own duration)", "1e-9"),
    flag("--step DT", "sample evenly (default: at the solver's steps)", type=number),
    options.repeatable("--plot NAME", "a quantity for the figure"),
    *options.PLOT_FILES,
)


def run(arguments: argparse.Namespace) -> int:
    model = options.model_from(arguments)
    output.check_files(arguments)
    plotted = [_plotted(model, name.strip()) for names in arguments.plot for name in names.split(",")]

    from derive.dynamics.simulation.simulate import SimulationError, simulate
    from derive.report.terminal.simulation import trajectory_csv, trajectory_text

    try:
        trajectory = simulate(model, **picked(arguments, "step", *SOLVER))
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
