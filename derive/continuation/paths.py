"""Pseudo-arclength continuation of small dense systems in double precision, and zeros of functions along a path."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from derive.arithmetic.arrays import Array
from derive.continuation import work

LEFT_BOX = "it leaves the box"
CLOSED = "it closes on itself"
STALLED = "it cannot be followed further: the equations are singular, undefined or not smooth there"
TOO_LONG = "it has not ended after 4000 steps, and more time would not help"

# Lengths are in units of the curve's scale.
_SHORTEST_STEP = 1e-9
_LARGEST_TURN = 0.2  # radians
_MOST_STEPS = 4000
_TOLERANCE = 1e-10
_TANGENT_SLACK = 3e-4  # radians, at the points of a path
_SAME_PLACE = 6e-4  # more than a chord strays from its arc

Test = Callable[[Array, Array], Array]
"""A function of points and of their tangents, each given as rows."""


class ImplicitCurve(ABC):
    """The solutions of N equations in N + 1 unknowns."""

    longest_step = 0.0125

    @abstractmethod
    def residual(self, z: Array) -> Array: ...

    @abstractmethod
    def derivative(self, z: Array) -> Array:
        """Shape (N, N + 1)."""

    @abstractmethod
    def scale(self, z: Array) -> Array:
        """The change in each unknown that counts as large, near z."""

    @abstractmethod
    def margins(self, z: Array) -> Array:
        """Quantities that are negative where the curve is not to be followed."""


@dataclass(frozen=True)
class Path:
    """Points of a curve, as rows, with tangents that all point onward."""

    points: Array
    tangents: Array
    ends: tuple[str, str]  # why it stops, before the first point and after the last

    def passes(self, z: Array, scale: Array) -> bool:
        offsets = (self.points - z) / scale
        if len(offsets) == 1:
            return _norm(offsets[0]) < _SAME_PLACE
        return bool(_distances_from_chords(offsets).min() < _SAME_PLACE)


def _distances_from_chords(offsets: Array) -> Array:
    starts, chords = offsets[:-1], offsets[1:] - offsets[:-1]
    along = -(starts * chords).sum(axis=1) / ((chords * chords).sum(axis=1) + 1e-300)
    nearest = starts + np.minimum(np.maximum(along, 0), 1)[:, None] * chords
    return np.sqrt((nearest * nearest).sum(axis=1))


def _norm(vector: Array) -> float:
    return math.sqrt(vector @ vector)


def _unit(vector: Array) -> Array:
    return vector / _norm(vector)


def _inverse(curve: ImplicitCurve, z: Array, scale: Array, normal: Array) -> tuple[Any, Array]:
    """Invert the derivative in scaled unknowns, its rows made equal in size and `normal` put below them.

    Return the rows' weights as well.
    """
    work.charge_solves(3, len(z))  # as much as an inverse costs
    matrix = np.empty((len(z), len(z)))
    matrix[:-1], matrix[-1] = curve.derivative(z) * scale, normal
    weights = 1 / (np.abs(matrix[:-1]).max(axis=1) + 1e-300)
    matrix[:-1] *= weights[:, None]
    return np.linalg.inv(matrix), weights


def correct(
    curve: ImplicitCurve, guess: Array, direction: Array, slack: float = 0.0
) -> tuple[Array, Array] | None:
    """Return the point of the curve in the plane through `guess` across `direction`, and its tangent that way.

    The tangent may be off by the angle `slack`, which often saves a second derivative.
    """
    scale, z, before = curve.scale(guess), guess, np.inf
    normal = _unit(direction / scale)
    try:
        for iteration in range(10):
            if iteration % 4 == 0:
                inverse, weights = _inverse(curve, z, scale, normal)
                solver, contraction = inverse[:, :-1] * weights, 0.0
            step = solver @ curve.residual(z)
            z, size = z - step * scale, float(np.abs(step).max())
            if iteration % 4 == 1:
                contraction = size / before  # about the relative change of the derivative since it was taken
            if size < _TOLERANCE or before <= size < 1e-7:  # converged, or at the level of rounding errors
                if iteration % 4 and contraction >= slack:
                    inverse = _inverse(curve, z, scale, normal)[0]
                tangent = _unit(inverse[:, -1]) * scale
                return (z, tangent) if np.isfinite(tangent).all() else None
            if not size < before:
                break
            before = size
    except np.linalg.LinAlgError:
        pass
    return None


def null_directions(curve: ImplicitCurve, z: Array) -> Array:
    """Return the two directions in which the residual changes least, the least last."""
    work.charge_eigenvalues(1, len(z))
    scale = curve.scale(z)
    matrix = np.nan_to_num(curve.derivative(z) * scale)
    sizes = np.abs(matrix).max(axis=1)
    return np.linalg.svd(matrix / (sizes + 1e-6 * np.median(sizes) + 1e-300)[:, None])[2][-2:] * scale


def _march(curve: ImplicitCurve, start: Array, onward: Array) -> tuple[list[tuple[Array, Array]], str]:
    """Follow the curve one way. Return the points after the start, and why they end."""
    found: list[tuple[Array, Array]] = []
    z, tangent, step, bend = start, onward, curve.longest_step / 4, np.zeros_like(start)
    while len(found) < _MOST_STEPS:
        if why := work.must_stop():
            return found, why
        scale = curve.scale(z)
        direction = _unit(tangent / scale)
        straight = z + step * direction * scale
        result, turn = correct(curve, straight + step**2 / 2 * bend * scale, tangent, _TANGENT_SLACK), np.inf
        if result is not None:
            turning = _unit(result[1] / scale) - direction
            turn = max(_norm(turning), 2 * _norm((result[0] - straight) / scale) / step)
        if result is None or not turn < _LARGEST_TURN:
            step /= 3
            if step < _SHORTEST_STEP:
                return found, LEFT_BOX if curve.margins(z).min() < 1e-7 else STALLED
            continue
        margins = curve.margins(result[0])
        if margins.min() < -1e-12:
            edge = int(margins.argmin())
            if curve.margins(z)[edge] > 1e-12:
                found.append(_landing(curve, (z, tangent), result, edge))
            return found, LEFT_BOX
        if len(found) > 4 and _norm((z - start) / scale) < 2 * step:
            miss = _distances_from_chords((np.array([z, result[0]]) - start) / scale)[0]
            if miss < 0.05 * step and direction @ _unit(onward / scale) > 0.9:
                return [*found, (start, onward)], CLOSED
        found.append(result)
        (z, tangent), bend = result, turning / step
        step = min(curve.longest_step, step * min(2, 0.6 * _LARGEST_TURN / (turn + 1e-9)))
    return found, TOO_LONG


def _landing(
    curve: ImplicitCurve, inside: tuple[Array, Array], outside: tuple[Array, Array], edge: int
) -> tuple[Array, Array]:
    """Return the point where the curve meets the first edge between two of its points."""
    first, last = (_Sample(*point, curve.margins(point[0])[edge]) for point in (inside, outside))
    z, tangent, _ = _zero_between(
        curve, lambda points, _: curve.margins(points[0])[edge : edge + 1], first, last
    )
    margins = curve.margins(z)
    return (
        _landing(curve, inside, (z, tangent), int(margins.argmin()))
        if margins.argmin() != edge and margins.min() < -1e-7
        else (z, tangent)
    )


def trace(curve: ImplicitCurve, seed: Array) -> Path | None:
    """Follow the curve both ways from a point near it. None if it does not pass there, inside the box."""
    start = correct(curve, seed, null_directions(curve, seed)[-1])
    if start is None or curve.margins(start[0]).min() < -1e-9:
        return None
    ahead, last = _march(curve, *start)
    behind, first = ([], CLOSED) if last == CLOSED else _march(curve, start[0], -start[1])
    points, tangents = zip(*((z, -tangent) for z, tangent in reversed(behind)), start, *ahead)
    return Path(np.array(points), np.array(tangents), (first, last))


def trace_all(curve: ImplicitCurve, seeds: list[Array]) -> Iterator[Path]:
    """Yield a path through each seed that none passes yet. Seeds may be appended meanwhile."""
    paths: list[Path] = []
    coarseness = max(1, curve.longest_step / 0.02)  # longer chords stray further

    def is_known(z: Array) -> bool:
        scale = coarseness * curve.scale(z)
        return any(path.passes(z, scale) for path in paths)

    for seed in seeds:
        if is_known(seed):
            continue
        if work.must_stop():
            return
        start = correct(curve, seed, null_directions(curve, seed)[-1])
        if start is None or is_known(start[0]):
            continue
        if (path := trace(curve, start[0])) is not None:
            paths.append(path)
            yield path


class _Sample(NamedTuple):
    z: Array
    tangent: Array
    value: float


def _between(curve: ImplicitCurve, test: Test, first: _Sample, last: _Sample, share: float) -> _Sample | None:
    result = correct(curve, first.z + share * (last.z - first.z), last.z - first.z)
    if result is None:
        return None
    value = test(result[0][None], result[1][None])[0]
    return _Sample(*result, value) if np.isfinite(value) else None


def _length(curve: ImplicitCurve, first: _Sample, last: _Sample) -> float:
    return _norm((last.z - first.z) / curve.scale(first.z))


def _zero_between(curve: ImplicitCurve, test: Test, first: _Sample, last: _Sample) -> _Sample:
    """The Pegasus method, on a change of sign. At a branch point the corrector fails, and the chord serves."""
    for _ in range(20):
        share = first.value / (first.value - last.value)
        sample = _between(curve, test, first, last, share)
        if sample is None:
            return _Sample(first.z + share * (last.z - first.z), first.tangent, 0.0)
        if sample.value == 0 or min(_length(curve, sample, first), _length(curve, sample, last)) < 1e-9:
            break
        if (sample.value > 0) == (first.value > 0):
            first, last = sample, last._replace(value=last.value * first.value / (first.value + sample.value))
        else:
            first, last = first._replace(value=first.value * last.value / (last.value + sample.value)), sample
    assert sample is not None
    return sample


def _zeros_in_dip(curve: ImplicitCurve, test: Test, samples: Sequence[_Sample]) -> Iterator[_Sample]:
    """Close in on a minimum of the test's size, for two zeros within one step, or a double one."""
    first, middle, last = samples
    while _length(curve, first, last) > 1e-7:
        if not abs(middle.value) < 0.3 * max(abs(first.value), abs(last.value)):
            return
        before, after = _between(curve, test, first, middle, 0.5), _between(curve, test, middle, last, 0.5)
        if before is None or after is None:
            break
        row = [first, before, middle, after, last]
        if changes := [pair for pair in zip(row, row[1:]) if (pair[0].value > 0) != (pair[1].value > 0)]:
            yield from (_zero_between(curve, test, *pair) for pair in changes)
            return
        least = min((1, 2, 3), key=lambda index: abs(row[index].value))
        first, middle, last = row[least - 1 : least + 2]
    yield middle


