"""Curves given by small dense systems: the corrector, and tests between two of their points."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from derive.arithmetic.arrays import Array
from derive.continuation import work
from derive.continuation.stepper import Probe, zero_between

TINY = 1e-300  # added to a divisor that may be zero

# Lengths are in units of the curve's scale.
_TOLERANCE = 1e-10  # of the corrector's last step
_NOISE = 1e-7  # a step this short that no longer shrinks is made of rounding errors
_ZERO_TOLERANCE = 1e-9  # of the place of a test's zero, which a proof refines
_ITERATIONS, _REUSE = 10, 4  # of the corrector in all, and with one derivative
_VANISHING_ROW = 1e-6  # of the median row: a smaller one is not scaled up, for it may be zero


class FloatSystem(ABC):
    """Equations, no more than their unknowns."""

    @abstractmethod
    def residual(self, z: Array) -> Array: ...

    @abstractmethod
    def derivative(self, z: Array) -> Array:
        """A row for each equation, and a column for each unknown."""

    @abstractmethod
    def scale(self, z: Array) -> Array:
        """The change in each unknown that counts as large, near z."""


class ImplicitCurve(FloatSystem):
    """The solutions of N equations in N + 1 unknowns."""

    longest_step = 0.0125  # 80 points across the box draw a smooth line

    @abstractmethod
    def margins(self, z: Array) -> Array:
        """Quantities that are negative where the curve is not to be followed."""


class CurvePoint(NamedTuple):
    z: Array
    tangent: Array


def norm(vector: Array) -> float:
    return math.sqrt(vector @ vector)


def unit(vector: Array) -> Array:
    return vector / norm(vector)


def _inverse(curve: ImplicitCurve, z: Array, scale: Array, normal: Array) -> tuple[Array, Array]:
    """Invert the derivative in scaled unknowns, its rows made equal in size and `normal` put below them.

    Return the rows' weights as well.
    """
    work.charge_solves(3, len(z))  # as much as an inverse costs
    matrix = np.empty((len(z), len(z)))
    matrix[:-1], matrix[-1] = curve.derivative(z) * scale, normal
    weights = 1 / (np.abs(matrix[:-1]).max(axis=1) + TINY)
    matrix[:-1] *= weights[:, None]
    return np.linalg.inv(matrix).astype(float, copy=False), weights


def correct(curve: ImplicitCurve, guess: Array, direction: Array, slack: float = 0.0) -> CurvePoint | None:
    """Return the point of the curve in the plane through `guess` across `direction`, and its tangent that way.

    The tangent may be off by the angle `slack`, which often saves a second derivative.
    """
    scale, z, before = curve.scale(guess), guess, np.inf
    normal = unit(direction / scale)
    with suppress(np.linalg.LinAlgError):
        for iteration in range(_ITERATIONS):
            if iteration % _REUSE == 0:
                inverse, weights = _inverse(curve, z, scale, normal)
                solver, contraction = inverse[:, :-1] * weights, 0.0
            step = solver @ curve.residual(z)
            z, size = z - step * scale, float(np.abs(step).max())
            if iteration % _REUSE == 1:
                contraction = size / before  # about the relative change of the derivative since it was taken
            if size < _TOLERANCE or before <= size < _NOISE:
                if iteration % _REUSE and contraction >= slack:
                    inverse = _inverse(curve, z, scale, normal)[0]
                tangent = unit(inverse[:, -1]) * scale
                return CurvePoint(z, tangent) if np.isfinite(tangent).all() else None
            if not size < before:
                break
            before = size
    return None


def null_directions(curve: ImplicitCurve, z: Array) -> Array:
    """Return the two directions in which the residual changes least, the least last."""
    work.charge_eigenvalues(1, len(z))
    scale = curve.scale(z)
    matrix = np.nan_to_num(curve.derivative(z) * scale)
    sizes = np.abs(matrix).max(axis=1)
    sizes = sizes + _VANISHING_ROW * np.median(sizes) + TINY
    return np.linalg.svd(matrix / sizes[:, None])[2][-2:] * scale


@dataclass(frozen=True)
class CurveTest:
    """A function on a curve: of points and of their tangents, each given as rows."""

    curve: ImplicitCurve
    function: Callable[[Array, Array], Array]

    def between(self, first: CurvePoint, last: CurvePoint, share: float) -> Probe[CurvePoint] | None:
        point = correct(self.curve, first.z + share * (last.z - first.z), last.z - first.z)
        if point is None:
            return None
        value = self.function(point.z[None], point.tangent[None])[0]
        return Probe(point, value) if np.isfinite(value) else None

    def distance(self, first: CurvePoint, last: CurvePoint) -> float:
        return norm((last.z - first.z) / self.curve.scale(first.z))

    def zero(self, first: Probe[CurvePoint], last: Probe[CurvePoint]) -> CurvePoint:
        """Locate a change of sign. At a branch point the corrector fails, and the chord serves."""

        def probe(a: CurvePoint, b: CurvePoint, share: float) -> Probe[CurvePoint]:
            return self.between(a, b, share) or Probe(CurvePoint(a.z + share * (b.z - a.z), a.tangent), 0)

        found = zero_between(first, last, probe, lambda a, b: self.distance(a, b) < _ZERO_TOLERANCE)
        return found or first.place
