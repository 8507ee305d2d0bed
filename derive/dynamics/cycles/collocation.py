"""Periodic orbits by Gauss collocation, and the direction in which their branch goes on.

On each interval, of duration d, the polynomial u satisfies du/dτ = d f(u, p) at the Gauss points.
Newton's method eliminates each interval's inner unknowns (condensation), which leaves a sparse
cyclic system in the mesh points, the period and the parameter.

The mesh travels with the orbit: a `Direction` changes the duration of each interval on its own, so
that a spike stays on its intervals while the slow phase before it lengthens. Arclength measures the
change of shape that remains. Canards and diverging periods then cost few steps.
"""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from derive.arithmetic.arrays import Array
from derive.continuation import work
from derive.continuation.float_problem import FloatProblem
from derive.continuation.stepper import NoConvergence
from derive.dynamics.cycles.orbit import AT_GAUSS, DEGREE, NODES, SLOPE_AT_GAUSS, Orbit, following, preceding

MESH_TOLERANCE = 2e-6
"""Of `Orbit.demand`. It gives the parameter and the period about nine digits."""

# Newton's changes are in units of the orbit's scale, of its durations and of the parameter's width.
_TOLERANCE = 1e-7  # of the next change: finer than the mesh
_NOISE = 1e-7  # a change this small that no longer halves is made of rounding errors
_QUADRATIC = 1e-3  # from here on, convergence is quadratic
_SHIFTED = 1e-2  # a larger change may be mostly a shift of the mesh along the orbit
_ASTRAY = 2  # a change that leaves the orbit altogether
_MOST_DEMAND, _LEAST_DEMAND = 1.35, 0.5  # the highest and the mean on a mesh that is kept
_ROOM = 1.15  # a new mesh is so much finer than needed, to last for some steps
_FEW_INTERVALS = 12  # too few to be worth thinning
_MAX_EXPONENT, _DAMPING_INTERVALS = 40, 150  # of a mode over one interval, and intervals to spare for that
_LEAST_HELP = 0.03  # of the intervals that damping needs: fewer would not help
_STRETCH_WEIGHT = 0.02  # of the durations' relative changes in the arclength, beside the states'
_BORDER_WEIGHT = 1e-6  # keeps the two dense rows from being chosen as pivots early, and filling the factors


@dataclass(frozen=True)
class Direction:
    """A change of an orbit: of its nodes, of the logarithms of its durations, and of its parameter."""

    values: Array
    stretches: Array
    parameter: float

    def __mul__(self, factor: float) -> Direction:
        return Direction(self.values * factor, self.stretches * factor, self.parameter * factor)

    def applied(self, orbit: Orbit, length: float = 1.0) -> Orbit:
        return Orbit(
            orbit.values + length * self.values,
            orbit.durations * np.exp(length * self.stretches),
            float(orbit.parameter + length * self.parameter),
        )

    def carried(self, orbit: Orbit, onto: Orbit) -> Direction:
        """Return this change of `orbit` as a change of `onto`, the same curve on another mesh."""
        delays = np.concatenate([[0], (self.stretches * orbit.durations).cumsum()])
        places = orbit.places(onto.mesh)
        stretches = np.diff(np.interp(places, np.arange(len(delays)), delays)) / onto.durations
        return Direction(orbit.carry(self.values, onto), stretches, self.parameter)

    def dot(self, other: Direction, scale: Array, width: float) -> float:
        """The inner product behind arclength, for states in units of `scale`."""
        shape = np.vdot(self.values, other.values / scale**2) / (DEGREE + 1)
        timing = _STRETCH_WEIGHT * (self.stretches @ other.stretches)
        return float((shape + timing) / len(self.stretches) + self.parameter * other.parameter / width**2)


@dataclass(frozen=True)
class Cycle:
    """An orbit that solves the collocation equations."""

    orbit: Orbit
    tangent: Direction  # of unit length
    iterations: int

    @property
    def period_slope(self) -> float:
        """The derivative of log(period) along the tangent."""
        return float(self.tangent.stretches @ self.orbit.durations) / self.orbit.period


def correct(
    problem: FloatProblem,
    guess: Orbit,
    across: Direction | None = None,
    *,
    tolerance: float = _TOLERANCE,
    iterations: int = 8,
) -> Cycle:
    """Return the cycle that differs from `guess` at right angles to `across`, on the same intervals.

    Its tangent points the way of `across`, by default a change of the parameter alone, which so stays
    fixed. Raises NoConvergence.
    """
    across = across or Direction(np.zeros_like(guess.values), np.zeros(len(guess)), problem.width)
    scale = guess.scale(problem.sizes)
    # The phase and arclength conditions: weights of the nodes, and of (log period, parameter).
    phase = guess.velocities * guess.durations[:, None, None]
    nodes = np.stack([phase, across.values]) / (scale * len(guess) * (DEGREE + 1))
    corner = np.array([[0, 0], [_STRETCH_WEIGHT * across.stretches.mean(), across.parameter / problem.width]])
    orbit, previous = guess, np.inf
    for iteration in range(1, iterations + 1):
        try:
            system = _Linearisation(problem, orbit, scale, nodes, corner)
            change = system.newton_step()
            size = _size(change, scale, problem.width)
            if size > _SHIFTED:
                change = _without_shifts(change, orbit, scale)
                size = _size(change, scale, problem.width)
        except (np.linalg.LinAlgError, RuntimeError):  # the latter is splu's for a singular matrix
            break
        at_noise = previous / 2 < size < _NOISE
        if not (size < min(_ASTRAY, 2 * previous) or at_noise):
            break
        orbit = change.applied(orbit)
        # Convergence is quadratic, which tells how large the next change would be.
        expected = size**3 / previous**2 if iteration > 1 and size < _QUADRATIC else size
        if expected < tolerance or at_noise:
            tangent = _without_shifts(system.tangent(across), orbit, scale)
            length = np.sqrt(tangent.dot(tangent, orbit.scale(problem.sizes), problem.width))
            return Cycle(orbit, tangent * (1 / length), iteration)
        previous = size
    raise NoConvergence


