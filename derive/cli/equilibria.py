"""derive equilibria"""

import argparse

from derive.cli import options, output
from derive.cli.options import picked
from derive.critical.equilibria import find_equilibria
from derive.report.terminal.points import equilibria_text

FLAGS = (*options.MODEL, *options.SEARCH)


def run(arguments: argparse.Namespace) -> int:
    result = find_equilibria(options.model_from(arguments), **picked(arguments, "digits", "time_limit"))
    output.deliver(arguments, result, output.text_or_json(equilibria_text))
    return 0
