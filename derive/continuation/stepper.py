"""Steps along any curve: how long each is, why they end, and where within one a test vanishes."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from typing import Generic, NamedTuple, Protocol, TypeVar

from derive.continuation import work

_AIM = 0.6  # of the largest turn, for the next step: few then fail
_MOST_GROWTH = 2  # of a step over the one before
_STRAIGHT = 1e-9  # radians: added to a turn before dividing by it
_PARDON, _PARDON_PER_LENGTH = 0.2, 20  # failures that a good step pays off: headway excuses them
_MOST_PROBES = 100  # enough to bisect a step down to rounding errors

Place = TypeVar("Place")


class Reason(StrEnum):
    """Why a curve of equilibria, bifurcations or cycles goes no further. docs/diagrams.md explains each."""

    RANGE = "range"
    CLOSED = "closed"
    BRANCH = "branch"
    HOPF = "hopf"
    PERIOD_DOUBLING = "period-doubling"
    HOMOCLINIC = "homoclinic"
    SADDLE_NODE_ON_CYCLE = "saddle-node-on-cycle"
    BOGDANOV_TAKENS = "bogdanov-takens"
    EQUILIBRIUM = "equilibrium"
    UNBOUNDED = "unbounded"
    SIMULATION = "simulation"  # only until the two halves of a branch are joined
    TIME_LIMIT = "time-limit"
    STEP_LIMIT = "step-limit"
    MESH_LIMIT = "mesh-limit"
    NO_CONVERGENCE = "no-convergence"
    LONG_PERIOD = "long-period"

    __repr__ = str.__repr__  # to users it is the text of the JSON


_GAVE_UP = Reason.TIME_LIMIT, Reason.STEP_LIMIT, Reason.MESH_LIMIT, Reason.NO_CONVERGENCE, Reason.LONG_PERIOD


@dataclass(frozen=True)
class End:
    reason: Reason
    detail: str

    @property
    def unfinished(self) -> bool:
        """Whether the method gave up, though the curve may go on."""
        return self.reason in _GAVE_UP

    def to_json(self) -> dict[str, str]:
        return {"reason": self.reason.value, "detail": self.detail}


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


class Probe(NamedTuple, Generic[Place]):
    place: Place
    value: float


def zero_between(
    first: Probe[Place],
    last: Probe[Place],
    probe: Callable[[Place, Place, float], Probe[Place]],
    are_close: Callable[[Place, Place], bool],
) -> Place | None:
    """Locate a change of sign. `probe` tests at a share of the way between two places.

    It is the Pegasus method, with a bisection after each probe that fails to halve the value: on a canard
    or at a switch, a test leaps.
    """
    if first.value == 0 or last.value == 0:
        return (last if first.value else first).place
    stalled = False
    for _ in range(_MOST_PROBES):
        new = probe(first.place, last.place, 1 / 2 if stalled else first.value / (first.value - last.value))
        if new.value == 0:
            return new.place
        on_first_side = (new.value > 0) == (first.value > 0)
        old, across = (first, last) if on_first_side else (last, first)
        stalled = 2 * abs(new.value) > abs(old.value)
        if are_close(new.place, across.place) or (not stalled and are_close(new.place, old.place)):
            return new.place
        if not stalled:
            across = Probe(across.place, across.value * old.value / (old.value + new.value))
        first, last = (new, across) if on_first_side else (across, new)
    return None
