"""Unsettled regions, described for people: a few boxes, rounded outward."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from math import ceil, floor, log10

from flint import arb

from derive.critical.problem import Problem
from derive.critical.results import Unsettled
from derive.model.parts import Range
from derive.model.syntax.printing import decimal_text


def described(
    problem: Problem, kinds: tuple[str, ...], reason: str, balls: Iterable[tuple[int, arb]] | None = None
) -> Unsettled:
    """Describe the region in which some coordinates lie in these balls; by default, the whole box."""
    ends = problem.ranges if balls is None else ()
    region = {i: limits for i, limits in enumerate(ends) if limits}
    region |= {i: _outward(ball, problem.ranges[i]) for i, ball in balls or ()}
    texts = {problem.names[i]: (decimal_text(low), decimal_text(high)) for i, (low, high) in region.items()}
    return Unsettled(kinds, texts, reason)


def not_derived(problem: Problem, kinds: tuple[str, ...]) -> tuple[Unsettled]:
    reason = "the clock reached the time limit while the model's code was derived; that needs a longer limit, or none"
    return (described(problem, kinds, reason),)


def _outward(ball: arb, limits: Range | None) -> Range:
    """Return the ends to about three digits of the width, or ten of the size, cut to the range."""
    unit = Fraction(10) ** floor(log10(max(float(ball.rad()) / 100, abs(float(ball)) * 1e-10, 1e-12)))
    low = floor(Fraction(float(ball.lower())) / unit - 1e-3) * unit
    high = ceil(Fraction(float(ball.upper())) / unit + 1e-3) * unit
    if limits:
        low, high = (min(max(end, limits[0]), limits[1]) for end in (low, high))
    return low, high


def joined(parts: Sequence[Unsettled]) -> tuple[Unsettled, ...]:
    """Return one entry for each region and reason, with all of its kinds."""
    kinds: dict[tuple[tuple[tuple[str, tuple[str, str]], ...], str], dict[str, None]] = {}
    for part in parts:
        kinds.setdefault((tuple(part.region.items()), part.reason), {}).update(dict.fromkeys(part.kinds))
    return tuple(
        Unsettled(tuple(names), dict(region), reason) for (region, reason), names in kinds.items() if names
    )
