"""A model in double precision: its parameters, its box, and the scales that make steps comparable."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from typing import Self

import numpy as np
from numpy.typing import NDArray

from derive.arithmetic.arrays import Array
from derive.codegen.float_field import FloatField
from derive.continuation import work
from derive.continuation.dense import TINY, ImplicitCurve
from derive.continuation.newton import newton
from derive.continuation.paths import INSIDE
from derive.model.model import Model
from derive.model.parts import Range
from derive.model.syntax.expression import walk
from derive.model.vary import started_within

Complexes = NDArray[np.complex128]

_REACH, _REACH_PER_SIZE = 1000, 30  # from its initial value, in which a state with no range is sought
_FOLLOWED = 100  # reaches, for which it is followed
_NO_SIZE = 1e-13  # of the largest state: a smaller one is zero but for rounding
_NUDGE, _NUDGE_NOISE = 1e-12, 1e-6  # of the scale: how well a point is known, and then a zero Jacobian
_SNAP = 1e-10  # of a parameter's range: the corrector's tolerance
_NEARLY_IMAGINARY = 0.3  # real over imaginary part: loose, since seeds are rough
_STRAY = 2  # scales outside the box, from which Newton's method seldom returns


class FloatProblem(ImplicitCurve):
    """Points z hold the states, then the varied parameters, on their last axis.

    Where a method is given the `value` of the one varied parameter, z holds the states alone.
    The equilibria are an ImplicitCurve if one parameter varies.
    """

    def __init__(self, model: Model, vary: Mapping[str, Range]) -> None:
        model = started_within(model, vary)
        model.require_autonomous()
        self.field = FloatField(model)
        self.size = self.field.size
        self.names = np.array([*model.state_names, *vary], dtype=object)
        trees = [*(state.right_side for state in model.states), *(one.body for one in model.definitions)]
        self.terms = sum(1 for tree in trees for _ in walk(tree))  # tells what an evaluation costs
        self.values = list(self.field.values)
        self.varied = [model.parameter_names.index(name) for name in vary]
        ranges = [*(state.range for state in model.states), *vary.values()]
        self.ranged = np.array([ends is not None for ends in ranges])
        self.start = np.array([*model.initial_state(), *(self.values[index] for index in self.varied)])
        self.typical = np.where(self.start != 0, np.abs(self.start), 1.0)
        self.reach = _REACH + _REACH_PER_SIZE * self.typical
        far = zip(ranges, self.start - _FOLLOWED * self.reach, self.start + _FOLLOWED * self.reach)
        self.low, self.high = np.array([ends or (low, high) for ends, low, high in far], dtype=float).T
        self._widths, self._all_ranged = self.high - self.low, all(ranges)

    def holding(self, position: int, value: float) -> Self:
        """Return the problem in which one of the varied parameters is held."""
        other = copy.copy(self)
        other.values = list(self.values)
        other.values[self.varied[position]] = value
        other.varied = self.varied[:position] + self.varied[position + 1 :]
        rest = np.arange(len(self.start)) != self.size + position
        for name in ("names", "ranged", "start", "typical", "reach", "low", "high", "_widths"):
            setattr(other, name, getattr(self, name)[rest])
        return other

    def adopt_sizes(self, points: Sequence[Array]) -> None:
        """Let equilibria that were found tell the size of the states that have no range."""
        if len(points):
            self.typical = np.maximum(self.typical, np.percentile(np.abs(points), 60, axis=0))

    def fit_sizes(self, states: Sequence[Array] | Array) -> None:
        """As `adopt_sizes`, for cycles, which may surround the largest of these states."""
        seen = np.abs([*states, self.start[: self.size]]).max(axis=0)
        seen[seen < _NO_SIZE * (1 + seen.max())] = seen.max() if seen.max() > _NO_SIZE else 1.0
        self.typical = np.append(seen, self.typical[self.size :])

    def scale(self, z: Array) -> Array:
        if self._all_ranged and z.ndim == 1:  # asked several times a step
            return self._widths
        return np.where(self.ranged, self._widths, 3 * np.maximum(np.abs(z), self.typical))

    @property
    def sizes(self) -> Array:
        """A large change of each state, the same everywhere, by which cycles are measured."""
        return np.where(self.ranged, self._widths, 2 * self.typical)[: self.size]

    @property
    def width(self) -> float:
        """A large change of the last varied parameter."""
        return float(self._widths[-1]) if self.varied else 1.0

    def parameters(self, varied: Iterable[float | Array]) -> list[float | Array]:
        values: list[float | Array] = list(self.values)
        for index, value in zip(self.varied, varied):
            values[index] = value
        return values

    def split(self, z: Array, value: float | None = None) -> tuple[Array, list[float | Array]]:
        """Return the states and all parameters for one call of the generated code, and charge it."""
        z = z.reshape(-1, self.size) if value is not None else z
        work.charge_evaluation(self.terms, len(z) if z.ndim > 1 else None)
        if value is not None:
            return np.ascontiguousarray(z.T), self.parameters([float(value)])
        varied = z.T[self.size : len(self.start)]
        return z.T[: self.size], self.parameters(varied.tolist() if z.ndim == 1 else varied)

    def residual(self, z: Array, value: float | None = None) -> Array:
        rates = self.field.rhs(*self.split(z, value)).T
        return rates if value is None else rates.reshape(z.shape)

    def jacobian(self, z: Array, value: float | None = None) -> Array:
        matrix = self.field.jacobian(*self.split(z, value))
        stack = matrix if matrix.ndim == 2 else matrix.transpose(2, 0, 1)
        return stack if value is None else stack.reshape(*z.shape, self.size)

    def slopes(self, z: Array, value: float | None = None) -> list[Array]:
        """Return the derivative of the rates by each varied parameter, with a row for each point."""
        y, p = self.split(z, value)
        return [self.field.parameter_slope(y, p, index).T for index in self.varied]

    def derivative(self, z: Array) -> Array:
        return np.concatenate([self.jacobian(z), *(slope[..., None] for slope in self.slopes(z))], axis=-1)

    def margins(self, z: Array) -> Array:
        scale = self.scale(z)
        return np.concatenate([(z - self.low) / scale, (self.high - z) / scale], axis=-1)

    def inside(self, points: Array) -> NDArray[np.bool_]:
        """Which rows are in the box."""
        return self.margins(points).min(axis=-1) > INSIDE

    def is_resolved(self, points: Array) -> NDArray[np.bool_]:
        """Which rows are known well enough for their Jacobian to mean something.

        Far out on a branch, a parameter of 1e-60 may multiply exp(140), and is no better known than 0.
        """
        here, there = self.jacobian(points), self.jacobian(points + _NUDGE * self.scale(points))
        return ~(np.abs(there - here).max(axis=(1, 2)) > np.abs(here).max(axis=(1, 2)) + _NUDGE_NOISE)

    def snapped(self, points: Array) -> Array:
        """Put parameters that lie within rounding of an edge on it, so that a branch ends at 0, not at 1e-10."""
        near = np.where(np.arange(len(self.low)) < self.size, -np.inf, _SNAP * self._widths)
        points = np.where(points < self.low + near, self.low, points)
        return np.where(points > self.high - near, self.high, points)

    def eigenvalues(self, points: Array) -> Complexes:
        """Those of the Jacobian at each row; nan where it is not finite."""
        work.charge_eigenvalues(len(points), self.size)
        matrices = self.jacobian(points)
        finite = np.isfinite(matrices).all(axis=(1, 2))
        values = np.full((len(points), self.size), np.nan, dtype=complex)
        values[finite] = np.linalg.eigvals(matrices[finite])
        return values

    def equilibria_from(self, starts: Array, known: Array | None = None) -> list[Array]:
        """Return the equilibria in the box that are reached from these rows, steering clear of `known` ones."""
        roots = newton(self, starts, known, lambda points: self.margins(points).min(axis=1) > -_STRAY)
        found = np.reshape([*roots.values()], (-1, len(self.start)))
        return list(found[self.inside(found)])

    def equilibrium_near(self, state: Array, value: float) -> Array | None:
        """Return the equilibrium, in the box or not, to which a few steps of Newton's method lead."""
        return newton(self.holding(0, value) if self.varied else self, state[None], iterations=12).get(0)


def pair_sum_product(eigenvalues: Complexes) -> Array:
    """For each row, a product of size at most 1 that changes sign where two eigenvalues add up to zero."""
    first, second = (eigenvalues[:, index] for index in np.triu_indices(eigenvalues.shape[1], 1))
    return np.prod((first + second) / (np.abs(first) + np.abs(second) + TINY), axis=1).real


def most_nearly_imaginary(eigenvalues: Complexes) -> complex | None:
    """Return the eigenvalue above the real axis that is nearest the imaginary axis in angle, if it is near."""
    near = [value for value in eigenvalues if abs(value.real) < _NEARLY_IMAGINARY * value.imag]
    return min(near, key=lambda value: abs(value.real) / value.imag, default=None)
