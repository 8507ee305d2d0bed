"""Closed curves made of polynomial pieces, and the adaptation of their mesh."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.polynomial import legendre

from derive.arithmetic.arrays import Array

DEGREE = 6
NODES = (1 - np.cos(np.pi * np.arange(DEGREE + 1) / DEGREE)) / 2
"""Where, in an interval taken as [0, 1], the values of its polynomial are kept."""

MIN_INTERVALS = 8
MAX_INTERVALS = 600

_IDLE = 0.05  # of the liveliest state's span, in sizes: the unit of one that hardly moves
_OWN_SIZES, _FINEST_UNIT = 10, 1e-4  # the unit of a state of one sign: in its values, and at least
_LEAST_PARTS, _MOST_PARTS = 0.5, 8  # of an interval in one adaptation, beyond which `demand` is a poor guide

_TO_LEGENDRE = np.linalg.inv(legendre.legvander(2 * NODES - 1, DEGREE))


def interpolation(points: Array) -> Array:
    """Return the matrix from values at NODES to values at `points` of [0, 1]."""
    return legendre.legvander(2 * points - 1, DEGREE) @ _TO_LEGENDRE


_DIFFERENTIATION = (
    legendre.legvander(2 * NODES - 1, DEGREE - 1) @ legendre.legder(_TO_LEGENDRE, scl=2)
).astype(float)
_GAUSS, _WEIGHTS = legendre.leggauss(DEGREE)
GAUSS_WEIGHTS = _WEIGHTS / 2
AT_GAUSS = interpolation((_GAUSS + 1) / 2)
SLOPE_AT_GAUSS = AT_GAUSS @ _DIFFERENTIATION
_SAMPLES = 24
_SAMPLING = interpolation(np.arange(-1, _SAMPLES + 1) / _SAMPLES)


def following(items: Array) -> Array:
    """Return, for each item of a cyclic sequence, the next."""
    return np.concatenate([items[1:], items[:1]])


def preceding(items: Array) -> Array:
    """Return, for each item of a cyclic sequence, the one before."""
    return np.concatenate([items[-1:], items[:-1]])


def units(spans: Array, sizes: Array) -> Array:
    """Return the unit of each state on an orbit: its own span, unless it hardly moves."""
    return np.maximum(spans, _IDLE * (spans / sizes).max() * sizes)


@dataclass(frozen=True)
class Orbit:
    """A closed curve in time, at one value of the varied parameter.

    A *place* on it is the number of an interval plus a fraction of that interval.
    """

    values: Array  # (interval, node, state); an interval's last node repeats the next one's first
    durations: Array
    parameter: float

    @classmethod
    def sampled(cls, curve: Callable[[Array], Array], times: Array, parameter: float) -> Self:
        """Interpolate `curve`, which puts the states on a last axis, on the mesh `times`."""
        durations = np.diff(times)
        values = curve(times[:-1, None] + durations[:, None] * NODES)
        values[-1, -1] = values[0, 0]
        return cls(values, durations, parameter)

    def __len__(self) -> int:
        return len(self.durations)

    @cached_property
    def period(self) -> float:
        return float(self.durations.sum())

    @cached_property
    def points(self) -> Array:
        """The nodes in order of time, one a row, none repeated."""
        return self.values[:, :-1].reshape(-1, self.values.shape[2])

    @cached_property
    def spans(self) -> Array:
        """How far each state moves, from the nodes alone."""
        return self.points.max(axis=0) - self.points.min(axis=0)

    @cached_property
    def velocities(self) -> Array:
        """The curve's time derivative at the nodes, made continuous at the mesh points."""
        slopes = _DIFFERENTIATION @ self.values
        joints = slopes[:, 0] + preceding(slopes[:, -1])
        joints /= (self.durations + preceding(self.durations))[:, None]
        slopes /= self.durations[:, None, None]
        slopes[:, 0], slopes[:, -1] = joints, following(joints)
        return slopes

    @cached_property
    def extremes(self) -> Array:
        """The minimum (row 0) and the maximum (row 1) of each state."""
        samples = _SAMPLING @ self.values
        samples = np.concatenate([-samples, samples], axis=2)
        columns = np.arange(samples.shape[2])
        interval, node = np.divmod(samples[:, 1:-1].reshape(-1, len(columns)).argmax(axis=0), _SAMPLES)
        before, top, after = (samples[interval, node + offset, columns] for offset in range(3))
        # The vertex of the parabola through the highest sample and its neighbours.
        bend = np.maximum(2 * top - before - after, np.abs(after - before) / 2) + np.finfo(float).tiny
        return (top + (after - before) ** 2 / (8 * bend)).reshape(2, -1) * [[-1], [1]]

    def amplitude(self, sizes: Array) -> float:
        """Return the largest span of a state, as a fraction of its size."""
        return float((self.spans / sizes).max())

    def scale(self, sizes: Array) -> Array:
        return units(self.spans, sizes)

    def places(self, times: Array) -> Array:
        """Return the places reached at `times`, which lie within one period."""
        return np.interp(times, self.mesh, np.arange(len(self) + 1))

    def times(self, places: Array) -> Array:
        return np.interp(places, np.arange(len(self) + 1), self.mesh)

    def at(self, places: Array, values: Array | None = None) -> Array:
        """Evaluate the curve, or other `values` on its nodes, at `places` of any shape."""
        interval = np.minimum(places.astype(int), len(self) - 1)
        pieces = (self.values if values is None else values)[interval]
        return (interpolation(places - interval)[..., None, :] @ pieces)[..., 0, :]

    def carry(self, values: Array, onto: Self) -> Array:
        """Interpolate `values` on this orbit's nodes to those of `onto`, a new mesh for it."""
        times = onto.mesh[:-1, None] + onto.durations[:, None] * NODES
        carried = self.at(self.places(times), values)
        carried[:, -1] = following(carried[:, 0])
        return carried

    def remeshed(self, places: Array) -> Self:
        """Return the same curve with mesh points at `places`, which run from 0 to len(self)."""
        mesh = replace(self, durations=np.diff(self.times(places)))
        return replace(mesh, values=self.carry(self.values, mesh))

    def demand(self, scale: Array, tolerance: float) -> Array:
        """Return into how many parts each interval should be cut; less than 1 where it could grow.

        The last Legendre coefficient of a piece shrinks as the DEGREE-th power of its length, and
        overestimates its error. At the mesh points the error is about the square of it.
        """
        # A state of one sign, such as a concentration, may matter most where it is smallest.
        one_signed = self.points.min(axis=0) * self.points.max(axis=0) > 0
        local = np.clip(_OWN_SIZES * np.abs(self.values).max(axis=1), _FINEST_UNIT * scale, scale)
        last = np.abs(_TO_LEGENDRE[-1] @ self.values / np.where(one_signed, local, scale)).max(axis=1)
        return (last / tolerance) ** (1 / DEGREE)

    def adapted(self, demand: Array) -> Self:
        """Return the same curve on a mesh that spreads `demand` evenly."""
        # A coefficient can vanish by chance, so an interval heeds its neighbours' wishes too.
        density = np.clip(demand, _LEAST_PARTS, _MOST_PARTS) / self.durations
        nearby = np.minimum(following(density), preceding(density))
        parts = np.maximum(density, nearby) * self.durations
        total = np.concatenate([[0], parts.cumsum()])
        count = int(np.clip(np.ceil(total[-1]), MIN_INTERVALS, MAX_INTERVALS))
        return self.remeshed(np.interp(np.linspace(0, total[-1], count + 1), total, np.arange(len(total))))

    @cached_property
    def mesh(self) -> Array:
        """The times at which the intervals begin, and the period."""
        return np.concatenate([[0], self.durations.cumsum()])
