"""Tables, paragraphs and documents as plain text, for the terminal."""

import textwrap
from collections.abc import Iterable, Sequence

from derive.typeset.document import Block, Digits, Document, Inline, MathBlock, Paragraph, Table
from derive.typeset.equations import TEXT_WIDTH


def text_table(rows: Iterable[Sequence[Inline]], header: Sequence[Inline] = (), indent: int = 0) -> str:
    """Lay out rows of equal length in left-aligned columns."""
    lines = [[plain(cell) for cell in row] for row in (header, *rows) if row]
    widths = [max(map(len, column)) for column in zip(*lines)]
    if header:
        lines.insert(1, ["-" * width for width in widths])
    return "\n".join(" " * indent + "  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def plain(part: Inline) -> str:
    """Digits keep room for a sign, so that they line up in a column."""
    if isinstance(part, Digits) and not part.text.startswith("-"):
        return f" {part.text}"
    return part if isinstance(part, str) else part.text


def wrapped(text: str, first: str = "", later: str = "") -> str:
    """Break a paragraph between words, so that flags and kinds stay whole. `first` and `later` indent its lines."""
    return textwrap.fill(
        text, TEXT_WIDTH, initial_indent=first, subsequent_indent=later, break_on_hyphens=False
    )


def hanging(text: str, indent: str = "") -> str:
    return wrapped(text, indent, indent + "  ")


def document_text(document: Document) -> str:
    pieces = [": ".join(filter(None, [document.title, document.subtitle]))]
    for section in document.sections:
        pieces += [f"{section.title}\n{'=' * len(section.title)}", *map(_block, section.blocks)]
    return "\n\n".join(pieces) + "\n"


def _block(block: Block) -> str:
    if isinstance(block, Paragraph):
        return wrapped("".join(map(plain, block.parts)))
    if isinstance(block, MathBlock):
        return textwrap.indent("\n".join(row.text for row in block.rows), "    ")
    if isinstance(block, Table):
        caption = "".join(map(plain, block.caption))
        return "\n".join(filter(None, [caption, text_table(block.rows, block.header, indent=4)]))
    return block.caption
