"""Curves of folds and of Hopf points in two parameters, in double precision, and the places on them worth proving."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from derive.arithmetic.arrays import Array
from derive.budget import Budget
from derive.continuation import work
from derive.continuation.equilibrium_branches import Candidate, follow_branches
from derive.continuation.float_problem import FloatProblem, most_nearly_imaginary, pair_sum_product
from derive.continuation.paths import ImplicitCurve, Path, trace_all, zeros_along
from derive.continuation.seeds import reduction_is_regular, scan_values, solved_for

REACHES_BOGDANOV_TAKENS = "its frequency falls to zero, at a Bogdanov-Takens point"

_DIFFERENCE = 2e-8  # of the scale; these derivatives only steer
_SLICES = 7

Lyapunov = Callable[[list[float], float], float]
"""Re c1 at a Hopf point, from its coordinates and omega**2; nan where it is unknown."""


@dataclass(frozen=True)
class BifurcationCurve:
    """A curve of folds or of Hopf points. Each row of `points` holds the states, then the two parameters."""

    kind: str
    points: Array
    ends: tuple[str, str]  # why it stops, before the first point and after the last
    candidates: tuple[Candidate, ...]
    omega: Array | None = None
    lyapunov_sign: Array | None = None  # of l1: -1 supercritical, 1 subcritical, nan unknown


class _Conditioned(ImplicitCurve):
    """Equilibria on which further conditions hold."""

    longest_step = 0.02

    def __init__(self, landscape: FloatProblem) -> None:
        self.landscape = landscape
        self.count = len(landscape.start)

    @abstractmethod
    def conditions(self, points: Array) -> Array: ...

    def residual(self, z: Array) -> Array:
        return np.concatenate([self.landscape.residual(z), self.conditions(z)])

    def derivative(self, z: Array) -> Array:
        steps = _DIFFERENCE * self.scale(z)
        points = np.vstack([z, z + np.diag(steps)])
        # For a handful of rows, plain floats are quicker than arrays.
        values = (
            np.array([*map(self.conditions, points)]) if self.landscape.size == 2 else self.conditions(points)
        )
        matrix = np.zeros((len(z) - 1, len(z)))
        matrix[: self.landscape.size, : self.count] = self.landscape.derivative(z)
        matrix[self.landscape.size :] = (values[1:] - values[0]).T / steps
        return matrix

    def scale(self, z: Array) -> Array:
        return self.landscape.scale(z)

    def margins(self, z: Array) -> Array:
        return self.landscape.margins(z)


class _Folds(_Conditioned):
    def conditions(self, points: Array) -> Array:
        return np.linalg.det(self.landscape.jacobian(points))[..., None]

    def are_branch_points(self, path: Path) -> bool:
        """Whether the determinant vanishes along the path because branches cross there, as under a symmetry.

        Then the derivative by the states and the parameters together loses rank, and regains it nearby.
        """
        scale = self.scale(path.points)
        beside = path.points + 1e-2 * scale * np.cos(np.arange(self.count))
        here, there = (
            np.nan_to_num(self.landscape.derivative(z) * scale[:, None]) for z in (path.points, beside)
        )
        sizes = np.abs(there).max(axis=2, keepdims=True) + 1e-300
        least = [np.linalg.svd(matrices / sizes, compute_uv=False)[:, -1] for matrices in (here, there)]
        return bool((least[0] < 1e-4 * least[1]).mean() > 0.9)

    def inspect(self, path: Path) -> BifurcationCurve:
        def other_eigenvalues(points: Array, tangents: Array) -> Array:
            values = self.landscape.eigenvalues(points)
            return np.prod(
                np.take_along_axis(values, np.abs(values).argsort(axis=1)[:, 1:], axis=1), axis=1
            ).real

        candidates = [Candidate("bogdanov-takens", z) for z, _ in zeros_along(self, path, other_eigenvalues)]
        # At a cusp the curve stands still in both parameters.
        for axis in (-2, -1):
            for z, tangent in _turning_points(self, path, axis):
                if np.abs(tangent / self.scale(z))[-2:].max() < 1e-3:
                    candidates.append(Candidate("cusp", z))
        return BifurcationCurve("fold", self.landscape.snapped(path.points), path.ends, tuple(candidates))


class _Hopfs(_Conditioned):
    """The last unknown is omega**2. It tells which pair of eigenvalues is meant, and is smooth through zero."""

    def __init__(self, landscape: FloatProblem, re_c1: Lyapunov, typical: float) -> None:
        super().__init__(landscape)
        self._re_c1, self._typical = re_c1, typical

    def scale(self, z: Array) -> Array:
        return np.append(self.landscape.scale(z[:-1]), 8 * max(abs(z[-1]), self._typical))

    def margins(self, z: Array) -> Array:
        return np.append(self.landscape.margins(z[:-1]), z[-1] / self._typical)

    def _spectrum(self, points: Array) -> Any:
        """Return the eigenvalues at each row, the critical pair first."""
        values, rows = self.landscape.eigenvalues(points), np.arange(len(points))
        for place, sign in enumerate((1, -1)):
            target = sign * np.sqrt(-points[:, -1:] + 0j)
            nearest = place + np.abs(values[:, place:] - target).argmin(axis=1)
            values[rows, place], values[rows, nearest] = values[rows, nearest], values[rows, place]
        return values

    def conditions(self, points: Array) -> Array:
        if self.landscape.size == 2:
            (a, c), (b, d) = self.landscape.jacobian(points).T
            return np.array([a + d, a * d - b * c - points.T[-1]]).T
        first, second = self._spectrum(np.atleast_2d(points)).T[:2]
        values = np.array([(first + second).real, (first * second).real - points.T[-1]]).T
        return values if points.ndim > 1 else values[0]

    def _lyapunov(self, points: Array, tangents: Array) -> Array:
        """A function with the sign of l1 that stays finite as omega falls to zero."""
        if self.landscape.size == 2:
            numerator = self.landscape.field.lyapunov_numerator(*self.landscape.split(points))
            return numerator * np.sign(self.landscape.jacobian(points)[:, 0, 1])
        work.charge_lyapunov(self.landscape.terms, self.landscape.size, len(points))
        least = 1e-9 * self._typical
        return np.array([s * self._re_c1(z, s) if s > least else np.nan for *z, s in points.tolist()])

    def inspect(self, path: Path) -> BifurcationCurve:
        def zero_eigenvalue(points: Array, tangents: Array) -> Array:
            return np.prod(self._spectrum(points)[:, 2:], axis=1).real

        def second_pair(points: Array, tangents: Array) -> Array:
            return pair_sum_product(self._spectrum(points)[:, 2:])

        lyapunov = self._lyapunov(path.points, path.tangents)
        found = {
            "generalized-hopf": zeros_along(self, path, self._lyapunov, lyapunov),
            "hopf-turning-point": _turning_points(self, path, -2),
            "zero-hopf": zeros_along(self, path, zero_eigenvalue),
        }
        candidates = [Candidate(system, z[:-1]) for system, zeros in found.items() for z, _ in zeros]
        for z, _ in zeros_along(self, path, second_pair):
            if other := most_nearly_imaginary(self._spectrum(z[None])[0, 2:]):
                candidates.append(Candidate("double-hopf", z[:-1], (z[-1], other.imag**2)))
        ends = list(path.ends)
        for index in (0, -1):
            if path.points[index, -1] < 1e-7 * self._typical:
                ends[index] = REACHES_BOGDANOV_TAKENS
                candidates.append(Candidate("bogdanov-takens", path.points[index, :-1]))
        omega = np.sqrt(np.maximum(path.points[:, -1], 0))
        return BifurcationCurve(
            "hopf",
            self.landscape.snapped(path.points[:, :-1]),
            (ends[0], ends[1]),
            tuple(candidates),
            omega,
            np.sign(lyapunov),
        )


def _turning_points(curve: ImplicitCurve, path: Path, axis: int) -> Iterator[tuple[Array, Array]]:
    """Yield the places where the curve turns back in one unknown, unless it never moves in that one."""
    if np.ptp(path.points[:, axis]) > 1e-7 * curve.scale(path.points[0])[axis]:
        yield from zeros_along(curve, path, lambda points, tangents: tangents[:, axis])


def _grid_seeds(landscape: FloatProblem) -> tuple[list[Candidate], bool] | None:
    """Return the sign changes on a grid in the kept state and one parameter, if f gives the other.

    Return also whether the grid spans all equilibria, as it does where that other is an applied current.
    """
    if len(landscape.field.kept) != 1:
        return None
    for position in (0, 1):
        other = landscape.size + 1 - position
        low, high = landscape.low[other], landscape.high[other]
        levels = np.linspace(low, high, 25 if landscape.size <= 12 else 7)
        kept, held = np.meshgrid(
            scan_values(landscape, 240), np.union1d(levels, landscape.start[other].clip(low, high))
        )
        points = solved_for(landscape, position, kept.ravel(), [held.ravel()] * 2)
        if points is not None and landscape.inside(points).mean() > 0.05:
            break
    else:
        return None
    spans_all = landscape.varied[position] in landscape.field.additive and reduction_is_regular(landscape)
    eigenvalues, grid = landscape.eigenvalues(points), points.reshape(*kept.shape, -1)
    seeds = []
    for system, test in (
        ("fold", np.prod(eigenvalues, axis=1).real),
        ("hopf", pair_sum_product(eigenvalues)),
    ):
        for z, values in (
            (grid, test.reshape(kept.shape)),
            (grid.swapaxes(0, 1), test.reshape(kept.shape).T),
        ):
            changes = values[:, :-1] * values[:, 1:] < 0
            share = (values[:, :-1] / (values[:, :-1] - values[:, 1:]))[changes][:, None]
            between = z[:, :-1][changes] * (1 - share) + z[:, 1:][changes] * share
            seeds += [Candidate(system, seed) for seed in between[landscape.inside(between)]]
    return seeds, spans_all and bool(landscape.ranged[list(landscape.field.kept)].all())


def _slice_seeds(landscape: FloatProblem, thorough: bool, budget: Budget) -> Iterator[Candidate]:
    """Yield the folds and Hopf points on lines across the box.

    One line is at the model's own value. If `thorough`, others are on the edges and between them.
    """
    size = landscape.size
    low, high, current = landscape.low[size:], landscape.high[size:], landscape.start[size:]
    lines = [(1, current[1])] if low[1] <= current[1] <= high[1] else []
    if thorough:
        lines += [(1, low[1] + (high[1] - low[1]) * (k + 0.382) / _SLICES) for k in range(_SLICES)]
        lines += [(0, np.clip(current[0], low[0], high[0]))]
        lines += [(position, edge[position]) for position in (1, 0) for edge in (low, high)]
    # Lines share their branches, so one slow search is enough; it comes last, in case time runs out.
    for count, (position, value) in enumerate(reversed(lines), 1):
        if work.must_stop():
            return
        line = landscape.holding(position, float(value))
        line.longest_step *= 3  # the limit on turning still keeps the steps short where it matters
        for branch in follow_branches(line, budget, thorough=thorough and count == len(lines)):
            crossings = [z for system, z, _ in branch.candidates if system == "branch-point"]
            for system, z, _ in branch.candidates:
                if not any(np.abs((z - other) / line.scale(z)).max() < 1e-4 for other in crossings):
                    yield Candidate(system, np.insert(z, size + position, value))


def follow_curves(landscape: FloatProblem, re_c1: Lyapunov, budget: Budget) -> list[BifurcationCurve]:
    """Return the fold and Hopf curves inside the box. Nothing about them is proved."""
    with np.errstate(all="ignore"):
        with work.charged_to(budget):
            grid = _grid_seeds(landscape)
        seeds, spans_all = grid or ([], False)
        if not spans_all:
            with work.share(budget, 1 / 2) as stage:
                seeds = [*_slice_seeds(landscape, grid is None, stage.budget), *seeds]
    with np.errstate(all="ignore"), work.share(budget):
        landscape.adopt_sizes([seed.coordinates for seed in seeds])
        hopf_seeds = [
            np.append(z, critical.imag**2)
            for system, z, _ in seeds
            if system == "hopf" and (critical := most_nearly_imaginary(landscape.eigenvalues(z[None])[0]))
        ]
        folds = _Folds(landscape)
        paths = trace_all(folds, [z for system, z, _ in seeds if system == "fold"])
        curves = [folds.inspect(path) for path in paths if not folds.are_branch_points(path)]
        if hopf_seeds:
            hopfs = _Hopfs(landscape, re_c1, typical=0.1 * float(np.median([z[-1] for z in hopf_seeds])))
            curves += [hopfs.inspect(path) for path in trace_all(hopfs, hopf_seeds)]
    return curves
