"""Finding the cycle on which a trajectory settles."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.integrate import ODEintWarning, odeint

from derive.arithmetic.arrays import Array
from derive.continuation import work
from derive.continuation.dense import TINY
from derive.continuation.float_problem import Complexes, FloatProblem
from derive.continuation.stepper import NoConvergence
from derive.dynamics.cycles.collocation import MESH_TOLERANCE, Cycle, correct, well_meshed
from derive.dynamics.cycles.endpoints import asymmetry
from derive.dynamics.cycles.floquet import spectrum
from derive.dynamics.cycles.orbit import MAX_INTERVALS, Orbit, units
from derive.dynamics.cycles.results import Outline

_SAMPLES = 1200  # of each stretch of trajectory
_STRETCHES = 16
_ROUGH, _FINE = 1e-6, 1e-8  # relative tolerances, in settling and for the turn that becomes a guess
_ABSOLUTE = 1e-2  # of those, in the states' sizes
_FIRST_STRETCH = 20  # typical time constants at the start: a few turns

# In units of the states' sizes.
_ESCAPED = 1e6
_CALM, _AT_REST = 3e-3, 1e-3  # the last swings, and the distance from an equilibrium that is reached
_STILL = 1e-6  # swings that are the integrator's noise

# In units of the trajectory's own spans.
_GOOD_STRIDE = 0.02  # between samples, where a section is cut: it moves, but is sampled well
_NEARLY_CLOSED, _CLOSES_BETTER = 0.02, 0.1  # the gap of a loop worth solving; of a longer one, relatively
_REPEATS = 1e-3  # the gap of a loop that surely is one
_COLLAPSED = 0.3  # a solution so much smaller than its guess is on its way to the equilibrium
_RUN_AGAIN = 1e-4  # the asymmetry of a shorter cycle run several times
_NEUTRAL = 1e-7  # a multiplier's logarithm: so weak a cycle is one of a family, as in a conservative system


@dataclass
class Flow:
    """The model's flow at one value of the parameter, forwards (`sense` 1) or backwards (-1) in time.

    Searches make many short, rough runs, for which the interpreted rates cost less than compiling them.
    """

    problem: FloatProblem
    value: float
    sense: int = 1
    evaluations: int = 0
    unresolved: bool = False  # whether the trajectory repeats itself, yet collocation found no cycle

    def run(self, start: Array, times: Array, tolerance: float, visited: list[float] | None = None) -> Array:
        """Return the states at `times`. `visited` receives the times at which the integrator worked."""
        field, values = self.problem.field, [float(p) for p in self.problem.parameters([self.value])]

        def rates(state: Array, time: float) -> list[float] | Array:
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
                atol=_ABSOLUTE * tolerance * self.problem.sizes,
                mxstep=1000,
                full_output=True,
            )
        work.charge_integration(self.problem.terms, self.evaluations - before)
        if "successful" not in report["message"] or not np.abs(states / self.problem.sizes).max() < _ESCAPED:
            raise NoConvergence  # the integrator gave up, or the trajectory left every bound
        return states

    def eigenvalues(self, state: Array) -> Complexes:
        return self.sense * np.linalg.eigvals(self.problem.jacobian(state, self.value)).astype(complex)


def settle(flow: Flow, start: Array, most: int, known: Callable[[Outline | Orbit], bool]) -> Cycle | None:
    """Return the cycle that attracts `start`, with its tangent towards larger parameters.

    Returns None if the trajectory comes to rest, escapes, is still unsettled after `most`
    evaluations, or nears a cycle that is `known`.
    """
    problem, state, closest = flow.problem, start, 1.0
    with suppress(NoConvergence, np.linalg.LinAlgError):
        rates = np.abs(flow.eigenvalues(start))
        duration = _FIRST_STRETCH / (np.sqrt(np.median(rates**2)) or 1.0)
        for _ in range(_STRETCHES):
            times = np.linspace(0, duration, _SAMPLES)
            states = flow.run(state, times, _ROUGH)
            state, duration = states[-1], 2 * duration
            if _at_rest(flow, states):
                break
            for period, loop, gap in _returns(problem, times, states):
                if known(Outline(flow.value, period, np.stack([loop.min(axis=0), loop.max(axis=0)]))):
                    return None
                if cycle := _attracting_cycle(flow, loop[-1], period):
                    return None if known(cycle.orbit) else cycle
                closest = min(closest, gap)
            if flow.evaluations > most:
                flow.unresolved = closest < _REPEATS
                break
    return None


def _at_rest(flow: Flow, states: Array) -> bool:
    sizes = flow.problem.sizes
    if (np.ptp(states[-_SAMPLES // 4 :], axis=0) / sizes).max() > _CALM:
        return False
    rest = flow.problem.equilibrium_near(states[-1], flow.value)
    if rest is None or not np.abs((states[-1] - rest) / sizes).max() < _AT_REST:
        return False
    return flow.eigenvalues(rest).real.max() < 0


def _returns(problem: FloatProblem, times: Array, states: Array) -> Iterator[tuple[float, Array, float]]:
    """Yield the period, samples and gap of the last near-closed loop, and of a longer one that closes better."""
    spans = np.ptp(states[_SAMPLES // 2 :], axis=0)
    if (spans / problem.sizes).max() < _STILL:
        return
    path = states / units(spans, problem.sizes)
    # Cut the path by a plane through a late point at which it moves, but not so fast as to be sampled ill.
    late = np.arange(_SAMPLES - _SAMPLES // 8, _SAMPLES - 1)
    strides = np.abs(path[late + 1] - path[late - 1]).max(axis=1)
    anchor = late[np.abs(np.log(strides / _GOOD_STRIDE + TINY)).argmin()]
    path = path[: anchor + 2] - path[anchor]
    heights = path[:anchor] @ (path[anchor + 1] - path[anchor - 1])
    allowed = _NEARLY_CLOSED
    for index in np.flatnonzero((heights[:-1] < 0) & (heights[1:] >= 0))[::-1]:
        part = heights[index] / (heights[index] - heights[index + 1])
        gap = np.abs(path[index] + part * (path[index + 1] - path[index])).max()
        if gap < allowed * np.abs(path[index:]).max():
            yield times[anchor] - times[index] - part * times[1], states[index : anchor + 1], gap
            if allowed < _NEARLY_CLOSED:
                return
            allowed = _CLOSES_BETTER * min(allowed, gap)


def _attracting_cycle(flow: Flow, start: Array, period: float) -> Cycle | None:
    problem = flow.problem
    guess = _loop(flow, start, period)
    try:
        cycle = well_meshed(problem, correct(problem, guess, iterations=12))
    except NoConvergence:
        return None
    if cycle.orbit.amplitude(problem.sizes) < _COLLAPSED * guess.amplitude(problem.sizes):
        return None
    if any(asymmetry(problem, cycle.orbit, turns) < _RUN_AGAIN for turns in (2, 3, 5, 7, 11, 13, 17, 19, 23)):
        return None
    multipliers = spectrum(problem, cycle.orbit)
    repels = multipliers.reliable and (flow.sense * multipliers.logarithms.real).max() > -_NEUTRAL
    return None if repels else cycle


def _loop(flow: Flow, start: Array, period: float) -> Orbit:
    """Return one turn of the trajectory, closed by force, on a mesh that suits it."""
    visited: list[float] = []
    flow.run(start, np.linspace(0, period, 50), _FINE, visited)
    steps = np.unique([time for time in visited if time < period])
    count = int(np.clip(len(steps) // 6, 16, MAX_INTERVALS))
    mesh = np.interp(np.linspace(0, len(steps), count + 1), np.arange(len(steps) + 1), [*steps, period])

    def curve(times: Array) -> Array:
        states = flow.run(start, np.maximum.accumulate(np.append(times[:, :-1], period)), _FINE)
        states -= (states[-1] - start) * (np.append(times[:, :-1], period) / period)[:, None]
        inner = states[:-1].reshape(count, -1, len(start))
        return np.concatenate([inner, np.roll(inner[:, :1], -1, axis=0)], axis=1)

    orbit = Orbit.sampled(curve, mesh, flow.value)
    if flow.sense < 0:
        orbit = Orbit(orbit.values[::-1, ::-1].copy(), orbit.durations[::-1].copy(), orbit.parameter)
    return orbit.adapted(orbit.demand(orbit.scale(flow.problem.sizes), MESH_TOLERANCE))
