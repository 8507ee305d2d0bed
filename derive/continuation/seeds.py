"""Equilibria in double precision with no guess: a scan of the scalar reduction, and Newton from many starts."""

import numpy as np

from derive.arithmetic.arrays import Array
from derive.continuation import work
from derive.continuation.dense import TINY
from derive.continuation.float_problem import FloatProblem
from derive.continuation.newton import least_steps

_SCAN, _STARTS, _SLICES, _DEFLATIONS = 2000, 96, 5, 6  # the effort of each search
_MOST_ROOTS = 200  # more are a continuum, or noise
_DENSE, _SMALLEST = 0.05, 1e-10  # of a state's size: where a scan is even, and how near it comes to zero
_NO_EFFECT = 1e-9  # the relative change of f over a parameter's range that is only rounding
_SHALLOW = 100  # height over depth of a dip that hides nothing
_SPREADS = (0.1, 0.3, 1, 3, 10)  # of random starts round the initial state, in its sizes
_GENTLE = 0.1  # a relaxing step's share of the scale, and the first one's of the fastest time
_RELAXING_STEPS, _HASTE = 150, 1.6  # each so much longer than the last: they span any stiffness
_SAME_ROOT = 1e-7  # of the scale: how well a double root is known
_OFF_ROUND = 0.382  # slices avoid round values, at which models are often degenerate


def slices(low: float, high: float, count: int) -> list[float]:
    return [low + (high - low) * (k + _OFF_ROUND) / count for k in range(count)]


