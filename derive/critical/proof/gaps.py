"""Gaps: the pieces of a box that an exhaustive search left open."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce

from flint import arb

from derive.critical.systems.charts import Box, Chart
from derive.critical.systems.obstacles import Obstacle
from derive.critical.systems.system import System

_MOST_REGIONS = 6


@dataclass(frozen=True)
class Gap:
    """A piece that is neither empty nor isolated. Where it is `singular`, a larger chart may settle it."""

    system: System
    box: Box
    obstacle: Obstacle
    singular: bool = False

    def box_in(self, chart: Chart, extents: Box) -> Box:
        """Return the gap in a larger chart: the further unknowns take their whole ranges."""
        known = dict(zip(self.system.chart.unknowns, self.box))
        return [known.get(index, extent) for index, extent in zip(chart.unknowns, extents)]


def merged(gaps: Sequence[Gap]) -> Iterator[Gap]:
    """Join the gaps of each system and obstacle, across all but the widest spaces in the first unknown."""
    groups: dict[tuple[System, Obstacle], list[Gap]] = {}
    for gap in gaps:
        groups.setdefault((gap.system, gap.obstacle), []).append(gap)
    for (system, _), group in groups.items():
        boxes = sorted((gap.box for gap in group), key=lambda box: box[0].lower())
        extent = system.problem.box[system.chart.unknowns[0]]
        spaces, reached = {}, boxes[0][0].upper()
        for index, box in enumerate(boxes):
            if box[0].lower() - reached > (extent.rad() / 1000 if extent is not None else 0):
                spaces[index] = float(box[0].lower() - reached)
            reached = max(reached, box[0].upper())
        cuts = [0, *sorted(sorted(spaces, key=spaces.__getitem__)[1 - _MOST_REGIONS :]), len(boxes)]
        for start, stop in zip(cuts, cuts[1:]):
            yield replace(group[0], box=[_hull(balls) for balls in zip(*boxes[start:stop])])


def _hull(balls: Box) -> arb:
    low, high = reduce(arb.min, (b.lower() for b in balls)), reduce(arb.max, (b.upper() for b in balls))
    return low.union(high)
