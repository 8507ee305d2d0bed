"""The zero of a test function within one step of any curve."""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

Place = TypeVar("Place")
_MOST_PROBES = 100  # enough to bisect a step down to rounding errors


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
