"""Critical points as a section of a document: their values, and what is proved about them and the box."""

from __future__ import annotations

from collections.abc import Iterator, Sized

from derive.critical.results import PAPER_NAMES, CriticalPoints, Point
from derive.model.values import decimal_text
from derive.typeset.boxes import MathBox, operator, row
from derive.typeset.document import Block, Digits, Inline, Paragraph, Section, Table, note
from derive.typeset.glyphs import Glyphs, marked

POINTS_TITLE = "Critical points"
_MOST_REGIONS = 8
_LONGEST_PAIRED = 33  # characters in a number that fits half of the page


def title_in(subject: str, varied: Sized) -> str:
    """Titles are plain text, so they count the parameters rather than name them."""
    return f"{subject} in {'one parameter' if len(varied) == 1 else 'two parameters'}"


def points_section(result: CriticalPoints) -> Section:
    glyphs, fragment = Glyphs(result.model), f"critical-values-{len(result.vary)}"
    blocks: list[Block] = [_box(result, glyphs)]
    if result.points:
        rows: list[list[Inline]] = []
        for number, point in enumerate(result.points, 1):
            # A label that wrapped would push the second value away from its point, so it takes both rows.
            label = _label(number, point)
            labels = label.replace(" (", "\n(").split("\n") if len(result.vary) == 2 else [label]
            for name, text, verdict in zip(result.vary, [*labels, ""], [_verdict(point), ""]):
                rows.append([text, glyphs.name(name), Digits(point.values.text[name]), verdict])
        blocks.append(Table(fragment, ["Point", "", "Value", ""], rows, (0.41, 0.08, 0.38, 0.13)))
    else:
        blocks.append(Paragraph(["No critical point was found."]))
    blocks += _completeness(result)
    if result.points:
        blocks.append(
            Paragraph(
                ["A point is proved if an interval test showed that exactly one solution of its defining "
                 "equations lies within the printed digits."]
            )
        )  # fmt: skip
    blocks += [
        _details(number, point, glyphs, f"{fragment}-details")
        for number, point in enumerate(result.points, 1)
    ]
    return Section(title_in(POINTS_TITLE, result.vary), blocks)


def _box(result: CriticalPoints, glyphs: Glyphs) -> Paragraph:
    ranges = {**result.vary, **{state.name: state.range for state in result.model.states if state.range}}
    parts: list[Inline] = ["The box searched has "]
    for name, (low, high) in ranges.items():
        parts += [
            glyphs.name(name),
            " from ",
            _end(decimal_text(low)),
            " to ",
            _end(decimal_text(high)),
            ", ",
        ]
    return Paragraph([*parts[:-1], ". The other parameters have the values in the table of the model."])


def _end(text: str) -> Inline:
    return text if "/" in text else Digits(text)


def _completeness(result: CriticalPoints) -> Iterator[Block]:
    settled = [kind for kind, complete in result.completeness.items() if complete]
    if settled:
        yield Paragraph(
            [f"It is proved that the box holds no other point of these kinds: {', '.join(settled)}."]
        )
    for part in result.unsettled[:_MOST_REGIONS]:
        region = ", ".join(f"{name} from {low} to {high}" for name, (low, high) in part.region.items())
        unsettled = f" Unsettled: {region}." if region else ""
        yield note(f"Not complete for {', '.join(part.kinds)}: {part.reason}.{unsettled}")
    if (more := len(result.unsettled) - _MOST_REGIONS) > 0:
        yield note(f"The JSON of this search lists {more} more unsettled regions.")


def _label(number: int, point: Point) -> str:
    qualifier = PAPER_NAMES.get(point.kind) or point.criticality
    name = point.kind.replace("bogdanov-takens", "Bogdanov–Takens").replace("-", " ").replace("hopf", "Hopf")
    return f"{number}. {name}" + (f" ({qualifier})" if qualifier else "")


def _verdict(point: Point) -> str:
    return "proved" if point.proved else "not proved"


def _details(number: int, point: Point, glyphs: Glyphs, fragment: str) -> Table:
    cells: list[Inline] = []
    for name, text in point.values.text.items():
        cells += [glyphs.name(name), Digits(text)]
    for key, text in point.coefficients.text.items():
        cells += [_coefficient(key, glyphs), Digits(text)]
    longest = max(map(len, [*point.values.text.values(), *point.coefficients.text.values()]))
    shares = (0.108, 0.392) * 2 if longest <= _LONGEST_PAIRED else (0.108, 0.892)
    count = len(shares)
    rows = [[*cells[start : start + count], "", ""][:count] for start in range(0, len(cells), count)]
    caption = " ".join([f"{_label(number, point)}, {_verdict(point)}.", *point.notes])
    return Table(fragment, (), rows, shares, [caption])


def _coefficient(key: str, glyphs: Glyphs) -> MathBox:
    """Return the symbol that the derivation has for a coefficient."""
    if key == "re_c1":
        return row([operator("Re"), glyphs.single("c", "1")])
    if key.endswith("_prime"):
        return marked(glyphs.single(key.removesuffix("_prime")), primes=1)
    letter = key.rstrip("0123456789")
    return glyphs.single(letter, key[len(letter) :])
