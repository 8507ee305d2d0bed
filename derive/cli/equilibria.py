"""derive equilibria"""

import argparse

from derive.cli import options
from derive.cli.output import (
    JSON,
    TEXT,
    deliver,
    indented_json,
)
from derive.critical.equilibria import find_equilibria
from derive.report.terminal.points import equilibria_text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model_arguments(parser)
    options.add_search_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    result = find_equilibria(
        options.model_from(arguments), digits=arguments.digits, time_limit=arguments.time_limit
    )
    deliver(arguments, result, {TEXT: equilibria_text, JSON: indented_json})
    return 0
