"""The region of a parameter plane in which some equilibrium is stable.

The curves of folds and Hopf points cut the plane into cells, and a few equilibria tell each cell's
stability, so the region's edges are the curves themselves. Where they disagree, the cell holds an edge
of another kind (branch points, or an equilibrium leaving the box), which is found by bisection.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise, product

import numpy as np

from derive.arithmetic.arrays import Array
from derive.continuation.dense import TINY
from derive.continuation.float_problem import FloatProblem
from derive.continuation.seeds import equilibria
from derive.model.model import Model
from derive.model.parts import Range

_THIN = 1e-3  # of the box: further than a chord strays from its curve
_ROWS, _COLUMNS = 24, 8  # across the whole box, in the search for an edge of another kind
_BISECTIONS = 5
_STARTS = 8
_PROBES = (0.12, 0.37, 0.62, 0.87)  # along each axis, off round values, for equilibria that no middle shows
_NO_WIDTH = 1e-8  # of the box: two graphs so near are one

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

    def inner_point(self, u: float, v: float) -> tuple[float, float]:
        """Return the point nearest (u, v) that keeps its distance from the edges."""
        margin = min(0.5, _THIN / np.ptp(self.levels))
        v = min(max(v, margin), 1 - margin)
        margin = min(0.5, _THIN / (self.point(1, v)[0] - self.point(0, v)[0] + TINY))
        return self.point(min(max(u, margin), 1 - margin), v)

    def is_clear(self, y: float) -> bool:
        """Whether the cell is wide enough at this height for its inner points to be trusted."""
        return bool(np.interp(y, self.levels, self.right - self.left) > 2 * _THIN)

    def part(self, v: Sequence[float], low: Sequence[float], high: Sequence[float]) -> Array:
        """Return the polygon between the graphs u = low(v) and u = high(v)."""
        heights = self.levels[0] + np.array(v) * (self.levels[-1] - self.levels[0])
        y = np.union1d(heights, self.levels[(self.levels > heights[0]) & (self.levels < heights[-1])])
        left, right = np.interp(y, self.levels, self.left), np.interp(y, self.levels, self.right)
        first, second = (left + np.interp(y, heights, u) * (right - left) for u in (low, high))
        return np.column_stack([np.r_[second, first[::-1]], np.r_[y, y[::-1]]])


class _Prospector:
    """Looks for stable equilibria at points of the unit square, and remembers those it finds."""

    def __init__(self, problem: FloatProblem) -> None:
        self._problem = problem
        self.low, self.size = problem.low[-2:], problem.high[-2:] - problem.low[-2:]
        self._places: list[tuple[float, float]] = []
        self._states: list[Array] = []

    def search(self, x: float, y: float) -> bool:
        """Search the whole box of the states."""
        return self._look(x, y, equilibria)

    def rests(self, x: float, y: float) -> bool:
        """Search only from the stable equilibria known nearby, which is far quicker."""
        if not self._places:
            return False
        nearest = np.linalg.norm(np.subtract(self._places, (x, y)), axis=1).argsort()[:_STARTS]
        return self._look(x, y, lambda held: held.equilibria_from(np.array(self._states)[nearest]))

    def _look(self, x: float, y: float, solve: Callable[[FloatProblem], list[Array]]) -> bool:
        first, second = (self.low + self.size * [x, y]).tolist()
        held = self._problem.holding(1, second).holding(0, first)
        found = np.reshape(solve(held), (-1, held.size))
        stable = found[held.eigenvalues(found).real.max(axis=1) < 0] if len(found) else found
        for state in np.unique(stable.astype(np.float32), axis=0):
            self._places.append((x, y))
            self._states.append(state.astype(float))
        return bool(len(stable))


def stable_region(model: Model, vary: Mapping[str, Range], curves: Sequence[Array]) -> list[Array]:
    """Return polygons, which do not overlap, that make up the region. Rows hold the two parameters."""
    prospector = _Prospector(FloatProblem(_roomier(model), vary))
    low, size = prospector.low, prospector.size
    cells = list(_cells([(curve - low) / size for curve in curves]))
    with np.errstate(all="ignore"):
        middles = [prospector.search(*cell.point(0.5, 0.5)) for cell in cells]
        for x, y in product(_PROBES, repeat=2):
            prospector.search(x, y)
        return [
            low + size * part
            for cell, middle in zip(cells, middles)
            for part in _stable_parts(cell, middle, prospector.rests)
        ]


def _roomier(model: Model) -> Model:
    """Return the model with its states' ranges tripled, for rest is no less stable just outside them.

    An end at zero stays, as it usually bounds a concentration, a population or a gate.
    """
    ranges = {state.name: state.range for state in model.states if state.range}
    return model.with_ranges(
        {name: (low and 2 * low - high, high and 2 * high - low) for name, (low, high) in ranges.items()}
    )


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
        pairs = {(a, b) for a, b in pairwise(order) if row[b] - row[a] > _NO_WIDTH}
        for pair in [pair for pair in begun if pair not in pairs or levels[level] in barriers]:
            rows = slice(begun.pop(pair), level + 1)
            yield _Cell(levels[rows], x[pair[0], rows], x[pair[1], rows])
        for pair in sorted(pairs):
            begun.setdefault(pair, level)


def _stable_parts(cell: _Cell, middle: bool, rests: Verdict) -> Iterator[Array]:
    probes = [cell.inner_point(u, v) for v in (0.0, 0.5, 1.0) for u in (0.0, 1.0)]
    if all(rests(*probe) == middle for probe in dict.fromkeys(probes) if cell.is_clear(probe[1])):
        if middle:
            yield cell.part([0, 1], [0, 0], [1, 1])
        return
    count = 2 + int(np.ptp(cell.levels) * _ROWS)
    rows = {v: _stable_spans(cell, rests, v) for v in np.linspace(0, 1, count).tolist()}
    for _ in range(_BISECTIONS):
        for below, above in pairwise(sorted(rows)):
            if len(rows[below]) != len(rows[above]):
                rows[(below + above) / 2] = _stable_spans(cell, rests, (below + above) / 2)
    for below, above in pairwise(sorted(rows)):
        upper = rows[above] if len(rows[above]) == len(rows[below]) else rows[below]
        for bottom, top in zip(rows[below], upper):
            yield cell.part([below, above], *zip(bottom, top))


def _stable_spans(cell: _Cell, rests: Verdict, v: float) -> list[tuple[float, float]]:
    """Return the intervals of u in which rest is stable, along one row of a cell."""
    width = cell.point(1, v)[0] - cell.point(0, v)[0]
    columns = np.linspace(0, 1, 2 + int(width * _COLUMNS)).tolist()
    stable = [rests(*cell.inner_point(u, v)) for u in columns]
    edges = [0.0] * stable[0]
    for (low, high), (before, after) in zip(pairwise(columns), pairwise(stable)):
        if before != after:
            while (high - low) * width > _THIN / 2:
                middle = (low + high) / 2
                low, high = (middle, high) if rests(*cell.inner_point(middle, v)) == before else (low, middle)
            edges.append((low + high) / 2)
    return list(zip(edges[::2], [*edges[1::2], 1.0]))
