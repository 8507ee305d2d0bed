"""Pseudo-arclength continuation of small dense systems in double precision, and zeros of functions along a path."""

from __future__ import annotations

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from derive.codegen.arrays import Array

LEFT_BOX = "it leaves the box"
CLOSED = "it closes on itself"
STALLED = "it cannot be followed further: the equations are singular, undefined or not smooth there"
TOO_LONG = "the limit on steps or on time was reached"

# Lengths are in units of the curve's scale.
_SHORTEST_STEP = 1e-9
_LARGEST_TURN = 0.2  # radians
_MOST_STEPS = 4000
_TOLERANCE = 1e-10
_SAME_PLACE = 6e-4  # more than a chord strays from its arc

Test = Callable[[Array, Array], Array]
"""A function of points and of their tangents, each given as rows."""


class Curve(ABC):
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
            return bool(np.linalg.norm(offsets) < _SAME_PLACE)
        return bool(_distances_from_chords(offsets).min() < _SAME_PLACE)


def _distances_from_chords(offsets: Array) -> Array:
    starts, chords = offsets[:-1], np.diff(offsets, axis=0)
    along = -np.sum(starts * chords, axis=1) / (np.sum(chords * chords, axis=1) + 1e-300)
    return np.linalg.norm(starts + np.clip(along, 0, 1)[:, None] * chords, axis=1)


def _unit(vector: Array) -> Array:
    return vector / np.sqrt(vector @ vector)


def _balanced(curve: Curve, z: Array, scale: Array) -> tuple[Array, Array]:
    """Return the derivative in scaled unknowns with rows of equal size, and the rows' weights."""
    matrix = curve.derivative(z) * scale
    weights = 1 / (np.abs(matrix).max(axis=1) + 1e-300)
    return matrix * weights[:, None], weights


def correct(curve: Curve, guess: Array, direction: Array) -> tuple[Array, Array] | None:
    """Return the point of the curve in the plane through `guess` across `direction`, and its tangent that way."""
    scale, z, before = curve.scale(guess), guess, np.inf
    normal = _unit(direction / scale)
    try:
        for iteration in range(10):
            if iteration % 4 == 0:
                matrix, weights = _balanced(curve, z, scale)
                inverse = np.linalg.inv(np.vstack([matrix, normal]))
            step = inverse[:, :-1] @ (curve.residual(z) * weights)
            z, size = z - step * scale, np.abs(step).max()
            if size < _TOLERANCE or before <= size < 1e-7:  # converged, or at the level of rounding errors
                if iteration % 4:
                    inverse = np.linalg.inv(np.vstack([_balanced(curve, z, scale)[0], normal]))
                tangent = _unit(inverse[:, -1]) * scale
                return (z, tangent) if np.isfinite(tangent).all() else None
            if not size < before:
                break
            before = size
    except np.linalg.LinAlgError:
        pass
    return None


def null_directions(curve: Curve, z: Array) -> Array:
    """Return the two directions in which the residual changes least, the least last."""
    scale = curve.scale(z)
    matrix = np.nan_to_num(curve.derivative(z) * scale)
    sizes = np.abs(matrix).max(axis=1)
    return np.linalg.svd(matrix / (sizes + 1e-6 * np.median(sizes) + 1e-300)[:, None])[2][-2:] * scale


def _march(
    curve: Curve, start: Array, onward: Array, deadline: float
) -> tuple[list[tuple[Array, Array]], str]:
    """Follow the curve one way. Return the points after the start, and why they end."""
    found: list[tuple[Array, Array]] = []
    z, tangent, step = start, onward, curve.longest_step / 4
    while len(found) < _MOST_STEPS and time.monotonic() < deadline:
        scale = curve.scale(z)
        direction = _unit(tangent / scale)
        guess = z + step * direction * scale
        result, turn = correct(curve, guess, tangent), np.inf
        if result is not None:
            drift = np.linalg.norm((result[0] - guess) / scale) / step
            turn = max(np.linalg.norm(_unit(result[1] / scale) - direction), 2 * drift)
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
        miss = _distances_from_chords((np.array([z, result[0]]) - start) / scale)[0]
        if len(found) > 4 and miss < 0.05 * step and direction @ _unit(onward / scale) > 0.9:
            return [*found, (start, onward)], CLOSED
        found.append(result)
        z, tangent = result
        step = min(curve.longest_step, step * min(2, 0.6 * _LARGEST_TURN / (turn + 1e-9)))
    return found, TOO_LONG


