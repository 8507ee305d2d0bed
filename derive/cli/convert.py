"""derive convert: write a model as TOML or as XPPAUT's .ode."""

import argparse

from derive.cli.options import add_model_arguments, model_from
from derive.cli.output import (
    tell,
)
from derive.model.load import save_model


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_arguments(parser)
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help="a .toml or .ode file to write")


def run(arguments: argparse.Namespace) -> int:
    tell("note", save_model(model_from(arguments), arguments.output))
    print(f"Wrote {arguments.output}")
    return 0
