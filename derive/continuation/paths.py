"""Following the curves of a dense system from seeds, to the edges of its box, and the zeros of tests along them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from derive.arithmetic.arrays import Array
from derive.continuation import work
from derive.continuation.dense import (
    TINY,
    CurvePoint,
    CurveTest,
    ImplicitCurve,
    correct,
    norm,
    null_directions,
    unit,
)
from derive.continuation.stepper import End, NoConvergence, Pace, Probe, Reason, Stride, follow

# Lengths are in units of the curve's scale.
INSIDE = -1e-9  # the least margin of a point in the box: it may be on an edge, to Newton's accuracy
_ON_EDGE, _BY_EDGE = 1e-12, 1e-7  # margins that are zero but for rounding, and where an edge is singular
_LARGEST_TURN = 0.2  # radians: more could jump to a neighbouring curve
_TANGENT_SLACK = 3e-4  # radians, at the points of a path
_SAME_PLACE, _FINE_STEP = 6e-4, 0.02  # more than a chord strays from its arc, and the longest such chord
_LOOP_MISS, _LOOP_COSINE = 0.05, 0.9  # a loop passes its start within this share of a step, heading alike
_DIP_WIDTH = 1e-7  # of the scale: a double zero is known to about the root of the rounding errors
_DIP_DEPTH = 0.3  # of the higher side: a parabola that touches zero falls to a ninth or less
_VANISHED = 1e-7  # of the test's size at the next point

_LEAVES_BOX = End(Reason.RANGE, "it leaves the box")
_CLOSES = End(Reason.CLOSED, "it closes on itself")
_STALLS = End(
    Reason.NO_CONVERGENCE,
    "it cannot be followed further: the equations are singular, undefined or not smooth there",
)


@dataclass(frozen=True)
class Path:
    """Points of a curve, as rows, with tangents that all point onward."""

    points: Array
    tangents: Array
    ends: tuple[End, End]  # before the first point and after the last


def _distance_from_origin(points: Array) -> float:
    """Of the broken line through these rows."""
    if len(points) == 1:
        return norm(points[0])
    starts, chords = points[:-1], points[1:] - points[:-1]
    along = -(starts * chords).sum(axis=1) / ((chords * chords).sum(axis=1) + TINY)
    nearest = starts + np.minimum(np.maximum(along, 0), 1)[:, None] * chords
    return np.sqrt((nearest * nearest).sum(axis=1)).min()


class _CurveWalker:
    def __init__(self, curve: ImplicitCurve, start: CurvePoint) -> None:
        self.curve, self.points = curve, [start]
        self._bend = np.zeros_like(start.z)  # the curvature of the last step, for the predictor

    def longest_step(self) -> float:
        return self.curve.longest_step

    def advance(self, length: float) -> Stride | End:
        curve, start, here = self.curve, self.points[0], self.points[-1]
        scale = curve.scale(here.z)
        direction = unit(here.tangent / scale)
        straight = here.z + length * direction * scale
        there = correct(curve, straight + length**2 / 2 * self._bend * scale, here.tangent, _TANGENT_SLACK)
        if there is None:
            raise NoConvergence
        turning = unit(there.tangent / scale) - direction
        turn = max(norm(turning), 2 * norm((there.z - straight) / scale) / length)
        if not turn < _LARGEST_TURN:
            raise NoConvergence
        margins = curve.margins(there.z)
        if margins.min() < -_ON_EDGE:
            if curve.margins(here.z)[margins.argmin()] > _ON_EDGE:
                self.points.append(self._landing(there, int(margins.argmin())))
            return _LEAVES_BOX
        if len(self.points) > 5 and norm((here.z - start.z) / scale) < 2 * length:
            miss = _distance_from_origin((np.array([here.z, there.z]) - start.z) / scale)
            if miss < _LOOP_MISS * length and direction @ unit(start.tangent / scale) > _LOOP_COSINE:
                self.points.append(start)
                return _CLOSES
        self.points.append(there)
        self._bend = turning / length
        return Stride(turn)

    def when_stuck(self) -> End:
        return _LEAVES_BOX if self.curve.margins(self.points[-1].z).min() < _BY_EDGE else _STALLS

    def _landing(self, outside: CurvePoint, edge: int) -> CurvePoint:
        """Return the point where the curve meets the first edge on the way to `outside`."""
        margins = self.curve.margins
        test = CurveTest(self.curve, lambda points, _: margins(points[0])[edge : edge + 1])
        point = test.zero(*(Probe(end, margins(end.z)[edge]) for end in (self.points[-1], outside)))
        other = int(margins(point.z).argmin())
        return self._landing(point, other) if other != edge and margins(point.z)[other] < -_BY_EDGE else point


def _both_ways(curve: ImplicitCurve, start: CurvePoint) -> Path:
    pace = Pace(curve.longest_step / 4, shortest=1e-9, retreat=3, largest_turn=_LARGEST_TURN, most_steps=4000)
    ahead, behind = _CurveWalker(curve, start), _CurveWalker(curve, CurvePoint(start.z, -start.tangent))
    last = follow(ahead, pace)
    first = last if last.reason is Reason.CLOSED else follow(behind, pace)
    points, tangents = zip(*((z, -tangent) for z, tangent in behind.points[:0:-1]), *ahead.points)
    return Path(np.array(points), np.array(tangents), (first, last))


def trace_all(curve: ImplicitCurve, seeds: list[Array]) -> Iterator[Path]:
    """Yield a path through each seed in the box that none passes yet. Seeds may be appended meanwhile."""
    paths: list[Path] = []
    coarseness = max(1, curve.longest_step / _FINE_STEP)  # longer chords stray further

    def is_known(z: Array) -> bool:
        scale = coarseness * curve.scale(z)
        return any(_distance_from_origin((path.points - z) / scale) < _SAME_PLACE for path in paths)

    def project(z: Array) -> CurvePoint | None:
        return correct(curve, z, null_directions(curve, z)[-1])

    for seed in seeds:
        if is_known(seed):
            continue
        if work.must_stop():
            return
        near = project(seed)
        # Only on the curve itself is the null direction its tangent.
        start = None if near is None or is_known(near.z) else project(near.z)
        if start and curve.margins(start.z).min() >= INSIDE:
            paths.append(_both_ways(curve, start))
            yield paths[-1]


def zeros_along(
    curve: ImplicitCurve, path: Path, function: Callable[[Array, Array], Array], values: Array | None = None
) -> Iterator[CurvePoint]:
    """Yield every place at which a test may vanish, with or without a change of sign.

    `function` takes rows of points and of tangents; `values` are its values on the path, if known.
    """
    test = CurveTest(curve, function)
    values = function(path.points, path.tangents) if values is None else values
    size, sign = np.abs(values), np.sign(values)
    probes = [Probe(CurvePoint(z, tangent), x) for z, tangent, x in zip(path.points, path.tangents, values)]

    for index in np.flatnonzero(sign[:-1] * sign[1:] < 0).tolist():
        yield test.zero(*probes[index : index + 2])
    lowest = (size[1:-1] < size[:-2]) & (size[1:-1] <= size[2:])
    for index in np.flatnonzero(lowest & (sign[:-2] == sign[2:]) & (sign[:-2] == sign[1:-1])).tolist():
        yield from _zeros_in_dip(test, probes[index : index + 3])
    # Zeros at a point of the path itself, or at one of its ends, change no sign.
    beside = np.maximum(np.r_[size[1:], 0], np.r_[0, size[:-1]])
    for index in np.flatnonzero(size < _VANISHED * beside).tolist():
        yield probes[index].place


def _zeros_in_dip(test: CurveTest, probes: Sequence[Probe[CurvePoint]]) -> Iterator[CurvePoint]:
    """Close in on a minimum of the test's size, for two zeros within one step, or a double one."""
    first, middle, last = probes
    while test.distance(first.place, last.place) > _DIP_WIDTH:
        if not abs(middle.value) < _DIP_DEPTH * max(abs(first.value), abs(last.value)):
            return
        before, after = (test.between(a.place, b.place, 1 / 2) for a, b in pairwise((first, middle, last)))
        if before is None or after is None:
            break
        row = [first, before, middle, after, last]
        if changes := [(a, b) for a, b in pairwise(row) if (a.value > 0) != (b.value > 0)]:
            yield from (test.zero(*pair) for pair in changes)
            return
        least = min((1, 2, 3), key=lambda index: abs(row[index].value))
        first, middle, last = row[least - 1 : least + 2]
    yield middle.place
