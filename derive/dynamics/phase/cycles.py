"""The limit cycles of a planar model at its own parameter values."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from derive.continuation import work
from derive.dynamics.cycles.family import Family
from derive.dynamics.cycles.floquet import spectrum
from derive.dynamics.cycles.orbit import Array, Orbit
from derive.dynamics.cycles.results import Outline
from derive.dynamics.cycles.settling import Flow, settle
from derive.model.model import Model

_EVALUATIONS = 40_000  # of the rates in one simulation
_MAX_CYCLES = 12
_SAMPLES = 16  # of each mesh interval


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
    family = Family.of(model, None, 1.0, rests)
    found: list[tuple[Orbit, int]] = []
    with np.errstate(all="ignore"):
        pending = list(_first_starts(model, family, rests))
        while pending and len(found) < _MAX_CYCLES and not work.must_stop():
            start, sense = pending.pop()

            def known(outline: Outline, sense: int = sense) -> bool:
                return any(_alike(orbit, outline) for orbit, way in found if way == sense)

            if cycle := settle(Flow(family, 0.0, sense), start, _EVALUATIONS, known):
                found.append((cycle.orbit, sense))
                pending += [(point, -sense) for point in _beside(cycle.orbit)]
    orbits = sorted((orbit for orbit, _ in found), key=family.amplitude)
    return [_limit_cycle(model, family, orbit) for orbit in orbits]


def _first_starts(model: Model, family: Family, rests: Array) -> Iterator[tuple[Array, int]]:
    starts = [np.array(model.initial_state())]
    for rest in rests:
        # Near a Hopf point the cycle is small and attracts slowly, so several distances are tried.
        starts += [rest + family.sizes * [distance, 0] for distance in (0.003, -0.03, 0.15, -0.5)]
    return ((start, sense) for start in starts for sense in (1, -1))


def _alike(orbit: Orbit, outline: Outline) -> bool:
    shape = np.abs(outline.extremes - orbit.extremes) / orbit.spans
    return bool(abs(outline.period / orbit.period - 1) < 0.01 and shape.max() < 0.01)


def _beside(orbit: Orbit) -> Iterator[Array]:
    """Yield a point just outside the cycle and one just inside."""
    outermost = orbit.points[orbit.points[:, 0].argmax()]
    for side in (1, -1):
        yield outermost + [side * 0.004 * orbit.spans[0], 0]


def _limit_cycle(model: Model, family: Family, orbit: Orbit) -> LimitCycle:
    places = np.arange(len(orbit) * _SAMPLES + 1) / _SAMPLES
    exponent = float(spectrum(family, orbit).logarithms[0].real)
    states = dict(zip(model.state_names, orbit.at(places).T))
    return LimitCycle(orbit.times(places), states, orbit.period, exponent, exponent < 0)