def remesh(
    problem: FloatProblem, cycle: Cycle, onto: Orbit | None = None, *, tolerance: float = _TOLERANCE
) -> Cycle:
    """Return `cycle` solved again on the mesh of `onto`; by default, on twice as many intervals."""
    onto = onto or cycle.orbit.remeshed(np.arange(2 * len(cycle.orbit) + 1) / 2)
    return correct(problem, onto, cycle.tangent.carried(cycle.orbit, onto), tolerance=tolerance)


def well_meshed(problem: FloatProblem, cycle: Cycle) -> Cycle:
    """Return `cycle` on a mesh that meets MESH_TOLERANCE with few intervals to spare."""
    for _ in range(4):
        demand = cycle.orbit.demand(cycle.orbit.scale(problem.sizes), MESH_TOLERANCE)
        demand = np.maximum(demand, _stiffness(problem, cycle.orbit))
        if demand.max() < _MOST_DEMAND and (demand.mean() > _LEAST_DEMAND or len(demand) <= _FEW_INTERVALS):
            break
        cycle = remesh(problem, cycle, cycle.orbit.adapted(_ROOM * demand))
    return cycle


def _stiffness(problem: FloatProblem, orbit: Orbit) -> Array:
    """Return into how many parts each interval should be cut for errors to die away as they do in the flow.

    Over an interval with a large exponent z, a Gauss method lets a mode change only by exp(84/z). The
    error made in a jump then travels all along a canard's slow manifold, and shifts its parameter.
    """
    work.charge_eigenvalues(len(orbit), problem.size)
    rates = np.linalg.eigvals(np.nan_to_num(problem.jacobian(orbit.values[:, DEGREE // 2], orbit.parameter)))
    leading = np.sort(rates.real)[:, -2:]
    if (leading[:, 1] * orbit.durations).max() < _MAX_EXPONENT / 4:
        return np.zeros(len(orbit))
    parts = np.abs(leading).max(axis=1) * orbit.durations / _MAX_EXPONENT
    share = min(1, _DAMPING_INTERVALS / parts.sum())
    return parts * (share if share > _LEAST_HELP else 0)


def _size(change: Direction, scale: Array, width: float) -> float:
    parts = np.abs(change.values / scale).max(), np.abs(change.stretches).max(), abs(change.parameter) / width
    return float(np.max(parts))


class _Linearisation:
    """The collocation equations about one orbit, factorised. States are in units of `scale` here."""

    def __init__(
        self, problem: FloatProblem, orbit: Orbit, scale: Array, nodes: Array, corner: Array
    ) -> None:
        self._scale, self._width = scale, problem.width
        self._responses = responses = _condense(problem, orbit, scale)
        count, _, n = orbit.values.shape
        work.charge_collocation(count, DEGREE * n)
        self._weights = np.einsum("cjk,jkr->cjr", nodes.reshape(2, count, -1), responses)
        corner = corner + self._weights[:, :, n : n + 2].sum(axis=1)
        entries = np.concatenate(
            [
                responses[:, -n:, : n + 2].ravel(),
                np.full(count * n, -1.0),
                _BORDER_WEIGHT * self._weights[:, :, :n].ravel(),
                _BORDER_WEIGHT * corner.ravel(),
            ]
        )
        if not np.isfinite(entries).all():
            raise np.linalg.LinAlgError
        order, pattern = _pattern(count, n)
        matrix = copy(pattern)  # far quicker than building a sparse matrix anew
        matrix.data = entries[order]
        self._factors = splu(matrix, permc_spec="NATURAL")

    def newton_step(self) -> Direction:
        return self._solve(-1, np.ones(len(self._responses)), np.zeros(len(self._responses)), 0.0)

    def tangent(self, across: Direction) -> Direction:
        """Return a null vector. It starts from the stretches of `across`, so little shift is left in it."""
        stretches = across.stretches
        length = across.dot(across, self._scale, self._width)
        rest = length - _STRETCH_WEIGHT * float(stretches @ stretches) / len(stretches)
        return self._solve(len(self._scale), stretches, stretches, rest)

    def _solve(self, column: int, amounts: Array, stretches: Array, arclength: float) -> Direction:
        """Solve with one `column` of the responses given, in each interval by its amount."""
        n, count = len(self._scale), len(amounts)
        given = self._responses[:, :, column] * amounts[:, None]
        conditions = [0, arclength] - self._weights[:, :, column] @ amounts
        solution = self._factors.solve(np.concatenate([-given[:, -n:].ravel(), _BORDER_WEIGHT * conditions]))
        causes = np.empty((count, n + 2, 1))
        causes[:, :n, 0], causes[:, n:, 0] = solution[:-2].reshape(count, n), solution[-2:]
        values = ((self._responses[:, :, : n + 2] @ causes)[:, :, 0] + given).reshape(count, -1, n)
        values[:, -1] = following(values[:, 0])
        return Direction(values * self._scale, stretches + solution[-2], solution[-1] * self._width)


def _condense(problem: FloatProblem, orbit: Orbit, scale: Array) -> Array:
    """Return how each interval's nodes respond to its first node, log duration, parameter and residual."""
    count, _, n = orbit.values.shape
    states, value = AT_GAUSS @ orbit.values, orbit.parameter
    lengths = orbit.durations[:, None, None] / scale
    jacobians = problem.jacobian(states, value) * (lengths[..., None] * scale)
    blocks = jacobians[:, :, :, None, :] * -AT_GAUSS[:, None, :, None]
    blocks = blocks.reshape(count, DEGREE * n, -1) + _differentiation(n)
    rates = problem.residual(states, value) * lengths
    causes = np.zeros((count, DEGREE * n, n + 3))
    causes[:, :, :n] = -blocks[:, :, :n]
    causes[:, :, n] = rates.reshape(count, -1)
    for slope in problem.slopes(states, value):  # there is none where all parameters are fixed
        causes[:, :, n + 1] = (slope.reshape(states.shape) * (lengths * problem.width)).reshape(count, -1)
    residuals = rates - SLOPE_AT_GAUSS @ (orbit.values - orbit.values[:, :1]) / scale
    causes[:, :, n + 2] = residuals.reshape(count, -1)
    responses = np.empty((count, (DEGREE + 1) * n, n + 3))
    responses[:, :n] = np.eye(n, n + 3)
    responses[:, n:] = np.linalg.solve(blocks[:, :, n:], causes)
    return responses


@lru_cache(maxsize=4)
def _differentiation(n: int) -> Array:
    return np.kron(SLOPE_AT_GAUSS, np.eye(n)).astype(float)


@lru_cache(maxsize=32)
def _pattern(count: int, n: int) -> tuple[NDArray[np.intp], csc_array]:
    """Return the order that sorts the condensed system's entries by column, and a matrix of its shape."""
    size = count * n
    unknowns, last = np.arange(size), np.array([size, size + 1])
    causes = np.hstack([unknowns.reshape(count, n), np.tile(last, (count, 1))])
    rows = np.concatenate([unknowns.repeat(n + 2), unknowns, last.repeat(size), last.repeat(2)])
    columns = np.concatenate(
        [causes.repeat(n, axis=0).ravel(), (unknowns + n) % size, unknowns, unknowns, last, last]
    )
    order = np.lexsort((rows, columns))
    starts = np.searchsorted(columns[order], np.arange(size + 3))
    pattern = csc_array((np.ones(len(order)), rows[order].astype(np.intc), starts.astype(np.intc)))
    pattern.sum_duplicates()  # there are none, and splu need not look again
    return order, pattern


_HATS = np.stack([1 - NODES, NODES], axis=1)
_HAT_PRODUCTS = np.stack([(1 - NODES) ** 2, NODES * (1 - NODES), NODES**2], axis=1)


def _without_shifts(change: Direction, orbit: Orbit, scale: Array) -> Direction:
    """Return the shortest Direction that gives the same curve as `change`, to first order.

    Delaying the mesh points by s, and the nodes between them linearly, adds s u' to the values and
    Δs/d to the stretches. The best s solves a cyclic tridiagonal least-squares problem.
    """
    velocities = orbit.velocities / scale
    gram = np.einsum("jki,jki->jk", velocities, velocities) @ _HAT_PRODUCTS / (DEGREE + 1)
    pull = np.einsum("jki,jki->jk", velocities, change.values / scale) @ _HATS / (DEGREE + 1)
    stiffness = _STRETCH_WEIGHT / orbit.durations**2
    tension = _STRETCH_WEIGHT * change.stretches / orbit.durations
    work.charge_solves(1, len(orbit))
    here = np.arange(len(orbit))
    there = (here + 1) % len(orbit)
    matrix = np.diag(gram[:, 0] + stiffness + preceding(gram[:, 2] + stiffness))
    matrix[here, there] = matrix[there, here] = gram[:, 1] - stiffness
    delays = np.linalg.solve(matrix, tension - pull[:, 0] - preceding(tension + pull[:, 1]))
    growth = delays[there] - delays
    shifts = (delays[:, None] + growth[:, None] * NODES)[:, :, None] * orbit.velocities
    return Direction(change.values + shifts, change.stretches + growth / orbit.durations, change.parameter)
