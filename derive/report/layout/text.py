"""A document as plain text, for the terminal."""

import textwrap

from derive.typeset.document import Block, Digits, Document, Inline, MathBlock, Paragraph, Table
from derive.typeset.plain import signed, text_table, wrapped


def document_text(document: Document) -> str:
    pieces = [": ".join(filter(None, [document.title, document.subtitle]))]
    for section in document.sections:
        pieces += [f"{section.title}\n{'=' * len(section.title)}", *map(_block, section.blocks)]
    return "\n\n".join(pieces) + "\n"


def _block(block: Block) -> str:
    if isinstance(block, Paragraph):
        return wrapped("".join(map(_plain, block.parts)))
    if isinstance(block, MathBlock):
        return textwrap.indent("\n".join(row.text for row in block.rows), "    ")
    if isinstance(block, Table):
        caption = "".join(map(_plain, block.caption))
        header, *rows = (list(map(_plain, row)) for row in (block.header, *block.rows))
        return "\n".join(filter(None, [caption, text_table(rows, header, indent=4)]))
    return block.caption


def _plain(part: Inline) -> str:
    if isinstance(part, Digits):
        return signed(part.text)
    return part if isinstance(part, str) else part.text
