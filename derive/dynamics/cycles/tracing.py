"""Following one branch of cycles by pseudo-arclength steps, until it has a reason to end."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from derive.continuation import work
from derive.dynamics.cycles import endpoints as limits
from derive.dynamics.cycles.bifurcations import Crossing, Step, crossings, turning
from derive.dynamics.cycles.collocation import Cycle, NoConvergence, correct, remesh, well_meshed
from derive.dynamics.cycles.endpoints import Divergence, Landmark
from derive.dynamics.cycles.family import Family
from derive.dynamics.cycles.floquet import spectrum
from derive.dynamics.cycles.orbit import MAX_INTERVALS, Array, Orbit
from derive.dynamics.cycles.results import End, Outline, Sample

_MAX_STEPS = 3000
_MAX_TURN = 0.45  # radians between the tangents of one step
_SHORTEST = 1e-6
_MAX_FAILURES = 20
_RETRIES = 3  # on a finer mesh, when the branch is stuck

LEAVES_RANGE = End("range", "it meets the edge of the parameter's range")
JOINS = End("branch", "it runs into another branch, which carries it on")


@dataclass(frozen=True)
class Setting:
    """Where branches are followed, and what they may run into."""

    family: Family
    reach: tuple[float, float]  # of the parameter
    window: tuple[float, float]  # the part of `reach` that is asked for
    hopfs: Sequence[Landmark]
    folds: Sequence[Landmark]
    loose_ends: Sequence[Sample] = ()  # of the branches that are unfinished


@dataclass
class Trace:
    """A branch as far as it is followed."""

    start: End
    samples: list[Sample] = field(default_factory=list)
    crossings: list[Crossing] = field(default_factory=list)
    divergences: list[tuple[Divergence, Sample]] = field(default_factory=list)
    end: End = End("", "")
    reached: Landmark | Sample | Orbit | None = None  # a Hopf point, a loose end, or a cycle run twice

    def reversed_before(self, other: Trace) -> Trace:
        """Join two traces that leave one cycle in opposite directions."""
        samples, found = self.samples[:0:-1] + other.samples, self.crossings[::-1] + other.crossings
        return Trace(self.end, samples, found, self.divergences + other.divergences, other.end)

    def tips(self) -> tuple[tuple[End, Sample], tuple[End, Sample]]:
        return (self.start, self.samples[0]), (self.end, self.samples[-1])

    def is_stable_at(self, value: float) -> bool:
        pairs = zip(self.samples, self.samples[1:])
        return any(
            (a.stable or b.stable) and (a.parameter < value) != (b.parameter < value) for a, b in pairs
        )


def signature(cycle: Outline, family: Family) -> Array:
    """Return coordinates of a cycle that depend neither on its phase nor on its mesh."""
    place = [cycle.parameter / family.width, np.log(cycle.period)]
    return np.concatenate([place, (cycle.extremes / family.sizes).ravel()])


def passes_through(samples: Sequence[Sample], cycle: Array, family: Family, slack: float = 0.002) -> bool:
    """Whether a run of samples passes through the cycle with this `signature`."""
    if len(samples) < 2:
        return False
    path = np.array([signature(sample, family) for sample in samples])
    middles, halves = (path[1:] + path[:-1]) / 2, np.abs(np.diff(path, axis=0)) / 2
    margins = 0.3 * halves.max(axis=1, keepdims=True) + slack + np.zeros_like(halves)
    margins[:, 0] = 0.3 * halves[:, 0] + 1e-6
    return bool((np.abs(cycle - middles) <= halves + margins).all(axis=1).any())


@dataclass
class _Pace:
    """The length of the next step, and whether the branch is getting anywhere."""

    length: float = 0.05
    failures: float = 0.0  # headway pays them off

    def failed(self) -> None:
        self.length *= 0.4
        self.failures += 1

    def succeeded(self, turn: float, iterations: int) -> None:
        self.failures = max(0.0, self.failures - 0.2 - 20 * self.length)
        self.length *= np.clip(0.6 * _MAX_TURN / (turn + 1e-9), 0.6, 2.0 if iterations <= 4 else 1.0)

    @property
    def stuck(self) -> bool:
        return self.length < _SHORTEST or self.failures > _MAX_FAILURES


def follow(setting: Setting, cycle: Cycle, trace: Trace, tick: Callable[[], None]) -> End:
    """Extend `trace` from `cycle` along its tangent, and return why it ends."""
    family = setting.family
    here, pace, retries = (cycle, spectrum(family, cycle.orbit)), _Pace(), _RETRIES
    trace.samples.append(Sample.of(cycle.orbit, here[1]))
    first = len(trace.samples) - 1
    for _ in range(_MAX_STEPS):
        tick()
        if why := work.must_stop():
            return End("time-limit", why)
        length = pace.length = min(pace.length, _longest_step(setting, here[0], trace))
        step = Step(family, here[0], {0.0: here})
        try:
            turn = _try_step(step, length)
            if halving := _halving(step, length):
                return _end_by_halving(setting, step, halving, trace)
            onward = well_meshed(family, step.at(length)[0])
            end = _record(setting, step, length, onward, trace)
        except NoConvergence:
            pace.failed()
            if pace.stuck:
                if not retries or (finer := _on_finer_mesh(family, here[0])) is None:
                    return _stall(family, here[0])
                here, pace, retries = (finer, here[1]), _Pace(), retries - 1
            continue
        if onward.tangent.parameter * cycle.tangent.parameter > 0 and _closes(family, trace, first):
            trace.samples[-1] = trace.samples[first]
            return End("closed", "it returns to its start")
        if end := end or _natural_end(setting, onward, here[0], trace):
            return end
        arrived, multipliers = step.at(length)
        here = onward, multipliers
        pace.succeeded(turn, arrived.iterations)
    return End("step-limit", f"it has not ended after {_MAX_STEPS} steps, and more time would not help")


def _on_finer_mesh(family: Family, cycle: Cycle) -> Cycle | None:
    try:
        return remesh(family, cycle, cycle.orbit.bisected())
    except NoConvergence:
        return None


def _longest_step(setting: Setting, cycle: Cycle, trace: Trace) -> float:
    """Keep a step short enough for a smooth picture, and never so long as to pass amplitude zero."""
    family, orbit, tangent, (low, high) = setting.family, cycle.orbit, cycle.tangent, setting.window
    covered = np.ptp([sample.parameter for sample in trace.samples])
    stride = np.clip(0.1 * covered, 0.003 * (high - low), 0.025 * (high - low))
    away = max(low - orbit.parameter, orbit.parameter - high, 0)
    change = np.abs(tangent.values).max(axis=(0, 1))
    rate = limits.shrinkage(family, cycle)
    return 1 / max(
        abs(tangent.parameter) / min(stride + away, 0.05 * family.width),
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
    # A turn that stays as the step shrinks is a corner, made by a kink in the equations.
    if (
        not turn <= (_MAX_TURN if length > 1e-3 else 1.3)
        or rough
        or _hides_two_folds(origin, cycle, length, family.width)
    ):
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


def _halving(step: Step, length: float) -> float | None:
    """Return where the step passes through a cycle run twice, beyond which the branch repeats itself."""
    ends = step.at(0.0), step.at(length)
    if len(step.family.sizes) < 3:
        return None
    before, after = (limits.asymmetry(step.family, cycle.orbit, 2) for cycle, _ in ends)
    if after < min(before, 2e-3):
        if after < 0.05 * before:
            raise NoConvergence  # Newton's method fell onto the branch of half the period
        return length
    if turning(*ends[0]) * turning(*ends[1]) >= 0:
        return None
    distance = step.root(turning, 0.0, length, 0.01 * length)
    between = limits.asymmetry(step.family, step.at(distance)[0].orbit, 2)
    return distance if between < 0.2 * max(before, after) else None


def _end_by_halving(setting: Setting, step: Step, distance: float, trace: Trace) -> End:
    if end := _record(setting, step, 0.8 * distance, step.at(0.8 * distance)[0], trace):
        return end
    cycle, multipliers = step.at(distance)
    trace.samples.append(Sample.of(cycle.orbit, multipliers, critical=True))
    trace.reached = cycle.orbit
    return End("period-doubling", "it merges with the cycles of half its period")


def _record(setting: Setting, step: Step, length: float, last: Cycle, trace: Trace) -> End | None:
    """Add the step's bifurcations, its passages of the window's edges and its last cycle to `trace`."""
    found = {crossing.distance: crossing for crossing in crossings(step, length)}
    stops = [0.0, *found, length]
    if found:  # a cycle between each two tells the stability there, and rounds off a fold
        stops += [(low + high) / 2 for low, high in pairwise(stops)]
    samples, passed, end = [], [], None
    for low, high in pairwise(sorted(set(stops))):
        samples += _landings(setting, step, low, high)
        cycle, multipliers = step.at(high)
        if not setting.reach[0] <= cycle.orbit.parameter <= setting.reach[1]:
            end = LEAVES_RANGE
            break
        if crossing := found.get(high):
            samples.append(Sample.of(crossing.cycle.orbit, crossing.spectrum, critical=True))
            passed.append(crossing)
        else:
            samples.append(Sample.of((last if high == length else cycle).orbit, multipliers))
    trace.samples += samples
    trace.crossings += passed
    return end


def _landings(setting: Setting, step: Step, low: float, high: float) -> list[Sample]:
    """Return the cycles at the edges of the window and of the reach that lie between two distances."""
    before, after = (step.at(distance)[0].orbit.parameter for distance in (low, high))
    edges = {edge for edge in (*setting.reach, *setting.window) if (before - edge) * (after - edge) < 0}
    orbits = {edge: step.landing(edge, low, high).orbit for edge in sorted(edges, reverse=after < before)}
    return [Sample(edge, o.period, o.extremes, spectrum(step.family, o)) for edge, o in orbits.items()]


def _natural_end(setting: Setting, cycle: Cycle, before: Cycle, trace: Trace) -> End | None:
    family, orbit = setting.family, cycle.orbit
    if hopf := limits.hopf_ahead(family, cycle, setting.hopfs):
        trace.samples.append(limits.hopf_sample(family, hopf))
        trace.reached = hopf
        return End("hopf", "the cycles shrink into a Hopf point")
    for loose in setting.loose_ends:
        if passes_through(trace.samples[-2:], signature(loose, family), family):
            trace.samples[-1] = trace.reached = loose
            return JOINS
    if limit := limits.divergence(family, cycle, before.orbit, setting.folds):
        trace.divergences.append((limit, trace.samples[-1]))
        if limit.saddle_node:
            return End("saddle-node-on-cycle", "the period diverges as a saddle-node appears on the cycle")
        return End("homoclinic", "the period diverges as the cycle meets a saddle")
    if family.amplitude(orbit) < 3e-5 and limits.shrinkage(family, cycle) > 0:
        return End("equilibrium", "the cycles shrink into an equilibrium that is not a known Hopf point")
    if family.amplitude(orbit) > 1e6:
        return End("unbounded", "the cycles grow far beyond the states' ranges")
    if orbit.period > 1e9 * min(sample.period for sample in trace.samples):
        return End("long-period", "the period grew a billionfold, with no saddle or saddle-node in sight")
    if len(orbit) >= MAX_INTERVALS:
        return End("mesh-limit", f"the cycles need more than {MAX_INTERVALS} mesh intervals")
    return None


def _closes(family: Family, trace: Trace, first: int) -> bool:
    """Whether the last step passed through the cycle with which the branch began."""
    start, last = trace.samples[first], trace.samples[-2:]
    if len(trace.samples) < first + 8 or (last[0].parameter < start.parameter) == (
        last[1].parameter < start.parameter
    ):
        return False
    return passes_through(last, signature(start, family), family, slack=1e-4)


def _stall(family: Family, cycle: Cycle) -> End:
    cause = ", as the rates are discontinuous along the cycle" if family.jumps_along(cycle.orbit) else ""
    return End("no-convergence", f"Newton's method makes no headway{cause}")
