"""The region of a parameter plane in which some equilibrium is stable.

The curves of folds and Hopf points cut the plane into cells, and a few equilibria tell each cell's
stability, so the region's edges are the curves themselves. Where they disagree, the cell holds an edge
of another kind (branch points, or an equilibrium leaving the box), which is found by bisection.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from derive.codegen.arrays import Array
from derive.critical.landscape import Landscape
from derive.critical.seeds import equilibria

_THIN = 2e-3  # of the box: in a thinner cell, only the middle is surely clear of the true curves
_MARGIN = 0.02  # of a cell: how near its edges it is sampled
_BISECTIONS = 6
_SECONDS = 15  # after which a cell's middle stands for all of it

Verdict = Callable[[float, float], bool]


@dataclass(frozen=True)
class _Cell:
    """The part of the unit square between two graphs x(y). (u, v) in the unit square address it."""

    levels: Array
    left: Array
    right: Array

    def point(self, u: float, v: float) -> tuple[float, float]:
        y = self.levels[0] + v * (self.levels[-1] - self.levels[0])
        return float(np.interp(y, self.levels, self.left + u * (self.right - self.left))), float(y)

    def part(self, v: Sequence[float], low: Sequence[float], high: Sequence[float]) -> Array:
        """Return the polygon between the graphs u = low(v) and u = high(v)."""
        heights = self.levels[0] + np.array(v) * (self.levels[-1] - self.levels[0])
        y = np.union1d(heights, self.levels[(self.levels > heights[0]) & (self.levels < heights[-1])])
        left, right = np.interp(y, self.levels, self.left), np.interp(y, self.levels, self.right)
        first, second = (left + np.interp(y, heights, u) * (right - left) for u in (low, high))
        return np.column_stack([np.r_[second, first[::-1]], np.r_[y, y[::-1]]])


def stable_region(landscape: Landscape, curves: Sequence[Array]) -> list[Array]:
    """Return polygons, which do not overlap, that make up the region. Rows hold the two parameters."""
    low, size = landscape.low[-2:], landscape.high[-2:] - landscape.low[-2:]
    deadline = time.monotonic() + _SECONDS

    def rests(x: float, y: float) -> bool:
        first, second = (low + size * [x, y]).tolist()
        held = landscape.holding(1, second).holding(0, first)
        found = equilibria(held)
        return bool(found) and bool((held.eigenvalues(np.array(found)).real.max(axis=1) < 0).any())

    cells = _cells([(curve - low) / size for curve in curves])
    with np.errstate(all="ignore"):
        parts = [part for cell in cells for part in _stable_parts(cell, rests, deadline)]
    return [low + size * part for part in parts]


def _cells(curves: Sequence[Array]) -> Iterator[_Cell]:
    graphs, barriers = [np.array([[x, 0.0], [x, 1.0]]) for x in (0.0, 1.0)], set()
    for curve in (np.round(curve.clip(0, 1), 9) for curve in curves):
        for sense, run in groupby(enumerate(np.sign(np.diff(curve[:, 1]))), lambda item: item[1]):
            chords = [index for index, _ in run]
            piece = curve[chords[0] : chords[-1] + 2]
            if sense:
                graphs.append(piece[:: int(sense)])
            elif np.ptp(piece[:, 0]) > _THIN:
                barriers.add(piece[0, 1])
    levels = np.unique(np.concatenate([*(graph[:, 1] for graph in graphs), list(barriers)]))
    x = np.array([np.interp(levels, graph[:, 1], graph[:, 0], np.nan, np.nan) for graph in graphs])
    middles = (x[:, :-1] + x[:, 1:]) / 2
    begun: dict[tuple[int, int], int] = {}  # for neighbouring graphs, the level from which they are so
    for level in range(len(levels)):
        row = middles[:, level] if level < len(levels) - 1 else np.array([])
        order = np.argsort(row)[: np.isfinite(row).sum()].tolist()
        pairs = {(a, b) for a, b in pairwise(order) if row[b] - row[a] > 1e-8}
        for pair in [pair for pair in begun if pair not in pairs or levels[level] in barriers]:
            rows = slice(begun.pop(pair), level + 1)
            yield _Cell(levels[rows], x[pair[0], rows], x[pair[1], rows])
        for pair in sorted(pairs):
            begun.setdefault(pair, level)


def _stable_parts(cell: _Cell, rests: Verdict, deadline: float) -> Iterator[Array]:
    def verdict(u: float, v: float) -> bool:
        return rests(*cell.point(u, v))

    def is_wide(v: float) -> bool:
        return cell.point(1, v)[0] - cell.point(0, v)[0] > _THIN / 0.1

    middle = verdict(0.5, 0.5)
    probes = [(u, v) for v in (0.1, 0.5, 0.9) for u in (0.1, 0.9) if is_wide(v)]
    tall = np.ptp(cell.levels) > _THIN / 0.1
    if not tall or all(time.monotonic() > deadline or verdict(*probe) == middle for probe in probes):
        if middle:
            yield cell.part([0, 1], [0, 0], [1, 1])
        return
    rows = {v: _stable_spans(verdict, v) for v in np.linspace(0, 1, 13).tolist()}
    for _ in range(_BISECTIONS):
        for below, above in pairwise(sorted(rows)):
            if len(rows[below]) != len(rows[above]) and time.monotonic() < deadline:
                rows[(below + above) / 2] = _stable_spans(verdict, (below + above) / 2)
    for below, above in pairwise(sorted(rows)):
        upper = rows[above] if len(rows[above]) == len(rows[below]) else rows[below]
        for bottom, top in zip(rows[below], upper):
            yield cell.part([below, above], *zip(bottom, top))


def _stable_spans(verdict: Verdict, v: float) -> list[tuple[float, float]]:
    """Return the intervals of u in which rest is stable, along one row of a cell."""
    v = min(max(v, _MARGIN), 1 - _MARGIN)
    columns = np.linspace(_MARGIN, 1 - _MARGIN, 6).tolist()
    stable = [verdict(u, v) for u in columns]
    edges = [0.0] * stable[0]
    for (low, high), (before, after) in zip(pairwise(columns), pairwise(stable)):
        if before != after:
            for _ in range(_BISECTIONS):
                middle = (low + high) / 2
                low, high = (middle, high) if verdict(middle, v) == before else (low, middle)
            edges.append((low + high) / 2)
    return list(zip(edges[::2], [*edges[1::2], 1.0]))
