"""derive latex: the derivation as a LaTeX document, or as fragments."""

import argparse
from pathlib import Path

from derive.cli import options, output
from derive.critical.points import find_points
from derive.files import check_writable, write_all
from derive.report.latex_export import latex_document, latex_fragments, searched_ranges


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model_arguments(parser)
    parser.add_argument(
        "--vary",
        action="append",
        metavar="P[=LO:HI]",
        help="add the critical values in this parameter; given twice, also those in both",
    )
    options.add_digits_argument(parser)
    parser.add_argument(
        "--fragments", action="store_true", help=r"write each table and formula to a file, to \input"
    )
    parser.add_argument(
        "-o",
        "--output",
        metavar="PATH",
        help="the file (default: stdout), or the fragments' folder (default: fragments)",
    )
    parser.set_defaults(json=False, files=[])


def run(arguments: argparse.Namespace) -> int:
    model = options.model_from(arguments)
    if not (arguments.fragments or arguments.output in (None, "-")):
        check_writable(arguments.output)
    boxes = searched_ranges(model, arguments.vary) if arguments.vary else []
    searches = [find_points(model, box, digits=arguments.digits) for box in boxes]
    if arguments.fragments:
        folder = Path(arguments.output or "fragments")
        fragments = latex_fragments(model, *searches)
        for path in write_all(
            {folder / f"{model.file_stem}-{name}.tex": text.encode() for name, text in fragments.items()}
        ):
            print(path)
    else:
        output.deliver(arguments, latex_document(model, *searches), {output.TEXT: str})
    return 0
