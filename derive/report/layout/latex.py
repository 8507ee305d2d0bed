"""A document as LaTeX: whole, or as fragments for another document to input."""

import re
from collections import defaultdict
from collections.abc import Sequence

from derive.codegen.render import render
from derive.files import MARK
from derive.typeset.boxes import break_lines
from derive.typeset.document import Block, Digits, Document, Inline, MathBlock, Paragraph, Table
from derive.typeset.equations import aligned
from derive.typeset.names import latex_text

_PAGE_WIDTH, _FRAGMENT_WIDTH = 47.5, 34.5  # em: the template's page, and that of a plain article
_DISPLAY_INDENT = 2  # em
_MOST_ROWS = 24
_CELL_PADDING = 1.3
_FRAGMENT_HEAD = f"% {MARK}. It needs the packages amsmath, amssymb, array, booktabs and longtable.\n"


def document_latex(document: Document) -> str:
    """Return a complete file for pdflatex. Its figures are expected beside it."""
    sections = [(latex_text(s.title), [_block(b, _PAGE_WIDTH) for b in s.blocks]) for s in document.sections]
    titles = {"title": latex_text(document.title), "subtitle": latex_text(document.subtitle)}
    return render("latex/document.tex.j2", mark=MARK, sections=sections, **titles)


def document_fragments(document: Document) -> dict[str, str]:
    """Return each table, each group of equations and each main formula, by the name of its fragment."""
    pieces: dict[str, list[str]] = defaultdict(list)
    single = {}
    for block in document.blocks:
        if isinstance(block, MathBlock | Table | Paragraph) and block.name:
            pieces[block.name].append(_block(block, _FRAGMENT_WIDTH))
        for row in block.rows if isinstance(block, MathBlock) else ():
            name = row.key.replace("*", "_steady").replace("''", "_second").replace("'", "_prime")
            if re.fullmatch(r"[a-z]\w*|D\d+", name):
                single[name] = [_block(MathBlock(name, [row]), _FRAGMENT_WIDTH)]
    return {name: _FRAGMENT_HEAD + "\n".join(parts) + "\n" for name, parts in (single | pieces).items()}


def _block(block: Block, width: float) -> str:
    if isinstance(block, Paragraph):
        text = "\\medskip\n" * block.is_opening + _inline(block.parts, width)
        return f"\n\\emph{{{text}}}\n" if block.is_note else f"\n{text}"
    if isinstance(block, MathBlock):
        # TeX holds a whole environment in its memory.
        groups = (block.rows[start : start + _MOST_ROWS] for start in range(0, len(block.rows), _MOST_ROWS))
        return "\n".join(
            f"\\begin{{align*}}\n{aligned(rows, width - _DISPLAY_INDENT)}\n\\end{{align*}}" for rows in groups
        )
    if isinstance(block, Table):
        header, *rows = (
            [_inline([cell], share * width - _CELL_PADDING) for cell, share in zip(row, block.shares)]
            for row in (block.header, *block.rows)
        )
        caption = _inline(block.caption, width)
        return render(
            "latex/table.tex.j2", shares=block.shares, header=header, rows=rows, caption=caption
        ).rstrip()
    return render("latex/figure.tex.j2", file=f"{block.stem}.pdf", caption=latex_text(block.caption)).rstrip()


def _inline(parts: Sequence[Inline], width: float) -> str:
    return "".join(_piece(part, width) for part in parts)


def _piece(part: Inline, width: float) -> str:
    if isinstance(part, str):
        # Paths can be too long for a line; and the hyphens of a flag must not join into a dash.
        words = re.split(r"(?<=\S{20}[/_.-])|(?<=-)(?=-)", part)
        return r"\allowbreak{}".join(map(latex_text, words))
    if isinstance(part, Digits):
        mantissa, _, exponent = part.text.partition("e")
        length = max(int(2 * width), 4)  # a digit is half an em wide
        pieces = [mantissa[start : start + length] for start in range(0, len(mantissa), length)]
        return "$" + r"\allowbreak ".join(pieces) + (rf" \times 10^{{{int(exponent)}}}$" if exponent else "$")
    return " ".join(f"${line.latex}$" for line in break_lines(part, width))
