"""Pseudo-arclength continuation: how long each step along a curve is, and when to give up."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from derive.continuation import work
from derive.continuation.ends import End, Reason

_AIM = 0.6  # of the largest turn, for the next step: few then fail
_MOST_GROWTH = 2  # of a step over the one before
_STRAIGHT = 1e-9  # radians: added to a turn before dividing by it
_PARDON, _PARDON_PER_LENGTH = 0.2, 20  # failures that a good step pays off: headway excuses them


class NoConvergence(Exception):
    """The corrector found no acceptable point near its guess."""


@dataclass(frozen=True)
class Pace:
    """The limits on the steps along one kind of curve. Lengths are in units of the curve's scale."""

    first: float
    shortest: float
    retreat: float  # by which a step that failed is divided
    largest_turn: float  # radians between the tangents of one step
    most_steps: int
    most_failures: float = math.inf


class Stride(NamedTuple):
    turn: float  # radians
    easy: bool = True  # for the corrector, so that the next step may be longer


class Walker(Protocol):
    """Stands on a curve, and keeps what it passes."""

    def longest_step(self) -> float: ...

    def advance(self, length: float) -> Stride | End:
        """Predict, correct and move on; or raise NoConvergence, and stay."""

    def when_stuck(self) -> End | None:
        """Return why no step succeeds, or None after making ready for a fresh attempt."""


def follow(walker: Walker, pace: Pace) -> End:
    """Walk until there is a reason to end."""
    length, steps, failures = pace.first, 0, 0.0
    while steps < pace.most_steps:
        if why := work.must_stop():
            return End(Reason.TIME_LIMIT, why)
        length = min(length, walker.longest_step())
        try:
            stride = walker.advance(length)
        except NoConvergence:
            length, failures = length / pace.retreat, failures + 1
            if length < pace.shortest or failures > pace.most_failures:
                if end := walker.when_stuck():
                    return end
                length, failures = pace.first, 0
            continue
        if isinstance(stride, End):
            return stride
        steps, failures = steps + 1, max(0, failures - _PARDON - _PARDON_PER_LENGTH * length)
        growth = _AIM * pace.largest_turn / (stride.turn + _STRAIGHT)
        length *= min(max(growth, _AIM), _MOST_GROWTH if stride.easy else 1)
    return End(Reason.STEP_LIMIT, f"it has not ended after {steps} steps, and more time would not help")
