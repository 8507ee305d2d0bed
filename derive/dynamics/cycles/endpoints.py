"""Where branches of cycles begin and end: Hopf points, period doublings, and infinite periods."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from derive.dynamics.cycles.bifurcations import FINE
from derive.dynamics.cycles.collocation import Cycle, Direction, NoConvergence, correct, remesh
from derive.dynamics.cycles.family import Family
from derive.dynamics.cycles.floquet import Spectrum
from derive.dynamics.cycles.orbit import MAX_INTERVALS, NODES, Array, Orbit
from derive.dynamics.cycles.results import Sample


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


def hopf_sample(family: Family, hopf: Landmark) -> Sample:
    """Return the cycle of amplitude zero."""
    period = 2 * np.pi / hopf.omega
    rates = np.linalg.eigvals(family.jacobian(hopf.state, hopf.parameter)).astype(complex)
    exponents = np.delete(rates, np.abs(rates - 1j * hopf.omega).argmin()) * period
    exponents[np.abs(exponents + 2j * np.pi).argmin()] = 0
    found = Spectrum(exponents[np.argsort(-exponents.real)], True)
    return Sample(hopf.parameter, period, np.stack([hopf.state] * 2), found, critical=True)


def leave_hopf(family: Family, hopf: Landmark) -> Cycle:
    """Return a cycle so small that it is nearly the ellipse of the linearisation."""
    rates, vectors = np.linalg.eig(family.jacobian(hopf.state, hopf.parameter))
    mode = vectors[:, np.abs(rates - 1j * hopf.omega).argmin()]
    mode = mode / np.abs(mode / family.sizes).max()
    ellipse = Orbit.sampled(
        lambda times: (np.exp(1j * hopf.omega * times)[..., None] * mode).real,
        np.linspace(0, 2 * np.pi / hopf.omega, 9),
        hopf.parameter,
    )
    for amplitude in 2e-3 * 0.2 ** np.arange(7):
        guess = Orbit(hopf.state + amplitude * ellipse.values, ellipse.durations, hopf.parameter)
        outward = Direction(amplitude * ellipse.values, np.zeros(len(guess)), 0.0)
        try:
            cycle = correct(family, guess, outward)
            correct(family, cycle.orbit, outward, tolerance=1e-5, iterations=1)  # fails if rounding swamps it
        except NoConvergence:
            continue
        moved = abs(cycle.orbit.parameter - hopf.parameter) / family.width
        if moved < 1e-3 and abs(cycle.orbit.period / guess.period - 1) < 2e-3:
            return cycle
    raise NoConvergence


def shrinkage(family: Family, cycle: Cycle) -> float:
    """Return the rate at which log(amplitude) falls along the tangent; negative where it grows."""
    scale = family.scale(cycle.orbit)
    swing, change = (
        (values - values.mean(axis=(0, 1))) / scale for values in (cycle.orbit.values, cycle.tangent.values)
    )
    return float(-np.vdot(swing, change) / np.vdot(swing, swing))


def hopf_ahead(family: Family, cycle: Cycle, hopfs: Sequence[Landmark]) -> Landmark | None:
    """Return the Hopf point into which the cycles are about to shrink, if there is one."""
    orbit, rate = cycle.orbit, shrinkage(family, cycle)
    if rate <= 0 or family.amplitude(orbit) > 0.01:
        return None
    # Near a Hopf point the parameter is quadratic in the amplitude, which gives its limit.
    limit = orbit.parameter + cycle.tangent.parameter / (2 * rate)
    for hopf in hopfs:
        if (
            abs(orbit.period * hopf.omega / (2 * np.pi) - 1) < 0.005
            and abs(limit - hopf.parameter)
            < 0.1 * abs(orbit.parameter - hopf.parameter) + 1e-9 * family.width
            and np.abs((orbit.points.mean(axis=0) - hopf.state) / family.sizes).max() < 0.02
        ):
            return hopf
    return None


def asymmetry(family: Family, orbit: Orbit, turns: int) -> float:
    """Return how far the orbit is from being a shorter cycle, run through `turns` times."""
    later = (orbit.times(np.arange(len(orbit), dtype=float)) + orbit.period / turns) % orbit.period
    return float(np.abs((orbit.values[:, 0] - orbit.at(orbit.places(later))) / family.scale(orbit)).max())


def doubled_sample(orbit: Orbit, multipliers: Spectrum) -> Sample:
    """Return the cycle at a period doubling, run through twice."""
    twice = Spectrum(2 * multipliers.logarithms, multipliers.reliable)
    return Sample(orbit.parameter, 2 * orbit.period, orbit.extremes, twice, critical=True)


def leave_doubling(family: Family, orbit: Orbit) -> Cycle:
    """Return a cycle of twice the period, near the period doubling at `orbit`."""
    twice = Orbit(np.tile(orbit.values, (2, 1, 1)), np.tile(orbit.durations, 2), orbit.parameter)
    scale, count = family.scale(orbit), len(orbit)
    # The mode that changes sign each turn is a null vector, so any border with a part along it finds it.
    phases = np.pi * (np.arange(2 * count)[:, None] + NODES) / count
    border = np.cos(phases[..., None] + np.arange(len(scale))) * scale
    null = correct(family, twice, Direction(border, np.zeros(2 * count), 0.0), tolerance=1e-3).tangent
    mode = Direction(
        null.values - np.roll(null.values, count, axis=0),
        null.stretches - np.roll(null.stretches, count),
        0.0,
    )
    mode *= 1 / np.sqrt(mode.dot(mode, scale, family.width))
    return correct(family, mode.applied(twice, 2e-3), mode)


def halved(family: Family, twice: Orbit) -> Cycle:
    """Return a cycle of half the period, a little to one side of the period doubling at `twice`."""
    places = np.linspace(0, twice.places(np.array(twice.period / 2)), len(twice) // 2 + 1)
    value = twice.parameter + 1e-4 * family.width
    guess = Orbit.sampled(lambda times: twice.at(twice.places(times)), twice.times(places), value)
    return correct(family, guess, Direction.of_parameter(guess, family.width))


def divergence(family: Family, cycle: Cycle, before: Orbit, folds: Sequence[Landmark]) -> Divergence | None:
    """Tell whether the period, which grew since `before`, is plainly on its way to infinity."""
    orbit, scale = cycle.orbit, family.scale(cycle.orbit)
    speeds = np.abs(orbit.velocities[:, :-1] / scale).max(axis=2).ravel()
    if cycle.period_slope <= 0 or orbit.period <= before.period or speeds.min() * orbit.period > 0.05:
        return None
    slowest = orbit.points[speeds.argmin()]
    drift = cycle.tangent.parameter / cycle.period_slope  # dp / dlog(period)
    for fold in folds:
        # Through the ghost of a saddle-node the period grows as |p - p₀|^(-1/2).
        left = fold.parameter - orbit.parameter
        if (
            abs(drift / 2 - left) < 0.02 * abs(left) < 0.02 * 1e-5 * family.width
            and np.abs((slowest - fold.state) / scale).max() < 1e-2
        ):
            return Divergence(fold.parameter, 0.0, saddle_node=True)
    saddle = family.equilibrium_near(slowest, orbit.parameter)
    if saddle is None:
        return None
    # Near a saddle the parameter converges exponentially in the period, so what is left is below the drift.
    gap = np.abs((orbit.points - saddle) / scale).max(axis=1).min()
    left = max(abs(drift), abs(orbit.parameter - before.parameter))
    if gap > 1e-4 or (gap > 1e-7 and left > 1e-9 * (abs(orbit.parameter) + 0.01 * family.width)):
        return None
    # Round a saddle-focus the parameter swings about its limit, and the drift may vanish by chance.
    swings = np.linalg.eigvals(np.nan_to_num(family.jacobian(saddle, orbit.parameter))).imag.any()
    elsewhere = np.where(np.abs((orbit.points - saddle) / scale).max(axis=1) > 0.05, speeds, np.inf)
    lingering = orbit.points[elsewhere.argmin()]
    second = family.equilibrium_near(lingering, orbit.parameter)
    heteroclinic = second is not None and bool(np.abs((lingering - second) / scale).max() < 1e-3)
    return Divergence(*_refined(family, cycle, left if swings else 0.0), False, heteroclinic)


def _refined(family: Family, cycle: Cycle, left: float) -> tuple[float, float]:
    """Return the parameter on ever finer meshes, and how far its limit may lie from it."""
    change = 1e-5 * family.width  # what the mesh is good for, should no finer one converge
    while change > 1e-11 * family.width and len(cycle.orbit) <= MAX_INTERVALS:
        try:
            finer = remesh(family, cycle, cycle.orbit.bisected(), tolerance=100 * FINE)
        except NoConvergence:
            break
        change, cycle = abs(finer.orbit.parameter - cycle.orbit.parameter), finer
    drift = abs(cycle.tangent.parameter / cycle.period_slope)
    return cycle.orbit.parameter, change + drift + left
