"""Choosing what part of a bifurcation diagram to show, and what part to magnify."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from derive.arithmetic.arrays import Array

Limits = tuple[float, float]

_SMALL = 0.55  # of a range: if all that happens takes less, the view closes in on it
_CROWDED = 0.04  # of the view: points nearer than this cannot be told apart


class View(NamedTuple):
    x: Limits
    y: Limits


def padded(values: Array, share: float, otherwise: float) -> Limits:
    """Return the extent of `values`, widened at each end by a share of it or, if it is nil, by `otherwise`."""
    low, high = float(values.min()), float(values.max())
    margin = share * (high - low) if high - low > 1e-9 * otherwise else otherwise
    return low - margin, high + margin


def focus(whole: Limits, events: Array) -> Limits:
    """Return the whole range or, if the events take up little of it, the part around them."""
    width = whole[1] - whole[0]
    if len(events) < 2 or not 1e-6 * width < np.ptp(events) < _SMALL * width:
        return whole
    low, high = padded(events, 0.25, width)
    return max(low, whole[0]), min(high, whole[1])


def heights(lines: Sequence[Array], x: Limits) -> Array:
    """Return the ordinates that polylines, with rows (x, y), reach between two abscissae."""
    found = [np.empty(0)]
    for line in lines:
        found.append(line[(x[0] <= line[:, 0]) & (line[:, 0] <= x[1]), 1])
        for edge in x:
            offsets = line[:, 0] - edge
            before = np.flatnonzero(offsets[:-1] * offsets[1:] < 0)
            share = offsets[before] / (offsets[before] - offsets[before + 1])
            found.append(line[before, 1] + share * (line[before + 1, 1] - line[before, 1]))
    return np.concatenate(found)


def crowd(points: Array, view: View) -> Array:
    """Return the largest group of points (rows) that lie too close to tell apart in `view`."""
    scaled = points / np.array([np.ptp(view.x), np.ptp(view.y)])
    near = np.abs(scaled[:, None] - scaled).max(axis=2) < _CROWDED
    groups = np.linalg.matrix_power(near, len(points))  # chains of near points
    return points[groups[groups.sum(axis=1).argmax()]] if len(points) else points
