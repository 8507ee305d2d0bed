"""Defining systems for large models, with the critical eigenvector among the unknowns.

Determinants and Hurwitz minors of a large matrix cancel hundreds of digits. These systems do not, but
they are valid only near one point, so they prove points and never completeness.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from flint import arb

from derive.arithmetic.linear import Vector, determinant, dot, null_pivot, null_vectors
from derive.critical.problem import ModelAt
from derive.critical.systems.charts import Chart
from derive.critical.systems.normal_forms import HopfPlane
from derive.critical.systems.system import System

_ON_FOLDS = ("fold", "cusp", "bogdanov-takens")
_ON_HOPFS = ("hopf", "generalized-hopf", "hopf-turning-point", "zero-hopf")


def system_for(kind: str, chart: Chart) -> System:
    """Return the form of a kind's system that suits the size of the model."""
    size = chart.problem.size
    large = size > 16 or (size > 8 and len(chart.kept) > 2)
    by_reduction = chart.is_scalar and kind in ("fold", "cusp")
    suits = large and not by_reduction and kind in _ON_FOLDS + _ON_HOPFS
    return EigenvectorSystem(kind, chart) if suits else System(kind, chart)


@dataclass(frozen=True)
class EigenvectorSystem(System):
    """J v = 0, or (J**2 + omega**2) v = 0. The added unknowns are v's free components, then omega**2."""

    pinned: tuple[tuple[int, float], ...] = ()  # the components that fix v's length, and its phase

    @property
    def is_global(self) -> bool:
        return False

    @property
    def weaker(self) -> System:
        return System("equilibrium", self.chart)

    def near(self, site: ModelAt, extra: Sequence[Any] = ()) -> tuple[System, Vector]:
        if self.kind in _ON_FOLDS:
            pivot = null_pivot(site.jacobian)
            v, held, extra = [float(c) for c in null_vectors(site.jacobian, pivot)[1]], [pivot[1]], []
        else:
            v, held, squared = _neutral_plane(site)
            extra = [arb(squared)]
            pivot = HopfPlane(site, extra[0].sqrt()).pivot if squared > 0 else (0, 0)
        local = replace(self, pivot=pivot, pinned=tuple((i, v[i]) for i in held))
        return local, [
            *self.chart.unknowns_at(site),
            *(arb(c) for i, c in enumerate(v) if i not in held),
            *extra,
        ]

    def _vector(self, site: ModelAt, x: Sequence[Any]) -> Vector:
        pinned, free = dict(self.pinned), iter(x[len(self.chart.unknowns) :])
        return [site.code.zero + pinned[i] if i in pinned else next(free) for i in range(len(site.y))]

    def conditions(self, site: ModelAt, x: Sequence[Any]) -> Iterator[Any]:
        assert self.pivot is not None
        v = self._vector(site, x)
        if self.kind in _ON_FOLDS:
            yield from _times_jacobian(site, v)
            if self.kind != "fold":
                u = null_vectors(site.jacobian, self.pivot)[0]
                yield dot(u, site.expansion([v]) if self.kind == "cusp" else v)
            return
        yield from (a + x[-1] * b for a, b in zip(_times_jacobian(site, _times_jacobian(site, v)), v))
        if self.kind == "zero-hopf":
            yield determinant(site.jacobian, site.code.zero)
        elif self.kind == "generalized-hopf":
            yield HopfPlane(site, site.code.sqrt(x[-1]), self.pivot).coefficients(1)[0].real
        elif self.kind == "hopf-turning-point":
            plane = HopfPlane(site, site.code.sqrt(x[-1]), self.pivot)
            yield plane.eigenvalue_slope(self.chart.problem.varied[0]).real

    def squared_frequency(self, site: ModelAt, x: Sequence[Any]) -> Any:
        if x[-1] < 0:
            # One real eigenvector solves the system too. A pair needs v to be none.
            v = self._vector(site, x)
            image = _times_jacobian(site, v)
            if (dot(v, v) * dot(image, image) - dot(v, image) * dot(v, image)).contains(0):
                raise ArithmeticError
        return x[-1]


def _times_jacobian(site: ModelAt, v: Vector) -> Vector:
    product = [site.code.zero] * len(v)
    for (i, j), entry in site.entries.items():
        product[i] = entry * v[j] + product[i]
    return product


def _neutral_plane(site: ModelAt) -> tuple[list[float], list[int], float]:
    """Find the two eigenvalues whose sum is nearest zero.

    Returns a vector of their plane, two components that tell it from the plane's others, and their product.
    """
    import numpy as np

    values, vectors = np.linalg.eig(np.array(site.jacobian, dtype=float))
    pairs = [(i, j) for i in range(len(values)) for j in range(i) if (values[i] + values[j]).imag == 0]
    if not pairs:
        raise ArithmeticError
    i, j = min(pairs, key=lambda pair: abs(values[list(pair)].sum()) / (abs(values[pair[0]]) + 1e-300))
    a, b = vectors[:, i].real, vectors[:, j].imag if values[j].imag else vectors[:, j].real
    first, second = np.unravel_index(np.abs(np.outer(a, b) - np.outer(b, a)).argmax(), (len(a), len(a)))
    return (a + b).tolist(), [int(first), int(second)], float((values[i] * values[j]).real)
