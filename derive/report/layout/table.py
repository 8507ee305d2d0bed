"""Plain-text tables and paragraphs."""

import textwrap
from collections.abc import Sequence

_WIDTH = 100


def text_table(rows: Sequence[Sequence[str]], header: Sequence[str] = (), indent: int = 0) -> str:
    """Lay out rows of equal length in left-aligned columns."""
    widths = [max(map(len, column)) for column in zip(*([header] if header else []), *rows)]
    lines = [header, ["-" * width for width in widths], *rows] if header else rows
    return "\n".join(
        " " * indent + "  ".join(cell.ljust(width) for cell, width in zip(line, widths)).rstrip()
        for line in lines
    )


def wrapped(text: str, first: str = "", later: str = "") -> str:
    """Break a paragraph between words, so that flags and kinds stay whole. `first` and `later` indent its lines."""
    return textwrap.fill(text, _WIDTH, initial_indent=first, subsequent_indent=later, break_on_hyphens=False)
