"""Critical points and equilibria as text for the terminal."""

from collections.abc import Mapping, Sequence
from itertools import zip_longest

from derive.critical import results
from derive.critical.results import CriticalPoints, Equilibria, Equilibrium, Point, verdict
from derive.kinds import KINDS
from derive.model.model import Model
from derive.model.parts import Range
from derive.model.syntax.printing import decimal_text
from derive.typeset.plain import hanging, signed, text_table

_SPAN = "{} in [{}, {}]"


def points_text(result: CriticalPoints) -> str:
    """One block for each point, then what is known about the rest of the box."""
    blocks = [_block(_title(point), point, result.model, list(result.vary)) for point in result.points]
    return _framed(result, "\n\n".join(blocks))


def points_summary(result: CriticalPoints) -> str:
    """As `points_text`, with only the parameters' values, in one table."""
    rows: list[tuple[str, ...]] = []
    for point in result.points:
        values = [signed(point.values.text[name]) for name in result.vary]
        rows += zip_longest(
            [_title(point)], result.vary, values, [verdict(point.proved, "NOT")], fillvalue=""
        )
    reasons = [hanging(f"note: {reason}", "  ") for reason in results.why_unproved(result.points)]
    return _framed(result, "\n".join([text_table(rows, indent=2), *reasons]))


def _framed(result: CriticalPoints, body: str) -> str:
    body = body or f"No critical point {'lies' if result.complete else 'was found'} in this box."
    subject = f"critical points for {_ranges(result.vary)}"
    return _page(result, subject, body, results.listed_kinds(result, complete=True))


def equilibria_text(result: Equilibria) -> str:
    body = "\n\n".join(_block(one.description, one, result.model) + _eigenvalues(one) for one in result)
    body = body or f"No isolated equilibrium {'lies in this box' if result.complete else 'was found'}."
    return _page(result, "equilibria", body, "equilibrium" if result.complete else "")


def _page(result: CriticalPoints | Equilibria, subject: str, body: str, settled: str) -> str:
    box = _ranges(results.state_ranges(result.model))
    heading = f"{result.model.name}: {subject}" + (f", with {box}" if box else "")
    closing = [f"Complete: proved that the box holds no other {settled}."] if settled else []
    closing += [part.sentence(_SPAN) for part in result.unsettled]
    return "\n\n".join([hanging(heading), body, "\n".join(map(hanging, closing))])


def _ranges(ranges: Mapping[str, Range]) -> str:
    return ", ".join(_SPAN.format(name, *map(decimal_text, ends)) for name, ends in ranges.items())


def _title(point: Point) -> str:
    if paper_name := KINDS[point.kind].paper_name:
        return f"{point.kind} ({paper_name})"
    if point.criticality == "undecided":
        return f"{point.kind}, criticality undecided"
    return f"{point.kind}, {point.criticality}" if point.criticality else point.kind


def _block(title: str, found: Point | Equilibrium, model: Model, first: Sequence[str] = ()) -> str:
    parts = filter(None, map(model.find, dict.fromkeys([*first, *found.values])))
    rows = [[part.name, signed(found.values.text[part.name]), part.unit] for part in parts]
    if isinstance(found, Point):
        rows += [[f"  {name}", signed(text), ""] for name, text in found.coefficients.text.items()]
    notes = [hanging(f"note: {note}", "  ") for note in found.notes]
    return "\n".join([f"{title}: {verdict(found.proved, 'NOT')}", text_table(rows, indent=2), *notes])


def _eigenvalues(found: Equilibrium) -> str:
    lines = "".join(
        f"\n    {signed(z.text['real'])}" + (f" +- {z.text['imag']} i" if z["imag"] else "")
        for z in found.eigenvalue_parts
        if z["imag"] >= 0
    )
    return lines and f"\n  eigenvalues{lines}"
