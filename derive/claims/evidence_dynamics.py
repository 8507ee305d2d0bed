"""What claims on cycles and on simulations are held against. All of it is floating-point."""

import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

import numpy as np

from derive.arithmetic.arrays import Array
from derive.budget import TimeLimit
from derive.claims.claim import SIMULATION, Claim, own
from derive.claims.matching import Evidence, Referent
from derive.claims.printed_numbers import Computed
from derive.dynamics.cycles.results import CyclePoint, trusted_text
from derive.dynamics.simulation.simulate import Trajectory, simulate

_TOLERANCES = (1e-8, 1e-10)
_STILL = 1e-3  # of the whole swing
_SUSTAINED = 0.9  # of the swing a quarter earlier; below it an oscillation may be dying
_UNEVEN = 20  # a parabola through steps of so different a length only magnifies their error


def dynamic_evidence(claim: Claim, kinds: Sequence[str], time_limit: TimeLimit) -> list[Evidence]:
    """Return the evidence for each of the kinds, in the claim's box."""
    if claim.kind == SIMULATION:
        return [Evidence([_simulated(claim)], complete=False)]
    from derive.dynamics.diagram.diagram import diagram

    result = diagram(claim.model, claim.vary, time_limit=time_limit)
    found = ([_cycle(point) for point in result.cycle_points if point.kind == kind] for kind in kinds)
    return [Evidence(candidates, False, result.cut_by_clock) for candidates in found]


def _estimates(values: Iterable[tuple[str, float, float]]) -> dict[str, Computed]:
    """From each key, value and error."""
    return {
        key: Computed(trusted_text(value, error), Fraction(value), Fraction(error))
        for key, value, error in values
        if math.isfinite(value) and math.isfinite(error)
    }


def _cycle(point: CyclePoint) -> Referent:
    place = [(name, value, point.errors[name]) for name, value in point.values.items()]
    rest = [(own(name), value, point.errors[name]) for name, value in point.coefficients.items()]
    return Referent(_estimates(place + rest), proved=False)


def _simulated(claim: Claim) -> Referent:
    """Simulate at two tolerances. Their difference stands for the error of the tighter run."""
    rough, fine = (dict(_measures(simulate(claim.model, claim.time, rtol=rtol))) for rtol in _TOLERANCES)
    words = {
        key: Computed(word) for key, word in fine.items() if isinstance(word, str) and word == rough[key]
    }
    numbers = _estimates(
        (key, value, abs(value - other) + _TOLERANCES[1] * abs(value))
        for key, value in fine.items()
        if isinstance(value, float) and isinstance(other := rough[key], float)
    )
    return Referent(numbers | words, proved=False)


def _measures(trajectory: Trajectory) -> Iterator[tuple[str, float | str | None]]:
    t, spikes = trajectory.t, trajectory.spikes
    for name, series in {**trajectory.outputs, **trajectory.states}.items():
        yield name, float(series[-1])
        yield own(f"max.{name}"), _peak(t, series)
        yield own(f"min.{name}"), -_peak(t, -series)
    yield own("spikes"), str(len(spikes))
    yield own("first_spike"), float(spikes[0]) if len(spikes) else "no spike"
    yield own("period"), float(spikes[-1] - spikes[-2]) if len(spikes) > 1 else "no repeated spike"
    yield own("activity"), _activity(t, trajectory.states[trajectory.spike_state])


def _peak(t: Array, series: Array) -> float:
    """Return the maximum, with each peak between samples taken from the parabola through three of them."""
    left, middle, right = series[:-2], series[1:-1], series[2:]
    before, after = np.diff(t)[:-1], np.diff(t)[1:]
    even = np.minimum(before, after) > np.maximum(before, after) / _UNEVEN
    peaks = (middle > left) & (middle > right) & even
    rise, fall = (middle - left)[peaks] / before[peaks], (right - middle)[peaks] / after[peaks]
    curvature = (fall - rise) / (before + after)[peaks]
    slope = rise + curvature * before[peaks]
    return float(np.max(middle[peaks] - slope**2 / (4 * curvature), initial=series.max()))


def _activity(t: Array, series: Array) -> str | None:
    """Tell rest from sustained oscillation by the last two quarters of the run."""
    third, last = (series[(t >= start * t[-1]) & (t <= (start + 0.25) * t[-1])] for start in (0.5, 0.75))
    if np.ptp(last) <= _STILL * np.ptp(series):
        return "rest"
    turns = np.count_nonzero(np.diff(last > (last.max() + last.min()) / 2))
    return "oscillation" if turns >= 2 and len(third) and np.ptp(last) > _SUSTAINED * np.ptp(third) else None
