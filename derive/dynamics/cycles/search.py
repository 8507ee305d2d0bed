"""Every branch of cycles that a Hopf point, a period doubling or a simulation leads to."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from derive.dynamics.cycles import limits
from derive.dynamics.cycles.bifurcations import Crossing
from derive.dynamics.cycles.collocation import Cycle, NoConvergence
from derive.dynamics.cycles.orbit import Array
from derive.dynamics.cycles.results import End
from derive.dynamics.cycles.settling import Flow, settle
from derive.dynamics.cycles.tracing import Setting, Trace, follow, passes_through, signature

_DOUBLINGS = 2  # in a row: up to four times the period
_EVEN_VALUES = 5
_BUDGET = 6000  # evaluations of the rates in one simulation


@dataclass
class Search:
    """`equilibria` gives, roughly, the equilibria at a value of the parameter."""

    setting: Setting
    equilibria: Callable[[float], Sequence[Array]]
    initial: Array
    deadline: float
    advance: Callable[[float], None]
    traces: list[Trace] = field(default_factory=list)
    unstarted: list[float] = field(default_factory=list)  # Hopf points that no cycle could be found near
    cut_short: bool = False
    _done: float = 0.0

    def from_hopf_points(self) -> None:
        family, (low, high) = self.setting.family, self.setting.window
        for hopf in sorted(self.setting.hopfs, key=lambda hopf: not low <= hopf.parameter <= high):
            if any(trace.last_hopf is hopf for trace in self.traces) or self._out_of_time():
                continue
            try:
                cycle = limits.leave_hopf(family, hopf)
            except NoConvergence:
                self.unstarted.append(hopf.parameter)
                continue
            start = End("hopf", "born at a Hopf point")
            self._keep(self._follow(cycle, Trace(start, [limits.hopf_sample(family, hopf)])))

    def from_simulations(self) -> None:
        """Follow, both ways, each new cycle on which one of a few trajectories settles."""
        family, values = self.setting.family, self._trial_values()
        for count, value in enumerate(values):

            def known(period: float, extremes: Array, value: float = value) -> bool:
                return self._is_known(signature(value, period, extremes, family))

            for start in self._starts(value):
                if self._out_of_time():
                    return
                if cycle := settle(Flow(family, value), start, _BUDGET, known):
                    self._keep(self._both_ways(cycle))
            self._done = max(self._done, 0.6 + 0.4 * count / len(values))
            self.advance(self._done)

    def _out_of_time(self) -> bool:
        self.cut_short = time.monotonic() > self.deadline
        return self.cut_short

    def _is_known(self, mark: Array) -> bool:
        return any(passes_through(trace.samples, mark, self.setting.family) for trace in self.traces)

    def _tick(self) -> None:
        self._done += 0.002 * (1 - self._done)  # the length of a branch is not known beforehand
        self.advance(self._done)

    def _follow(self, cycle: Cycle, trace: Trace) -> Trace:
        # No branch gets all the time that is left, so that an endless one does not starve the others.
        now = time.monotonic()
        follow(self.setting, cycle, trace, now + 0.6 * (self.deadline - now), self._tick)
        return trace

    def _both_ways(self, cycle: Cycle) -> Trace:
        start = End("simulation", "found by simulation")
        up = self._follow(cycle, Trace(start))
        if up.end.reason == "closed":
            return up
        down = self._follow(replace(cycle, tangent=cycle.tangent * -1), Trace(start))
        return Trace(
            down.end,
            down.samples[:0:-1] + up.samples,
            down.crossings[::-1] + up.crossings,
            down.divergences + up.divergences,
            up.end,
        )

    def _keep(self, trace: Trace, doublings: int = _DOUBLINGS) -> None:
        """Keep a branch, and follow the doubled cycles from where its stable cycles double."""
        self.traces.append(trace)
        for crossing in trace.crossings if doublings else ():
            if self._starts_a_branch(crossing) and not self._out_of_time():
                try:
                    cycle = limits.leave_doubling(self.setting.family, crossing.cycle.orbit)
                except NoConvergence:
                    continue
                start = End("period-doubling", "born at a period doubling")
                self._keep(self._follow(cycle, Trace(start)), doublings - 1)

    def _starts_a_branch(self, crossing: Crossing) -> bool:
        family, orbit = self.setting.family, crossing.cycle.orbit
        if crossing.kind != "period-doubling" or crossing.spectrum.logarithms[0].real > 1e-3:
            return False
        mark = signature(orbit.parameter, 2 * orbit.period, orbit.extremes, family)
        tips = [t.samples[0] for t in self.traces if t.start.reason == "period-doubling"]
        tips += [t.samples[-1] for t in self.traces if t.end.reason == "period-doubling"]
        return all(
            np.abs(signature(tip.parameter, tip.period, tip.extremes, family) - mark).max() > 0.02
            for tip in tips
        )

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
        """Yield the model's initial state, points beside unstable equilibria, and kicks from stable ones."""
        family = self.setting.family
        yield self.initial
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
