"""Finding where, within one step of a branch, a multiplier crosses the unit circle."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from derive.continuation.float_problem import Complexes, FloatProblem
from derive.continuation.stepper import NoConvergence, Probe, zero_between
from derive.dynamics.cycles.collocation import Cycle, correct, remesh
from derive.dynamics.cycles.floquet import Spectrum, spectrum
from derive.dynamics.cycles.orbit import MAX_INTERVALS, Orbit
from derive.dynamics.cycles.results import Sample
from derive.kinds import KINDS

FINE = 1e-11  # Newton's tolerance where digits are reported
_NOISE = 1e-8  # a test function this small at both ends of a step has no sign worth the name
_FLAT = 1e-7  # of the parameter's width: a slope below it may be the mesh's doing
_SLOPING = 100 * _FLAT  # and above this it plainly is not
ON_CIRCLE = 1e-3  # a multiplier's log modulus at a located point
_NOT_REAL = 1e-6  # the sine of a multiplier's angle: more than a double real one splits by rounding
_MESH_TURN = 1e-3  # of the period: a turn that moves more with the mesh is the mesh's
_SETTLED, _SETTLED_AT_ZERO, _SETTLED_PERIOD = 2e-11, 1e-14, 1e-7  # of the parameter, its width and the period
_SMOOTH = 0.5  # beside a branch point, the most for the test and the slope's relative change on a finer mesh
_INTERPOLATED = 1e-7  # of the parameter's width and the period: the error of an unrefined mesh

# In lengths of the step.
ROUGHLY, _LANDING, _LOCATED, _REFINED = 1e-2, 1e-4, 1e-6, 1e-10  # how well a root is needed, for each purpose
_BESIDE = np.array([-0.05, 0.05, -0.1, 0.1])  # a branch point, where the equations are regular again
_REACHES = np.array([1e-5, 1e-3, 0.03, 0.5])  # within which a root is sought again on a finer mesh

Test = Callable[[Cycle, Spectrum], float]


def _signed_gap(products: Complexes) -> float:
    """Return a continuous function with the sign of ∏(z - 1), and the size of its smallest factor."""
    factors = (products - 1) / (np.abs(products) + 1)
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

    problem: FloatProblem
    origin: Cycle
    known: dict[float, tuple[Cycle, Spectrum]] = field(default_factory=dict)

    def at(self, distance: float) -> tuple[Cycle, Spectrum]:
        if distance not in self.known:
            guess = self.origin.tangent.applied(self.origin.orbit, distance)
            cycle = correct(self.problem, guess, self.origin.tangent, tolerance=FINE, iterations=10)
            self.known[distance] = cycle, spectrum(self.problem, cycle.orbit)
        return self.known[distance]

    def root(self, test: Test, low: float, high: float, tolerance: float) -> float:
        """Return the distance at which `test`, of opposite signs at `low` and `high`, vanishes."""

        def probe(distance: float) -> Probe[float]:
            if not np.isfinite(value := test(*self.at(distance))):
                raise NoConvergence
            return Probe(distance, value)

        def between(first: float, last: float, share: float) -> Probe[float]:
            return probe(first + share * (last - first))

        found = zero_between(probe(low), probe(high), between, lambda a, b: abs(b - a) < tolerance)
        if found is None:
            raise NoConvergence
        return float(found)

    def landings(self, values: Iterable[float], low: float, high: float) -> Iterator[Sample]:
        """Yield, in order, the cycles between two distances at which the parameter has one of these values."""
        before, after = (self.at(distance)[0].orbit.parameter for distance in (low, high))
        for value in sorted((v for v in values if (before - v) * (after - v) < 0), reverse=after < before):
            orbit = self._landing(value, low, high).orbit
            yield Sample(value, orbit.period, orbit.extremes, spectrum(self.problem, orbit))

    def _landing(self, value: float, low: float, high: float) -> Cycle:
        distance = self.root(
            lambda cycle, _: cycle.orbit.parameter - value, low, high, _LANDING * (high - low)
        )
        near = self.at(distance)[0]
        guess = near.tangent.applied(near.orbit, (value - near.orbit.parameter) / near.tangent.parameter)
        try:
            return correct(self.problem, guess)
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
        distance = step.root(test, 0.0, length, _LOCATED * length)
        cycle, multipliers = step.at(distance)
        if kind == "torus" and critical_angle(multipliers) is None:
            continue  # two real multipliers with product 1: no bifurcation
        cycle, multipliers, errors = _refined(step.problem, cycle, multipliers, test, length)
        if test is turning and errors and errors[1] > _MESH_TURN * cycle.orbit.period:
            continue
        found.append(Crossing(kind, distance, cycle, multipliers, errors))
    return sorted(found, key=lambda crossing: crossing.distance)


def critical_angle(found: Spectrum) -> float | None:
    """Return the argument of the complex multiplier on the unit circle, if there is one."""
    angles = [
        abs(z.imag) for z in found.logarithms if abs(z.real) < ON_CIRCLE and abs(np.sin(z.imag)) > _NOT_REAL
    ]
    return float(angles[0]) if angles else None


def _changing_tests(step: Step, length: float) -> Iterator[tuple[str, Test]]:
    """Yield the tests whose sign differs at the step's ends.

    A fold is told by its multiplier, not by the turning of the parameter: along a canard the
    parameter is constant to within the mesh's error, and turns back and forth for no reason.
    """
    first, last = step.at(0.0), step.at(length)
    tests: dict[str, Test] = {"cycle-fold": turning}
    if first[1].reliable and last[1].reliable:
        tests = {"cycle-fold": _fold, "period-doubling": _doubling}
        if first[1].unstable != last[1].unstable:
            tests["torus"] = _torus
    for kind, test in tests.items():
        if step.problem.size < KINDS[kind].fewest_states:
            continue
        before, after = test(*first), test(*last)
        noise = _FLAT * step.problem.width if test is turning else _NOISE
        if before * after < 0 and max(abs(before), abs(after)) > noise:
            yield kind, test


def _branch_point(step: Step, length: float) -> Crossing | None:
    """Return the point at which a multiplier passes 1, if the parameter plainly keeps its direction there.

    That happens where a symmetry breaks. The equations are singular at such a point, so it is
    interpolated from cycles on both sides.
    """

    def straight(distances: Iterable[float]) -> bool:
        slopes = np.array([step.at(distance)[0].tangent.parameter for distance in distances])
        return bool((slopes * np.sign(slopes[0])).min() > _SLOPING * step.problem.width)

    if not straight([0.0, length]):
        return None
    middle = step.root(_fold, 0.0, length, ROUGHLY * length)
    distances = (middle + length * _BESIDE).tolist()
    if not straight([0.0, *distances]):
        return None
    cycles = [step.at(distance) for distance in distances]
    tests = [_fold(*cycle) for cycle in cycles]
    # On a canard the mesh alone can tilt the branch, and the multiplier leaps through 1.
    finer = remesh(step.problem, cycles[0][0]).tangent.parameter
    slopes = np.array([cycle.tangent.parameter for cycle, _ in cycles]) / finer
    if not (np.abs(tests).max() < _SMOOTH and np.abs(slopes - 1).max() < _SMOOTH):
        return None
    places = np.array([(cycle.orbit.parameter, cycle.orbit.period) for cycle, _ in cycles])
    linear, cubic = (np.polyfit(tests[:count], places[:count], count - 1)[-1] for count in (2, 4))
    cycle, multipliers = step.at(middle)
    orbit = Orbit(cycle.orbit.values, cycle.orbit.durations * cubic[1] / cycle.orbit.period, float(cubic[0]))
    errors = np.abs(cubic - linear) + _INTERPOLATED * np.array([step.problem.width, orbit.period])
    return Crossing("cycle-branch-point", middle, replace(cycle, orbit=orbit), multipliers, tuple(errors))


def _refined(
    problem: FloatProblem, cycle: Cycle, multipliers: Spectrum, test: Test, length: float
) -> tuple[Cycle, Spectrum, tuple[float, float] | None]:
    """Find the root of `test` again on ever finer meshes, until its digits stand still."""
    errors = None
    for _ in range(3):
        try:
            step = Step(problem, remesh(problem, cycle, tolerance=FINE))
            finer, multipliers = step.at(_root_nearby(step, test, length))
        except NoConvergence:
            break
        old, new, cycle = cycle.orbit, finer.orbit, finer
        errors = abs(new.parameter - old.parameter), abs(new.period - old.period)
        settled = errors[0] < _SETTLED * abs(new.parameter) + _SETTLED_AT_ZERO * problem.width
        if (settled and errors[1] < _SETTLED_PERIOD * new.period) or len(new) > MAX_INTERVALS:
            break
    return cycle, multipliers, errors


def _root_nearby(step: Step, test: Test, length: float) -> float:
    step.known[0.0] = step.origin, spectrum(step.problem, step.origin.orbit)
    here = test(*step.at(0.0))
    for reach in length * _REACHES:
        for distance in (reach, -reach):
            if test(*step.at(distance)) * here <= 0:
                return step.root(test, 0.0, distance, _REFINED * length)
    raise NoConvergence
