"""A vector field with one free parameter, and the sizes against which its cycles are measured."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from derive.codegen.float_field import FloatField
from derive.continuation import work
from derive.continuation.float_problem import FloatProblem
from derive.dynamics.cycles.orbit import Array, Orbit, following
from derive.model.model import Model


@dataclass(frozen=True)
class Family:
    """Unlike FloatField, it takes and returns arrays with the states on the last axes."""

    field: FloatField
    index: int | None  # of the free parameter; None where all are fixed
    width: float  # a large change of the free parameter
    sizes: Array  # a large change of each state
    terms: int

    @classmethod
    def of(cls, model: Model, parameter: str | None, width: float, known: Array) -> Family:
        """Where a state has no range, its size is taken from the `known` points, one a row."""
        seen = np.abs(np.vstack([known, model.initial_state()])).max(axis=0)
        seen[seen < 1e-13 * (1 + seen.max())] = seen.max() if seen.max() > 1e-13 else 1.0
        sizes = [
            float(state.range[1] - state.range[0]) if state.range else 2 * size
            for state, size in zip(model.states, seen)
        ]
        index = None if parameter is None else model.parameter_names.index(parameter)
        return cls(FloatField(model), index, width, np.array(sizes), FloatProblem(model, {}).terms)

    def parameters(self, value: float) -> list[float]:
        """Return the values of all parameters, with the free one at `value`."""
        values = list(self.field.values)
        if self.index is not None:
            values[self.index] = float(value)
        return values

    def rates(self, states: Array, value: float) -> Array:
        return self.field.rhs(self._columns(states), self.parameters(value)).T.reshape(states.shape)

    def jacobian(self, states: Array, value: float) -> Array:
        matrices = self.field.jacobian(self._columns(states), self.parameters(value))
        return matrices.transpose(2, 0, 1).reshape(*states.shape, -1)

    def slope(self, states: Array, value: float) -> Array:
        """Return the derivative of the rates by the free parameter."""
        if self.index is None:
            return np.zeros_like(states)
        slopes = self.field.parameter_slope(self._columns(states), self.parameters(value), self.index)
        return slopes.T.reshape(states.shape)

    def jumps_along(self, orbit: Orbit) -> bool:
        """Whether the orbit crosses a surface on which the rates are discontinuous."""
        if not self.field.piecewise:
            return False
        value, near = orbit.parameter, orbit.points
        far = following(near)
        crossed = (self._sides(near, value) != self._sides(far, value)).any(axis=0)
        near, far = near[crossed], far[crossed]
        for _ in range(20 if crossed.any() else 0):
            middle = (near + far) / 2
            beyond = (self._sides(middle, value) != self._sides(near, value)).any(axis=0)[:, None]
            near, far = np.where(beyond, near, middle), np.where(beyond, middle, far)
        jumps = np.abs(self.rates(near, value) - self.rates(far, value))
        return bool((jumps > 1e-4 * np.abs(orbit.velocities).max(axis=(0, 1))).any())

    def _sides(self, states: Array, value: float) -> Array:
        at = states.T, self.parameters(value)
        return np.vstack([self.field.switches(*at) >= 0, np.floor(self.field.staircases(*at))])

    def amplitude(self, orbit: Orbit) -> float:
        """Return the largest span of a state, as a fraction of its size."""
        return float((orbit.spans / self.sizes).max())

    def scale(self, orbit: Orbit) -> Array:
        """Return the unit of each state on this orbit: its own span, unless it hardly moves."""
        return np.maximum(orbit.spans, 0.05 * self.amplitude(orbit) * self.sizes)

    def equilibrium_near(self, state: Array, value: float) -> Array | None:
        """Return the equilibrium to which Newton's method leads from `state`, if there is one."""
        for _ in range(20):
            try:
                change = np.linalg.solve(self.jacobian(state, value), self.rates(state, value))
            except np.linalg.LinAlgError:
                return None
            state = state - change
            if np.abs(change / self.sizes).max() < 1e-10:
                return state
            if not np.abs(change / self.sizes).max() < 1:
                break
        return None

    def _columns(self, states: Array) -> Array:
        work.charge_evaluation(self.terms, states.size // states.shape[-1])
        return np.ascontiguousarray(states.reshape(-1, states.shape[-1]).T)
