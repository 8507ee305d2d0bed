"""HTML for Jupyter. Every text is escaped."""

from collections.abc import Iterable, Sequence
from html import escape


def html_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return a table of text, flush left."""
    lines = [_row("th", header), *(_row("td", row) for row in rows)]
    return "<table>\n" + "\n".join(lines) + "\n</table>"


def html_paragraphs(texts: Iterable[str]) -> str:
    """Return one paragraph for each text."""
    return "".join(f"\n<p>{escape(text)}</p>" for text in texts)


def _row(tag: str, cells: Sequence[str]) -> str:
    return "<tr>" + "".join(f'<{tag} style="text-align: left">{escape(c)}</{tag}>' for c in cells) + "</tr>"
