"""A verification as text for the terminal."""

from derive.claims.results import Comparison, Verification
from derive.report.layout.text import text_table, wrapped
from derive.report.sections.claims import claim_cell, model_title


def verification_text(result: Verification) -> str:
    """Each claim is a line of its own, with its values indented below it."""
    table = Comparison(result)
    remarks = "\n".join(wrapped(text, later=" " * 4) for text in table.footnotes)
    closing = [wrapped(text) for text in table.closing]
    if not table.rows:
        return "\n".join(closing)
    cells = [[f"  {row[1]}", *map(claim_cell, row[2:])] for row in table.rows]
    header, dashes, *lines = text_table(cells, ["", *table.header[2:]]).split("\n")
    body = [text for row, line in zip(table.rows, lines) for text in (row[0], line) if text]
    return "\n\n".join(
        filter(None, [model_title(result), "\n".join([header, dashes, *body]), remarks, *closing])
    )
