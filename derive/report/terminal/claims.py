"""A verification as a table: for the terminal, as LaTeX or Markdown, and as a section of a report."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

from derive.claims.printed_numbers import CLOSE_DIGITS
from derive.claims.results import Comparison, Verification
from derive.files import MARK
from derive.report.layout.table import text_table, wrapped

if TYPE_CHECKING:
    from derive.typeset.document import Block, Section

CLAIMS_TITLE = "Published values"
_NUMBER = re.compile(r"-?[\d.]+(e[-+]?\d+)?")


def verification_text(result: Verification) -> str:
    """Each claim is a line of its own, with its values indented below it."""
    table = Comparison(result)
    remarks = [wrapped(text, later=" " * 4) for text in table.footnotes]
    closing = [wrapped(text) for text in table.closing]
    if not table.rows:
        return "\n".join(closing)
    cells = [[f"  {row[1]}", *map(_signed, row[2:])] for row in table.rows]
    header, rule, *lines = text_table(cells, ["", *table.header[2:]]).split("\n")
    body = [text for row, line in zip(table.rows, lines) for text in (row[0], line) if text]
    title = ": ".join(filter(None, [result.model.name, result.model.title]))
    return "\n\n".join(filter(None, [title, "\n".join([header, rule, *body]), "\n".join(remarks), *closing]))


def _signed(cell: str) -> str:
    return f" {cell}" if _NUMBER.fullmatch(cell) and not cell.startswith("-") else cell


def claims_blocks(result: Verification) -> list[Block]:
    """Return the table, its footnotes and the summary, for a document."""
    from derive.typeset import boxes
    from derive.typeset.document import Digits, Inline, Paragraph, Table
    from derive.typeset.glyphs import Glyphs

    table, glyphs = Comparison(result), Glyphs(result.model)

    def cell(text: str) -> Inline:
        return Digits(text) if _NUMBER.fullmatch(text) else text

    def head(text: str) -> Inline:
        setting = re.fullmatch(r"with (\S+) = (-?[\d.]+)", text)
        return boxes.relation(glyphs.name(setting[1]), "==", boxes.atom(setting[2])) if setting else text

    rows = [
        [what, glyphs.name(name) if result.model.find(name) else name, *map(cell, rest)]
        for what, name, *rest in table.rows
    ]
    weights = [3.4, 1.55, 1.75, *[2.0, 1.9] * ((len(table.header) - 3) // 2)]
    shares = [round(weight / sum(weights), 3) for weight in weights]
    blocks: list[Block] = [Table("claims", [*map(head, table.header)], rows, shares)] if rows else []
    return [*blocks, *(Paragraph([text]) for text in (*table.footnotes, *table.closing))]


def claims_section(result: Verification, title: str = CLAIMS_TITLE) -> Section:
    from derive.typeset.document import Section

    return Section(title, claims_blocks(result))


def verification_latex(results: Sequence[Verification]) -> str:
    """Return a file for pdflatex, with a table for each model."""
    from derive.report.layout.latex import document_latex
    from derive.typeset.document import Document

    titles = [": ".join(filter(None, [result.model.name, result.model.title])) for result in results]
    sections = [claims_section(result, title) for result, title in zip(results, titles)]
    return document_latex(Document("Printed and recomputed values", "", sections))


def verification_markdown(results: Sequence[Verification]) -> str:
    """Return a page with a table for each model."""
    head = (
        f"<!-- {MARK}. Edit the models' claims, not this file. -->\n\n# Printed and recomputed values\n\n"
        "`derive verify -o NAME.md` writes this page. A value *agrees* if the recomputed one rounds or truncates\n"
        f"to it, and is *close* if at least {CLOSE_DIGITS} significant digits hold."
    )
    return "\n\n".join([head, *map(markdown_section, results)])


def markdown_section(result: Verification) -> str:
    table, model = Comparison(result), result.model
    lines = [table.header, ["---"] * len(table.header), *table.rows] if table.rows else []
    grid = "\n".join(f"| {' | '.join(map(_escaped, line))} |" for line in lines)
    before = map(_escaped, [model.title, *model.notes])
    after = map(_escaped, [*table.footnotes, *table.closing])
    return "\n\n".join(filter(None, [f"## {_escaped(model.name)}", *before, grid, *after]))


def _escaped(text: str) -> str:
    """Keep users' text from being read as Markdown or HTML. An underscore inside a word is harmless."""
    return re.sub(r"[\\`*|<>&#$~]|(?<![^\W_])_|_(?![^\W_])|(?<=\])[(:]", r"\\\g<0>", text)
