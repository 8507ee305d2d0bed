"""derive convert: write a model in the format of a file's extension."""

import argparse

from derive.cli import options, output
from derive.model.formats import WRITERS
from derive.model.load import save_model


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model_arguments(parser)
    parser.add_argument(
        "-o", "--output", required=True, metavar="FILE", help=f"a {' or '.join(WRITERS)} file to write"
    )


def run(arguments: argparse.Namespace) -> int:
    output.tell("note", save_model(options.model_from(arguments), arguments.output))
    print(f"Wrote {arguments.output}")
    return 0
