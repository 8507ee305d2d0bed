"""derive equilibria"""

import argparse

from derive.cli import options, output
from derive.critical.equilibria import find_equilibria
from derive.report.terminal.points import equilibria_text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model_arguments(parser)
    options.add_search_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    result = find_equilibria(
        options.model_from(arguments), digits=arguments.digits, time_limit=arguments.time_limit
    )
    output.deliver(arguments, result, output.text_or_json(equilibria_text))
    return 0
