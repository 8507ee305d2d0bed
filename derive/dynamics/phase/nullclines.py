"""The curves on which one rate of a planar model is zero."""

from collections.abc import Callable

import numpy as np
from contourpy import contour_generator

from derive.arithmetic.arrays import Array

_GRID = 301
_SLIVER, _SLIVERS = 1.3e-7, 2e-7  # of the window: on its low side, and on both together
_ON_NODE = 1e-12  # of a cell: the rounding of a vertex
_VANISHED = 1e-6  # of the values at an edge's ends, after bisection: a pole or a jump stays large


def zero_curves(function: Callable[[Array], Array], window: Array) -> list[Array]:
    """Return the pieces, each of shape (2, points), of the zero set of a function of (x, y).

    `window` has a row (low, high) for each coordinate. Every point is a zero to about ten digits of a
    grid cell; pieces smaller than a cell, and zeros with no change of sign, can be missed.
    """
    # Set in by unequal slivers, so that no grid line lies on a symmetry axis such as x = 0.
    corner = window[:, 0] + np.ptp(window, axis=1) * _SLIVER
    cell = np.ptp(window, axis=1) * (1 - _SLIVERS) / (_GRID - 1)

    def position(indices: Array) -> Array:
        return (corner + indices.T * cell).T

    def value(indices: Array) -> Array:
        return function(position(indices))

    values = value(np.indices((_GRID, _GRID), dtype=float)[::-1].reshape(2, -1)).reshape(_GRID, _GRID)
    pieces = []
    for line in contour_generator(z=np.ma.masked_invalid(values), corner_mask=False).lines(0.0):
        indices, genuine = _on_edges(value, np.asarray(line).T)
        for run in np.split(np.arange(len(genuine)), np.flatnonzero(np.diff(genuine)) + 1):
            if genuine[run[0]] and len(run) > 1:
                pieces.append(position(indices[:, run]))
    return pieces


def _on_edges(value: Callable[[Array], Array], vertices: Array) -> tuple[Array, np.ndarray]:
    """Bisect along the grid edge of each vertex. Also tell true zeros from poles and jumps."""
    low, high = np.floor(vertices + _ON_NODE), np.ceil(vertices - _ON_NODE)
    at_low, at_high = value(low), value(high)
    on_node = (low == high).all(axis=0)
    for _ in range(36):
        middle = (low + high) / 2
        found = value(middle)
        same = np.sign(found) == np.sign(at_low)
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return middle, on_node | (np.abs(found) <= _VANISHED * np.maximum(np.abs(at_low), np.abs(at_high)))
