"""A table laid out for Jupyter, as displayed LaTeX."""

from collections.abc import Sequence

from derive.typeset.document import Digits, Inline, Table
from derive.typeset.names import latex_text


def latex_table(table: Table, closing: Sequence[str]) -> str:
    """Return the table, and below it sentences on what is known of the rest of the box."""
    header, *rows = (" & ".join(map(latex_cell, row)) for row in (table.header, *table.rows))
    lines = rf"{header} \\ \hline " + r" \\ ".join(rows)
    body = rf"\begin{{array}}{{{'l' * len(table.header)}}} {lines} \end{{array}}"
    parts = r" \\ ".join([body if rows else latex_cell("None found."), *map(latex_cell, closing)])
    return rf"$$\begin{{array}}{{l}} {parts} \end{{array}}$$"


def latex_cell(cell: Inline) -> str:
    if isinstance(cell, Digits):
        mantissa, _, exponent = cell.text.partition("e")
        return rf"{mantissa} \times 10^{{{exponent}}}" if exponent else mantissa
    return cell and rf"\text{{{latex_text(cell)}}}" if isinstance(cell, str) else cell.latex


def rest_of_box(complete: bool) -> str:
    return "Proved: there is no other in the box." if complete else "There may be others."
