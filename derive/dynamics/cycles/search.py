"""Every branch of cycles that a Hopf point, a period doubling or a simulation leads to."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise

import numpy as np

from derive.arithmetic.arrays import Array
from derive.budget import Budget
from derive.continuation import work
from derive.continuation.equilibrium_branches import Branch, follow_branches
from derive.continuation.float_problem import FloatProblem, most_nearly_imaginary
from derive.continuation.stepper import End, NoConvergence, Reason, follow
from derive.critical.results import CriticalPoints
from derive.dynamics.cycles import endpoints
from derive.dynamics.cycles.bifurcations import ON_CIRCLE, Crossing
from derive.dynamics.cycles.collocation import Cycle
from derive.dynamics.cycles.endpoints import Landmark
from derive.dynamics.cycles.floquet import Spectrum
from derive.dynamics.cycles.orbit import Orbit
from derive.dynamics.cycles.results import Outline, Sample
from derive.dynamics.cycles.settling import Flow, settle
from derive.dynamics.cycles.tracing import (
    JOINS,
    PACE,
    CycleWalker,
    Setting,
    Trace,
    passes_through,
    signatures,
)
from derive.progress import progress

_DOUBLINGS = 2  # in a row: up to four times the period
_EVEN_VALUES = 5
_EVALUATIONS = 6000  # of the rates in one simulation
_BRANCH_SHARE = 0.6  # of the work that is left, so that an endless branch does not starve the others
_OFF_MIDDLE = 0.47  # trials avoid round values and centres of symmetry
_NO_ROOM = 1e-6  # of the window: between two bifurcations so near, no trial is made
_NUDGE, _KICK = 0.01, 0.3  # of a state's size: off an unstable equilibrium, and over a stable one's threshold
_SAME_TIP = 0.003  # between signatures: a branch ends only roughly at a period doubling
_IMAGINARY = 1e-5  # real over imaginary part, at a Hopf point located in floats
_SAME_PLACE, _SAME_OMEGA = 1e-5, 0.1  # relative: a proved point, and the same one in floats
_TICK, _SIMULATING, _SIMULATIONS = 0.002, 0.6, 0.3  # of the progress bar: a step; the trials' start, length


@dataclass
class CycleSearch:
    setting: Setting
    equilibria: Sequence[Branch]
    budget: Budget
    advance: Callable[[float], None]
    traces: list[Trace] = field(default_factory=list)
    unstarted: list[float] = field(default_factory=list)  # bifurcations near which no cycle was found
    restless: list[float] = field(default_factory=list)  # where an oscillation led to no cycle
    _done: float = 0.0

    def run(self) -> None:
        with np.errstate(all="ignore"):
            self._from_hopf_points()
            self._from_simulations()
            self._from_period_doublings()

    def _from_hopf_points(self) -> None:
        problem, (low, high) = self.setting.problem, self.setting.window
        for hopf in sorted(self.setting.hopfs, key=lambda hopf: not low <= hopf.parameter <= high):
            if not (any(trace.reached is hopf for trace in self.traces) or work.must_stop()):
                start, origin = End(Reason.HOPF, "born at a Hopf point"), endpoints.hopf_sample(problem, hopf)
                self._leave(origin, start, partial(endpoints.leave_hopf, problem, hopf))

    def _leave(self, origin: Sample, start: End, first_cycle: Callable[[], Cycle]) -> None:
        try:
            self.traces.append(self._follow(first_cycle(), start, origin))
        except NoConvergence:
            self.unstarted.append(origin.parameter)

    def _from_simulations(self) -> None:
        """Follow, both ways, each new cycle on which one of a few trajectories settles."""
        values, initial = self._trial_values(), np.array(self.setting.problem.field.model.initial_state())
        for count, value in enumerate(values):
            for start in (initial, *self._starts(value)):
                if work.must_stop():
                    return
                flow = Flow(self.setting.problem, value)
                if cycle := settle(flow, start, _EVALUATIONS, self._is_known):
                    self._from_cycle(cycle)
                elif flow.unresolved and value not in self.restless:
                    self.restless.append(value)
            self._done = max(self._done, _SIMULATING + _SIMULATIONS * count / len(values))
            self.advance(self._done)

    def _from_cycle(self, cycle: Cycle) -> None:
        """Follow a branch both ways, and then the branch of half the period, if it leads to a new one."""
        start = End(Reason.SIMULATION, "found by simulation")
        up = self._follow(cycle, start)
        if up.end.reason is Reason.CLOSED:
            self.traces.append(replace(up, start=up.end))
            return
        down = self._follow(replace(cycle, tangent=cycle.tangent * -1), start)
        self.traces.append(down.reversed_before(up))
        for orbit in (half.reached for half in (up, down) if isinstance(half.reached, Orbit)):
            with suppress(NoConvergence):
                parent = endpoints.halved(self.setting.problem, orbit)
                if not self._is_known(parent.orbit):
                    self._from_cycle(parent)

    def _from_period_doublings(self) -> None:
        """Follow the doubled cycles from each point at which stable cycles double their period."""
        searched = 0
        for _ in range(_DOUBLINGS):
            found = [crossing for trace in self.traces[searched:] for crossing in trace.crossings]
            searched = len(self.traces)
            for crossing in filter(_doubles_stable_cycles, found):
                orbit = crossing.cycle.orbit
                twice = Spectrum(2 * crossing.spectrum.logarithms, crossing.spectrum.reliable)
                first = Sample(orbit.parameter, 2 * orbit.period, orbit.extremes, twice, critical=True)
                if not (self._is_a_tip(first) or work.must_stop()):
                    start = End(Reason.PERIOD_DOUBLING, "born at a period doubling")
                    self._leave(first, start, partial(endpoints.leave_doubling, self.setting.problem, orbit))

    def _is_known(self, cycle: Outline | Orbit) -> bool:
        return any(passes_through(self.setting.problem, trace.samples, cycle) for trace in self.traces)

    def _is_a_tip(self, cycle: Outline) -> bool:
        """Whether a branch already ends at this doubled cycle."""
        tips = [tip for one in self.traces for end, tip in one.tips() if end.reason is Reason.PERIOD_DOUBLING]
        own, *others = signatures(self.setting.problem, cycle, *tips)
        return any(np.abs(other - own).max() < _SAME_TIP for other in others)

    def _tick(self) -> None:
        self._done += _TICK * (1 - self._done)  # the length of a branch is not known beforehand
        self.advance(self._done)

    def _follow(self, cycle: Cycle, start: End, *origin: Sample) -> Trace:
        loose = [tip for other in self.traces for end, tip in other.tips() if end.unfinished]
        setting, trace = replace(self.setting, loose_ends=loose), Trace(start, start, [*origin])
        with work.share(self.budget, _BRANCH_SHARE):
            trace.end = follow(CycleWalker(setting, cycle, trace, self._tick), PACE)
        for other in self.traces:
            if trace.reached is other.samples[0]:
                other.start = JOINS
            if trace.reached is other.samples[-1]:
                other.end = JOINS
        return trace

    def _trial_values(self) -> list[float]:
        """Return values spread over the window, and one between each two at which something happens."""
        low, high = self.setting.window
        marks = [mark.parameter for mark in (*self.setting.hopfs, *self.setting.folds)]
        marks += [limit.parameter for trace in self.traces for limit, _ in trace.divergences]
        edges = np.unique([low, high, *(mark for mark in marks if low < mark < high)])
        even = low + (high - low) * (np.arange(_EVEN_VALUES) + _OFF_MIDDLE) / _EVEN_VALUES
        between = [
            (1 - _OFF_MIDDLE) * a + _OFF_MIDDLE * b
            for a, b in pairwise(edges)
            if b - a > _NO_ROOM * (high - low) and not ((a < even) & (even < b)).any()
        ]
        return [float(value) for value in (*even, *between)]

    def _starts(self, value: float) -> Iterator[Array]:
        """Yield points beside unstable equilibria, and kicks from stable ones."""
        problem = self.setting.problem
        for state in _equilibria_at(self.equilibria, value):
            jacobian = problem.jacobian(state, value)
            if not np.isfinite(jacobian).all():
                continue
            rates, vectors = np.linalg.eig(jacobian)
            if rates.real.max() > 0:
                mode = vectors[:, rates.real.argmax()].real
                mode = _NUDGE * mode / np.abs(mode / problem.sizes).max()
                yield state + mode
                if not rates[rates.real.argmax()].imag:
                    yield state - mode
            else:
                kick = _KICK * problem.sizes * (np.arange(len(state)) == 0)
                yield from (state + kick, state - kick)


def _doubles_stable_cycles(crossing: Crossing) -> bool:
    confirmed = crossing.kind == "period-doubling" and crossing.errors is not None
    return confirmed and crossing.spectrum.logarithms[0].real < ON_CIRCLE


def search_cycles(critical: CriticalPoints, equilibria: Sequence[Branch], budget: Budget) -> CycleSearch:
    """Follow the cycles in the range of `critical`.

    Unstable cycles often come from a Hopf point outside a narrow range, so branches are followed
    through the parameter's own range as well; the summary cuts them to size.
    """
    model, ((name, window),) = critical.model, critical.vary.items()
    own = model.parameter(name).range or window
    reach = min(own[0], window[0]), max(own[1], window[1])
    problem = FloatProblem(model, {name: reach})
    wider = list(equilibria)
    if reach != window:
        problem.longest_step *= 4  # these branches are searched, never drawn
        wider += follow_branches(problem, budget.part(1 / 2), thorough=False)
    marks = list(_proved_landmarks(critical, name))
    for mark in _floating_landmarks(problem, wider):
        if not any(_same(problem, mark, other) for other in marks):
            marks.append(mark)
    typical = [mark.state for mark in marks] or [np.median(b.points[:, :-1], axis=0) for b in equilibria]
    problem.fit_sizes(typical)
    hopfs, folds = [mark for mark in marks if mark.omega], [mark for mark in marks if not mark.omega]
    setting = Setting(problem, (float(window[0]), float(window[1])), hopfs, folds)
    with progress("following cycles") as advance, work.share(budget) as stage:
        search = CycleSearch(setting, equilibria, stage.budget, advance)
        search.run()
    return search


def _proved_landmarks(critical: CriticalPoints, name: str) -> Iterator[Landmark]:
    for point in (*critical.of_kind("hopf"), *critical.of_kind("fold")):
        state = np.array([float(point.values[state]) for state in critical.model.state_names])
        omega = float(point.coefficients["omega"]) if point.kind == "hopf" else 0.0
        yield Landmark(float(point.values[name]), state, omega)


def _floating_landmarks(problem: FloatProblem, branches: Sequence[Branch]) -> Iterator[Landmark]:
    for system, z, _ in (candidate for branch in branches for candidate in branch.candidates):
        rate = most_nearly_imaginary(problem.eigenvalues(z[None])[0])
        if system == "fold":
            yield Landmark(float(z[-1]), z[:-1])
        elif system == "hopf" and rate and abs(rate.real) < _IMAGINARY * rate.imag:
            yield Landmark(float(z[-1]), z[:-1], float(rate.imag))


def _same(problem: FloatProblem, first: Landmark, second: Landmark) -> bool:
    one, other = (np.append(mark.state, mark.parameter) for mark in (first, second))
    near = np.abs((one - other) / problem.scale(one)).max() < _SAME_PLACE
    return bool(near and abs(first.omega - second.omega) <= _SAME_OMEGA * first.omega)


def _equilibria_at(branches: Sequence[Branch], value: float) -> Iterator[Array]:
    """Yield the states, interpolated, of the equilibria at one value of the parameter."""
    for branch in branches:
        offsets = branch.points[:, -1] - value
        for index in np.flatnonzero((offsets[:-1] < 0) != (offsets[1:] < 0)):
            before, after = branch.points[index : index + 2, :-1]
            yield before + (after - before) * offsets[index] / (offsets[index] - offsets[index + 1])
