"""derive latex: the derivation as a LaTeX document, or as fragments."""

import argparse
from pathlib import Path

from derive.cli import options, output
from derive.cli.options import flag, switch
from derive.critical.points import find_points
from derive.files import check_writable, write_all
from derive.report.latex_export import latex_document, latex_fragments, searched_ranges

FLAGS = (
    *options.MODEL,
    flag(
        "--vary P[=LO:HI]",
        "add the closed forms and critical values in this parameter; given twice, also those in both",
        action="append",
    ),
    options.DIGITS,
    switch("--fragments", r"write each table and formula to a file, to \input"),
    flag("-o --output PATH", "the file (default: stdout), or the fragments' folder (default: fragments)"),
)


def run(arguments: argparse.Namespace) -> int:
    model = options.model_from(arguments)
    if not (arguments.fragments or arguments.output in (None, "-")):
        check_writable(arguments.output)
    boxes = searched_ranges(model, arguments.vary) if arguments.vary else []
    searches = [find_points(model, box, digits=arguments.digits) for box in boxes]
    if arguments.fragments:
        folder = Path(arguments.output or "fragments")
        fragments = latex_fragments(model, *searches).items()
        files = {folder / f"{model.file_stem}-{name}.tex": text.encode() for name, text in fragments}
        print(*write_all(files), sep="\n")
    else:
        output.deliver(arguments, latex_document(model, *searches), {output.TEXT: str})
    return 0
