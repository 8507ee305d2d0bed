"""Output of the commands whose result is a summary, a table of data and a figure."""

import argparse
import sys
from collections.abc import Callable
from typing import Any

from derive.files import write_output
from derive.report.layout.data import DATA_FORMATS, FIGURE_FORMATS, json_text, output_format

_FORMATS = DATA_FORMATS + FIGURE_FORMATS
_WRITTEN = f"data or a figure, by extension ({', '.join(_FORMATS)})"


def add_result_arguments(parser: argparse.ArgumentParser, written: str = _WRITTEN) -> None:
    """Add --json and a repeatable -o."""
    parser.add_argument("--json", action="store_true", help="print JSON in place of the summary")
    parser.add_argument(
        "-o",
        "--output",
        action="append",
        default=[],
        metavar="PATH",
        help=f"write {written}; may be repeated",
    )


def check_outputs(arguments: argparse.Namespace) -> None:
    """Refuse an output that could not be written. Call it before the work."""
    for path in arguments.output:
        output_format(path, _FORMATS)


def deliver(
    arguments: argparse.Namespace,
    summary: str,
    to_json: Callable[[], dict[str, Any]],
    to_csv: Callable[[], str],
    draw: Callable[[], Any],
) -> None:
    """Write each -o file, then print the summary or the JSON. `draw` returns a figure or axes."""
    for path in arguments.output:
        extension = output_format(path, _FORMATS)
        if extension in FIGURE_FORMATS:
            from derive.report.figures.style import save_figure

            save_figure(draw(), path)
        else:
            write_output(path, to_csv() if extension == ".csv" else json_text(to_json()))
        print(f"Wrote {path}", file=sys.stderr)
    sys.stdout.write(json_text(to_json()) if arguments.json else summary + "\n")
