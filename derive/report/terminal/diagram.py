"""A bifurcation diagram as text for the terminal, and as CSV."""

from collections.abc import Iterable

from derive.dynamics.cycles.results import UNPROVED, CycleBranch, rounded
from derive.dynamics.diagram.branches import EquilibriumBranch, PlaneCurve
from derive.dynamics.diagram.diagram import Diagram
from derive.report.layout.data import csv_text
from derive.report.terminal.points import points_summary
from derive.typeset.plain import hanging, text_table

_Branch = EquilibriumBranch | CycleBranch | PlaneCurve
_TITLES = {"equilibrium": "equilibria", "cycle": "cycles", "fold": "folds", "hopf": "Hopf points"}


def diagram_text(result: Diagram) -> str:
    """The critical points, the bifurcations of cycles, each branch with its two ends, and the notes."""
    blocks = [points_summary(result.critical)]
    if result.searched_cycles:
        blocks.append(_cycle_points(result))
    if result.branches:
        rows = [row for branch in result.branches for row in _branch_rows(result, branch)]
        blocks.append("Branches, in floating point:\n" + text_table(rows, indent=2))
    if result.notes:
        blocks.append("\n".join(hanging(f"note: {note}") for note in result.notes))
    return "\n\n".join(blocks)


def _cycle_points(result: Diagram) -> str:
    if not result.cycle_points:
        sought = "bifurcation of cycles" if result.cycles else "limit cycle"
        return f"No {sought} was found; that is no proof."
    (name,) = result.vary
    rows = [[point.title, point.text(name), point.text("period")] for point in result.cycle_points]
    remarks = [
        hanging(f"  {point.kind} at {point.text(name)}: {note}")
        for point in result.cycle_points
        for note in (point.notes[1:] if point.saddle_node else point.notes)  # the title says the first
    ]
    table = text_table(rows, ["", name, "period"], indent=2)
    return "\n".join(["Bifurcations of cycles: NOT proved", table, *remarks, UNPROVED])


def _branch_rows(result: Diagram, branch: _Branch) -> list[list[str]]:
    start, end = (
        ", ".join(f"{name} = {branch.values[name][i]:.6g}" for name in result.vary) for i in (0, -1)
    )
    return [[_TITLES[branch.kind], "from", start, branch.start.detail], ["", "to", end, branch.end.detail]]


def diagram_csv(result: Diagram) -> str:
    """One row for each computed point of each branch, then one for each critical point.

    The branches, and after them the polygons of stable rest, are numbered from 1. A critical point has
    no number, and carries its trusted digits.
    """
    states = result.model.state_names
    header = ["branch", "kind", *result.vary, *states]
    if len(result.vary) == 2:
        header += ["criticality", "omega"]
    else:
        header += ["stable", "period", *(f"{edge}({name})" for name in states for edge in ("min", "max"))]
        header += [f"{part}(multiplier {k})" for k in range(1, len(states)) for part in ("re", "im")]
    rows = [
        [number, branch.kind, *cells]
        for number, branch in enumerate(result.branches, 1)
        for cells in zip(*_columns(result, branch))
    ]
    for number, polygon in enumerate(result.stable_rest, len(result.branches) + 1):
        rows += [[number, "stable-rest", *rounded(corner, 9)] for corner in polygon]
    for point in result.points:
        data = point.to_json()
        cells = [data["values"].get(name) for name in (*result.vary, *states)]
        rows.append([None, point.kind, *cells, None, data["coefficients"].get("period")])
    return csv_text(header, (row + [None] * (len(header) - len(row)) for row in rows))


def _columns(result: Diagram, branch: _Branch) -> list[Iterable[object]]:
    states, data = result.model.state_names, branch.to_json()
    blank = [None] * len(branch.values[next(iter(result.vary))])
    columns = [data["values"].get(name, blank) for name in (*result.vary, *states)]
    if isinstance(branch, PlaneCurve):
        return [*columns, branch.criticality, data.get("omega", blank)]
    if isinstance(branch, EquilibriumBranch):
        return [*columns, branch.stable]
    extremes = [data[edge][name] for name in states for edge in ("minimum", "maximum")]
    multipliers = zip(*([part for z in row for part in z or (None, None)] for row in data["multipliers"]))
    return [*columns, branch.stable, data["period"], *extremes, *multipliers]
