"""Gaps: the pieces of a box that an exhaustive search left open."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

from flint import arb

from derive.critical.systems.charts import Chart
from derive.critical.systems.system import Box, System

OUT_OF_TIME = "the time limit was too short to settle this"
NOT_REGULAR = "solutions here could not be isolated: they are degenerate, or too close to tell apart"
NOT_ISOLATED = "the condition holds identically here, so solutions are not isolated"

_MOST_REGIONS = 6


@dataclass(frozen=True)
class Gap:
    """A piece that is neither empty nor isolated. Where it is `singular`, a larger chart may settle it."""

    system: System
    box: Box
    reason: str
    singular: bool = False

    def box_in(self, chart: Chart) -> Box:
        """Return the gap in a larger chart: the further unknowns take their whole ranges."""
        known = dict(zip(self.system.chart.unknowns, self.box))
        return [known.get(index, chart.problem.balls.ranges[index]) for index in chart.unknowns]


def merged(gaps: Sequence[Gap]) -> Iterator[Gap]:
    """Join the gaps of each system and reason, across all but the widest spaces in the first unknown."""
    groups: dict[tuple[System, str], list[Gap]] = {}
    for gap in gaps:
        groups.setdefault((gap.system, gap.reason), []).append(gap)
    for (system, _), group in groups.items():
        boxes = sorted((gap.box for gap in group), key=lambda box: box[0].lower())
        extent = system.chart.problem.balls.ranges[system.chart.unknowns[0]]
        spaces, reached = {}, boxes[0][0].upper()
        for index, box in enumerate(boxes):
            if box[0].lower() - reached > (extent.rad() / 1000 if extent is not None else 0):
                spaces[index] = float(box[0].lower() - reached)
            reached = max(reached, box[0].upper())
        cuts = [0, *sorted(sorted(spaces, key=spaces.__getitem__)[1 - _MOST_REGIONS :]), len(boxes)]
        for start, stop in zip(cuts, cuts[1:]):
            yield replace(group[0], box=[_hull(balls) for balls in zip(*boxes[start:stop])])


def _hull(balls: Sequence[Any]) -> Any:
    low, high = reduce(arb.min, (b.lower() for b in balls)), reduce(arb.max, (b.upper() for b in balls))
    return low.union(high)
