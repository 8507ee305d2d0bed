"""A document for reading on screen: as plain text, and as mathematics in Jupyter."""

import re
import textwrap
from collections.abc import Iterator, Sequence

from derive.typeset.boxes import MathBox
from derive.typeset.document import Block, Digits, Document, Inline, MathBlock, Paragraph, Section, Table
from derive.typeset.equations import Display
from derive.typeset.glyphs import SUPERSCRIPTS
from derive.typeset.notebook import words
from derive.typeset.plain import signed, text_table, wrapped

_LONGEST_UNBROKEN = 40  # characters of a formula in a sentence
_HARD_SPACE = "\N{NO-BREAK SPACE}"
_NOTEBOOK_LINE = 90  # characters


def document_text(document: Document) -> str:
    pieces = [": ".join(filter(None, [document.title, document.subtitle]))]
    for section in document.sections:
        pieces += [f"{section.title}\n{'=' * len(section.title)}".strip(), *map(_block, section.blocks)]
    return "\n\n".join(filter(None, pieces)) + "\n"


def raised(text: str) -> str:
    """Write x^2 as x²."""
    return re.sub(r"\^(-?\d+)(?!\.?\d|e)", lambda power: power[1].translate(SUPERSCRIPTS), text)


def sections_math(sections: Sequence[Section]) -> str:
    """Return sentences and equations as one display."""
    lines = []
    for section in sections:
        lines += [rf"\textbf{{{section.title}}}"] * bool(section.title)
        for block in section.blocks:
            if isinstance(block, MathBlock):
                lines.append(rf"\qquad {Display(tuple(block.rows)).latex}")
            elif isinstance(block, Paragraph):
                lines += _math_lines(block)
    return "$$\\begin{array}{l}\n" + " \\\\[1ex]\n".join(lines) + "\n\\end{array}$$"


def _math_lines(paragraph: Paragraph) -> Iterator[str]:
    """A display does not wrap by itself."""
    line, text, length = "", "", 0
    for part in paragraph.parts:
        for piece in [part] if isinstance(part, MathBox) else re.findall(r"\S+\s*|\s+", _plain(part)):
            if length + len(_plain(piece)) > _NOTEBOOK_LINE and text.endswith(" "):
                yield line + words(text)
                line, text, length = "", "", 0
            length += len(_plain(piece))
            if isinstance(piece, str):
                text += piece
            else:
                line, text = line + words(text) + piece.latex, ""
    yield line + words(text)


def _block(block: Block) -> str:
    if isinstance(block, Paragraph):
        return wrapped("".join(map(_unbroken, block.parts))).replace(_HARD_SPACE, " ")
    if isinstance(block, MathBlock):
        return textwrap.indent("\n".join(row.text for row in block.rows), "    ")
    if isinstance(block, Table):
        caption = "".join(map(_plain, block.caption))
        header, *rows = (list(map(_plain, row)) for row in (block.header, *block.rows))
        return "\n".join(filter(None, [caption, text_table(rows, header, indent=4)]))
    return block.caption


def _unbroken(part: Inline) -> str:
    is_short = isinstance(part, MathBox) and len(part.text) <= _LONGEST_UNBROKEN
    return _plain(part).replace(" ", _HARD_SPACE) if is_short else _plain(part)


def _plain(part: Inline) -> str:
    if isinstance(part, Digits):
        return signed(part.text)
    return part if isinstance(part, str) else part.text
