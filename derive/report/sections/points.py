"""Critical points as a section of a document: their values, and what is proved about them and the box."""

import re
from collections.abc import Iterator, Sized
from itertools import zip_longest

from derive.critical.results import CriticalPoints, Point, listed_kinds, state_ranges, verdict
from derive.kinds import KINDS
from derive.model.syntax.printing import decimal_text
from derive.typeset.document import Block, Digits, Inline, Paragraph, Section, Table, note
from derive.typeset.glyphs import Glyphs

POINTS_TITLE = "Critical points"
_MOST_REGIONS = 8
_LONGEST_PAIRED = 33  # characters in a number that fits half of the page
_MEANING = (
    "A point is proved if an interval test showed that exactly one solution of its defining equations "
    "lies within the printed digits."
)


def title_in(subject: str, varied: Sized) -> str:
    """Titles are plain text, so they count the parameters rather than name them."""
    return f"{subject} in {'one parameter' if len(varied) == 1 else 'two parameters'}"


def points_section(result: CriticalPoints) -> Section:
    return Section(title_in(POINTS_TITLE, result.vary), list(_blocks(result)))


def _blocks(result: CriticalPoints) -> Iterator[Block]:
    glyphs, fragment = Glyphs(result.model), f"critical-values-{len(result.vary)}"
    yield _box(result, glyphs)
    if not result.points:
        yield from (Paragraph(["No critical point was found."]), *_completeness(result))
        return
    labelled = [(_label(number, point), point) for number, point in enumerate(result.points, 1)]
    rows: list[tuple[Inline, ...]] = []
    for label, point in labelled:
        # A label that wrapped would push the second value away from its point, so it takes both rows.
        lines = re.split(r" (?=\()", label) if len(result.vary) == 2 else [label]
        names, values = (
            map(glyphs.name, result.vary),
            [Digits(point.values.text[name]) for name in result.vary],
        )
        rows += zip_longest(lines, names, values, [verdict(point.proved)], fillvalue="")
    yield Table(fragment, ["Point", "", "Value", ""], rows, (0.41, 0.08, 0.38, 0.13))
    yield from (*_completeness(result), Paragraph([_MEANING]))
    yield from (_details(label, point, glyphs, f"{fragment}-details") for label, point in labelled)


def _box(result: CriticalPoints, glyphs: Glyphs) -> Paragraph:
    parts: list[Inline] = ["The box searched has "]
    for name, ends in {**result.vary, **state_ranges(result.model)}.items():
        low, high = (text if "/" in text else Digits(text) for text in map(decimal_text, ends))
        parts += [glyphs.name(name), " from ", low, " to ", high, ", "]
    return Paragraph([*parts[:-1], ". The other parameters have the values in the table of the model."])


def _completeness(result: CriticalPoints) -> Iterator[Block]:
    if settled := listed_kinds(result, complete=True):
        yield Paragraph([f"It is proved that the box holds no other point of these kinds: {settled}."])
    yield from (note(part.sentence("{} from {} to {}")) for part in result.unsettled[:_MOST_REGIONS])
    if (more := len(result.unsettled) - _MOST_REGIONS) > 0:
        yield note(f"The JSON of this search lists {more} more unsettled regions.")


def _label(number: int, point: Point) -> str:
    kind = KINDS[point.kind]
    qualifier = kind.paper_name or point.criticality
    return f"{number}. {kind.title}" + (f" ({qualifier})" if qualifier else "")


def _details(label: str, point: Point, glyphs: Glyphs, fragment: str) -> Table:
    cells: list[Inline] = []
    for name, text in point.values.text.items():
        cells += [glyphs.name(name), Digits(text)]
    for key, text in point.coefficients.text.items():
        cells += [glyphs.coefficient(key), Digits(text)]
    longest = max(map(len, [*point.values.text.values(), *point.coefficients.text.values()]))
    shares = (0.108, 0.392) * 2 if longest <= _LONGEST_PAIRED else (0.108, 0.892)
    count = len(shares)
    rows = [[*cells[start : start + count], "", ""][:count] for start in range(0, len(cells), count)]
    caption = " ".join([f"{label}, {verdict(point.proved)}.", *point.notes])
    return Table(fragment, (), rows, shares, [caption])
