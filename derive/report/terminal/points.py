"""Critical points and equilibria as text for the terminal."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from derive.critical.results import PAPER_NAMES, CriticalPoints, Numbers, Point, Unsettled, why_unproved
from derive.model.model import Model, Range
from derive.model.values import decimal_text
from derive.report.layout.table import text_table, wrapped

if TYPE_CHECKING:
    from derive.critical.results import Equilibria, Equilibrium


def points_text(result: CriticalPoints) -> str:
    """One block for each point, then what is known about the rest of the box."""
    return _framed(result, "\n\n".join(_point(result, point) for point in result.points))


def points_table(result: CriticalPoints) -> str:
    """As `points_text`, with only the parameters' values, in one table."""
    rows = []
    for point in result.points:
        title, verdict = _title(point), "proved" if point.proved else "NOT proved"
        for name in result.vary:
            rows.append([title, name, _signed(point.values.text[name]), verdict])
            title = verdict = ""
    reasons = [_hanging(f"note: {reason}", "  ") for reason in why_unproved(result.points)]
    return _framed(result, "\n".join([text_table(rows, indent=2), *reasons]))


def _framed(result: CriticalPoints, body: str) -> str:
    title = f"{result.model.name}: critical points for {_ranges(result.vary)}"
    body = body or f"No critical point {'lies' if result.complete else 'was found'} in this box."
    return "\n\n".join([_heading(title, result.model), body, completeness_text(result)])


def completeness_text(result: CriticalPoints) -> str:
    settled = [kind for kind, complete in result.completeness.items() if complete]
    lines = (
        [_hanging(f"Complete: proved that the box holds no other {', '.join(settled)}.")] if settled else []
    )
    return "\n".join([*lines, *map(_unsettled, result.unsettled)])


def equilibria_text(result: Equilibria) -> str:
    blocks = [_equilibrium(result.model, found) for found in result]
    blocks = blocks or [f"No isolated equilibrium {'lies in this box' if result.complete else 'was found'}."]
    verdict = (
        "\n".join(map(_unsettled, result.unsettled))
        or "Complete: proved that the box holds no other equilibrium."
    )
    return "\n\n".join([_heading(f"{result.model.name}: equilibria", result.model), *blocks, verdict])


def _ranges(ranges: Mapping[str, Range]) -> str:
    return ", ".join(
        f"{name} in [{decimal_text(low)}, {decimal_text(high)}]" for name, (low, high) in ranges.items()
    )


def _hanging(text: str, indent: str = "") -> str:
    return wrapped(text, indent, indent + "  ")


def _heading(title: str, model: Model) -> str:
    ranges = {state.name: state.range for state in model.states if state.range}
    return _hanging(f"{title}{', with ' + _ranges(ranges) if ranges else ''}")


def _signed(text: str) -> str:
    return text if text.startswith("-") else f" {text}"


def _value_rows(model: Model, values: Numbers, first: Sequence[str] = ()) -> list[list[str]]:
    parts = [model.find(name) for name in dict.fromkeys([*first, *values])]
    return [[part.name, _signed(values.text[part.name]), part.unit] for part in parts if part]


def _block(title: str, proved: bool, rows: Sequence[Sequence[str]], notes: Sequence[str]) -> str:
    lines = [f"{title}: {'proved' if proved else 'NOT proved'}", text_table(rows, indent=2)]
    return "\n".join([*lines, *(_hanging(f"note: {note}", "  ") for note in notes)])


def _title(point: Point) -> str:
    if point.kind in PAPER_NAMES:
        return f"{point.kind} ({PAPER_NAMES[point.kind]})"
    if point.criticality == "undecided":
        return f"{point.kind}, criticality undecided"
    return f"{point.kind}, {point.criticality}" if point.criticality else point.kind


def _point(result: CriticalPoints, point: Point) -> str:
    rows = _value_rows(result.model, point.values, list(result.vary))
    rows += [[f"  {name}", _signed(text), ""] for name, text in point.coefficients.text.items()]
    return _block(_title(point), point.proved, rows, point.notes)


def _equilibrium(model: Model, found: Equilibrium) -> str:
    table = _block(found.description, found.proved, _value_rows(model, found.values), found.notes)
    lines = [
        f"    {_signed(z.text['real'])}" + (f" +- {z.text['imag']} i" if z["imag"] else "")
        for z in found.eigenvalue_parts
        if z["imag"] >= 0
    ]
    return "\n".join([table, *(["  eigenvalues"] if lines else []), *lines])


def _unsettled(part: Unsettled) -> str:
    region = ", ".join(f"{name} in [{low}, {high}]" for name, (low, high) in part.region.items())
    return _hanging(
        f"Not complete for {', '.join(part.kinds)}: {part.reason}.{f' Unsettled: {region}.' if region else ''}"
    )
