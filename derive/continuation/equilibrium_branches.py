"""Every branch of equilibria that can be found in one parameter, in double precision, and the places worth proving."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np

from derive.arithmetic.arrays import Array
from derive.budget import Budget
from derive.continuation import work
from derive.continuation.dense import correct, null_directions
from derive.continuation.float_problem import Complexes, FloatProblem, pair_sum_product
from derive.continuation.paths import Path, trace_all, zeros_along
from derive.continuation.seeds import branch_seeds
from derive.continuation.stepper import End, Reason

MOSTLY = 0.9  # of a path's points: what holds at so many holds all along it, but for rounding
_NEGLIGIBLE = 1e-11  # relative: zero, to the corrector's accuracy
_FEW_POINTS = 8  # of a path too short to say anything about
_MOST_CROSSINGS = 50  # on one branch: more are noise
_ACROSS, _BEYOND = 4e-3, 5e-3  # of the scale, from a branch point and a stall: clear of the old path


class Candidate(NamedTuple):
    """A place where a defining system seems to be solved."""

    system: str
    coordinates: Array
    extra: tuple[float, ...] = ()


@dataclass(frozen=True)
class Branch:
    """A curve of equilibria. Each row of `points` holds the states, then the parameter."""

    points: Array
    ends: tuple[End, End]  # before the first point and after the last
    candidates: tuple[Candidate, ...]
    degenerate: tuple[str, ...]  # the defining systems that hold all along it


def follow_branches(problem: FloatProblem, budget: Budget, thorough: bool = True) -> list[Branch]:
    """Return the branches in the box, isolas included, none of them proved. See `branch_seeds` for `thorough`."""
    with np.errstate(all="ignore"):
        with work.share(budget, 1 / 4):
            seeds, branches = _resolved(problem, branch_seeds(problem, thorough)), []
        problem.adopt_sizes(seeds)
        with work.share(budget):
            for path in trace_all(problem, seeds):
                branches.append(_inspect(problem, path))
                seeds += _resolved(problem, list(_further_seeds(problem, path, branches[-1])))
    return branches


def _resolved(problem: FloatProblem, seeds: list[Array]) -> list[Array]:
    return list(compress(seeds, problem.is_resolved(np.array(seeds)))) if seeds else []


def _inspect(problem: FloatProblem, path: Path) -> Branch:
    def fold(points: Array, tangents: Array) -> Array:
        return np.linalg.det(problem.jacobian(points))

    def hopf(points: Array, tangents: Array) -> Array:
        return pair_sum_product(problem.eigenvalues(points))

    def branch_point(points: Array, tangents: Array) -> Array:
        across = tangents / problem.scale(points) ** 2
        return np.linalg.det(np.concatenate([problem.derivative(points), across[:, None]], axis=1))

    eigenvalues = problem.eigenvalues(path.points)
    degenerate = _degenerate_systems(problem, path, eigenvalues)
    candidates, resolved = [], problem.is_resolved(path.points)
    for system, test in (("branch-point", branch_point), ("fold", fold), ("hopf", hopf)):
        values = pair_sum_product(eigenvalues) if test is hopf else test(path.points, path.tangents)
        values = np.where(resolved, values, np.nan)
        for z, _ in () if system in degenerate else zeros_along(problem, path, test, values):
            candidates.append(Candidate(system, z))
            if work.must_stop():
                break
    return Branch(problem.snapped(path.points), path.ends, tuple(candidates), degenerate)


def _degenerate_systems(problem: FloatProblem, path: Path, eigenvalues: Complexes) -> tuple[str, ...]:
    if len(path.points) < _FEW_POINTS:
        return ()
    first, second = (eigenvalues[:, index] for index in np.triu_indices(problem.size, 1))
    neutral = (np.abs(first + second) < _NEGLIGIBLE * np.abs(first)).any(axis=1).mean() > MOSTLY
    vertical = np.ptp(path.points[:, -1]) < _NEGLIGIBLE * problem.width
    return ("hopf",) * bool(neutral) + ("fold",) * bool(vertical)


def _further_seeds(problem: FloatProblem, path: Path, branch: Branch) -> Iterator[Array]:
    """Yield points on the other branch at each branch point, and beyond each place where the path stalled."""
    for z in [z for system, z, _ in branch.candidates if system == "branch-point"][:_MOST_CROSSINGS]:
        scale = problem.scale(z)
        plane = null_directions(problem, z) / scale
        nearest = np.linalg.norm((path.points - z) / scale, axis=1).argmin()
        a, b = plane @ (path.tangents[nearest] / scale)
        other = (b * plane[0] - a * plane[1]) * scale
        for sign in (1, -1):
            if found := correct(problem, z + sign * _ACROSS * other, other):
                yield found.z
    for index, sign in ((0, -1), (-1, 1)):
        if path.ends[index].reason is Reason.NO_CONVERGENCE and len(path.points) > _FEW_POINTS:
            z = path.points[index]
            axes = np.diag(problem.scale(z))
            yield from problem.equilibria_from(
                z + _BEYOND * np.vstack([axes, -axes, sign * path.tangents[index]])
            )
