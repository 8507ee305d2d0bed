"""Phase planes, f(V) curves and q-p curves as text and as CSV."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from derive.dynamics.phase.plane import PhasePlane, RestPoint
from derive.dynamics.phase.steady_curves import SteadyCurves
from derive.report.layout.data import csv_text
from derive.typeset.plain import text_table


def phase_text(plane: PhasePlane) -> str:
    """List the equilibria and cycles of a phase plane."""
    names = list(plane.window)
    window = ", ".join(f"{name} from {low:.4g} to {high:.4g}" for name, (low, high) in plane.window.items())
    parts = [f"{plane.model.name}: {window}"]
    if plane.equilibria or plane.nullclines:
        places = ([point.values[name] for name in names] for point in plane.equilibria)
        parts.append(_equilibria_text(plane.equilibria, names, places))
    rows = [
        [_stability(cycle.stable), f"{cycle.period:.7g}"]
        + [f"{row.min():.5g} to {row.max():.5g}" for row in plane.curve(cycle)]
        for cycle in plane.cycles
    ]
    if plane.nullclines:
        parts.append(text_table(rows, ["cycle", "period", *names], 2) if rows else "  No cycle was found.")
    ends = [[f"{x:.6g}" for x in plane.curve(one)[:, [0, -1]].T.ravel()] for one in plane.trajectories]
    if ends:
        header = [f"trajectory from {names[0]}", names[1], f"to {names[0]}", names[1]]
        parts.append(text_table(ends, header, 2))
    return "\n\n".join(parts)


def _equilibria_text(found: Sequence[RestPoint], names: list[str], places: Iterable[Iterable[float]]) -> str:
    rows = [[point.type, *(f"{x:.9g}" for x in place)] for point, place in zip(found, places)]
    none = "  No equilibrium was found within the ranges."
    return text_table(rows, ["equilibrium", *names], 2) if rows else none


def _stability(stable: bool) -> str:
    return "stable" if stable else "unstable"


def phase_csv(plane: PhasePlane) -> str:
    """One row a point. `kind` and `index` say which curve it is on; the flow has rates too."""
    x, y = plane.window
    return csv_text(["kind", "index", x, y, f"d{x}/dt", f"d{y}/dt"], _phase_rows(plane))


def _phase_rows(plane: PhasePlane) -> Iterator[list[object]]:
    shapes = [(f"{name} nullcline", piece) for name, pieces in plane.nullclines.items() for piece in pieces]
    for point in plane.equilibria:
        shapes.append((point.type, np.array([[point.values[name]] for name in plane.window])))
    shapes += [(f"{_stability(cycle.stable)} cycle", plane.curve(cycle)) for cycle in plane.cycles]
    shapes += [("trajectory", plane.curve(one)) for one in plane.trajectories]
    for index, (kind, points) in enumerate([*shapes, ("flow", plane.flow)]):
        yield from ([kind, index, *point, None, None][:6] for point in points.T.tolist())


def curves_text(result: SteadyCurves) -> str:
    """List the equilibria on each curve."""
    what = f"p and q as {result.parameter} moves" if result.parameter else f"f({result.state})"
    x = result.curves[0].columns["state"]
    parts = [f"{result.model.name}: {what}, {result.state} from {x[0]:.6g} to {x[-1]:.6g}"]
    shown = ["p", "q"] if result.parameter else []
    for curve in result.curves:
        places = zip(*(curve.marks[name] for name in ("state", *shown)))
        table = _equilibria_text(curve.equilibria, [result.state, *shown], places)
        parts.append("".join(f"{name} = {value:g}:\n" for name, value in curve.setting.items()) + table)
    return "\n\n".join(parts)


def curves_csv(result: SteadyCurves) -> str:
    """One row a sample, after the compared value if there is one."""
    names, first = {"state": result.state, "parameter": result.parameter}, result.curves[0]
    rows = (
        [*curve.setting.values(), *row] for curve in result.curves for row in zip(*curve.columns.values())
    )
    return csv_text([*first.setting, *(names.get(column) or column for column in first.columns)], rows)
