"""The times at which a solver must stop so that it steps over no part of a stimulus.

A formula in t can change suddenly only where the argument of one of its functions does something:
passes zero (a switch), passes an integer (floor, mod), turns through a radian (sin), or enters the
range in which exp or tanh is not flat. Those arguments vary gently even when the stimulus does not:
the exponent of the narrowest Gaussian is a parabola. So a grid is refined until each argument is
resolved, inner ones revealing outer ones, and the jumps and peaks are read off it.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from derive.arithmetic.arrays import Array
from derive.errors import ComputationError

Mask = NDArray[np.bool_]
Watch = Callable[[Array], Array]
"""Maps times to the values of the watched expressions, one row each."""

_FIRST_CELLS = 256
_MOST_VALUES = 300_000  # on one grid; a window that needs more is divided
_MOST_STOPS = 2_000_000
_MOST_DIVISIONS = 7
_FLAT_BEYOND = 40.0  # exp(-40) is below rounding
_CLASSES = {"sign": np.sign, "floor": np.floor}


@dataclass(frozen=True)
class Segment:
    """A stretch of time with no jump or peak of a stimulus inside it.

    The equations are evaluated at times clamped to [earliest, latest], a few roundings inside
    [start, end], so that a jump at either end is seen from this side.
    """

    start: float
    end: float
    earliest: float
    latest: float


def find_segments(watch: Watch, kinds: Sequence[str], duration: float) -> list[Segment]:
    """Divide [0, duration] at every jump and peak. `kinds` gives the role of each row of `watch`."""
    stops: list[tuple[float, float]] = []
    if kinds:
        with np.errstate(all="ignore"):
            for t, rows in _resolved_grids(watch, kinds, 0.0, duration, duration):
                stops += _stops(t, rows, kinds)
                if len(stops) > _MOST_STOPS:
                    raise _too_busy(t[-1])
    brackets = _merged([(0.0, 0.0), *sorted(stops), (duration, duration)], duration)
    times = [0.0, *(_simplest(*bracket) for bracket in brackets[1:-1]), duration]
    return [
        Segment(start, end, left[1], right[0])
        for start, end, left, right in zip(times, times[1:], brackets, brackets[1:])
    ]


def _resolution(t: Array | float, duration: float) -> Array:
    """The width below which times are not told apart: some tens of roundings."""
    return 4e-15 * np.maximum(t, 1e-6 * duration)


def _resolved_grids(
    watch: Watch, kinds: Sequence[str], start: float, end: float, duration: float, depth: int = 0
) -> Iterator[tuple[Array, Array]]:
    """Yield, in order, grids that cover [start, end] and resolve every row, with the rows on them."""
    t = np.linspace(start, end, _FIRST_CELLS + 1)
    rows = watch(t)
    while len(t) < 5_000 or rows.size < _MOST_VALUES:
        widths = np.diff(t)
        coarse = np.logical_or.reduce([_unresolved(kind, row, widths) for kind, row in zip(kinds, rows)])
        cells = np.flatnonzero(coarse & (widths > _resolution(t[1:], duration)))
        if not len(cells):
            yield t, rows
            return
        new = (t[cells, None] + widths[cells, None] * [0.25, 0.5, 0.75]).ravel()
        places = np.repeat(cells + 1, 3)
        t, rows = np.insert(t, places, new), np.insert(rows, places, watch(new), axis=1)
    if depth == _MOST_DIVISIONS:
        raise _too_busy(start)
    edges = np.linspace(start, end, 9)
    for left, right in zip(edges, edges[1:]):
        yield from _resolved_grids(watch, kinds, left, right, duration, depth + 1)


def _too_busy(time: float) -> ComputationError:
    return ComputationError(
        f"The stimulus switches or oscillates too often to be followed, near t = {time:.6g}. "
        "Simulate a shorter time, or check its formula."
    )


def _unresolved(kind: str, row: Array, widths: Array) -> Mask:
    """Mark the cells in which a function of this argument may do something unseen."""
    if kind == "value":
        return np.zeros(len(widths), dtype=bool)
    # Where the slope changes sign, the argument may go beyond its values at the ends of the cell,
    # about as far as the neighbouring slopes would carry it. The outermost cells are taken to turn.
    slopes = np.nan_to_num(np.diff(row) / widths, posinf=0, neginf=0)
    before, after = np.append(-slopes[1], slopes[:-1]), np.append(slopes[1:], -slopes[-2])
    reach = widths * np.maximum(np.abs(before), np.abs(after))
    low = np.minimum(row[:-1], row[1:]) - reach * ((before < 0) & (after >= 0) | (before <= 0) & (after > 0))
    high = np.maximum(row[:-1], row[1:]) + reach * ((before > 0) & (after <= 0) | (before >= 0) & (after < 0))
    if kind in _CLASSES:
        return _CLASSES[kind](high) > _CLASSES[kind](low)
    if kind == "angle":
        return high - low > 1
    if kind == "exponent":
        return np.clip(high, -_FLAT_BEYOND, _FLAT_BEYOND) - np.clip(low, -_FLAT_BEYOND, _FLAT_BEYOND) > 2
    # The base of a power: a high or negative power makes a pulse of each extremum.
    return (before * after < 0) & (reach > 1e-6 * np.abs(row[1:]))


def _stops(t: Array, rows: Array, kinds: Sequence[str]) -> list[tuple[float, float]]:
    """Return brackets of the jumps, and the peaks and flanks as brackets of no width."""
    jumps, marks = np.zeros(len(t) - 1, dtype=bool), np.zeros(len(t), dtype=bool)
    marks[-1] = True
    for kind, row in zip(kinds, rows):
        if kind in _CLASSES:
            jumps |= np.abs(np.diff(_CLASSES[kind](row))) > 0
        elif kind != "angle":
            marks[_extrema(row)] = True
        if kind == "exponent":
            steep = np.abs(row) <= 2
            marks[1:-1] |= steep[1:-1] & ~(steep[:-2] & steep[2:])
    return [*zip(t[:-1][jumps].tolist(), t[1:][jumps].tolist()), *zip(*[t[marks].tolist()] * 2)]


def _extrema(row: Array) -> NDArray[np.intp]:
    """Return the samples at which a row has stopped rising or falling, rounding errors aside."""
    changes = np.diff(row)
    moving = np.flatnonzero(np.abs(changes) > 1e-11 * np.abs(row[1:]))
    rising = changes[moving] > 0
    return moving[:-1][rising[1:] != rising[:-1]] + 1


def _merged(brackets: list[tuple[float, float]], duration: float) -> list[tuple[float, float]]:
    """Join sorted brackets that are too close to integrate between."""
    merged = brackets[:1]
    for left, right in brackets[1:]:
        if left - merged[-1][1] < 4 * _resolution(left, duration):
            merged[-1] = (merged[-1][0], max(right, merged[-1][1]))
        else:
            merged.append((left, right))
    return merged


def _simplest(left: float, right: float) -> float:
    """Return a time in a bracket: 5 rather than 5.000000000000003."""
    middle = (left + right) / 2
    rounded = float(f"{middle:.13g}")
    return rounded if left <= rounded <= right else middle
