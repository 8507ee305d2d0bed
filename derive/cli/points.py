"""derive points"""

import argparse

from derive.cli import options, output
from derive.cli.options import flag, picked
from derive.critical.points import find_points
from derive.report.terminal.points import points_text

FLAGS = (
    *options.MODEL,
    options.VARY,
    flag("--kind KIND", "search for this kind alone (repeatable)", action="append", dest="kinds"),
    *options.SEARCH,
)


def run(arguments: argparse.Namespace) -> int:
    chosen = picked(arguments, "vary", "digits", "kinds", "time_limit")
    result = find_points(options.model_from(arguments), **chosen)
    output.deliver(arguments, result, output.text_or_json(points_text))
    return 0
