"""Unsettled regions, described for people: a few boxes, rounded outward."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from math import ceil, floor, log10
from typing import Any

from derive.critical.problem import Problem
from derive.critical.results import Unsettled
from derive.critical.systems.system import Box
from derive.model.values import decimal_text


def whole_box(problem: Problem, kinds: tuple[str, ...], reason: str) -> Unsettled:
    ranges = zip(problem.names, problem.ranges)
    return Unsettled(
        kinds, {name: (decimal_text(ends[0]), decimal_text(ends[1])) for name, ends in ranges if ends}, reason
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
