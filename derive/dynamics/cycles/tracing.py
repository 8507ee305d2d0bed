"""Following one branch of cycles by pseudo-arclength steps, until it has a reason to end."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from derive.dynamics.cycles import limits
from derive.dynamics.cycles.bifurcations import Crossing, Step, crossings
from derive.dynamics.cycles.collocation import Cycle, NoConvergence, correct, well_meshed
from derive.dynamics.cycles.family import Family
from derive.dynamics.cycles.floquet import spectrum
from derive.dynamics.cycles.limits import Divergence, Landmark
from derive.dynamics.cycles.orbit import MAX_INTERVALS, Array
from derive.dynamics.cycles.results import End, Sample

_MAX_STEPS = 3000
_MAX_TURN = 0.45  # radians between the tangents of one step
_SHORTEST = 1e-7


@dataclass(frozen=True)
class Setting:
    """Where branches are followed, and what they may run into."""

    family: Family
    reach: tuple[float, float]  # of the parameter
    window: tuple[float, float]  # the part of `reach` that is asked for
    hopfs: Sequence[Landmark]
    folds: Sequence[Landmark]


@dataclass
class Trace:
    """A branch as far as it is followed."""

    start: End
    samples: list[Sample] = field(default_factory=list)
    crossings: list[Crossing] = field(default_factory=list)
    divergences: list[tuple[Divergence, Sample]] = field(default_factory=list)
    end: End = End("", "")
    last_hopf: Landmark | None = None


def signature(parameter: float, period: float, extremes: Array, family: Family) -> Array:
    """Return coordinates of a cycle that depend neither on its phase nor on its mesh."""
    return np.concatenate([[parameter / family.width, np.log(period)], (extremes / family.sizes).ravel()])


def passes_through(samples: Sequence[Sample], cycle: Array, family: Family, slack: float = 0.002) -> bool:
    """Whether a run of samples passes through the cycle with this `signature`."""
    if len(samples) < 2:
        return False
    path = np.array([signature(s.parameter, s.period, s.extremes, family) for s in samples])
    middles, halves = (path[1:] + path[:-1]) / 2, np.abs(np.diff(path, axis=0)) / 2
    margins = 0.3 * halves.max(axis=1, keepdims=True) + slack + np.zeros_like(halves)
    margins[:, 0] = 0.3 * halves[:, 0] + 1e-9
    return bool((np.abs(cycle - middles) <= halves + margins).all(axis=1).any())


def follow(setting: Setting, cycle: Cycle, trace: Trace, deadline: float, tick: Callable[[], None]) -> None:
    """Extend `trace` from `cycle` along its tangent, and give it its end."""
    family = setting.family
    here, length = (cycle, spectrum(family, cycle.orbit)), 0.05
    trace.samples.append(Sample.of(cycle.orbit, here[1]))
    first, count = trace.samples[-1], len(trace.samples)
    for _ in range(_MAX_STEPS):
        tick()
        if time.monotonic() > deadline:
            trace.end = End("time-limit", "its share of the time limit is used up; raise --time-limit")
            return
        length = min(length, _longest_step(family, here[0]))
        step = Step(family, here[0], {0.0: here})
        try:
            turn = _try_step(step, length)
            if _halves_its_period(step, length):
                trace.end = End("period-doubling", "it merges with the cycles of half its period")
                return
            onward = well_meshed(family, step.at(length)[0])
            end = _record(setting, step, length, onward, trace)
        except NoConvergence:
            length *= 0.4
            if length < _SHORTEST:
                trace.end = _stall(family, here[0])
                return
            continue
        end = end or _natural_end(setting, onward, here[0], trace)
        if (
            end is None
            and len(trace.samples) > count + 8
            and _closes(family, trace.samples[-2:], first, cycle, onward)
        ):
            trace.samples[-1] = first
            end = End("closed", "it returns to its start")
        if end:
            trace.end = end
            return
        arrived, multipliers = step.at(length)
        here = onward, multipliers
        length *= np.clip(0.6 * _MAX_TURN / (turn + 1e-9), 0.6, 2.0 if arrived.iterations <= 4 else 1.0)
    trace.end = End("step-limit", f"it has not ended after {_MAX_STEPS} steps")


def _longest_step(family: Family, cycle: Cycle) -> float:
    """Keep a step short enough for a smooth picture, and never so long as to pass amplitude zero."""
    orbit, tangent = cycle.orbit, cycle.tangent
    change = np.abs(tangent.values).max(axis=(0, 1))
    rate = limits.shrinkage(family, cycle)
    return 1 / max(
        abs(tangent.parameter) / (0.025 * family.width),
        (change / np.maximum(family.sizes, 2 * orbit.spans)).max() / 0.05,
        np.abs(tangent.stretches).max() / 0.7,
        abs(cycle.period_slope) / 0.3,
        rate / 0.5,
        -rate / 1.0,
    )


def _try_step(step: Step, length: float) -> float:
    """Find the cycle at `length`, and return the angle by which the tangent turned."""
    family, origin = step.family, step.origin
    cycle = correct(family, origin.tangent.applied(origin.orbit, length), origin.tangent, iterations=7)
    scale = family.scale(origin.orbit)
    pairs = (origin.tangent, cycle.tangent), (origin.tangent,) * 2, (cycle.tangent,) * 2
    mixed, old, new = (a.dot(b, scale, family.width) for a, b in pairs)
    turn = float(np.arccos(np.clip(mixed / np.sqrt(old * new), -1, 1)))
    rough = cycle.orbit.demand(scale, 1e-3).max() > 1
    if not turn <= _MAX_TURN or rough or _hides_two_folds(origin, cycle, length, family.width):
        raise NoConvergence
    step.known[length] = cycle, spectrum(family, cycle.orbit)
    return turn


def _hides_two_folds(first: Cycle, last: Cycle, length: float, width: float) -> bool:
    """Whether the cubic through the parameter's values and slopes turns twice within the step."""
    before, after = first.tangent.parameter * length, last.tangent.parameter * length
    if before * after <= 0 or min(abs(before), abs(after)) < 1e-8 * width:
        return False
    mean = (last.orbit.parameter - first.orbit.parameter) * np.sign(before)
    return bool(3 * mean < abs(before) + abs(after) - np.sqrt(before * after))


