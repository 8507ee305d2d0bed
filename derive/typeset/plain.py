"""Tables and paragraphs of plain text. It imports no formulas, so a summary is quick to print."""

import textwrap
from collections.abc import Iterable, Sequence

TEXT_WIDTH = 100  # characters


def text_table(rows: Iterable[Sequence[str]], header: Sequence[str] = (), indent: int = 0) -> str:
    """Lay out rows of equal length in left-aligned columns."""
    lines = [row for row in (header, *rows) if row]
    widths = [max(map(len, column)) for column in zip(*lines)]
    if header:
        lines.insert(1, ["-" * width for width in widths])
    return "\n".join(" " * indent + "  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def signed(digits: str) -> str:
    """Keep room for a sign, so that numbers line up in a column."""
    return digits if digits.startswith("-") else f" {digits}"


def wrapped(text: str, first: str = "", later: str = "") -> str:
    """Break a paragraph between words, so that flags and kinds stay whole. `first` and `later` indent its lines."""
    return textwrap.fill(
        text, TEXT_WIDTH, initial_indent=first, subsequent_indent=later, break_on_hyphens=False
    )


def hanging(text: str, indent: str = "") -> str:
    return wrapped(text, indent, indent + "  ")
