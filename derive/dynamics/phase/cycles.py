"""The limit cycles of a planar model at its own parameter values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np

from derive.arithmetic.arrays import Array
from derive.continuation import work
from derive.continuation.float_problem import FloatProblem
from derive.dynamics.cycles.floquet import spectrum
from derive.dynamics.cycles.orbit import Orbit
from derive.dynamics.cycles.results import Outline
from derive.dynamics.cycles.settling import Flow, settle
from derive.model.model import Model

_EVALUATIONS = 40_000  # of the rates in one simulation
_MAX_CYCLES = 12
_SAMPLES = 16  # of each mesh interval
_DISTANCES = (0.003, -0.03, 0.15, -0.5)  # from rest, in sizes: a small cycle attracts slowly
_ALIKE = 0.01  # relative, in period and extremes: a trajectory that has nearly settled on a known cycle
_BESIDE = 0.004  # of a cycle's span: near enough to lie between it and the next


@dataclass(frozen=True, eq=False)
class LimitCycle:
    """One turn of a cycle, in floating point. `exponent` is the logarithm of its multiplier."""

    t: Array
    states: Mapping[str, Array]
    period: float
    exponent: float
    stable: bool


def planar_cycles(model: Model, equilibria: Sequence[Sequence[float]]) -> list[LimitCycle]:
    """Return the stable and unstable cycles of a model with two states, the smallest first.

    `equilibria` lists the states of its equilibria. In the plane each hyperbolic cycle attracts in one
    direction of time, so trajectories are run both ways from beside each equilibrium, from the edge of
    the states' ranges, and from both sides of each cycle found. No search of this kind is complete.
    """
    rests = np.array(equilibria, dtype=float).reshape(-1, 2)
    problem = FloatProblem(model, {})
    problem.fit_sizes(rests)
    starts = [rest + problem.sizes * [distance, 0] for rest in rests for distance in _DISTANCES]
    pending = list(product([problem.start, *starts], (1, -1)))
    found: list[tuple[Orbit, int]] = []
    with np.errstate(all="ignore"):
        while pending and len(found) < _MAX_CYCLES and not work.must_stop():
            start, sense = pending.pop()
            known = partial(_is_among, [orbit for orbit, way in found if way == sense])
            if cycle := settle(Flow(problem, 0.0, sense), start, _EVALUATIONS, known):
                found.append((cycle.orbit, sense))
                outermost = cycle.orbit.points[cycle.orbit.points[:, 0].argmax()]
                offset = [_BESIDE * cycle.orbit.spans[0], 0]
                pending += [(outermost + offset, -sense), (outermost - offset, -sense)]
    orbits = sorted((orbit for orbit, _ in found), key=lambda orbit: orbit.amplitude(problem.sizes))
    return [_limit_cycle(problem, orbit) for orbit in orbits]


def _is_among(orbits: Sequence[Orbit], outline: Outline | Orbit) -> bool:
    return any(
        abs(outline.period / orbit.period - 1) < _ALIKE
        and (np.abs(outline.extremes - orbit.extremes) / orbit.spans).max() < _ALIKE
        for orbit in orbits
    )


def _limit_cycle(problem: FloatProblem, orbit: Orbit) -> LimitCycle:
    places = np.arange(len(orbit) * _SAMPLES + 1) / _SAMPLES
    exponent = float(spectrum(problem, orbit).logarithms[0].real)
    states = dict(zip(problem.names, orbit.at(places).T))
    return LimitCycle(orbit.times(places), states, orbit.period, exponent, exponent < 0)
