"""Every branch of equilibria that can be found in one parameter, in double precision, and the places worth proving."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from derive.arithmetic.arrays import Array
from derive.budget import Budget
from derive.continuation import work
from derive.continuation.float_problem import FloatProblem, pair_sum_product
from derive.continuation.paths import STALLED, Path, correct, null_directions, trace_all, zeros_along
from derive.continuation.seeds import branch_seeds, newton

_NEGLIGIBLE = 1e-11


class Candidate(NamedTuple):
    """A place where a defining system seems to be solved."""

    system: str
    coordinates: Array
    extra: tuple[float, ...] = ()


@dataclass(frozen=True)
class Branch:
    """A curve of equilibria. Each row of `points` holds the states, then the parameter."""

    points: Array
    eigenvalues: Any  # a row for each point
    ends: tuple[str, str]  # why it stops, before the first point and after the last
    candidates: tuple[Candidate, ...]
    degenerate: tuple[str, ...]  # the defining systems that hold all along it

    @property
    def stable(self) -> Any:
        return self.eigenvalues.real.max(axis=1) < 0


def follow_branches(landscape: FloatProblem, budget: Budget, thorough: bool = True) -> list[Branch]:
    """Return the branches in the box, isolas included, none of them proved. See `branch_seeds` for `thorough`."""
    with np.errstate(all="ignore"):
        with work.share(budget, 1 / 4):
            seeds, branches = _resolved(landscape, branch_seeds(landscape, thorough)), []
        landscape.adopt_sizes(seeds)
        with work.share(budget):
            for path in trace_all(landscape, seeds):
                branches.append(_inspect(landscape, path))
                seeds += _resolved(landscape, list(_further_seeds(landscape, path, branches[-1])))
    return branches


def _resolved(landscape: FloatProblem, seeds: list[Array]) -> list[Array]:
    return list(compress(seeds, landscape.is_resolved(np.array(seeds)))) if seeds else []


def _inspect(landscape: FloatProblem, path: Path) -> Branch:
    def fold(points: Array, tangents: Array) -> Array:
        return np.linalg.det(landscape.jacobian(points))

    def hopf(points: Array, tangents: Array) -> Array:
        return pair_sum_product(landscape.eigenvalues(points))

    def branch_point(points: Array, tangents: Array) -> Array:
        across = tangents / landscape.scale(points) ** 2
        return np.linalg.det(np.concatenate([landscape.derivative(points), across[:, None]], axis=1))

    eigenvalues = landscape.eigenvalues(path.points)
    degenerate = _degenerate_systems(landscape, path, eigenvalues)
    candidates, resolved = [], landscape.is_resolved(path.points)
    for system, test in (("branch-point", branch_point), ("fold", fold), ("hopf", hopf)):
        values = np.where(resolved, test(path.points, path.tangents), np.nan)
        for z, _ in () if system in degenerate else zeros_along(landscape, path, test, values):
            candidates.append(Candidate(system, z))
            if work.must_stop():
                break
    return Branch(landscape.snapped(path.points), eigenvalues, path.ends, tuple(candidates), degenerate)


def _degenerate_systems(landscape: FloatProblem, path: Path, eigenvalues: Any) -> tuple[str, ...]:
    if len(path.points) < 8:
        return ()
    first, second = (eigenvalues[:, index] for index in np.triu_indices(landscape.size, 1))
    neutral = (np.abs(first + second) < _NEGLIGIBLE * np.abs(first)).any(axis=1).mean() > 0.9
    vertical = np.ptp(path.points[:, -1]) < _NEGLIGIBLE * (landscape.high[-1] - landscape.low[-1])
    return ("hopf",) * bool(neutral) + ("fold",) * bool(vertical)


def _further_seeds(landscape: FloatProblem, path: Path, branch: Branch) -> Iterator[Array]:
    """Yield points on the other branch at each branch point, and beyond each place where the path stalled."""
    for z in [candidate.coordinates for candidate in branch.candidates if candidate.system == "branch-point"][
        :50
    ]:
        scale = landscape.scale(z)
        plane = null_directions(landscape, z) / scale
        nearest = np.linalg.norm((path.points - z) / scale, axis=1).argmin()
        a, b = plane @ (path.tangents[nearest] / scale)
        other = (b * plane[0] - a * plane[1]) * scale
        for sign in (1, -1):
            if found := correct(landscape, z + sign * 4e-3 * other, other):
                yield found[0]
    for index, sign in ((0, -1), (-1, 1)):
        if path.ends[index] == STALLED and len(path.points) > 8:
            z = path.points[index]
            beside = np.vstack(
                [np.diag(landscape.scale(z)), -np.diag(landscape.scale(z)), sign * path.tangents[index]]
            )
            yield from newton(landscape, z + 5e-3 * beside)
