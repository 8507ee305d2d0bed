"""How a result reaches stdout, --json and -o. Each command gives a table of writers, by extension."""

import argparse
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from pkgutil import resolve_name
from typing import Protocol, TypeVar

from derive.files import Json, write_output
from derive.report.layout.data import FIGURE_FORMATS, json_text, output_format


class Storable(Protocol):
    def to_json(self) -> Json: ...


R = TypeVar("R")
Stored = TypeVar("Stored", bound=Storable)
TEXT, JSON = ".txt", ".json"
DEFAULTS: dict[str, object] = {"json": False, "output": None, "files": []}  # where there is no flag
PLOTTED = (".csv", JSON, *FIGURE_FORMATS)


def check_files(arguments: argparse.Namespace, formats: Sequence[str] = PLOTTED) -> None:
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
