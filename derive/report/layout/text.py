"""A document as plain text, for the terminal."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence

from derive.report.layout.table import text_table
from derive.typeset.document import Block, Document, Equations, Inline, Paragraph, Table
from derive.typeset.equations import TEXT_WIDTH


def document_text(document: Document) -> str:
    pieces = [": ".join(filter(None, [document.title, document.subtitle]))]
    for section in document.sections:
        pieces += [f"{section.title}\n{'=' * len(section.title)}", *map(_block, section.blocks)]
    return "\n\n".join(pieces) + "\n"


def _block(block: Block) -> str:
    if isinstance(block, Paragraph):
        return textwrap.fill(_inline(block.parts), TEXT_WIDTH, break_on_hyphens=False)
    if isinstance(block, Equations):
        return textwrap.indent("\n".join(row.text for row in block.rows), "    ")
    if isinstance(block, Table):
        header, *rows = ([_inline([cell]) for cell in row] for row in (block.header, *block.rows))
        table = text_table(rows, header, indent=4)
        return "\n".join(filter(None, [_inline(block.caption), table]))
    return block.caption


def _inline(parts: Sequence[Inline]) -> str:
    return "".join(part if isinstance(part, str) else part.text for part in parts)
