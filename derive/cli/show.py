"""derive show: the derivation, in the terminal."""

import argparse

from derive.cli import options, output
from derive.cli.options import flag
from derive.model.vary import varied_names
from derive.report.latex_export import whole_document
from derive.symbolic.formulas.derivation import derivation
from derive.typeset.reading import document_text

FLAGS = (
    *options.MODEL,
    flag("--vary P", "the parameter of the normal form and the closed forms (default: the usual one)"),
    *options.OUTPUT,
)


def run(arguments: argparse.Namespace) -> int:
    model = options.model_from(arguments, ranged=False)
    vary = varied_names(model, arguments.vary) if arguments.vary else []
    formulas = derivation(model, *vary)
    output.deliver(arguments, formulas, output.text_or_json(lambda d: document_text(whole_document(d, vary))))
    return 0
