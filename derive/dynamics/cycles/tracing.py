"""Following one branch of cycles: what makes a step good, what it passes, and where the branch ends."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from derive.arithmetic.arrays import Array
from derive.continuation.float_problem import FloatProblem
from derive.continuation.stepper import End, NoConvergence, Pace, Reason, Stride
from derive.dynamics.cycles import endpoints
from derive.dynamics.cycles.bifurcations import ROUGHLY, Crossing, Step, crossings, turning
from derive.dynamics.cycles.collocation import Cycle, correct, remesh, well_meshed
from derive.dynamics.cycles.endpoints import Divergence, Landmark
from derive.dynamics.cycles.floquet import jumps_along, spectrum
from derive.dynamics.cycles.orbit import MAX_INTERVALS, Orbit
from derive.dynamics.cycles.results import Outline, Sample
from derive.kinds import KINDS

PACE = Pace(first=0.05, shortest=1e-6, retreat=2.5, largest_turn=0.45, most_steps=3000, most_failures=20)
_EASY_ITERATIONS, _MOST_ITERATIONS = 4, 7  # of the corrector: beyond, a shorter step costs less
_RETRIES = 3  # on a finer mesh, when the branch is stuck
_CORNER_STEP, _CORNER_TURN = 1e-3, 1.3  # a turn (radians) that stays in so short a step is a kink's
_ROUGH_MESH = 1e-3  # of `Orbit.demand`: a step beyond it has outrun its mesh
_STILL = 1e-8  # of the parameter's width: a smaller change in a step is the mesh's doing

# The most that one step may change, for a smooth picture.
_STRIDE = 0.1  # the parameter, as a share of its run so far
_LEAST_STRIDE, _MOST_STRIDE = 0.003, 0.025  # bounds on that, as shares of the window
_MOST_CHANGE = 0.05  # a state, or the parameter outside the window, as a share of its size
_MOST_STRETCH, _MOST_SLOWING = 0.7, 0.3  # the logarithms of an interval's duration and of the period
_MOST_SHRINKAGE = 0.5  # the amplitude's fall, relative, so that no step passes zero

# Asymmetry is zero for a cycle that is run twice.
_SYMMETRIC = 2e-3  # as near as a branch of doubled cycles starts
_COLLAPSE, _DIP = 0.05, 0.2  # of that at a step's ends: too sudden a fall, and a passage through zero
_SHORT_OF_HALVING = 0.8  # of the way there: nearer, the equations are too singular for the tests

# How far a cycle's signature may lie off a chord, and count as on it.
_CHORD_SLACK = 0.3  # of half the chord
_SLACK, _LOOP_SLACK = 2e-3, 1e-4  # beyond that, for a simulated cycle and for a solved one
_PARAMETER_SLACK = 1e-6  # along a canard the parameter wavers

_VANISHED, _UNBOUNDED = 3e-5, 1e6  # amplitudes: lost in rounding errors, and far beyond the ranges
_LONG_PERIOD = 1e9  # times the shortest on the branch

LEAVES_RANGE = End(Reason.RANGE, "it meets the edge of the parameter's range")
JOINS = End(Reason.BRANCH, "it runs into another branch, which carries it on")


@dataclass(frozen=True)
class Setting:
    """Where branches are followed, and what they may run into."""

    problem: FloatProblem
    window: tuple[float, float]  # the part of the problem's range of the parameter that is asked for
    hopfs: Sequence[Landmark]
    folds: Sequence[Landmark]
    loose_ends: Sequence[Sample] = ()  # of the branches that are unfinished


@dataclass
class Trace:
    """A branch as far as it is followed."""

    start: End
    end: End
    samples: list[Sample]
    crossings: list[Crossing] = field(default_factory=list)
    divergences: list[tuple[Divergence, Sample]] = field(default_factory=list)
    reached: Landmark | Sample | Orbit | None = None  # a Hopf point, a loose end, or a cycle run twice

    def reversed_before(self, other: "Trace") -> "Trace":
        """Join two traces that leave one cycle in opposite directions."""
        samples, found = self.samples[:0:-1] + other.samples, self.crossings[::-1] + other.crossings
        return Trace(self.end, other.end, samples, found, self.divergences + other.divergences)

    def tips(self) -> tuple[tuple[End, Sample], tuple[End, Sample]]:
        return (self.start, self.samples[0]), (self.end, self.samples[-1])

    def is_stable_at(self, value: float) -> bool:
        return any((a.stable or b.stable) and _straddle(a, b, value) for a, b in pairwise(self.samples))


def _straddle(first: Sample, last: Sample, value: float) -> bool:
    return (first.parameter < value) != (last.parameter < value)


def signatures(problem: FloatProblem, *cycles: Outline | Orbit) -> Array:
    """Return a row for each cycle, of coordinates that depend neither on its phase nor on its mesh."""
    width, sizes = problem.width, problem.sizes
    return np.array([[c.parameter / width, np.log(c.period), *(c.extremes / sizes).flat] for c in cycles])


def passes_through(
    problem: FloatProblem, samples: Sequence[Sample], cycle: Outline | Orbit, slack: float = _SLACK
) -> bool:
    path = signatures(problem, *samples)
    middles, halves = (path[1:] + path[:-1]) / 2, np.abs(np.diff(path, axis=0)) / 2
    margins = _CHORD_SLACK * halves.max(axis=1, keepdims=True) + slack + np.zeros_like(halves)
    margins[:, 0] = _CHORD_SLACK * halves[:, 0] + _PARAMETER_SLACK
    return bool((np.abs(signatures(problem, cycle) - middles) <= halves + margins).all(axis=1).any())


class CycleWalker:
    """Follows a branch from `cycle` along its tangent. `trace` holds the bifurcation that it leaves, if any."""

    def __init__(self, setting: Setting, cycle: Cycle, trace: Trace, tick: Callable[[], None]) -> None:
        self.setting, self.problem, self.trace, self.tick = setting, setting.problem, trace, tick
        self.cycle, self.multipliers = cycle, spectrum(self.problem, cycle.orbit)
        self._first, self._heading, self._retries = len(trace.samples), cycle.tangent.parameter, _RETRIES
        trace.samples.append(Sample.of(cycle.orbit, self.multipliers))

    def longest_step(self) -> float:
        orbit, tangent, (low, high) = self.cycle.orbit, self.cycle.tangent, self.setting.window
        covered = np.ptp([sample.parameter for sample in self.trace.samples])
        stride = np.clip(_STRIDE * covered, _LEAST_STRIDE * (high - low), _MOST_STRIDE * (high - low))
        away = max(low - orbit.parameter, orbit.parameter - high, 0)
        change = np.abs(tangent.values).max(axis=(0, 1))
        rate = endpoints.shrinkage(self.problem, self.cycle)
        return 1 / max(
            abs(tangent.parameter) / min(stride + away, _MOST_CHANGE * self.problem.width),
            (change / np.maximum(self.problem.sizes, 2 * orbit.spans)).max() / _MOST_CHANGE,
            np.abs(tangent.stretches).max() / _MOST_STRETCH,
            abs(self.cycle.period_slope) / _MOST_SLOWING,
            rate / _MOST_SHRINKAGE,
            -rate,
        )

    def advance(self, length: float) -> Stride | End:
        self.tick()
        step = Step(self.problem, self.cycle, {0.0: (self.cycle, self.multipliers)})
        turn = _try_step(step, length)
        if halving := _halving(step, length):
            return self._end_by_halving(step, halving)
        arrived, multipliers = step.at(length)
        onward = well_meshed(self.problem, arrived)
        end = self._record(step, length, onward)
        if end := self._closure(onward) or end or self._natural_end(onward):
            return end
        self.cycle, self.multipliers = onward, multipliers
        return Stride(turn, easy=arrived.iterations <= _EASY_ITERATIONS)

    def when_stuck(self) -> End | None:
        if self._retries:
            self._retries -= 1
            with suppress(NoConvergence):
                self.cycle = remesh(self.problem, self.cycle)
                return None
        jumps = jumps_along(self.problem, self.cycle.orbit)
        cause = ", as the rates are discontinuous along the cycle" if jumps else ""
        return End(Reason.NO_CONVERGENCE, f"Newton's method makes no headway{cause}")

    def _end_by_halving(self, step: Step, distance: float) -> End:
        short = _SHORT_OF_HALVING * distance
        if end := self._record(step, short, step.at(short)[0]):
            return end
        cycle, multipliers = step.at(distance)
        self.trace.samples.append(Sample.of(cycle.orbit, multipliers, critical=True))
        self.trace.reached = cycle.orbit
        return End(Reason.PERIOD_DOUBLING, "it merges with the cycles of half its period")

    def _record(self, step: Step, length: float, last: Cycle) -> End | None:
        """Add the step's bifurcations, its passages of the window's edges and its last cycle to the trace."""
        found = {crossing.distance: crossing for crossing in crossings(step, length)}
        stops = [0.0, *found, length]
        if found:  # a cycle between each two tells the stability there, and rounds off a fold
            stops += [(low + high) / 2 for low, high in pairwise(stops)]
        samples: list[Sample] = []
        passed, end, reach = [], None, (float(self.problem.low[-1]), float(self.problem.high[-1]))
        for low, high in pairwise(sorted(set(stops))):
            samples += step.landings({*reach, *self.setting.window}, low, high)
            cycle, multipliers = step.at(high)
            if not reach[0] <= cycle.orbit.parameter <= reach[1]:
                end = LEAVES_RANGE
                break
            if crossing := found.get(high):
                samples.append(Sample.of(crossing.cycle.orbit, crossing.spectrum, critical=True))
                passed.append(crossing)
            else:
                samples.append(Sample.of((last if high == length else cycle).orbit, multipliers))
        self.trace.samples += samples
        self.trace.crossings += passed
        return end

    def _closure(self, cycle: Cycle) -> End | None:
        """End the branch if the last step passed, the same way, through the cycle with which it began."""
        samples = self.trace.samples
        start, last = samples[self._first], samples[-2:]
        if (
            cycle.tangent.parameter * self._heading > 0
            and len(samples) >= self._first + 8
            and _straddle(last[0], last[1], start.parameter)
            and passes_through(self.problem, last, start, _LOOP_SLACK)
        ):
            samples[-1] = start
            return End(Reason.CLOSED, "it returns to its start")
        return None

    def _natural_end(self, cycle: Cycle) -> End | None:
        problem, trace, orbit = self.problem, self.trace, cycle.orbit
        if hopf := endpoints.hopf_ahead(problem, cycle, self.setting.hopfs):
            trace.samples.append(endpoints.hopf_sample(problem, hopf))
            trace.reached = hopf
            return End(Reason.HOPF, "the cycles shrink into a Hopf point")
        for loose in self.setting.loose_ends:
            if passes_through(problem, trace.samples[-2:], loose):
                trace.samples[-1] = trace.reached = loose
                return JOINS
        if limit := endpoints.divergence(problem, cycle, self.cycle.orbit, self.setting.folds):
            trace.divergences.append((limit, trace.samples[-1]))
            if limit.saddle_node:
                return End(
                    Reason.SADDLE_NODE_ON_CYCLE, "the period diverges as a saddle-node appears on the cycle"
                )
            return End(Reason.HOMOCLINIC, "the period diverges as the cycle meets a saddle")
        amplitude = orbit.amplitude(problem.sizes)
        if amplitude < _VANISHED and endpoints.shrinkage(problem, cycle) > 0:
            return End(
                Reason.EQUILIBRIUM, "the cycles shrink into an equilibrium that is not a known Hopf point"
            )
        if amplitude > _UNBOUNDED:
            return End(Reason.UNBOUNDED, "the cycles grow far beyond the states' ranges")
        if orbit.period > _LONG_PERIOD * min(sample.period for sample in trace.samples):
            return End(
                Reason.LONG_PERIOD, "the period grew a billionfold, with no saddle or saddle-node in sight"
            )
        if len(orbit) >= MAX_INTERVALS:
            return End(Reason.MESH_LIMIT, f"the cycles need more than {MAX_INTERVALS} mesh intervals")
        return None


def _try_step(step: Step, length: float) -> float:
    """Find the cycle at `length`, and return the angle by which the tangent turned."""
    problem, origin = step.problem, step.origin
    cycle = correct(
        problem, origin.tangent.applied(origin.orbit, length), origin.tangent, iterations=_MOST_ITERATIONS
    )
    scale = origin.orbit.scale(problem.sizes)
    pairs = (origin.tangent, cycle.tangent), (origin.tangent,) * 2, (cycle.tangent,) * 2
    mixed, old, new = (a.dot(b, scale, problem.width) for a, b in pairs)
    turn = float(np.arccos(np.clip(mixed / np.sqrt(old * new), -1, 1)))
    if (
        not turn <= (PACE.largest_turn if length > _CORNER_STEP else _CORNER_TURN)
        or cycle.orbit.demand(scale, _ROUGH_MESH).max() > 1
        or _hides_two_folds(origin, cycle, length, problem.width)
    ):
        raise NoConvergence
    step.known[length] = cycle, spectrum(problem, cycle.orbit)
    return turn


def _hides_two_folds(first: Cycle, last: Cycle, length: float, width: float) -> bool:
    """Whether the cubic through the parameter's values and slopes turns twice within the step."""
    before, after = first.tangent.parameter * length, last.tangent.parameter * length
    if before * after <= 0 or min(abs(before), abs(after)) < _STILL * width:
        return False
    mean = (last.orbit.parameter - first.orbit.parameter) * np.sign(before)
    return bool(3 * mean < abs(before) + abs(after) - np.sqrt(before * after))


def _halving(step: Step, length: float) -> float | None:
    """Return where the step passes through a cycle run twice, beyond which the branch repeats itself."""
    if step.problem.size < KINDS["period-doubling"].fewest_states:
        return None
    ends = step.at(0.0), step.at(length)
    before, after = (endpoints.asymmetry(step.problem, cycle.orbit, 2) for cycle, _ in ends)
    if after < min(before, _SYMMETRIC):
        if after < _COLLAPSE * before:
            raise NoConvergence  # Newton's method fell onto the branch of half the period
        return length
    if turning(*ends[0]) * turning(*ends[1]) >= 0:
        return None
    distance = step.root(turning, 0.0, length, ROUGHLY * length)
    between = endpoints.asymmetry(step.problem, step.at(distance)[0].orbit, 2)
    return distance if between < _DIP * max(before, after) else None
