"""A problem in double precision: its equilibria as a curve, and the scales that make steps comparable."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from derive.arithmetic.arrays import Array
from derive.codegen.float_field import FloatField
from derive.continuation import work
from derive.continuation.paths import ImplicitCurve
from derive.model.model import Model, Range
from derive.model.syntax.expression import walk


class FloatProblem(ImplicitCurve):
    """Points z hold the states, then the varied parameters; several points are rows.

    It is a ImplicitCurve if one parameter varies.
    """

    def __init__(self, model: Model, vary: Mapping[str, Range]) -> None:
        model.require_autonomous()
        self.field = FloatField(model)
        self.size = self.field.size
        trees = [*(state.right_side for state in model.states), *(one.body for one in model.definitions)]
        self.terms = sum(1 for tree in trees for _ in walk(tree))  # tells what an evaluation costs
        self.values = list(self.field.values)
        self.varied = [model.parameter_names.index(name) for name in vary]
        ranges = [*(state.range for state in model.states), *vary.values()]
        self.ranged = np.array([ends is not None for ends in ranges])
        self.start = np.array([*model.initial_state(), *(self.values[index] for index in self.varied)])
        self.typical = np.where(self.start != 0, np.abs(self.start), 1.0)
        # A state with no range is sought within `reach` of its initial value, and followed further.
        self.reach = 1000 + 30 * self.typical
        far = zip(ranges, self.start - 100 * self.reach, self.start + 100 * self.reach)
        self.low, self.high = np.array([ends or (low, high) for ends, low, high in far], dtype=float).T

    def holding(self, position: int, value: float) -> FloatProblem:
        """Return the landscape in which one of the varied parameters is held."""
        other = copy.copy(self)
        other.values = list(self.values)
        other.values[self.varied[position]] = value
        other.varied = self.varied[:position] + self.varied[position + 1 :]
        for name in ("ranged", "start", "typical", "reach", "low", "high"):
            setattr(other, name, np.delete(getattr(self, name), self.size + position))
        return other

    def adopt_sizes(self, points: Sequence[Array]) -> None:
        """Let equilibria that were found tell the size of the states that have no range."""
        if len(points):
            self.typical = np.maximum(self.typical, np.percentile(np.abs(points), 60, axis=0))

    def parameters(self, varied: Any) -> list[Any]:
        values: list[Any] = list(self.values)
        for index, value in zip(self.varied, varied):
            values[index] = value
        return values

    def split(self, z: Array) -> tuple[Array, list[Any]]:
        """Return the states and all parameters, as the generated code takes them."""
        work.charge_evaluation(self.terms, len(z) if z.ndim > 1 else None)
        varied = z.T[self.size : len(self.start)]
        return z.T[: self.size], self.parameters(varied.tolist() if z.ndim == 1 else varied)

    def residual(self, z: Array) -> Array:
        return self.field.rhs(*self.split(z)).T

    def jacobian(self, z: Array) -> Array:
        matrix = self.field.jacobian(*self.split(z))
        return matrix if z.ndim == 1 else matrix.transpose(2, 0, 1)

    def derivative(self, z: Array) -> Array:
        y, p = self.split(z)
        columns = [self.field.parameter_slope(y, p, index).T[..., None] for index in self.varied]
        return np.concatenate([self.jacobian(z), *columns], axis=-1)

    def scale(self, z: Array) -> Array:
        return np.where(self.ranged, self.high - self.low, 3 * np.maximum(np.abs(z), self.typical))

    def margins(self, z: Array) -> Array:
        scale = self.scale(z)
        return np.concatenate([(z - self.low) / scale, (self.high - z) / scale], axis=-1)

    def is_resolved(self, points: Array) -> Any:
        """Which rows are known well enough for their Jacobian to mean something.

        Far out on a branch, a parameter of 1e-60 may multiply exp(140), and is no better known than 0.
        """
        nudged = points + 1e-12 * self.scale(points)
        here, there = self.jacobian(points), self.jacobian(nudged)
        return ~(np.abs(there - here).max(axis=(1, 2)) > np.abs(here).max(axis=(1, 2)) + 1e-6)

    def snapped(self, points: Array) -> Array:
        """Put parameters that lie within rounding of an edge on it, so that a branch ends at 0, not at 1e-10."""
        near = np.where(np.arange(len(self.low)) < self.size, -np.inf, 1e-10 * (self.high - self.low))
        return np.where(
            points < self.low + near, self.low, np.where(points > self.high - near, self.high, points)
        )

    def inside(self, points: Array) -> Any:
        """Which rows are in the box."""
        return self.margins(points).min(axis=-1) > -1e-9

    def eigenvalues(self, points: Array) -> Any:
        """Those of the Jacobian at each row; nan where it is not finite."""
        work.charge_eigenvalues(len(points), self.size)
        matrices = self.jacobian(points)
        finite = np.isfinite(matrices).all(axis=(1, 2))
        values = np.full((len(points), self.size), np.nan, dtype=complex)
        values[finite] = np.linalg.eigvals(matrices[finite])
        return values


def pair_sum_product(eigenvalues: Any) -> Array:
    """For each row, a product of size at most 1 that changes sign where two eigenvalues add up to zero."""
    first, second = (eigenvalues[:, index] for index in np.triu_indices(eigenvalues.shape[1], 1))
    return np.prod((first + second) / (np.abs(first) + np.abs(second) + 1e-300), axis=1).real


def most_nearly_imaginary(eigenvalues: Any) -> complex | None:
    """Return the eigenvalue above the real axis that is nearest the imaginary axis in angle, if it is near."""
    near = [value for value in eigenvalues if abs(value.real) < 0.3 * value.imag]
    return min(near, key=lambda value: abs(value.real) / value.imag, default=None)
