"""derive control: a washout controller that places a Hopf point."""

import argparse
import json
import sys
from pathlib import Path

from derive.cli import options
from derive.cli.results import add_result_arguments
from derive.control.design import design_washout
from derive.control.results import WashoutDesign
from derive.errors import InputError
from derive.files import write_output
from derive.model.load import save_model
from derive.report.layout.data import output_format
from derive.report.terminal.washout import conclusion, design_text

_MODEL_FORMATS = (".toml", ".ode")
_FORMATS = (*_MODEL_FORMATS, ".tex", ".json", ".txt")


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
    add_result_arguments(
        parser, "the closed loop (.toml, .ode), the derivation (.tex) or the result (.json, .txt)"
    )


def run(arguments: argparse.Namespace) -> int:
    for path in arguments.output:
        output_format(path, _FORMATS)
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
    for path in arguments.output:
        _write(path, result, arguments.design)
    sys.stdout.write(_json(result) if arguments.json else design_text(result) + "\n")
    if arguments.json:
        for warning in (warning for design in result.designs for warning in design.warnings):
            print(f"warning: {warning}", file=sys.stderr)
    if not result.designs and (arguments.json or not sys.stdout.isatty()):
        print(conclusion(result), file=sys.stderr)
    return 0 if result.designs else 1


def _json(result: WashoutDesign) -> str:
    return json.dumps(result.to_json(), indent=2) + "\n"


def _write(path: str, result: WashoutDesign, design: int) -> None:
    suffix = Path(path).suffix.lower()
    if suffix in _MODEL_FORMATS:
        if not result.designs:
            print(f"{path} is not written, as there is no admissible gain.", file=sys.stderr)
            return
        for change in save_model(result.designs[design - 1].closed_loop, path):
            print(f"note: {change}", file=sys.stderr)
    elif suffix == ".tex":
        from derive.report.sections.washout import washout_latex  # imports sympy

        write_output(path, washout_latex(result))
    else:
        write_output(path, _json(result) if suffix == ".json" else design_text(result) + "\n")
    print(f"Wrote {path}", file=sys.stderr)
