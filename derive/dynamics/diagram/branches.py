"""Branches of equilibria and curves of bifurcations, as a diagram carries them: through their proved points."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from derive.arithmetic.arrays import Array
from derive.continuation import paths as continuation
from derive.continuation.bifurcation_curves import REACHES_BOGDANOV_TAKENS, BifurcationCurve
from derive.continuation.equilibrium_branches import Branch
from derive.continuation.float_problem import FloatProblem
from derive.critical.results import Point
from derive.dynamics.cycles.results import End, branch_repr, complex_json, rounded

_REASONS = {
    continuation.LEFT_BOX: "range",
    continuation.STALLED: "no-convergence",
    continuation.CLOSED: "closed",
    continuation.TOO_LONG: "step-limit",
    REACHES_BOGDANOV_TAKENS: "bogdanov-takens",
}
_CRITICALITY = {-1: "supercritical", 1: "subcritical"}
_DETOUR = 1.01  # the most by which the way through a point of an arc is longer than its chord


@dataclass(frozen=True, eq=False)
class EquilibriumBranch:
    """A curve of equilibria, in floating point. `stable` is None at a bifurcation."""

    values: Mapping[str, Array]  # the states and the parameter
    eigenvalues: Any  # a row for each equilibrium, by falling real part
    stable: tuple[bool | None, ...]
    start: End
    end: End
    kind: str = "equilibrium"

    def __repr__(self) -> str:
        return branch_repr(self)

    def to_json(self) -> dict[str, Any]:
        eigenvalues = complex_json(self.eigenvalues, 6)
        return {**_json(self), "stable": list(self.stable), "eigenvalues": eigenvalues}


@dataclass(frozen=True, eq=False)
class PlaneCurve:
    """A curve of folds or of Hopf points in two parameters, in floating point.

    `criticality` is None on a curve of folds, and where it changes or is unknown.
    """

    kind: str
    values: Mapping[str, Array]  # the states and both parameters
    criticality: tuple[str | None, ...]
    omega: Array | None
    start: End
    end: End

    def __repr__(self) -> str:
        return branch_repr(self)

    def to_json(self) -> dict[str, Any]:
        if self.omega is None:
            return _json(self)
        return {**_json(self), "criticality": list(self.criticality), "omega": rounded(self.omega, 7)}


def _json(branch: EquilibriumBranch | PlaneCurve) -> dict[str, Any]:
    return {
        "kind": branch.kind,
        "values": {name: rounded(column, 9) for name, column in branch.values.items()},
        "start": vars(branch.start),
        "end": vars(branch.end),
        "proved": False,
    }


def equilibrium_branch(
    landscape: FloatProblem, names: Sequence[str], branch: Branch, points: Sequence[Point]
) -> EquilibriumBranch:
    """Return the branch with its bifurcations put in, so that its stability changes exactly at them."""
    marks = [_coordinates(point, names) for point in points if point.kind != "neutral-saddle"]
    rows, sources = _threaded(landscape, branch.points, marks)
    marked = sources < 0
    for index in np.flatnonzero(marked[:-1] & marked[1:])[::-1]:
        # Nothing would tell the stability between two bifurcations within one step.
        chord = rows[index + 1] - rows[index]
        if middle := continuation.correct(landscape, rows[index] + chord / 2, chord):
            rows, marked = np.insert(rows, index + 1, middle[0], axis=0), np.insert(marked, index + 1, False)
    eigenvalues = np.sort_complex(landscape.eigenvalues(rows))[:, ::-1]
    growth = eigenvalues[:, 0].real
    undecided = marked | ~(np.abs(growth) > 1e-15 * np.abs(eigenvalues).max(axis=1))
    stable = tuple(None if unknown else bool(rate < 0) for rate, unknown in zip(growth, undecided))
    return EquilibriumBranch(dict(zip(names, rows.T)), eigenvalues, stable, *map(_end, branch.ends))  # type: ignore[arg-type]


def bifurcation_curve(
    landscape: FloatProblem, names: Sequence[str], curve: BifurcationCurve, points: Sequence[Point]
) -> PlaneCurve:
    """Return the curve, passing through the points at which it changes character."""
    kinds = ("cusp",) if curve.kind == "fold" else ("generalized-hopf",)
    marks = [_coordinates(point, names) for point in points if point.kind in kinds]
    rows, sources = _threaded(landscape, curve.points, marks)
    criticality: list[str | None] = [None] * len(rows)
    omega = None
    if curve.omega is not None and curve.lyapunov_sign is not None:
        criticality = [_CRITICALITY.get(curve.lyapunov_sign[row]) if row >= 0 else None for row in sources]
        omega = np.interp(np.arange(len(rows)), np.flatnonzero(sources >= 0), curve.omega)
        for row in np.flatnonzero(sources < 0):
            frequencies = landscape.eigenvalues(rows[row : row + 1])[0].imag
            omega[row] = frequencies[np.abs(frequencies - omega[row]).argmin()]
    start, end = map(_end, curve.ends)
    return PlaneCurve(curve.kind, dict(zip(names, rows.T)), tuple(criticality), omega, start, end)


def _end(detail: str) -> End:
    return End(_REASONS.get(detail, "time-limit"), detail)


def _coordinates(point: Point, names: Sequence[str]) -> Array:
    return np.array([float(point.values[name]) for name in names])


def _threaded(landscape: FloatProblem, path: Array, marks: Sequence[Array]) -> tuple[Array, Any]:
    """Insert the marks that lie on a path. Return its rows, and the old number of each: -1 for a mark."""
    for edge in (landscape.low, landscape.high):  # an end on the box's edge is there but for rounding
        path = np.where(np.abs(path - edge) < 1e-11 * landscape.scale(path), edge, path)
    rows, places = list(path), list(range(len(path)))
    order = [float(place) for place in places]
    for mark in marks if len(path) > 1 else ():
        offsets = (path - mark) / landscape.scale(mark)
        gaps, chords = (np.linalg.norm(part, axis=1) for part in (offsets, np.diff(offsets, axis=0)))
        detours = (gaps[:-1] + gaps[1:]) / (chords + 1e-9)
        chord = int(detours.argmin())
        if detours[chord] < _DETOUR:
            rows.append(mark)
            places.append(-1)
            order.append(chord + gaps[chord] / (gaps[chord] + gaps[chord + 1]))
    sequence = np.argsort(order, kind="stable")
    return np.array(rows)[sequence], np.array(places)[sequence]
