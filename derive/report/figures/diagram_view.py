"""Choosing what a bifurcation diagram shows, and what it magnifies. It needs no matplotlib."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from derive.arguments import spelled
from derive.arithmetic.arrays import Array
from derive.errors import InputError
from derive.model.model import Model

Limits = tuple[float, float]

_SMALL = 0.55  # of a range: if all that happens takes less, the view closes in on it
_CROWDED = 0.04  # of the view: points nearer than this cannot be told apart


class View(NamedTuple):
    x: Limits
    y: Limits


def ordinate(model: Model, varied: int, y: str | None) -> str | None:
    """Return the state that a figure in one parameter shows; None for the period, or in two parameters."""
    if varied != 1:
        if y is not None:
            shown = "In two parameters the figure shows the second against the first."
            raise InputError(f"{shown} Leave out {spelled('y')}.")
        return None
    if y == "period" and y not in model.state_names:
        return None
    return model.state(y).name if y is not None else model.state_names[0]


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
