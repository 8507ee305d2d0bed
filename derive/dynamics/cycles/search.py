"""Every branch of cycles that a Hopf point, a period doubling or a simulation leads to."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from derive.budget import Budget
from derive.continuation import work
from derive.dynamics.cycles import endpoints as limits
from derive.dynamics.cycles.bifurcations import Crossing
from derive.dynamics.cycles.collocation import Cycle, NoConvergence
from derive.dynamics.cycles.orbit import Array, Orbit
from derive.dynamics.cycles.results import End, Outline
from derive.dynamics.cycles.settling import Flow, settle
from derive.dynamics.cycles.tracing import JOINS, Setting, Trace, follow, passes_through, signature

_DOUBLINGS = 2  # in a row: up to four times the period
_EVEN_VALUES = 5
_EVALUATIONS = 6000  # of the rates in one simulation


@dataclass
class CycleSearch:
    """`equilibria` gives, roughly, the equilibria at a value of the parameter."""

    setting: Setting
    equilibria: Callable[[float], Sequence[Array]]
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
        family, (low, high) = self.setting.family, self.setting.window
        for hopf in sorted(self.setting.hopfs, key=lambda hopf: not low <= hopf.parameter <= high):
            if any(trace.reached is hopf for trace in self.traces) or work.must_stop():
                continue
            start = Trace(End("hopf", "born at a Hopf point"), [limits.hopf_sample(family, hopf)])
            try:
                self.traces.append(self._follow(limits.leave_hopf(family, hopf), start))
            except NoConvergence:
                self.unstarted.append(hopf.parameter)

    def _from_simulations(self) -> None:
        """Follow, both ways, each new cycle on which one of a few trajectories settles."""
        values, initial = self._trial_values(), np.array(self.setting.family.field.model.initial_state())
        for count, value in enumerate(values):
            for start in (initial, *self._starts(value)):
                if work.must_stop():
                    return
                flow = Flow(self.setting.family, value)
                if cycle := settle(flow, start, _EVALUATIONS, self._is_known):
                    self._from_cycle(cycle)
                elif flow.unresolved and value not in self.restless:
                    self.restless.append(value)
            self._done = max(self._done, 0.6 + 0.3 * count / len(values))
            self.advance(self._done)

    def _from_cycle(self, cycle: Cycle) -> None:
        """Follow a branch both ways, and then the branch of half the period, if it leads to a new one."""
        start = End("simulation", "found by simulation")
        up = self._follow(cycle, Trace(start))
        if up.end.reason == "closed":
            self.traces.append(replace(up, start=up.end))
            return
        down = self._follow(replace(cycle, tangent=cycle.tangent * -1), Trace(start))
        self.traces.append(down.reversed_before(up))
        for orbit in (half.reached for half in (up, down) if isinstance(half.reached, Orbit)):
            with suppress(NoConvergence):
                parent = limits.halved(self.setting.family, orbit)
                if not self._is_known(
                    Outline(parent.orbit.parameter, parent.orbit.period, parent.orbit.extremes)
                ):
                    self._from_cycle(parent)

    def _from_period_doublings(self) -> None:
        """Follow the doubled cycles from each point at which stable cycles double their period."""
        searched = 0
        for _ in range(_DOUBLINGS):
            found = [crossing for trace in self.traces[searched:] for crossing in trace.crossings]
            searched = len(self.traces)
            for crossing in filter(_doubles_stable_cycles, found):
                orbit = crossing.cycle.orbit
                first = limits.doubled_sample(orbit, crossing.spectrum)
                if self._is_a_tip(first) or work.must_stop():
                    continue
                start = Trace(End("period-doubling", "born at a period doubling"), [first])
                try:
                    self.traces.append(self._follow(limits.leave_doubling(self.setting.family, orbit), start))
                except NoConvergence:
                    self.unstarted.append(orbit.parameter)

    def _is_known(self, cycle: Outline) -> bool:
        family = self.setting.family
        return any(passes_through(trace.samples, signature(cycle, family), family) for trace in self.traces)

    def _is_a_tip(self, cycle: Outline) -> bool:
        """Whether a branch already ends at this doubled cycle."""
        family = self.setting.family
        tips = [tip for trace in self.traces for end, tip in trace.tips() if end.reason == "period-doubling"]
        return any(np.abs(signature(tip, family) - signature(cycle, family)).max() < 0.003 for tip in tips)

    def _tick(self) -> None:
        self._done += 0.002 * (1 - self._done)  # the length of a branch is not known beforehand
        self.advance(self._done)

    def _follow(self, cycle: Cycle, trace: Trace) -> Trace:
        loose = [tip for other in self.traces for end, tip in other.tips() if end.unfinished]
        # No branch gets all the work that is left, so that an endless one does not starve the others.
        with work.share(self.budget, 0.6):
            trace.end = follow(replace(self.setting, loose_ends=loose), cycle, trace, self._tick)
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
        even = low + (high - low) * (np.arange(_EVEN_VALUES) + 0.47) / _EVEN_VALUES
        between = [
            0.53 * a + 0.47 * b
            for a, b in zip(edges, edges[1:])
            if b - a > 1e-6 * (high - low) and not ((a < even) & (even < b)).any()
        ]
        return [float(value) for value in (*even, *between)]

    def _starts(self, value: float) -> Iterator[Array]:
        """Yield points beside unstable equilibria, and kicks from stable ones."""
        family = self.setting.family
        for state in self.equilibria(value):
            jacobian = family.jacobian(state, value)
            if not np.isfinite(jacobian).all():
                continue
            rates, vectors = np.linalg.eig(jacobian)
            if rates.real.max() > 0:
                mode = vectors[:, rates.real.argmax()].real
                mode = 0.01 * mode / np.abs(mode / family.sizes).max()
                yield state + mode
                if not rates[rates.real.argmax()].imag:
                    yield state - mode
            else:
                kick = 0.3 * family.sizes * (np.arange(len(state)) == 0)
                yield from (state + kick, state - kick)


def _doubles_stable_cycles(crossing: Crossing) -> bool:
    confirmed = crossing.kind == "period-doubling" and crossing.errors is not None
    return confirmed and crossing.spectrum.logarithms[0].real < 1e-3
