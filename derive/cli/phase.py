"""derive phase"""

import argparse

from derive.cli import options, output
from derive.cli.options import flag, number
from derive.errors import InputError, quoted
from derive.model.model import Model

# The flags that belong to some views only.
_VIEWS = {"axes": ["plane"], "start": ["plane"], "time": ["plane"], "compare": ["f", "qp"], "vary": ["qp"]}
FLAGS = (
    *options.MODEL,
    options.choice(
        "--view",
        ("plane", "f", "qp"),
        "the phase plane (default); f(V), whose zeros are the equilibria; or the q-p plane",
    ),
    flag("--axes X,Y", "the states to draw (default: the first two)"),
    flag(
        "--start X=1,Y=2",
        "where a trajectory starts (repeatable; default: the initial state)",
        action="append",
    ),
    flag("--time T", "the length of each trajectory", type=number),
    flag("--compare P=A,B,...", "one f or q-p curve for each value of P"),
    flag("--vary P", "the parameter that moves the equilibrium in the q-p plane"),
    *options.PLOT_FILES,
)


def run(arguments: argparse.Namespace) -> int:
    model = options.model_from(arguments, ranged=False)
    view = arguments.view or ("plane" if len(model.states) > 1 else "f")
    for name, views in _VIEWS.items():
        if getattr(arguments, name) is not None and view not in views:
            raise InputError(f"--{name} has no effect on this view. Use it with --view {' or '.join(views)}.")
    output.check_files(arguments)
    output.tell("note", _plane(model, arguments) if view == "plane" else _curves(model, view, arguments))
    if not (arguments.files or arguments.json):
        output.tell("note", ["for the figure, add -o FILE.png, .svg or .pdf."])
    return 0


def _plane(model: Model, arguments: argparse.Namespace) -> tuple[str, ...]:
    from derive.dynamics.phase.plane import phase_plane
    from derive.report.terminal.phase import phase_csv, phase_text

    ranged = [model.find(word.partition("=")[0].strip()) for word in arguments.range]
    plane = phase_plane(
        model,
        axes=arguments.axes and [name.strip() for name in arguments.axes.split(",")],
        starts=arguments.start
        and [dict(_pair("--start", part) for part in word.split(",")) for word in arguments.start],
        time=arguments.time,
        window={state.name: state.range for state in model.states if state in ranged},
    )
    output.deliver_plotted(arguments, plane, phase_text, phase_csv, "phase:plot_phase_plane")
    return plane.notes


def _curves(model: Model, view: str, arguments: argparse.Namespace) -> tuple[str, ...]:
    from derive.dynamics.phase.steady_curves import f_curves, qp_curves
    from derive.report.terminal.phase import curves_csv, curves_text

    compare = None
    if arguments.compare is not None:
        name, values = _pair("--compare", arguments.compare)
        compare = {name: values.split(",")}
    if "=" in (arguments.vary or ""):
        raise InputError("--vary takes only a name here. To shorten the curve, use --range STATE=LO:HI.")
    result = (
        f_curves(model, compare=compare) if view == "f" else qp_curves(model, arguments.vary, compare=compare)
    )
    output.deliver_plotted(arguments, result, curves_text, curves_csv, "phase:plot_steady_curves")
    return result.notes


def _pair(option: str, word: str) -> tuple[str, str]:
    name, _, value = map(str.strip, word.partition("="))
    if not (name and value):
        example = "V=-40,w=0.1" if option == "--start" else "I=0,5,10"
        raise InputError(f"Cannot read {quoted(word)} in {option}. Write it as in {option} {example}.")
    return name, value