def _halves_its_period(step: Step, length: float) -> bool:
    """Whether the step passed through a cycle run twice, beyond which the branch repeats itself."""
    first, last = (step.at(distance)[0].orbit for distance in (0.0, length))
    if first.values.shape[2] < 3:
        return False
    before, after = limits.asymmetry(step.family, first), limits.asymmetry(step.family, last)
    sizes = np.linalg.norm(before), np.linalg.norm(after)
    return bool(np.vdot(before, after) < -0.8 * sizes[0] * sizes[1] or np.abs(after).max() < 1e-5)


def _record(setting: Setting, step: Step, length: float, last: Cycle, trace: Trace) -> End | None:
    """Add the step's bifurcations, its passages of the window's edges and its last cycle to `trace`."""
    found = crossings(step, length)
    stops = [(0.0, step.origin.orbit.parameter, None)]
    stops += [(c.distance, step.at(c.distance)[0].orbit.parameter, c) for c in found]  # type: ignore[misc]
    stops.append((length, step.at(length)[0].orbit.parameter, None))
    samples: list[Sample] = []
    passed: list[Crossing] = []
    end = None
    for (low, before, _), (high, after, crossing) in zip(stops, stops[1:]):
        edges = {edge for edge in (*setting.reach, *setting.window) if (before - edge) * (after - edge) < 0}
        for edge in sorted(edges, reverse=after < before):
            orbit = step.landing(edge, low, high).orbit
            samples.append(Sample(edge, orbit.period, orbit.extremes, spectrum(step.family, orbit)))
        if not setting.reach[0] <= after <= setting.reach[1]:
            end = LEAVES_RANGE
            break
        if crossing is None:
            samples.append(Sample.of(last.orbit, step.at(high)[1]))
        else:
            samples.append(Sample.of(crossing.cycle.orbit, crossing.spectrum, critical=True))
            passed.append(crossing)
    trace.samples += samples
    trace.crossings += passed
    return end


LEAVES_RANGE = End("range", "it meets the edge of the parameter's range")


def _natural_end(setting: Setting, cycle: Cycle, before: Cycle, trace: Trace) -> End | None:
    family, orbit = setting.family, cycle.orbit
    if hopf := limits.hopf_ahead(family, cycle, setting.hopfs):
        trace.samples.append(limits.hopf_sample(family, hopf))
        trace.last_hopf = hopf
        return End("hopf", "the cycles shrink into a Hopf point")
    if limit := limits.divergence(family, cycle, before.orbit, setting.folds):
        trace.divergences.append((limit, trace.samples[-1]))
        if limit.saddle_node:
            return End("saddle-node-on-cycle", "the period diverges as a saddle-node appears on the cycle")
        return End("homoclinic", "the period diverges as the cycle meets a saddle")
    if family.amplitude(orbit) < 3e-5 and limits.shrinkage(family, cycle) > 0:
        return End("equilibrium", "the cycles shrink into an equilibrium that is not a known Hopf point")
    if family.amplitude(orbit) > 1e4:
        return End("unbounded", "the cycles grow far beyond the states' ranges")
    if orbit.period > 1e9 * min(sample.period for sample in trace.samples):
        return End("long-period", "the period grew a billionfold, with no saddle or saddle-node in sight")
    if len(orbit) >= MAX_INTERVALS:
        return End("mesh-limit", f"the cycles need more than {MAX_INTERVALS} mesh intervals")
    return None


def _closes(family: Family, last: Sequence[Sample], first: Sample, start: Cycle, cycle: Cycle) -> bool:
    """Whether the last step passed through the first cycle, in the direction in which that was left."""
    mark = signature(first.parameter, first.period, first.extremes, family)
    between = (last[0].parameter - first.parameter) * (last[1].parameter - first.parameter) <= 0
    alike = start.tangent.parameter * cycle.tangent.parameter > 0
    return between and alike and passes_through(last, mark, family, slack=1e-4)


def _stall(family: Family, cycle: Cycle) -> End:
    cause = ", and the cycles cross a switch of the equations" if family.switches_along(cycle.orbit) else ""
    return End("no-convergence", f"Newton's method fails even for the shortest step{cause}")
