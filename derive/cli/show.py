"""derive show: the derivation, in the terminal."""

import argparse

from derive.cli import options, output
from derive.cli.options import flag
from derive.model.vary import varied_names
from derive.report.layout.text import document_text
from derive.report.sections.formulas import derivation_document
from derive.symbolic.formulas.derivation import derivation

FLAGS = (
    *options.MODEL,
    flag("--vary P", "the parameter of the Hopf normal form (default: the model's usual one)"),
    *options.OUTPUT,
)


def run(arguments: argparse.Namespace) -> int:
    model = options.model_from(arguments, ranged=False)
    parameter = varied_names(model, arguments.vary)[0] if arguments.vary else None
    formulas = derivation(model, parameter)
    output.deliver(arguments, formulas, output.text_or_json(lambda d: document_text(derivation_document(d))))
    return 0
