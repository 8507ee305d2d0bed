"""Newton's method in floats: damped, from many starts at once, and steering clear of known roots."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from derive.arithmetic.arrays import Array
from derive.continuation import work
from derive.continuation.dense import TINY, FloatSystem

# Lengths are in units of the system's scale.
_TOLERANCE = 1e-9  # of the last step, after which the error is about its square
_RESIDUAL = 1e-6  # of an equation's derivative: least squares also stop where there is no root
_LONGEST_STEP = 0.3  # a longer one leaps over what lies between
_REPULSION = 100  # 1/distance**2 at which a known root begins to repel


def least_steps(matrices: Array, residuals: Array) -> Array:
    """Solve each system, in the least norm if it has spare unknowns."""
    work.charge_solves(len(matrices), matrices.shape[2])
    sizes = np.abs(matrices).max(axis=2) + TINY
    matrices, right = matrices / sizes[..., None], (residuals / sizes)[..., None]
    try:
        if matrices.shape[1] == matrices.shape[2]:
            return np.linalg.solve(matrices, right)[..., 0]
        across = matrices.transpose(0, 2, 1)
        return (across @ np.linalg.solve(matrices @ across, right))[..., 0]
    except np.linalg.LinAlgError:
        if len(matrices) > 1:  # one singular matrix fails the whole batch
            return np.vstack([least_steps(matrix[None], row.T) for matrix, row in zip(matrices, right)])
        return (np.linalg.pinv(matrices) @ right)[..., 0]


def newton(
    system: FloatSystem,
    starts: Array,
    known: Array | None = None,
    allowed: Callable[[Array], NDArray[np.bool_] | bool] = lambda points: True,
    iterations: int = 50,
    halvings: int = 0,
) -> dict[int, Array]:
    """Return the root for the number of each row that reaches one and stays `allowed`, the quickest first.

    Deflation multiplies the equations by 1 + 1/distance**2 for each `known` root, which only rescales a step.
    Steps are kept short; or, with `halvings`, are halved up to so often while they make the residual worse.
    """
    found: dict[int, Array] = {}
    points, safe, rows = starts, starts, np.arange(len(starts))
    for _ in range(iterations):
        if not len(points) or (found and work.must_stop()):
            break
        scale = system.scale(points)
        matrices, residuals = system.derivative(points) * scale[..., None, :], system.residual(points)
        usable = np.all(np.isfinite(matrices).all(axis=2) & np.isfinite(residuals), axis=1)
        steps = np.zeros_like(points)
        steps[usable] = -least_steps(matrices[usable], residuals[usable])
        small = np.abs(residuals) <= _RESIDUAL * np.abs(matrices).max(axis=2)
        done = usable & (np.abs(steps).max(axis=1) < _TOLERANCE) & small.all(axis=1)
        found.update(zip(rows[done].tolist(), (points + steps * scale)[done]))
        if known is not None:
            offsets = (points[:, None] - known) / scale[..., None, :]
            squares = np.sum(offsets**2, axis=2, keepdims=True) * _REPULSION
            towards = np.sum(offsets * steps[:, None] / (squares * (1 + squares)), axis=(1, 2))
            steps /= 1 + 2 * _REPULSION * towards[:, None]
        for _ in range(halvings):
            after = np.abs(system.residual(points + steps * scale)).max(axis=1)
            steps[~(after < np.abs(residuals).max(axis=1))] /= 2
        if not halvings:
            steps *= np.minimum(1, _LONGEST_STEP / np.abs(steps).max(axis=1))[:, None]
        # A step out of the equations' domain is taken back by half.
        safe = np.where(usable[:, None], points, safe)
        moved = np.where(usable[:, None], points + steps * scale, (points + safe) / 2)
        going = ~done & (moved != points).any(axis=1) & allowed(moved)
        points, safe, rows = moved[going], safe[going], rows[going]
    return found
