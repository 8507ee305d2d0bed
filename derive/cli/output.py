"""How a result reaches stdout, --json and -o. Each command gives a table of writers, by extension."""

import argparse
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from pkgutil import resolve_name
from typing import Protocol, TypeVar

from derive.errors import InputError
from derive.files import Json, check_writable, write_output
from derive.report.layout.data import FIGURE_FORMATS, json_text, output_format


class Storable(Protocol):
    def to_json(self) -> Json: ...


R = TypeVar("R")
Stored = TypeVar("Stored", bound=Storable)
TEXT, JSON = ".txt", ".json"
_PLOTTED = (".csv", JSON, *FIGURE_FORMATS)


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    """Add --json, and a -o that takes the place of stdout."""
    parser.add_argument("--json", action="store_true", help="give the result as JSON")
    parser.add_argument(
        "-o", "--output", type=_writable, metavar="PATH", help="write the result to this file"
    )
    parser.set_defaults(files=[])


def _writable(path: str) -> str:
    """Refuse a place before the work is done, not after."""
    try:
        if path != "-":
            check_writable(path)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    return path


def add_file_arguments(parser: argparse.ArgumentParser, written: str = "") -> None:
    """Add --json, and a repeatable -o for files that are written besides stdout."""
    written = written or f"data or a figure, by extension ({', '.join(_PLOTTED)})"
    parser.add_argument("--json", action="store_true", help="print JSON in place of the summary")
    parser.add_argument(
        "-o", "--output", dest="files", action="append", metavar="PATH", help=f"write {written}; may be repeated"
    )  # fmt: skip
    parser.set_defaults(files=[], output=None)


def check_files(arguments: argparse.Namespace, formats: Sequence[str] = _PLOTTED) -> None:
    """Refuse a file that could not be written. Call it before the work."""
    for path in arguments.files:
        output_format(path, formats)


def text_or_json(text: Callable[[Stored], str]) -> dict[str, Callable[[Stored], str]]:
    return {JSON: lambda result: json_text(result.to_json(), indent=2), TEXT: text}


def deliver(
    arguments: argparse.Namespace,
    result: R,
    writers: Mapping[str, Callable[[R], str]],
    save: Callable[[str], object] = lambda path: False,
) -> None:
    """Write the files, then give the result itself to stdout or to the file that takes its place.

    `save` writes a file whose format has no writer of text, and returns whether it did.
    """

    def text(writer: Callable[[R], str]) -> str:
        return writer(result).rstrip("\n") + "\n"

    for path in arguments.files:
        writer = writers.get(Path(path).suffix.lower())
        if write_output(path, text(writer)) if writer else save(path):
            print(f"Wrote {path}", file=sys.stderr)
    extension = JSON if arguments.json else Path(arguments.output or "").suffix.lower()
    content = text(writers.get(extension, writers[TEXT]))
    if arguments.output in (None, "-"):
        sys.stdout.write(content)
    else:
        print(f"Wrote {write_output(arguments.output, content)}", file=sys.stderr)


def deliver_plotted(
    arguments: argparse.Namespace,
    result: Stored,
    summary: Callable[[Stored], str],
    csv: Callable[[Stored], str],
    plotter: str,
    **choices: object,
) -> None:
    """Deliver a result with long arrays and a figure.

    `plotter` is "module:function" in report/figures/. It is named as text, for matplotlib is slow to import.
    """

    def save(path: str) -> Path:
        from derive.report.figures.style import save_figure

        return save_figure(resolve_name(f"derive.report.figures.{plotter}")(result, **choices), path)

    deliver(arguments, result, {TEXT: summary, ".csv": csv, JSON: lambda r: json_text(r.to_json())}, save)


def tell(kind: str, messages: Iterable[str]) -> None:
    """Print notes or warnings to stderr."""
    for message in messages:
        print(f"{kind}: {message}", file=sys.stderr)
