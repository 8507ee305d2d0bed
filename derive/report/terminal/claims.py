"""A verification as text for the terminal, and as a Markdown page."""

import re
from collections.abc import Sequence

from derive.claims.printed_numbers import CLOSE_DIGITS
from derive.claims.results import Comparison, Verification
from derive.files import MARK
from derive.typeset.plain import signed, text_table, wrapped

NUMBER = re.compile(r"-?[\d.]+(e[-+]?\d+)?")


def verification_text(result: Verification) -> str:
    """Each claim is a line of its own, with its values indented below it."""
    table = Comparison(result)
    remarks = "\n".join(wrapped(text, later=" " * 4) for text in table.footnotes)
    closing = [wrapped(text) for text in table.closing]
    if not table.rows:
        return "\n".join(closing)
    cells = [
        [f"  {row[1]}", *(signed(c) if NUMBER.fullmatch(c) else c for c in row[2:])] for row in table.rows
    ]
    header, dashes, *lines = text_table(cells, ["", *table.header[2:]]).split("\n")
    body = [text for row, line in zip(table.rows, lines) for text in (row[0], line) if text]
    return "\n\n".join(filter(None, [table.title, "\n".join([header, dashes, *body]), remarks, *closing]))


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
