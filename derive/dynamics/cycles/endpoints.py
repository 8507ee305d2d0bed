"""Where branches of cycles begin and end: Hopf points, period doublings, and infinite periods."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from derive.arithmetic.arrays import Array
from derive.continuation.float_problem import FloatProblem
from derive.continuation.stepper import NoConvergence
from derive.dynamics.cycles.bifurcations import FINE
from derive.dynamics.cycles.collocation import Cycle, Direction, correct, remesh
from derive.dynamics.cycles.floquet import Spectrum
from derive.dynamics.cycles.orbit import MAX_INTERVALS, MIN_INTERVALS, NODES, Orbit
from derive.dynamics.cycles.results import Sample

# States are in units of their sizes or of the orbit's scale, and the parameter in units of its width.
_FIRST_AMPLITUDES = 2e-3 * 0.2 ** np.arange(7)  # tried in turn: stiff cycles soon cease to be ellipses
_FIRST_SHIFT, _FIRST_STRETCH = 1e-3, 2e-3  # of the parameter and the period: still the Hopf point's cycle
_RESOLVED = 1e-5  # Newton's change at a solved cycle, unless rounding swamps it
_SMALL, _CENTRED = 0.01, 0.02  # the amplitude and the offset of a cycle that nears a Hopf point
_IN_TUNE = 0.005  # the relative error of its period
_AIMED, _AIM_NOISE = 0.1, 1e-9  # the miss of its limit: a share of the way left, and the mesh's error
_NULL_VECTOR = 1e-3  # Newton's tolerance at a period doubling, where the equations are singular
_DOUBLED_OFFSET, _HALVED_OFFSET = 2e-3, 1e-4  # to a regular cycle, along the mode and the parameter
_LINGERING = 0.05  # the least speed times the period: with more, no equilibrium is near
_GHOST_FIT = 0.02  # the relative misfit of the square-root law near a fold
_GHOST_LEFT, _GHOST_GAP = 1e-5, 1e-2  # from that fold, of the parameter and of the slowest point
_NEAR_SADDLE, _AT_SADDLE = 1e-4, 1e-7  # distances: the first will do if the parameter has settled
_SETTLED, _LEAST_SIZE = 1e-9, 0.01  # its relative change then, and its size near zero
_ELSEWHERE, _SECOND_SADDLE = 0.05, 1e-3  # distances from the first saddle and from a second
_NEAR_SINGULAR = 100 * FINE  # Newton's tolerance at a long period, where rounding allows no better
_ONE_MESH, _CONVERGED = 1e-5, 1e-11  # the parameter's error should no finer mesh converge, and at best


@dataclass(frozen=True, eq=False)
class Landmark:
    """A Hopf point, with its frequency, or a fold of equilibria, with none."""

    parameter: float
    state: Array
    omega: float = 0.0


@dataclass(frozen=True)
class Divergence:
    """The limit of the parameter as the period tends to infinity."""

    parameter: float
    error: float
    saddle_node: bool
    heteroclinic: bool = False  # the cycle meets a second saddle as well


def hopf_sample(problem: FloatProblem, hopf: Landmark) -> Sample:
    """Return the cycle of amplitude zero."""
    period = 2 * np.pi / hopf.omega
    rates = np.linalg.eigvals(problem.jacobian(hopf.state, hopf.parameter)).astype(complex)
    exponents = np.delete(rates, np.abs(rates - 1j * hopf.omega).argmin()) * period
    exponents[np.abs(exponents + 2j * np.pi).argmin()] = 0
    found = Spectrum(exponents[np.argsort(-exponents.real)], True)
    return Sample(hopf.parameter, period, np.stack([hopf.state] * 2), found, critical=True)


def leave_hopf(problem: FloatProblem, hopf: Landmark) -> Cycle:
    """Return a cycle so small that it is nearly the ellipse of the linearisation."""
    rates, vectors = np.linalg.eig(problem.jacobian(hopf.state, hopf.parameter))
    mode = vectors[:, np.abs(rates - 1j * hopf.omega).argmin()]
    mode = mode / np.abs(mode / problem.sizes).max()
    ellipse = Orbit.sampled(
        lambda times: (np.exp(1j * hopf.omega * times)[..., None] * mode).real,
        np.linspace(0, 2 * np.pi / hopf.omega, MIN_INTERVALS + 1),
        hopf.parameter,
    )
    for amplitude in _FIRST_AMPLITUDES:
        guess = Orbit(hopf.state + amplitude * ellipse.values, ellipse.durations, hopf.parameter)
        outward = Direction(amplitude * ellipse.values, np.zeros(len(guess)), 0.0)
        try:
            cycle = correct(problem, guess, outward)
            correct(problem, cycle.orbit, outward, tolerance=_RESOLVED, iterations=1)
        except NoConvergence:
            continue
        moved = abs(cycle.orbit.parameter - hopf.parameter) / problem.width
        if moved < _FIRST_SHIFT and abs(cycle.orbit.period / guess.period - 1) < _FIRST_STRETCH:
            return cycle
    raise NoConvergence


def shrinkage(problem: FloatProblem, cycle: Cycle) -> float:
    """Return the rate at which log(amplitude) falls along the tangent; negative where it grows."""
    scale = cycle.orbit.scale(problem.sizes)
    swing, change = (
        (values - values.mean(axis=(0, 1))) / scale for values in (cycle.orbit.values, cycle.tangent.values)
    )
    return float(-np.vdot(swing, change) / np.vdot(swing, swing))


def hopf_ahead(problem: FloatProblem, cycle: Cycle, hopfs: Sequence[Landmark]) -> Landmark | None:
    """Return the Hopf point into which the cycles are about to shrink, if there is one."""
    orbit, rate = cycle.orbit, shrinkage(problem, cycle)
    if rate <= 0 or orbit.amplitude(problem.sizes) > _SMALL:
        return None
    # Near a Hopf point the parameter is quadratic in the amplitude, which gives its limit.
    limit = orbit.parameter + cycle.tangent.parameter / (2 * rate)
    for hopf in hopfs:
        if (
            abs(orbit.period * hopf.omega / (2 * np.pi) - 1) < _IN_TUNE
            and abs(limit - hopf.parameter)
            < _AIMED * abs(orbit.parameter - hopf.parameter) + _AIM_NOISE * problem.width
            and np.abs((orbit.points.mean(axis=0) - hopf.state) / problem.sizes).max() < _CENTRED
        ):
            return hopf
    return None


def asymmetry(problem: FloatProblem, orbit: Orbit, turns: int) -> float:
    """Return how far the orbit is from being a shorter cycle, run through `turns` times."""
    later = (orbit.times(np.arange(len(orbit), dtype=float)) + orbit.period / turns) % orbit.period
    gaps = orbit.values[:, 0] - orbit.at(orbit.places(later))
    return float(np.abs(gaps / orbit.scale(problem.sizes)).max())


def leave_doubling(problem: FloatProblem, orbit: Orbit) -> Cycle:
    """Return a cycle of twice the period, near the period doubling at `orbit`."""
    twice = Orbit(np.tile(orbit.values, (2, 1, 1)), np.tile(orbit.durations, 2), orbit.parameter)
    scale, count = orbit.scale(problem.sizes), len(orbit)
    # The mode that changes sign each turn is a null vector, so any border with a part along it finds it.
    phases = np.pi * (np.arange(2 * count)[:, None] + NODES) / count
    border = Direction(np.cos(phases[..., None] + np.arange(len(scale))) * scale, np.zeros(2 * count), 0.0)
    null = correct(problem, twice, border, tolerance=_NULL_VECTOR).tangent
    values, stretches = (part - np.roll(part, count, axis=0) for part in (null.values, null.stretches))
    mode = Direction(values, stretches, 0.0)
    mode *= 1 / np.sqrt(mode.dot(mode, scale, problem.width))
    return correct(problem, mode.applied(twice, _DOUBLED_OFFSET), mode)


def halved(problem: FloatProblem, twice: Orbit) -> Cycle:
    """Return a cycle of half the period, a little to one side of the period doubling at `twice`."""
    places = np.linspace(0, twice.places(np.array(twice.period / 2)), len(twice) // 2 + 1)
    value = twice.parameter + _HALVED_OFFSET * problem.width
    guess = Orbit.sampled(lambda times: twice.at(twice.places(times)), twice.times(places), value)
    return correct(problem, guess)


def divergence(
    problem: FloatProblem, cycle: Cycle, before: Orbit, folds: Sequence[Landmark]
) -> Divergence | None:
    """Tell whether the period, which grew since `before`, is plainly on its way to infinity."""
    orbit, scale = cycle.orbit, cycle.orbit.scale(problem.sizes)
    speeds = np.abs(orbit.velocities[:, :-1] / scale).max(axis=2).ravel()
    if cycle.period_slope <= 0 or orbit.period <= before.period or speeds.min() * orbit.period > _LINGERING:
        return None
    slowest = orbit.points[speeds.argmin()]
    drift = cycle.tangent.parameter / cycle.period_slope  # dp / dlog(period)
    for fold in folds:
        # Through the ghost of a saddle-node the period grows as |p - p₀|^(-1/2).
        left = fold.parameter - orbit.parameter
        if (
            abs(drift / 2 - left) < _GHOST_FIT * abs(left)
            and abs(left) < _GHOST_LEFT * problem.width
            and np.abs((slowest - fold.state) / scale).max() < _GHOST_GAP
        ):
            return Divergence(fold.parameter, 0.0, saddle_node=True)
    saddle = problem.equilibrium_near(slowest, orbit.parameter)
    if saddle is None:
        return None
    # Near a saddle the parameter converges exponentially in the period, so what is left is below the drift.
    gaps = np.abs((orbit.points - saddle) / scale).max(axis=1)
    left = max(abs(drift), abs(orbit.parameter - before.parameter))
    settled = left <= _SETTLED * (abs(orbit.parameter) + _LEAST_SIZE * problem.width)
    if gaps.min() > (_NEAR_SADDLE if settled else _AT_SADDLE):
        return None
    # Round a saddle-focus the parameter swings about its limit, and the drift may vanish by chance.
    swings = np.linalg.eigvals(np.nan_to_num(problem.jacobian(saddle, orbit.parameter))).imag.any()
    lingering = orbit.points[np.where(gaps > _ELSEWHERE, speeds, np.inf).argmin()]
    second = problem.equilibrium_near(lingering, orbit.parameter)
    heteroclinic = second is not None and bool(np.abs((lingering - second) / scale).max() < _SECOND_SADDLE)
    return Divergence(*_refined(problem, cycle, left if swings else 0.0), False, heteroclinic)


def _refined(problem: FloatProblem, cycle: Cycle, left: float) -> tuple[float, float]:
    """Return the parameter on ever finer meshes, and how far its limit may lie from it."""
    change = _ONE_MESH * problem.width
    while change > _CONVERGED * problem.width and len(cycle.orbit) <= MAX_INTERVALS:
        try:
            finer = remesh(problem, cycle, tolerance=_NEAR_SINGULAR)
        except NoConvergence:
            break
        change, cycle = abs(finer.orbit.parameter - cycle.orbit.parameter), finer
    drift = abs(cycle.tangent.parameter / cycle.period_slope)
    return cycle.orbit.parameter, change + drift + left
