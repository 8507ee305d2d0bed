"""derive convert: write a model in the format of a file's extension."""

import argparse

from derive.cli import options, output
from derive.cli.options import flag
from derive.model.formats import WRITERS
from derive.model.load import save_model

FLAGS = (*options.MODEL, flag("-o --output FILE", f"a {' or '.join(WRITERS)} file to write", required=True))


def run(arguments: argparse.Namespace) -> int:
    output.tell("note", save_model(options.model_from(arguments), arguments.output))
    print(f"Wrote {arguments.output}")
    return 0
