"""Every place along a path at which a test function may vanish, with or without a change of sign."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from derive.arithmetic.arrays import Array
from derive.continuation.dense import CurvePoint, CurveTest, ImplicitCurve
from derive.continuation.paths import Path
from derive.continuation.zeros import Probe

_DIP_WIDTH = 1e-7  # of the scale: a double zero is known to about the root of the rounding errors
_DIP_DEPTH = 0.3  # of the higher side: a parabola that touches zero falls to a ninth or less
_VANISHED = 1e-7  # of the test's size at the next point


def zeros_along(
    curve: ImplicitCurve, path: Path, function: Callable[[Array, Array], Array], values: Array | None = None
) -> Iterator[CurvePoint]:
    """`function` takes rows of points and of tangents; `values` are its values on the path, if known."""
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
