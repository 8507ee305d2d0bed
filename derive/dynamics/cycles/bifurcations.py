"""Finding where, within one step of a branch, a multiplier crosses the unit circle."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.optimize import brentq

from derive.dynamics.cycles.collocation import Cycle, Direction, NoConvergence, correct, remesh
from derive.dynamics.cycles.family import Family
from derive.dynamics.cycles.floquet import Spectrum, spectrum
from derive.dynamics.cycles.orbit import MAX_INTERVALS, Orbit

FINE = 1e-11  # Newton's tolerance where digits are reported
_NOISE = 1e-8  # a test function this small at both ends of a step has no sign worth the name
_FLAT = 1e-7  # of the parameter's width: a slope below it may be the mesh's doing

Test = Callable[[Cycle, Spectrum], float]


def _signed_gap(products: np.ndarray) -> float:
    """Return a continuous function with the sign of ∏(z - 1), and the size of its smallest factor."""
    factors = (products - 1) / (np.abs(products) + 1)
    if not factors.size:
        return 1.0
    return float(np.sign(np.cos(np.angle(factors).sum())) * np.abs(factors).min())


def _fold(_: Cycle, found: Spectrum) -> float:
    return _signed_gap(found.bounded())


def _doubling(_: Cycle, found: Spectrum) -> float:
    return _signed_gap(-found.bounded())


def _torus(_: Cycle, found: Spectrum) -> float:
    multipliers = found.bounded()
    return _signed_gap(np.outer(multipliers, multipliers)[np.triu_indices(len(multipliers), 1)])


def turning(cycle: Cycle, _: Spectrum) -> float:
    return cycle.tangent.parameter


@dataclass
class Step:
    """The cycles on the intervals of `origin`, by their distance along its tangent."""

    family: Family
    origin: Cycle
    known: dict[float, tuple[Cycle, Spectrum]] = field(default_factory=dict)

    def at(self, distance: float) -> tuple[Cycle, Spectrum]:
        if distance not in self.known:
            guess = self.origin.tangent.applied(self.origin.orbit, distance)
            cycle = correct(self.family, guess, self.origin.tangent, tolerance=FINE, iterations=10)
            self.known[distance] = cycle, spectrum(self.family, cycle.orbit)
        return self.known[distance]

    def root(self, test: Test, low: float, high: float, tolerance: float) -> float:
        """Return the distance at which `test`, of opposite signs at `low` and `high`, vanishes."""
        try:
            return float(brentq(lambda distance: test(*self.at(distance)), low, high, xtol=tolerance))
        except (ValueError, RuntimeError):
            raise NoConvergence from None

    def landing(self, value: float, low: float, high: float) -> Cycle:
        """Return the cycle between two distances at which the parameter is `value`."""
        distance = self.root(lambda cycle, _: cycle.orbit.parameter - value, low, high, 1e-4 * (high - low))
        near = self.at(distance)[0]
        guess = near.tangent.applied(near.orbit, (value - near.orbit.parameter) / near.tangent.parameter)
        try:
            return correct(self.family, guess, Direction.of_parameter(guess, self.family.width))
        except NoConvergence:  # on a canard the parameter does not single out one cycle
            return near


@dataclass(frozen=True)
class Crossing:
    """A bifurcation of cycles, with the change of (parameter, period) on the last refinement."""

    kind: str
    distance: float
    cycle: Cycle
    spectrum: Spectrum
    errors: tuple[float, float] | None  # None if a finer mesh did not confirm it


def crossings(step: Step, length: float) -> list[Crossing]:
    """Return the bifurcations between distances 0 and `length`, in order. Raises NoConvergence."""
    found = []
    for kind, test in _changing_tests(step, length):
        if test is _fold and (branching := _branch_point(step, length)):
            found.append(branching)
            continue
        distance = step.root(test, 0.0, length, 1e-6 * length)
        cycle, multipliers = step.at(distance)
        if kind == "torus" and critical_angle(multipliers) is None:
            continue  # two real multipliers with product 1: no bifurcation
        cycle, multipliers, errors = _refined(step.family, cycle, multipliers, test, length)
        if test is turning and errors and errors[1] > 1e-3 * cycle.orbit.period:
            continue  # the turn moved with the mesh, so it was the mesh's
        found.append(Crossing(kind, distance, cycle, multipliers, errors))
    return sorted(found, key=lambda crossing: crossing.distance)


def critical_angle(found: Spectrum) -> float | None:
    """Return the argument of the complex multiplier on the unit circle, if there is one."""
    angles = [abs(z.imag) for z in found.logarithms if abs(z.real) < 1e-3 and abs(np.sin(z.imag)) > 1e-6]
    return float(angles[0]) if angles else None


def _changing_tests(step: Step, length: float) -> Iterator[tuple[str, Test]]:
    """Yield the tests whose sign differs at the step's ends.

    A fold is told by its multiplier, not by the turning of the parameter: along a canard the
    parameter is constant to within the mesh's error, and turns back and forth for no reason.
    """
    first, last = step.at(0.0), step.at(length)
    tests: dict[str, tuple[Test, float]] = {}
    if not (first[1].reliable and last[1].reliable):
        tests["cycle-fold"] = turning, _FLAT * step.family.width
    else:
        tests["cycle-fold"] = _fold, _NOISE
        if len(first[1].logarithms) > 1:
            tests["period-doubling"] = _doubling, _NOISE
            if first[1].unstable != last[1].unstable:
                tests["torus"] = _torus, _NOISE
    for kind, (test, noise) in tests.items():
        before, after = test(*first), test(*last)
        if before * after < 0 and max(abs(before), abs(after)) > noise:
            yield kind, test


def _branch_point(step: Step, length: float) -> Crossing | None:
    """Return the point at which a multiplier passes 1, if the parameter plainly keeps its direction there.

    That happens where a symmetry breaks. The equations are singular at such a point, so it is
    interpolated from cycles on both sides.
    """

    def straight(distances: Iterable[float]) -> bool:
        slopes = np.array([step.at(distance)[0].tangent.parameter for distance in distances])
        return bool((slopes * np.sign(slopes[0])).min() > 100 * _FLAT * step.family.width)

    if not straight([0.0, length]):
        return None
    middle = step.root(_fold, 0.0, length, 0.01 * length)
    distances = (middle + length * np.array([-0.05, 0.05, -0.1, 0.1])).tolist()
    if not straight([0.0, *distances]):
        return None
    cycles = [step.at(distance) for distance in distances]
    tests = [_fold(*cycle) for cycle in cycles]
    # On a canard the mesh alone can tilt the branch, and the multiplier leaps through 1.
    finer = remesh(step.family, cycles[0][0], cycles[0][0].orbit.bisected()).tangent.parameter
    slopes = np.array([cycle.tangent.parameter for cycle, _ in cycles]) / finer
    if not (np.abs(tests).max() < 0.5 and np.abs(slopes - 1).max() < 0.5):
        return None
    places = np.array([(cycle.orbit.parameter, cycle.orbit.period) for cycle, _ in cycles])
    linear, cubic = (np.polyfit(tests[:count], places[:count], count - 1)[-1] for count in (2, 4))
    cycle, multipliers = step.at(middle)
    orbit = Orbit(cycle.orbit.values, cycle.orbit.durations * cubic[1] / cycle.orbit.period, float(cubic[0]))
    errors = np.abs(cubic - linear) + 1e-7 * np.array([step.family.width, orbit.period])
    return Crossing("cycle-branch-point", middle, replace(cycle, orbit=orbit), multipliers, tuple(errors))


def _refined(
    family: Family, cycle: Cycle, multipliers: Spectrum, test: Test, length: float
) -> tuple[Cycle, Spectrum, tuple[float, float] | None]:
    """Find the root of `test` again on ever finer meshes, until its digits stand still."""
    errors = None
    for _ in range(3):
        try:
            step = Step(family, remesh(family, cycle, cycle.orbit.bisected(), tolerance=FINE))
            finer, multipliers = step.at(_root_nearby(step, test, length))
        except NoConvergence:
            break
        errors = (
            abs(finer.orbit.parameter - cycle.orbit.parameter),
            abs(finer.orbit.period - cycle.orbit.period),
        )
        cycle = finer
        settled = errors[0] < 2e-11 * abs(cycle.orbit.parameter) + 1e-14 * family.width
        if (settled and errors[1] < 1e-7 * cycle.orbit.period) or len(cycle.orbit) > MAX_INTERVALS:
            break
    return cycle, multipliers, errors


def _root_nearby(step: Step, test: Test, length: float) -> float:
    step.known[0.0] = step.origin, spectrum(step.family, step.origin.orbit)
    here = test(*step.at(0.0))
    for reach in length * np.array([1e-5, 1e-3, 0.03, 0.5]):
        for distance in (reach, -reach):
            if test(*step.at(distance)) * here <= 0:
                return step.root(test, *sorted((0.0, distance)), tolerance=1e-10 * length)  # type: ignore[misc]
    raise NoConvergence