def scan_values(problem: FloatProblem, count: int = _SCAN) -> Array:
    """Return values of the one kept state: even over its range, or else denser near its initial value and zero."""
    (kept,) = problem.field.kept
    if problem.ranged[kept]:
        return np.linspace(problem.low[kept], problem.high[kept], count)
    near = _DENSE * problem.typical[kept]
    extent = np.arcsinh(problem.reach[kept] / near)
    small = problem.typical[kept] * np.geomspace(_SMALLEST, 1, count // 10)
    return np.unique(
        [*(problem.start[kept] + near * np.sinh(np.linspace(-extent, extent, 2 * count))), *small, *-small]
    )


def on_reduction(problem: FloatProblem, kept: Array, varied: list[float | Array]) -> tuple[Array, Array]:
    """Return the points with these kept states (rows) and parameters, and the equations that remain there."""
    work.charge_evaluation(2 * problem.terms, kept.shape[-1])
    p = problem.parameters(varied)
    y = problem.field.steady(kept, p)
    points = np.vstack([y, *(np.broadcast_to(value, y.shape[1:]) for value in varied)]).T
    return points, problem.field.residuals(y, p)


def solved_for(
    problem: FloatProblem, position: int, kept: Array, varied: list[float | Array]
) -> Array | None:
    """Return the equilibria at these values of the one kept state, if f can be solved for this parameter."""
    if problem.varied[position] not in problem.field.solvable:
        return None
    low, high = problem.low[problem.size + position], problem.high[problem.size + position]
    (points, (first,)), (_, (last,)) = (
        on_reduction(problem, kept[None], [*varied[:position], end, *varied[position + 1 :]])
        for end in (low, high)
    )
    if not (np.abs(last - first) > _NO_EFFECT * np.abs(first)).any():
        return None
    points[:, problem.size + position] = low + (high - low) * first / (first - last)
    return points


def _scan(problem: FloatProblem) -> Array:
    """Return points near the zeros of f, and near the minima of |f|, where two zeros may hide."""
    points, (f,) = on_reduction(problem, scan_values(problem)[None], [])
    size = np.abs(f)
    changes = np.flatnonzero(f[:-1] * f[1:] <= 0)
    depth = size[:-2] + size[2:] - 2 * size[1:-1]
    lowest = (size[1:-1] < size[:-2]) & (size[1:-1] < size[2:]) & (size[1:-1] < _SHALLOW * depth)
    dips = np.flatnonzero(lowest & (f[:-2] * f[2:] > 0))
    return points[np.r_[changes, dips, dips + 2][:_MOST_ROOTS]]


def reduction_is_regular(problem: FloatProblem) -> bool:
    """Whether the reduction is scalar and seems never to divide by zero, so that a scan misses nothing."""
    if len(problem.field.kept) != 1:
        return False
    pivots = []

    def solve(state: int, constant: Array, slope: Array, factor: Array) -> Array:
        pivots.extend([np.atleast_1d(slope), np.atleast_1d(factor)])
        return -constant / slope

    problem.field.steady(scan_values(problem)[None], problem.values, solve)
    return all((pivot > 0).all() or (pivot < 0).all() for pivot in pivots)


def _random_starts(problem: FloatProblem, random: np.random.Generator, count: int) -> Array:
    shape = (count, len(problem.start))
    spread = random.choice(_SPREADS, (count, 1)) * random.standard_normal(shape)
    start, manner = problem.start, random.integers(3, size=(count, 1))
    near = np.choose(manner, [start + problem.typical * spread, start * np.exp(spread / 2), start + spread])
    starts = np.where(problem.ranged, random.uniform(problem.low, problem.high, shape), near)
    starts[0] = np.clip(start, problem.low, problem.high)
    # Newton's method converges more often with the eliminated states at their steady values.
    half = starts[count // 2 :].T
    steady = on_reduction(problem, half[list(problem.field.kept)], list(half[problem.size :]))[0]
    starts[count // 2 :] = np.where(np.isfinite(steady), steady, half.T)
    return starts


def _relaxed(problem: FloatProblem) -> Array:
    """Return where implicit Euler steps of growing length lead from the initial state: to rest, if there is one."""
    z, identity = problem.start, np.eye(problem.size)
    duration = _GENTLE / (np.abs(problem.jacobian(z)).max() + TINY)
    for _ in range(_RELAXING_STEPS):
        matrix, rates = identity / duration - problem.jacobian(z), problem.residual(z)
        if not (np.isfinite(matrix).all() and np.isfinite(rates).all()):
            break
        step = least_steps(matrix[None], rates[None])[0]
        if np.abs(step / problem.scale(z)).max() < _GENTLE and np.isfinite(problem.residual(z + step)).all():
            z, duration = z + step, duration * _HASTE
        else:
            duration /= 3
    return z


def _distinct(problem: FloatProblem, points: list[Array]) -> list[Array]:
    kept: list[Array] = []
    for z in points:
        if not kept or np.abs((np.array(kept) - z) / problem.scale(z)).max(axis=1).min() > _SAME_ROOT:
            kept.append(z)
    return kept


def equilibria(problem: FloatProblem, seed: int = 0) -> list[Array]:
    """Return the equilibria that can be found, where no parameter varies."""
    found = problem.equilibria_from(_scan(problem)) if len(problem.field.kept) == 1 else []
    if reduction_is_regular(problem):
        return _distinct(problem, found)
    random = np.random.default_rng(seed)
    starts = np.vstack([_random_starts(problem, random, _STARTS), _relaxed(problem)])
    found = _distinct(problem, found + problem.equilibria_from(starts))
    for _ in range(_DEFLATIONS if found else 0):
        if work.must_stop():
            break
        count, starts = len(found), _random_starts(problem, random, _STARTS // 2)
        found = _distinct(problem, found + problem.equilibria_from(starts, np.array(found)))
        if len(found) == count or len(found) > _MOST_ROOTS:
            break
    return found


def branch_seeds(problem: FloatProblem, thorough: bool = True) -> list[Array]:
    """Return equilibria on as many branches as can be found, where one parameter varies.

    Those nearest the start come first. Unless `thorough`, the searches at fixed values of the
    parameter, which cost the most, are spared: that suits one line of many across a plane.
    """
    low, high, current = problem.low[-1], problem.high[-1], problem.start[-1]
    seeds: list[Array] = []
    scalar = len(problem.field.kept) == 1
    solved = solved_for(problem, 0, scan_values(problem), [0.0]) if scalar else None
    if solved is not None:
        seeds += list(solved[problem.inside(solved)][::16])
    inner = [] if seeds else slices(low, high, _SLICES)
    regular = reduction_is_regular(problem)
    values = [*([current] if low < current < high else []), *inner, low, high]
    for number, value in enumerate(values if thorough else values[1:2] * regular):
        if seeds and work.must_stop():
            break
        seeds += [np.append(y, value) for y in equilibria(problem.holding(0, value), number)]
    if solved is None or not regular:
        # With the parameter free too, Newton's method falls onto isolas that lie between the slices.
        seeds += problem.equilibria_from(_random_starts(problem, np.random.default_rng(0), 2 * _STARTS))
    if not seeds and not thorough:
        return branch_seeds(problem)
    scale = problem.scale(problem.start)
    return sorted(seeds, key=lambda z: float(np.linalg.norm((z - problem.start) / scale)))