def _landing(
    curve: Curve, inside: tuple[Array, Array], outside: tuple[Array, Array], edge: int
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


def trace(curve: Curve, seed: Array, deadline: float) -> Path | None:
    """Follow the curve both ways from a point near it. None if it does not pass there, inside the box."""
    start = correct(curve, seed, null_directions(curve, seed)[-1])
    if start is None or curve.margins(start[0]).min() < -1e-9:
        return None
    ahead, last = _march(curve, *start, deadline)
    behind, first = ([], CLOSED) if last == CLOSED else _march(curve, start[0], -start[1], deadline)
    points, tangents = zip(*((z, -tangent) for z, tangent in reversed(behind)), start, *ahead)
    return Path(np.array(points), np.array(tangents), (first, last))


def trace_all(curve: Curve, seeds: list[Array], deadline: float) -> Iterator[Path]:
    """Yield a path through each seed that none passes yet. Seeds may be appended meanwhile."""
    paths: list[Path] = []
    for seed in seeds:
        if time.monotonic() > deadline:
            return
        if any(path.passes(seed, curve.scale(seed)) for path in paths):
            continue
        start = correct(curve, seed, null_directions(curve, seed)[-1])
        if start is None or any(path.passes(start[0], curve.scale(start[0])) for path in paths):
            continue
        if (path := trace(curve, start[0], deadline)) is not None:
            paths.append(path)
            yield path


class _Sample(NamedTuple):
    z: Array
    tangent: Array
    value: float


def _between(curve: Curve, test: Test, first: _Sample, last: _Sample, share: float) -> _Sample | None:
    result = correct(curve, first.z + share * (last.z - first.z), last.z - first.z)
    if result is None:
        return None
    value = test(result[0][None], result[1][None])[0]
    return _Sample(*result, value) if np.isfinite(value) else None


def _length(curve: Curve, first: _Sample, last: _Sample) -> float:
    return float(np.linalg.norm((last.z - first.z) / curve.scale(first.z)))


def _zero_between(curve: Curve, test: Test, first: _Sample, last: _Sample) -> _Sample:
    """The Illinois method, on a change of sign. At a branch point the corrector fails, and the chord serves."""
    for _ in range(20):
        share = first.value / (first.value - last.value)
        sample = _between(curve, test, first, last, share)
        if sample is None:
            return _Sample(first.z + share * (last.z - first.z), first.tangent, 0.0)
        if sample.value == 0 or min(_length(curve, sample, first), _length(curve, sample, last)) < 1e-9:
            break
        if (sample.value > 0) == (first.value > 0):
            first, last = sample, last._replace(value=last.value / 2)
        else:
            first, last = first._replace(value=first.value / 2), sample
    assert sample is not None
    return sample


def _zeros_in_dip(curve: Curve, test: Test, samples: Sequence[_Sample]) -> Iterator[_Sample]:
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
    curve: Curve, path: Path, test: Test, values: Array | None = None
) -> Iterator[tuple[Array, Array]]:
    """Yield each point, with its tangent, at which the test may vanish. `values` are the test's on the path."""
    values = test(path.points, path.tangents) if values is None else values
    size, sign = np.abs(values), np.sign(values)

    def samples(start: int, count: int) -> list[_Sample]:
        return [_Sample(path.points[i], path.tangents[i], values[i]) for i in range(start, start + count)]

    for index in np.flatnonzero(sign[:-1] * sign[1:] < 0):
        yield _zero_between(curve, test, *samples(index, 2))[:2]
    for index in np.flatnonzero(
        (size[1:-1] < size[:-2]) & (size[1:-1] <= size[2:]) & (sign[:-2] == sign[2:])
    ):
        if sign[index + 1] == sign[index]:
            yield from (sample[:2] for sample in _zeros_in_dip(curve, test, samples(index, 3)))
    # Zeros at a point of the path itself, or at one of its ends, change no sign.
    beside = np.maximum(np.r_[size[1:], 0], np.r_[0, size[:-1]])
    for index in np.flatnonzero(size < 1e-7 * beside):
        yield path.points[index], path.tangents[index]
