"""Unsettled regions, described for people: a few boxes, rounded outward."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import reduce
from math import ceil, floor, log10
from typing import Any

from flint import arb

from derive.critical.problem import Problem
from derive.critical.results import Unsettled
from derive.critical.subdivision import Gap
from derive.critical.systems import Box
from derive.model.values import decimal_text

_MOST_REGIONS = 6


def whole_box(problem: Problem, kinds: tuple[str, ...], reason: str) -> Unsettled:
    ranges = zip(problem.names, problem.ranges)
    return Unsettled(
        kinds, {name: (decimal_text(ends[0]), decimal_text(ends[1])) for name, ends in ranges if ends}, reason
    )


def merged(gaps: Sequence[Gap]) -> Iterator[Gap]:
    """Join the gaps of each system and reason across all but the widest spaces between them in the first unknown."""
    groups: dict[tuple[Any, str], list[Gap]] = {}
    for gap in gaps:
        groups.setdefault((gap.system, gap.reason), []).append(gap)
    for (system, reason), group in groups.items():
        boxes = sorted((gap.box for gap in group), key=lambda box: box[0].lower())
        spaces, reached = {}, boxes[0][0].upper()
        least = system.chart.problem.balls.ranges[system.chart.unknowns[0]].rad() / 1000
        for index, box in enumerate(boxes):
            if box[0].lower() - reached > least:
                spaces[index] = float(box[0].lower() - reached)
            reached = max(reached, box[0].upper())
        cuts = [0, *sorted(sorted(spaces, key=spaces.__getitem__)[1 - _MOST_REGIONS :]), len(boxes)]
        for start, stop in zip(cuts, cuts[1:]):
            yield Gap(system, [_hull(balls) for balls in zip(*boxes[start:stop])], reason)


def _hull(balls: Sequence[Any]) -> Any:
    return reduce(arb.min, (ball.lower() for ball in balls)).union(
        reduce(arb.max, (ball.upper() for ball in balls))
    )


def described(
    problem: Problem, kinds: tuple[str, ...], indices: Sequence[int], box: Box, reason: str
) -> Unsettled:
    return Unsettled(
        kinds, {problem.names[i]: _outward(ball, problem.ranges[i]) for i, ball in zip(indices, box)}, reason
    )


def _outward(ball: Any, limits: Any) -> tuple[str, str]:
    """Return the ends to about three digits of the width, or ten of the size, cut to the range."""
    unit = Fraction(10) ** floor(log10(max(float(ball.rad()) / 100, abs(float(ball)) * 1e-10, 1e-12)))
    low, high = (
        floor(Fraction(float(ball.lower())) / unit - 1e-3) * unit,
        ceil(Fraction(float(ball.upper())) / unit + 1e-3) * unit,
    )
    if limits:
        low, high = (min(max(end, limits[0]), limits[1]) for end in (low, high))
    return decimal_text(low), decimal_text(high)
