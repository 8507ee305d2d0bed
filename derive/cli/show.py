"""derive show: the derivation, in the terminal."""

import argparse

from derive.cli.options import add_model_arguments, model_from
from derive.cli.output import (
    JSON,
    TEXT,
    add_output_arguments,
    deliver,
    indented_json,
)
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
    deliver(arguments, formulas, {TEXT: lambda d: document_text(derivation_document(d)), JSON: indented_json})
    return 0
