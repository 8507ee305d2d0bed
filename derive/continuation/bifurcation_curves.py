"""Curves of folds and of Hopf points in two parameters, in double precision, and the places on them worth proving."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from derive.arithmetic.arrays import Array
from derive.budget import Budget
from derive.continuation import work
from derive.continuation.dense import TINY, CurvePoint, ImplicitCurve
from derive.continuation.equilibrium_branches import MOSTLY, Candidate, follow_branches
from derive.continuation.float_problem import Complexes, FloatProblem, most_nearly_imaginary, pair_sum_product
from derive.continuation.paths import Path, trace_all, zeros_along
from derive.continuation.seeds import reduction_is_regular, scan_values, slices, solved_for
from derive.continuation.stepper import End, Reason

_SLICES = 7
_GRID_SCAN, _LEVELS, _SMALL_MODEL = 240, 25, 12  # a grid of seeds; with more states its eigenvalues are dear
_DIFFERENCE = 2e-8  # of the scale; these derivatives only steer
_BESIDE, _RANK_LOST = 1e-2, 1e-4  # so far off a curve, in its scale, a lost rank is back by this ratio
_STANDSTILL = 1e-3  # the parameters' part of a unit tangent at what may be a cusp
_CONSTANT = 1e-7  # of the scale: an unknown that moves less turns only by noise
_SAME_POINT = 1e-4  # of the scale: a fold so near a branch point is that point
_IN_BOX = 0.05  # of a grid: with less of it in the box, it is too coarse there
_TYPICAL_SQUARE = 0.1  # of the seeds' median omega**2: below it, steps no longer shrink with omega**2
_NO_FREQUENCY, _NO_LYAPUNOV = 1e-7, 1e-9  # of that: where a Hopf curve has ended, and c1 is lost in rounding

_AT_BOGDANOV_TAKENS = End(Reason.BOGDANOV_TAKENS, "its frequency falls to zero, at a Bogdanov-Takens point")

Lyapunov = Callable[[list[float], float], float]
"""Re c1 at a Hopf point, from its coordinates and omega**2; nan where it is unknown."""


@dataclass(frozen=True)
class BifurcationCurve:
    """A curve of folds or of Hopf points. Each row of `points` holds the states, then the two parameters."""

    kind: str
    points: Array
    ends: tuple[End, End]  # before the first point and after the last
    candidates: tuple[Candidate, ...]
    omega: Array | None = None
    lyapunov_sign: Array | None = None  # of l1: -1 supercritical, 1 subcritical, nan unknown


class _Conditioned(ImplicitCurve):
    """Equilibria on which further conditions hold."""

    longest_step = 0.02  # steps cost more than on a branch

    def __init__(self, problem: FloatProblem) -> None:
        self.problem = problem
        self.count = len(problem.start)

    @abstractmethod
    def conditions(self, points: Array) -> Array: ...

    def residual(self, z: Array) -> Array:
        return np.concatenate([self.problem.residual(z), self.conditions(z)])

    def derivative(self, z: Array) -> Array:
        steps = _DIFFERENCE * self.scale(z)
        points = np.vstack([z, z + np.diag(steps)])
        # For a handful of rows, plain floats are quicker than arrays.
        values = (
            np.array([*map(self.conditions, points)]) if self.problem.size == 2 else self.conditions(points)
        )
        matrix = np.zeros((len(z) - 1, len(z)))
        matrix[: self.problem.size, : self.count] = self.problem.derivative(z)
        matrix[self.problem.size :] = (values[1:] - values[0]).T / steps
        return matrix

    def scale(self, z: Array) -> Array:
        return self.problem.scale(z)

    def margins(self, z: Array) -> Array:
        return self.problem.margins(z)


class _Folds(_Conditioned):
    def conditions(self, points: Array) -> Array:
        return np.linalg.det(self.problem.jacobian(points))[..., None]

    def are_branch_points(self, path: Path) -> bool:
        """Whether the determinant vanishes along the path because branches cross there, as under a symmetry.

        Then the derivative by the states and the parameters together loses rank, and regains it nearby.
        """
        scale = self.scale(path.points)
        beside = path.points + _BESIDE * scale * np.cos(np.arange(self.count))
        here, there = (
            np.nan_to_num(self.problem.derivative(z) * scale[:, None]) for z in (path.points, beside)
        )
        sizes = np.abs(there).max(axis=2, keepdims=True) + TINY
        least = [np.linalg.svd(matrices / sizes, compute_uv=False)[:, -1] for matrices in (here, there)]
        return bool((least[0] < _RANK_LOST * least[1]).mean() > MOSTLY)

    def inspect(self, path: Path) -> BifurcationCurve:
        def other_eigenvalues(points: Array, tangents: Array) -> Array:
            values = self.problem.eigenvalues(points)
            others = np.take_along_axis(values, np.abs(values).argsort(axis=1)[:, 1:], axis=1)
            return np.prod(others, axis=1).real

        candidates = [Candidate("bogdanov-takens", z) for z, _ in zeros_along(self, path, other_eigenvalues)]
        # At a cusp the curve stands still in both parameters.
        for axis in (-2, -1):
            for z, tangent in _turning_points(self, path, axis):
                if np.abs(tangent / self.scale(z))[-2:].max() < _STANDSTILL:
                    candidates.append(Candidate("cusp", z))
        return BifurcationCurve("fold", self.problem.snapped(path.points), path.ends, tuple(candidates))


class _Hopfs(_Conditioned):
    """The last unknown is omega**2. It tells which pair of eigenvalues is meant, and is smooth through zero."""

    def __init__(self, problem: FloatProblem, re_c1: Lyapunov, typical: float) -> None:
        super().__init__(problem)
        self._re_c1, self._typical = re_c1, typical

    def scale(self, z: Array) -> Array:
        return np.append(self.problem.scale(z[:-1]), 8 * max(abs(z[-1]), self._typical))

    def margins(self, z: Array) -> Array:
        return np.append(self.problem.margins(z[:-1]), z[-1] / self._typical)

    def _spectrum(self, points: Array) -> Complexes:
        """Return the eigenvalues at each row, the critical pair first."""
        values, rows = self.problem.eigenvalues(points), np.arange(len(points))
        for place, sign in enumerate((1, -1)):
            target = sign * np.sqrt(-points[:, -1:] + 0j)
            nearest = place + np.abs(values[:, place:] - target).argmin(axis=1)
            values[rows, place], values[rows, nearest] = values[rows, nearest], values[rows, place]
        return values

    def conditions(self, points: Array) -> Array:
        if self.problem.size == 2:
            (a, c), (b, d) = self.problem.jacobian(points).T
            return np.array([a + d, a * d - b * c - points.T[-1]]).T
        first, second = self._spectrum(np.atleast_2d(points)).T[:2]
        values = np.array([(first + second).real, (first * second).real - points.T[-1]]).T
        return values if points.ndim > 1 else values[0]

    def _lyapunov(self, points: Array, tangents: Array) -> Array:
        """A function with the sign of l1 that stays finite as omega falls to zero."""
        if self.problem.size == 2:
            numerator = self.problem.field.lyapunov_numerator(*self.problem.split(points))
            return numerator * np.sign(self.problem.jacobian(points)[:, 0, 1])
        work.charge_lyapunov(self.problem.terms, self.problem.size, len(points))
        least = _NO_LYAPUNOV * self._typical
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
        vanished = path.points[[0, -1], -1] < _NO_FREQUENCY * self._typical
        candidates += [Candidate("bogdanov-takens", z[:-1]) for z in path.points[[0, -1]][vanished]]
        start, end = (_AT_BOGDANOV_TAKENS if there else usual for there, usual in zip(vanished, path.ends))
        points, omega = self.problem.snapped(path.points[:, :-1]), np.sqrt(np.maximum(path.points[:, -1], 0))
        return BifurcationCurve("hopf", points, (start, end), tuple(candidates), omega, np.sign(lyapunov))


def _turning_points(curve: ImplicitCurve, path: Path, axis: int) -> Iterator[CurvePoint]:
    """Yield the places where the curve turns back in one unknown, unless it never moves in that one."""
    if np.ptp(path.points[:, axis]) > _CONSTANT * curve.scale(path.points[0])[axis]:
        yield from zeros_along(curve, path, lambda points, tangents: tangents[:, axis])


def _grid_seeds(problem: FloatProblem) -> tuple[list[Candidate], bool] | None:
    """Return the sign changes on a grid in the kept state and one parameter, if f gives the other.

    Return also whether the grid spans all equilibria, as it does where that other is an applied current.
    """
    if len(problem.field.kept) != 1:
        return None
    for position in (0, 1):
        other = problem.size + 1 - position
        low, high = problem.low[other], problem.high[other]
        levels = np.linspace(low, high, _LEVELS if problem.size <= _SMALL_MODEL else _SLICES)
        levels = np.union1d(levels, problem.start[other].clip(low, high))
        kept, held = np.meshgrid(scan_values(problem, _GRID_SCAN), levels)
        points = solved_for(problem, position, kept.ravel(), [held.ravel()] * 2)
        if points is not None and problem.inside(points).mean() > _IN_BOX:
            break
    else:
        return None
    spans_all = problem.varied[position] in problem.field.additive and reduction_is_regular(problem)
    eigenvalues, grid = problem.eigenvalues(points), points.reshape(*kept.shape, -1)
    tests = {"fold": np.prod(eigenvalues, axis=1).real, "hopf": pair_sum_product(eigenvalues)}
    seeds = []
    for system, test in tests.items():
        table = test.reshape(kept.shape)
        for z, values in ((grid, table), (grid.swapaxes(0, 1), table.T)):
            changes = values[:, :-1] * values[:, 1:] < 0
            share = (values[:, :-1] / (values[:, :-1] - values[:, 1:]))[changes][:, None]
            between = z[:, :-1][changes] * (1 - share) + z[:, 1:][changes] * share
            seeds += [Candidate(system, seed) for seed in between[problem.inside(between)]]
    return seeds, spans_all and bool(problem.ranged[list(problem.field.kept)].all())


def _slice_seeds(problem: FloatProblem, thorough: bool, budget: Budget) -> Iterator[Candidate]:
    """Yield the folds and Hopf points on lines across the box.

    One line is at the model's own value. If `thorough`, others are on the edges and between them.
    """
    size = problem.size
    low, high, current = problem.low[size:], problem.high[size:], problem.start[size:]
    lines = [(1, current[1])] if low[1] <= current[1] <= high[1] else []
    if thorough:
        lines += [(1, value) for value in slices(low[1], high[1], _SLICES)]
        lines += [(0, np.clip(current[0], low[0], high[0]))]
        lines += [(position, edge[position]) for position in (1, 0) for edge in (low, high)]
    # Lines share their branches, so one slow search is enough; it comes last, in case time runs out.
    for count, (position, value) in enumerate(reversed(lines), 1):
        if work.must_stop():
            return
        line = problem.holding(position, float(value))
        line.longest_step *= 3  # the limit on turning still keeps the steps short where it matters
        for branch in follow_branches(line, budget, thorough=thorough and count == len(lines)):
            crossings = [z for system, z, _ in branch.candidates if system == "branch-point"]
            for system, z, _ in branch.candidates:
                if not any(np.abs((z - other) / line.scale(z)).max() < _SAME_POINT for other in crossings):
                    yield Candidate(system, np.insert(z, size + position, value))


def follow_curves(problem: FloatProblem, re_c1: Lyapunov, budget: Budget) -> list[BifurcationCurve]:
    """Return the fold and Hopf curves inside the box. Nothing about them is proved."""
    with np.errstate(all="ignore"), work.charged_to(budget):
        grid = _grid_seeds(problem)
        seeds, spans_all = grid or ([], False)
        if not spans_all:
            with work.share(budget, 1 / 2) as stage:
                seeds = [*_slice_seeds(problem, grid is None, stage.budget), *seeds]
    with np.errstate(all="ignore"), work.share(budget):
        problem.adopt_sizes([seed.coordinates for seed in seeds])
        hopf_seeds = [
            np.append(z, critical.imag**2)
            for system, z, _ in seeds
            if system == "hopf" and (critical := most_nearly_imaginary(problem.eigenvalues(z[None])[0]))
        ]
        folds = _Folds(problem)
        paths = trace_all(folds, [z for system, z, _ in seeds if system == "fold"])
        curves = [folds.inspect(path) for path in paths if not folds.are_branch_points(path)]
        if hopf_seeds:
            hopfs = _Hopfs(problem, re_c1, _TYPICAL_SQUARE * float(np.median([z[-1] for z in hopf_seeds])))
            curves += [hopfs.inspect(path) for path in trace_all(hopfs, hopf_seeds)]
    return curves
