"""derive control: a washout controller that places a Hopf point."""

import argparse
import sys

from derive.cli import options, output
from derive.control.design import design_washout
from derive.control.results import WashoutDesign
from derive.errors import InputError
from derive.model.formats import WRITERS as MODEL_WRITERS
from derive.model.load import save_model
from derive.report.terminal.washout import design_text
from derive.report.washout import conclusion


def _latex(result: WashoutDesign) -> str:
    from derive.report.sections.washout import washout_latex  # imports sympy

    return washout_latex(result)


_WRITERS = {".tex": _latex, **output.text_or_json(design_text)}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model_arguments(parser)
    parser.add_argument(
        "--measure", required=True, metavar="STATE", help="the state to filter and to control"
    )
    parser.add_argument("--hopf-at", required=True, metavar="P=VALUE", help="where the Hopf point is wanted")
    parser.add_argument(
        "--filter-rate", type=options.number, default=1, metavar="D", help="d in dy/dt = x - d y (default: 1)"
    )
    parser.add_argument(
        "--design",
        type=int,
        default=1,
        metavar="N",
        help="which of several gains the closed loop gets (default: 1)",
    )
    options.add_digits_argument(parser)
    options.add_time_limit_argument(parser)
    output.add_file_arguments(
        parser,
        f"the closed loop ({', '.join(MODEL_WRITERS)}), the derivation (.tex) or the result (.json, .txt)",
    )


def run(arguments: argparse.Namespace) -> int:
    output.check_files(arguments, (*MODEL_WRITERS, *_WRITERS))
    result = design_washout(
        options.model_from(arguments),
        arguments.measure,
        arguments.hopf_at,
        filter_rate=arguments.filter_rate,
        digits=arguments.digits,
        time_limit=arguments.time_limit,
    )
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