def zeros_along(
    curve: ImplicitCurve, path: Path, test: Test, values: Array | None = None
) -> Iterator[tuple[Array, Array]]:
    """Yield each point, with its tangent, at which the test may vanish. `values` are the test's on the path."""
    values = test(path.points, path.tangents) if values is None else values
    size, sign = np.abs(values), np.sign(values)

    def samples(start: int, count: int) -> list[_Sample]:
        return [_Sample(path.points[i], path.tangents[i], values[i]) for i in range(start, start + count)]

    for index in np.flatnonzero(sign[:-1] * sign[1:] < 0).tolist():
        yield _zero_between(curve, test, *samples(index, 2))[:2]
    dips = (size[1:-1] < size[:-2]) & (size[1:-1] <= size[2:]) & (sign[:-2] == sign[2:])
    for index in np.flatnonzero(dips).tolist():
        if sign[index + 1] == sign[index]:
            yield from (sample[:2] for sample in _zeros_in_dip(curve, test, samples(index, 3)))
    # Zeros at a point of the path itself, or at one of its ends, change no sign.
    beside = np.maximum(np.r_[size[1:], 0], np.r_[0, size[:-1]])
    for index in np.flatnonzero(size < 1e-7 * beside).tolist():
        yield path.points[index], path.tangents[index]
