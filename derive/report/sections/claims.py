"""A verification as a section of a document: the table, its footnotes and the summary."""

import re
from collections.abc import Sequence

from derive.claims.results import Comparison, Verification
from derive.report.layout.latex import document_latex
from derive.report.terminal.claims import NUMBER
from derive.typeset import boxes
from derive.typeset.document import Block, Digits, Document, Inline, Paragraph, Section, Table
from derive.typeset.glyphs import Glyphs

CLAIMS_TITLE = "Published values"


def verification_latex(results: Sequence[Verification]) -> str:
    """Return a file for pdflatex, with a table for each model."""
    sections = [claims_section(result, Comparison(result).title) for result in results]
    return document_latex(Document("Printed and recomputed values", "", sections))


def claims_section(result: Verification, title: str = CLAIMS_TITLE) -> Section:
    table, glyphs = Comparison(result), Glyphs(result.model)
    header: list[Inline] = [*table.header]
    for column, setting in enumerate(table.settings):
        match list(setting.items()):
            case [(name, value)] if re.fullmatch(r"-?[\d.]+", value):  # short enough to be set as a formula
                header[3 + 2 * column] = boxes.relation(glyphs.name(name), "==", boxes.atom(value))
    rows = [
        [what, glyphs.name(name) if result.model.find(name) else name, *map(_cell, rest)]
        for what, name, *rest in table.rows
    ]
    weights = [3.4, 1.55, 1.75, *[2.0, 1.9] * len(table.settings)]
    shares = [round(weight / sum(weights), 3) for weight in weights]
    blocks: list[Block] = [Table("claims", header, rows, shares)] if rows else []
    return Section(title, [*blocks, *(Paragraph([text]) for text in (*table.footnotes, *table.closing))])


def _cell(text: str) -> Inline:
    return Digits(text) if NUMBER.fullmatch(text) else text
