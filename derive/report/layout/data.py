"""The numbers behind a result or a figure, as CSV and JSON."""

import csv
import io
import json
import math
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from derive.errors import InputError
from derive.files import Json, check_writable

FIGURE_FORMATS = (".png", ".svg", ".pdf")

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def output_format(path: str | os.PathLike[str], formats: Sequence[str]) -> str:
    """Return the extension of `path` in lower case; raise InputError if it cannot be written."""
    extension = Path(path).suffix.lower()
    if extension not in formats:
        raise InputError(
            f"Cannot write {path}: the extension chooses the format, and must be one of {', '.join(formats)}."
        )
    check_writable(path)
    return extension


def csv_text(header: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    """Return a table as CSV. Floats keep every digit; None and NaN are empty cells.

    Text that a spreadsheet would run as a formula gets a leading apostrophe.
    """
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(map(_cell, header))
    writer.writerows(map(_cell, row) for row in rows)
    return buffer.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, float):
        return None if math.isnan(value) else float(value)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str) and value.startswith(_FORMULA_STARTS) and not _NUMBER.fullmatch(value):
        return f"'{value}"
    return value


def json_text(data: Json, indent: int | None = None) -> str:
    """Return strict JSON, by default on one line, which suits long arrays."""
    return json.dumps(data, allow_nan=False, indent=indent) + "\n"
