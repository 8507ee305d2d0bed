"""A verification as a section of a document: the table, its footnotes and the summary."""

import re

from derive.claims.results import Comparison, Verification
from derive.model.syntax.printing import decimal_text
from derive.typeset import boxes
from derive.typeset.document import Block, Digits, Inline, Paragraph, Section, Table
from derive.typeset.glyphs import Glyphs

CLAIMS_TITLE = "Published values"


def model_title(result: Verification) -> str:
    return ": ".join(filter(None, [result.model.name, result.model.title]))


def claim_cell(text: str) -> Inline:
    return Digits(text) if re.fullmatch(r"-?[\d.]+(e[-+]?\d+)?", text) else text


def claims_section(result: Verification, title: str = CLAIMS_TITLE) -> Section:
    table, glyphs, settings = Comparison(result), Glyphs(result.model), _settings(result)
    header: list[Inline] = [*table.header]
    for column, setting in enumerate(settings):
        match list(setting.items()):
            case [(name, value)] if re.fullmatch(
                r"-?[\d.]+", value
            ):  # short enough to head a column as a formula
                header[3 + 2 * column] = boxes.relation(glyphs.name(name), "==", boxes.atom(value))
    rows = [
        [what, glyphs.name(name) if result.model.find(name) else name, *map(claim_cell, rest)]
        for what, name, *rest in table.rows
    ]
    weights = [3.4, 1.55, 1.75, *[2.0, 1.9] * len(settings)]
    shares = [round(weight / sum(weights), 3) for weight in weights]
    blocks: list[Block] = [Table("claims", header, rows, shares)] if rows else []
    return Section(title, [*blocks, *(Paragraph([text]) for text in (*table.footnotes, *table.closing))])


def _settings(result: Verification) -> list[dict[str, str]]:
    """What sets each pair of columns apart: first the stated values of what any `also` changes, then each."""
    changes = [
        dict(also) for also in dict.fromkeys(tuple(c.claim.also.items()) for c in result.checks) if also
    ]
    changed = {name for change in changes for name in change}
    return [{p.name: decimal_text(p.value) for p in result.model.parameters if p.name in changed}, *changes]
