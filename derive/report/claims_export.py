"""Verifications as files of their own: for pdflatex, or as a Markdown page."""

import re
from collections.abc import Sequence

from derive.claims.printed_numbers import CLOSE_DIGITS
from derive.claims.results import Comparison, Verification
from derive.files import MARK
from derive.report.layout.latex import document_latex
from derive.report.sections.claims import claims_section, model_title
from derive.typeset.document import Document


def verification_latex(results: Sequence[Verification]) -> str:
    """Return a file for pdflatex, with a table for each model."""
    sections = [claims_section(result, model_title(result)) for result in results]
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
