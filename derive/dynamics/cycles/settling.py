"""Finding the cycle on which a trajectory settles."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.integrate import ODEintWarning, odeint

from derive.continuation import work
from derive.dynamics.cycles.collocation import (
    MESH_TOLERANCE,
    Cycle,
    Direction,
    NoConvergence,
    correct,
    well_meshed,
)
from derive.dynamics.cycles.endpoints import asymmetry
from derive.dynamics.cycles.family import Family
from derive.dynamics.cycles.floquet import spectrum
from derive.dynamics.cycles.orbit import MAX_INTERVALS, Array, Orbit
from derive.dynamics.cycles.results import Outline

_SAMPLES = 1200  # of each stretch of trajectory
_STRETCHES = 16


class _Lost(Exception):
    """The integrator gave up, or the trajectory left every bound."""


@dataclass
class Flow:
    """The model's flow at one value of the parameter, forwards (`sense` 1) or backwards (-1) in time.

    Searches make many short, rough runs, for which the interpreted rates cost less than compiling them.
    """

    family: Family
    value: float
    sense: int = 1
    evaluations: int = 0
    unresolved: bool = False  # whether the trajectory repeats itself, yet collocation found no cycle

    def run(self, start: Array, times: Array, tolerance: float, visited: list[float] | None = None) -> Array:
        """Return the states at `times`. `visited` receives the times at which the integrator worked."""
        field, values = self.family.field, self.family.parameters(self.value)

        def rates(state: Array, time: float) -> Any:
            self.evaluations += 1
            if visited is not None:
                visited.append(abs(time))
            return field.scalar_rhs(state, values)

        before = self.evaluations
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ODEintWarning)
            states, report = odeint(
                rates,
                start,
                self.sense * times,
                Dfun=lambda state, _: field.jacobian(state, values),
                rtol=tolerance,
                atol=1e-2 * tolerance * self.family.sizes,
                mxstep=1000,
                full_output=True,
            )
        work.charge_integration(self.family.terms, self.evaluations - before)
        if "successful" not in report["message"] or not np.abs(states / self.family.sizes).max() < 1e6:
            raise _Lost
        return states

    def attracted_by(self, state: Array) -> bool:
        """Whether an equilibrium at `state` attracts."""
        rates = np.linalg.eigvals(self.family.jacobian(state, self.value))
        return bool((self.sense * rates.real).max() < 0)


def settle(flow: Flow, start: Array, most: int, known: Callable[[Outline], bool]) -> Cycle | None:
    """Return the cycle that attracts `start`, with its tangent towards larger parameters.

    Returns None if the trajectory comes to rest, escapes, is still unsettled after `most`
    evaluations, or nears a cycle that is `known`.
    """
    family, state, closest = flow.family, start, 1.0
    try:
        rates = np.abs(np.linalg.eigvals(family.jacobian(start, flow.value)))
        duration = 20 / (np.sqrt(np.median(rates**2)) or 1.0)
        for _ in range(_STRETCHES):
            times = np.linspace(0, duration, _SAMPLES)
            states = flow.run(state, times, 1e-6)
            state, duration = states[-1], 2 * duration
            if _at_rest(flow, states):
                break
            for period, loop, gap in _returns(family, times, states):
                if known(Outline(flow.value, period, np.stack([loop.min(axis=0), loop.max(axis=0)]))):
                    return None
                if cycle := _attracting_cycle(flow, loop[-1], period):
                    return (
                        None
                        if known(Outline(flow.value, cycle.orbit.period, cycle.orbit.extremes))
                        else cycle
                    )
                closest = min(closest, gap)
            if flow.evaluations > most:
                flow.unresolved = closest < 1e-3
                break
    except (_Lost, np.linalg.LinAlgError):
        pass
    return None


def _at_rest(flow: Flow, states: Array) -> bool:
    sizes = flow.family.sizes
    if (np.ptp(states[-_SAMPLES // 4 :], axis=0) / sizes).max() > 3e-3:
        return False
    rest = flow.family.equilibrium_near(states[-1], flow.value)
    return rest is not None and np.abs((states[-1] - rest) / sizes).max() < 1e-3 and flow.attracted_by(rest)


def _returns(family: Family, times: Array, states: Array) -> Iterator[tuple[float, Array, float]]:
    """Yield the period, samples and gap of the last near-closed loop, and of a longer one that closes better."""
    spans = np.ptp(states[_SAMPLES // 2 :], axis=0)
    size = (spans / family.sizes).max()
    if size < 1e-6:
        return
    path = states / np.maximum(spans, 0.05 * size * family.sizes)
    # Cut the path by a plane through a late point at which it moves, but not so fast as to be sampled ill.
    late = np.arange(_SAMPLES - _SAMPLES // 8, _SAMPLES - 1)
    strides = np.abs(path[late + 1] - path[late - 1]).max(axis=1)
    anchor = late[np.abs(np.log(strides / 0.02 + 1e-300)).argmin()]
    path = path[: anchor + 2] - path[anchor]
    heights = path[:anchor] @ (path[anchor + 1] - path[anchor - 1])
    allowed = 0.02
    for index in np.flatnonzero((heights[:-1] < 0) & (heights[1:] >= 0))[::-1]:
        part = heights[index] / (heights[index] - heights[index + 1])
        gap = np.abs(path[index] + part * (path[index + 1] - path[index])).max()
        if gap < allowed * np.abs(path[index:]).max():
            yield times[anchor] - times[index] - part * times[1], states[index : anchor + 1], gap
            if allowed < 0.02:
                return
            allowed = 0.1 * min(allowed, gap)


def _attracting_cycle(flow: Flow, start: Array, period: float) -> Cycle | None:
    family = flow.family
    guess = _loop(flow, start, period)
    try:
        upward = Direction.of_parameter(guess, family.width)
        cycle = well_meshed(family, correct(family, guess, upward, iterations=12))
    except NoConvergence:
        return None
    if family.amplitude(cycle.orbit) < 0.3 * family.amplitude(guess):
        return None
    if any(asymmetry(family, cycle.orbit, turns) < 1e-4 for turns in (2, 3, 5, 7, 11, 13, 17, 19, 23)):
        return None
    # A cycle that attracts too weakly to tell is one of a family, as in a conservative system.
    multipliers = spectrum(family, cycle.orbit)
    return (
        None if multipliers.reliable and (flow.sense * multipliers.logarithms.real).max() > -1e-7 else cycle
    )


def _loop(flow: Flow, start: Array, period: float) -> Orbit:
    """Return one turn of the trajectory, closed by force, on a mesh that suits it."""
    visited: list[float] = []
    flow.run(start, np.linspace(0, period, 50), 1e-8, visited)
    steps = np.unique([time for time in visited if time < period])
    count = int(np.clip(len(steps) // 6, 16, MAX_INTERVALS))
    mesh = np.interp(np.linspace(0, len(steps), count + 1), np.arange(len(steps) + 1), [*steps, period])

    def curve(times: Array) -> Array:
        states = flow.run(start, np.maximum.accumulate(np.append(times[:, :-1], period)), 1e-8)
        states -= (states[-1] - start) * (np.append(times[:, :-1], period) / period)[:, None]
        inner = states[:-1].reshape(count, -1, len(start))
        return np.concatenate([inner, np.roll(inner[:, :1], -1, axis=0)], axis=1)

    orbit = Orbit.sampled(curve, mesh, flow.value)
    if flow.sense < 0:
        orbit = Orbit(orbit.values[::-1, ::-1].copy(), orbit.durations[::-1].copy(), orbit.parameter)
    return orbit.adapted(orbit.demand(flow.family.scale(orbit), MESH_TOLERANCE))
