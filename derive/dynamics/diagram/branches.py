"""Branches of equilibria and curves of bifurcations, as a diagram carries them: through their proved points."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from derive.arithmetic.arrays import Array
from derive.continuation.bifurcation_curves import BifurcationCurve
from derive.continuation.dense import correct
from derive.continuation.equilibrium_branches import Branch
from derive.continuation.float_problem import Complexes, FloatProblem
from derive.critical.results import Point
from derive.dynamics.cycles.results import DrawnBranch, complex_json, rounded
from derive.files import Json

_CRITICALITY = {-1: "supercritical", 1: "subcritical"}
_DETOUR = 1.01  # the most by which the way through a point of an arc is longer than its chord
_NO_CHORD, _ON_EDGE = 1e-9, 1e-11  # of the scale: lengths that are zero but for rounding
_NO_SIGN = 1e-15  # of the largest eigenvalue: a real part that is only rounding


@dataclass(frozen=True, eq=False, repr=False)
class EquilibriumBranch(DrawnBranch):
    """A curve of equilibria, in floating point. `stable` is None at a bifurcation."""

    eigenvalues: Complexes  # a row for each equilibrium, by falling real part
    stable: tuple[bool | None, ...]

    def to_json(self) -> Json:
        eigenvalues = complex_json(self.eigenvalues, 6)
        return {**self._json(9), "stable": list(self.stable), "eigenvalues": eigenvalues}


@dataclass(frozen=True, eq=False, repr=False)
class PlaneCurve(DrawnBranch):
    """A curve of folds or of Hopf points in two parameters, in floating point.

    `criticality` is None on a curve of folds, and where it changes or is unknown.
    """

    criticality: tuple[str | None, ...]
    omega: Array | None

    def to_json(self) -> Json:
        if self.omega is None:
            return self._json(9)
        return {**self._json(9), "criticality": list(self.criticality), "omega": rounded(self.omega, 7)}


def equilibrium_branch(problem: FloatProblem, branch: Branch, points: Sequence[Point]) -> EquilibriumBranch:
    """Return the branch with its bifurcations put in, so that its stability changes exactly at them."""
    marks = [point for point in points if point.kind != "neutral-saddle"]
    rows, sources = _threaded(problem, branch.points, marks)
    marked = sources < 0
    for index in np.flatnonzero(marked[:-1] & marked[1:])[::-1]:
        # Nothing would tell the stability between two bifurcations within one step.
        chord = rows[index + 1] - rows[index]
        if middle := correct(problem, rows[index] + chord / 2, chord):
            rows, marked = np.insert(rows, index + 1, middle.z, axis=0), np.insert(marked, index + 1, False)
    eigenvalues = np.sort_complex(problem.eigenvalues(rows))[:, ::-1]
    growth = eigenvalues[:, 0].real
    undecided = marked | ~(np.abs(growth) > _NO_SIGN * np.abs(eigenvalues).max(axis=1))
    stable = tuple(None if unknown else bool(rate < 0) for rate, unknown in zip(growth, undecided))
    return EquilibriumBranch(
        "equilibrium", dict(zip(problem.names, rows.T)), *branch.ends, eigenvalues, stable
    )


def plane_curve(problem: FloatProblem, curve: BifurcationCurve, points: Sequence[Point]) -> PlaneCurve:
    """Return the curve, passing through the points at which it changes character."""
    kind = "cusp" if curve.kind == "fold" else "generalized-hopf"
    marks = [point for point in points if point.kind == kind]
    rows, sources = _threaded(problem, curve.points, marks)
    criticality: list[str | None] = [None] * len(rows)
    omega = None
    if curve.omega is not None and curve.lyapunov_sign is not None:
        criticality = [_CRITICALITY.get(curve.lyapunov_sign[row]) if row >= 0 else None for row in sources]
        omega = np.interp(np.arange(len(rows)), np.flatnonzero(sources >= 0), curve.omega)
        for row in np.flatnonzero(sources < 0):
            frequencies = problem.eigenvalues(rows[row : row + 1])[0].imag
            omega[row] = frequencies[np.abs(frequencies - omega[row]).argmin()]
    return PlaneCurve(curve.kind, dict(zip(problem.names, rows.T)), *curve.ends, tuple(criticality), omega)


def _threaded(problem: FloatProblem, path: Array, points: Sequence[Point]) -> tuple[Array, NDArray[np.intp]]:
    """Insert the points that lie on a path. Return its rows, and the old number of each: -1 for a new one."""
    for edge in (problem.low, problem.high):  # an end on the box's edge is there but for rounding
        path = np.where(np.abs(path - edge) < _ON_EDGE * problem.scale(path), edge, path)
    rows, places = list(path), list(range(len(path)))
    order = [float(place) for place in places]
    for point in points if len(path) > 1 else ():
        mark = np.array([float(point.values[name]) for name in problem.names])
        offsets = (path - mark) / problem.scale(mark)
        gaps, chords = (np.linalg.norm(part, axis=1) for part in (offsets, np.diff(offsets, axis=0)))
        detours = (gaps[:-1] + gaps[1:]) / (chords + _NO_CHORD)
        chord = int(detours.argmin())
        if detours[chord] < _DETOUR:
            rows.append(mark)
            places.append(-1)
            order.append(chord + gaps[chord] / (gaps[chord] + gaps[chord + 1]))
    sequence = np.argsort(order, kind="stable")
    return np.array(rows)[sequence], np.array(places)[sequence]
