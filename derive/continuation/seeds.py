"""Equilibria in double precision with no guess: a scan of the scalar reduction, and Newton from many starts."""

from __future__ import annotations

from typing import Any

import numpy as np

from derive.arithmetic.arrays import Array
from derive.continuation import work
from derive.continuation.float_problem import FloatProblem

_SCAN = 2000
_STARTS = 96
_SLICES = 5
_NEWTON_STEPS = 50
_DEFLATIONS = 6


def scan_values(landscape: FloatProblem, count: int = _SCAN) -> Array:
    """Return values of the one kept state: even over its range, or else denser near its initial value and zero."""
    (kept,) = landscape.field.kept
    if landscape.ranged[kept]:
        return np.linspace(landscape.low[kept], landscape.high[kept], count)
    near = 0.05 * landscape.typical[kept]
    extent = np.arcsinh(landscape.reach[kept] / near)
    small = landscape.typical[kept] * np.geomspace(1e-10, 1, count // 10)
    return np.unique(
        [*(landscape.start[kept] + near * np.sinh(np.linspace(-extent, extent, 2 * count))), *small, *-small]
    )


def on_reduction(landscape: FloatProblem, kept: Array, varied: list[Any]) -> tuple[Array, Array]:
    """Return the points with these kept states (rows) and parameters, and the equations that remain there."""
    work.charge_evaluation(2 * landscape.terms, kept.shape[-1])
    p = landscape.parameters(varied)
    y = landscape.field.steady(kept, p)
    return np.vstack(
        [y, *(np.broadcast_to(value, y.shape[1:]) for value in varied)]
    ).T, landscape.field.residuals(y, p)


def solved_for(landscape: FloatProblem, position: int, kept: Array, varied: list[Any]) -> Array | None:
    """Return the equilibria at these values of the one kept state, if f can be solved for this parameter."""
    if landscape.varied[position] not in landscape.field.solvable:
        return None
    low, high = landscape.low[landscape.size + position], landscape.high[landscape.size + position]
    (points, (first,)), (_, (last,)) = (
        on_reduction(landscape, kept[None], [*varied[:position], end, *varied[position + 1 :]])
        for end in (low, high)
    )
    if not (np.abs(last - first) > 1e-9 * np.abs(first)).any():
        return None
    points[:, landscape.size + position] = low + (high - low) * first / (first - last)
    return points


def _scan(landscape: FloatProblem) -> Array:
    """Return points near the zeros of f, and near the minima of |f|, where two zeros may hide."""
    points, (f,) = on_reduction(landscape, scan_values(landscape)[None], [])
    size = np.abs(f)
    changes = np.flatnonzero(f[:-1] * f[1:] <= 0)
    depth = size[:-2] + size[2:] - 2 * size[1:-1]  # a dip far shallower than its height hides nothing
    lowest = (size[1:-1] < size[:-2]) & (size[1:-1] < size[2:]) & (size[1:-1] < 100 * depth)
    dips = np.flatnonzero(lowest & (f[:-2] * f[2:] > 0))
    return points[np.r_[changes, dips, dips + 2][:200]]


def reduction_is_regular(landscape: FloatProblem) -> bool:
    """Whether the reduction is scalar and seems never to divide by zero, so that a scan misses nothing."""
    if len(landscape.field.kept) != 1:
        return False
    pivots = []

    def solve(state: int, constant: Any, slope: Any, factor: Any) -> Any:
        pivots.extend([np.atleast_1d(slope), np.atleast_1d(factor)])
        return -constant / slope

    landscape.field.steady(scan_values(landscape)[None], landscape.values, solve)
    return all((pivot > 0).all() or (pivot < 0).all() for pivot in pivots)


def _random_starts(landscape: FloatProblem, random: np.random.Generator, count: int) -> Array:
    shape = (count, len(landscape.start))
    spread = random.choice([0.1, 0.3, 1, 3, 10], (count, 1)) * random.standard_normal(shape)
    manner = random.integers(3, size=(count, 1))
    near = np.choose(
        manner,
        [
            landscape.start + landscape.typical * spread,
            landscape.start * np.exp(spread / 2),
            landscape.start + spread,
        ],
    )
    starts = np.where(landscape.ranged, random.uniform(landscape.low, landscape.high, shape), near)
    starts[0] = np.clip(landscape.start, landscape.low, landscape.high)
    # Newton's method converges more often with the eliminated states at their steady values.
    half = starts[count // 2 :].T
    steady = on_reduction(landscape, half[list(landscape.field.kept)], list(half[landscape.size :]))[0]
    starts[count // 2 :] = np.where(np.isfinite(steady), steady, half.T)
    return starts


def _least_steps(matrices: Array, residuals: Array) -> Array:
    """Solve each system, in the least norm if it has spare unknowns."""
    sizes = np.abs(matrices).max(axis=2) + 1e-300
    matrices, right = matrices / sizes[..., None], (residuals / sizes)[..., None]
    try:
        if matrices.shape[1] == matrices.shape[2]:
            return np.linalg.solve(matrices, right)[..., 0]
        across = matrices.transpose(0, 2, 1)
        return (across @ np.linalg.solve(matrices @ across, right))[..., 0]
    except np.linalg.LinAlgError:
        if len(matrices) > 1:  # one singular matrix fails the whole batch
            return np.vstack([_least_steps(matrix[None], row.T) for matrix, row in zip(matrices, right)])
        return (np.linalg.pinv(matrices) @ right)[..., 0]


def newton(landscape: FloatProblem, starts: Array, known: Array | None = None) -> list[Array]:
    """Return the equilibria in the box that are reached from these rows, steering clear of `known` ones.

    Deflation multiplies the equations by 1 + 1/distance**2 for each known root, which only rescales a Newton step.
    """
    points, found, safe = starts, [], starts
    for _ in range(_NEWTON_STEPS):
        scale = landscape.scale(points)
        matrices, residuals = landscape.derivative(points) * scale[..., None, :], landscape.residual(points)
        usable: Any = np.isfinite(matrices).all(axis=(1, 2)) & np.isfinite(residuals).all(axis=1)
        work.charge_solves(*points.shape)
        steps = np.zeros_like(points)
        steps[usable] = -_least_steps(matrices[usable], residuals[usable])
        size = np.abs(steps).max(axis=1)
        small = np.abs(residuals) <= 1e-6 * np.abs(matrices).max(axis=2)
        done = usable & (size < 1e-9) & small.all(axis=1)
        found += list((points + steps * scale)[done & landscape.inside(points)])
        if known is not None:
            offsets = (points[:, None] - known) / scale[..., None, :]
            squares = np.sum(offsets**2, axis=2, keepdims=True) * 100
            steps /= (
                1 + 200 * np.sum(offsets * steps[:, None] / (squares * (1 + squares)), axis=(1, 2))[:, None]
            )
        steps *= np.minimum(1, 0.3 / np.abs(steps).max(axis=1))[:, None]
        # A step out of the equations' domain is taken back by half.
        safe = np.where(usable[:, None], points, safe)
        moved = np.where(usable[:, None], points + steps * scale, (points + safe) / 2)
        going = ~done & (moved != points).any(axis=1) & (landscape.margins(moved).min(axis=1) > -2)
        points, safe = moved[going], safe[going]
        if not len(points) or (found and work.must_stop()):
            break
    return found


def _relaxed(landscape: FloatProblem) -> Array:
    """Return where implicit Euler steps of growing length lead from the initial state: to rest, if there is one."""
    z, identity = landscape.start, np.eye(landscape.size)
    duration = 0.1 / (np.abs(landscape.jacobian(z)).max() + 1e-300)
    for _ in range(150):
        matrix, rates = identity / duration - landscape.jacobian(z), landscape.residual(z)
        if not (np.isfinite(matrix).all() and np.isfinite(rates).all()):
            break
        work.charge_solves(1, landscape.size)
        step = _least_steps(matrix[None], rates[None])[0]
        if np.abs(step / landscape.scale(z)).max() < 0.1 and np.isfinite(landscape.residual(z + step)).all():
            z, duration = z + step, duration * 1.6
        else:
            duration /= 3
    return z


def _distinct(landscape: FloatProblem, points: list[Array]) -> list[Array]:
    kept: list[Array] = []
    for z in points:
        if not kept or np.abs((np.array(kept) - z) / landscape.scale(z)).max(axis=1).min() > 1e-7:
            kept.append(z)
    return kept


def equilibria(landscape: FloatProblem, seed: int = 0) -> list[Array]:
    """Return the equilibria that can be found, where no parameter varies."""
    found = newton(landscape, _scan(landscape)) if len(landscape.field.kept) == 1 else []
    if reduction_is_regular(landscape):
        return _distinct(landscape, found)
    random = np.random.default_rng(seed)
    starts = np.vstack([_random_starts(landscape, random, _STARTS), _relaxed(landscape)])
    found = _distinct(landscape, found + newton(landscape, starts))
    for _ in range(_DEFLATIONS if found else 0):
        if work.must_stop():
            break
        count, starts = len(found), _random_starts(landscape, random, _STARTS // 2)
        found = _distinct(landscape, found + newton(landscape, starts, np.array(found)))
        if len(found) == count or len(found) > 200:
            break
    return found


def branch_seeds(landscape: FloatProblem, thorough: bool = True) -> list[Array]:
    """Return equilibria on as many branches as can be found, where one parameter varies.

    Those nearest the start come first. Unless `thorough`, the searches at fixed values of the
    parameter, which cost the most, are spared: that suits one line of many across a plane.
    """
    low, high, current = landscape.low[-1], landscape.high[-1], landscape.start[-1]
    seeds: list[Array] = []
    scalar = len(landscape.field.kept) == 1
    solved = solved_for(landscape, 0, scan_values(landscape), [0.0]) if scalar else None
    if solved is not None:
        seeds += list(solved[landscape.inside(solved)][::16])
    # Interior slices avoid round values, at which models are often degenerate.
    inner = [] if seeds else [low + (high - low) * (k + 0.382) / _SLICES for k in range(_SLICES)]
    regular = reduction_is_regular(landscape)
    values = [*([current] if low < current < high else []), *inner, low, high]
    for number, value in enumerate(values if thorough else values[1:2] * regular):
        if seeds and work.must_stop():
            break
        seeds += [np.append(y, value) for y in equilibria(landscape.holding(0, value), number)]
    if solved is None or not regular:
        # With the parameter free too, Newton's method falls onto isolas that lie between the slices.
        seeds += newton(landscape, _random_starts(landscape, np.random.default_rng(0), 2 * _STARTS))
    if not seeds and not thorough:
        return branch_seeds(landscape)
    scale = landscape.scale(landscape.start)
    return sorted(seeds, key=lambda z: float(np.linalg.norm((z - landscape.start) / scale)))
