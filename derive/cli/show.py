"""derive show: the derivation, in the terminal."""

import argparse

from derive.cli.options import add_model_arguments, add_output_arguments, emit, model_from
from derive.model.vary import resolve_vary
from derive.report.layout.text import document_text
from derive.report.sections.formulas import derivation_document
from derive.symbolic.formulas.derivation import derivation


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_arguments(parser)
    parser.add_argument(
        "--vary",
        dest="parameter",
        metavar="P",
        help="the parameter of the Hopf normal form (default: the model's usual one)",
    )
    add_output_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    model = model_from(arguments)
    formulas = derivation(
        model, next(iter(resolve_vary(model, arguments.parameter))) if arguments.parameter else None
    )
    as_json = arguments.json or (arguments.output or "").lower().endswith(".json")
    emit(arguments, document_text(derivation_document(formulas)), formulas.to_json() if as_json else {})
    return 0
