"""derive latex: the derivation as a LaTeX document, or as fragments."""

import argparse
import sys
from pathlib import Path

from derive.cli.options import add_digits_argument, add_model_arguments, model_from
from derive.files import check_writable, write_all, write_output
from derive.report.latex_export import latex_document, latex_fragments, searched_ranges


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_arguments(parser)
    parser.add_argument(
        "--vary",
        action="append",
        metavar="P[=LO:HI]",
        help="add the critical values in this parameter; given twice, also those in both",
    )
    add_digits_argument(parser)
    parser.add_argument(
        "--fragments", action="store_true", help=r"write each table and formula to a file, to \input"
    )
    parser.add_argument(
        "-o",
        "--output",
        metavar="PATH",
        help="the file (default: stdout), or the fragments' folder (default: fragments)",
    )


def run(arguments: argparse.Namespace) -> int:
    model = model_from(arguments)
    to_stdout = arguments.output in (None, "-")
    if not (arguments.fragments or to_stdout):
        check_writable(arguments.output)
    searches = []
    if arguments.vary:
        from derive.critical.points import find_points

        searches = [
            find_points(model, vary, digits=arguments.digits)
            for vary in searched_ranges(model, arguments.vary)
        ]
    if arguments.fragments:
        folder = Path(arguments.output or "fragments")
        fragments = latex_fragments(model, *searches)
        for path in write_all(
            {folder / f"{model.file_stem}-{name}.tex": text.encode() for name, text in fragments.items()}
        ):
            print(path)
    elif to_stdout:
        sys.stdout.write(latex_document(model, *searches))
    else:
        print(f"Wrote {write_output(arguments.output, latex_document(model, *searches))}", file=sys.stderr)
    return 0
