"""Plain-text tables."""

from collections.abc import Sequence


def text_table(rows: Sequence[Sequence[str]], header: Sequence[str] = (), indent: int = 0) -> str:
    """Lay out rows of equal length in left-aligned columns."""
    widths = [max(map(len, column)) for column in zip(*([header] if header else []), *rows)]
    lines = [header, ["-" * width for width in widths], *rows] if header else rows
    return "\n".join(
        " " * indent + "  ".join(cell.ljust(width) for cell, width in zip(line, widths)).rstrip()
        for line in lines
    )
