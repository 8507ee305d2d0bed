"""derive control: a washout controller that places a Hopf point."""

import argparse
import sys

from derive.cli import options, output
from derive.cli.options import flag, number, picked
from derive.control.design import design_washout
from derive.control.results import WashoutDesign
from derive.errors import InputError
from derive.model.formats import WRITERS as MODEL_WRITERS
from derive.model.load import save_model
from derive.report.terminal.washout import conclusion, design_text


def _latex(result: WashoutDesign) -> str:
    from derive.report.sections.washout import washout_latex  # imports sympy

    return washout_latex(result)


_WRITERS = {".tex": _latex, **output.text_or_json(design_text)}
_CLOSED_LOOP = f"the closed loop ({', '.join(MODEL_WRITERS)})"
FLAGS = (
    *options.MODEL,
    flag("--measure STATE", "the state to filter and to control", required=True),
    flag("--hopf-at P=VALUE", "where the Hopf point is wanted", required=True),
    flag("--filter-rate D", "d in dy/dt = x - d y (default: 1)", type=number, default=1),
    flag("--design N", "which of several gains the closed loop gets (default: 1)", type=int, default=1),
    options.DIGITS,
    options.TIME_LIMIT,
    *options.files(f"{_CLOSED_LOOP}, the derivation (.tex) or the result (.json, .txt)"),
)


def run(arguments: argparse.Namespace) -> int:
    output.check_files(arguments, (*MODEL_WRITERS, *_WRITERS))
    chosen = picked(arguments, "filter_rate", "digits", "time_limit")
    result = design_washout(options.model_from(arguments), arguments.measure, arguments.hopf_at, **chosen)
    if result.designs and not 1 <= arguments.design <= len(result.designs):
        raise InputError(f"There is no design {arguments.design}. Choose from 1 to {len(result.designs)}.")

    def save_closed_loop(path: str) -> bool:
        if result.designs:
            output.tell("note", save_model(result.designs[arguments.design - 1].closed_loop, path))
        else:
            print(f"{path} is not written, as there is no admissible gain.", file=sys.stderr)
        return bool(result.designs)

    output.deliver(arguments, result, _WRITERS, save_closed_loop)
    if arguments.json:
        output.tell("warning", (warning for design in result.designs for warning in design.warnings))
    if not result.designs and (arguments.json or not sys.stdout.isatty()):
        print(conclusion(result), file=sys.stderr)
    return 0 if result.designs else 1
