"""What claims on cycles and on simulations are held against. All of it is floating-point."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from derive.arithmetic.arrays import Array
from derive.budget import Budget, TimeLimit
from derive.claims.claim import SIMULATION, Claim, own
from derive.claims.evidence_equilibria import absence
from derive.claims.matching import Evidence, Referent
from derive.claims.printed_numbers import Computed
from derive.dynamics.cycles.results import CyclePoint, trusted_text
from derive.dynamics.simulation.simulate import Trajectory, simulate

_TOLERANCES = (1e-8, 1e-10)
_DIAGRAM_SHARES = 4  # of the time limit for one search
_STILL = 1e-3  # of the whole swing


def dynamic_evidence(claims: Sequence[Claim], time_limit: TimeLimit) -> dict[str, Evidence]:
    """Return the evidence for each kind among claims with one `search_key`."""
    first = claims[0]
    if first.kind == SIMULATION:
        return {SIMULATION: Evidence([_simulated(first)], complete=False)}
    from derive.dynamics.diagram.diagram import diagram

    points = diagram(
        first.model, first.vary, time_limit=_DIAGRAM_SHARES * Budget.of(time_limit).left
    ).cycle_points
    return {
        claim.kind: Evidence(
            [_cycle(p) for p in points if p.kind == claim.kind], False, absence(claim, False)
        )
        for claim in claims
    }


def _estimate(value: float, error: float) -> Computed:
    if not (math.isfinite(value) and math.isfinite(error)):
        return Computed("undecided")
    return Computed(trusted_text(value, error), Fraction(value), Fraction(error))


def _cycle(point: CyclePoint) -> Referent:
    values = {name: _estimate(value, point.errors[name]) for name, value in point.values.items()}
    values |= {own(name): _estimate(value, point.errors[name]) for name, value in point.coefficients.items()}
    return Referent(values, proved=False)


def _simulated(claim: Claim) -> Referent:
    """Simulate at two tolerances. Their difference stands for the error of the tighter run."""
    rough, fine = (dict(_measures(simulate(claim.model, claim.time, rtol=rtol))) for rtol in _TOLERANCES)
    values = {}
    for key, value in fine.items():
        if isinstance(value, str) or isinstance(other := rough[key], str):
            values[key] = Computed(str(value) if value == rough[key] else "undecided")
        else:
            values[key] = _estimate(value, abs(value - other) + _TOLERANCES[1] * abs(value))
    return Referent(values, proved=False)


def _measures(trajectory: Trajectory) -> Iterator[tuple[str, float | str]]:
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
    peaks = (middle > left) & (middle > right) & (np.minimum(before, after) > np.maximum(before, after) / 20)
    rise, fall = (middle - left)[peaks] / before[peaks], (right - middle)[peaks] / after[peaks]
    curvature = (fall - rise) / (before + after)[peaks]
    slope = rise + curvature * before[peaks]
    return float(np.max(middle[peaks] - slope**2 / (4 * curvature), initial=series.max()))


def _activity(t: Array, series: Array) -> str:
    """Tell rest from sustained oscillation by the last two quarters of the run."""
    third, last = (series[(t >= start * t[-1]) & (t <= (start + 0.25) * t[-1])] for start in (0.5, 0.75))
    if np.ptp(last) <= _STILL * np.ptp(series):
        return "rest"
    turns = np.count_nonzero(np.diff(last > (last.max() + last.min()) / 2))
    return "oscillation" if turns >= 2 and len(third) and np.ptp(last) > 0.9 * np.ptp(third) else "undecided"
