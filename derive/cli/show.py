"""derive show: the derivation, in the terminal."""

import argparse

from derive.cli import options, output
from derive.model.vary import resolve_vary
from derive.report.layout.text import document_text
from derive.report.sections.formulas import derivation_document
from derive.symbolic.formulas.derivation import derivation


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model_arguments(parser)
    parser.add_argument(
        "--vary",
        dest="parameter",
        metavar="P",
        help="the parameter of the Hopf normal form (default: the model's usual one)",
    )
    output.add_output_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    model = options.model_from(arguments)
    parameter = next(iter(resolve_vary(model, arguments.parameter))) if arguments.parameter else None
    formulas = derivation(model, parameter)
    output.deliver(arguments, formulas, output.text_or_json(lambda d: document_text(derivation_document(d))))
    return 0
