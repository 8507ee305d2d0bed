"""Normal-form coefficients, by projection, with the conventions of docs/conventions.md.

Derivatives of the rates come from Taylor arithmetic on the generated code, so they are exact in any
dimension. On a ball that holds the critical point, each result encloses the true coefficient.
"""

from __future__ import annotations

from typing import Any

from derive.arithmetic.jets import taylor
from derive.arithmetic.linear import (
    Matrix,
    Pivot,
    Vector,
    complex_type,
    dot,
    null_pivot,
    null_vectors,
    solve,
    solve_singular,
    squared_modulus,
    transposed,
)
from derive.critical.problem import ModelAt


def _scaled(vector: Vector, factor: Any) -> Vector:
    return [x * factor for x in vector]


def _sum(u: Vector, v: Vector) -> Vector:
    return [a + b for a, b in zip(u, v)]


def _real_null_vectors(site: ModelAt, pivot: Pivot) -> tuple[Vector, Vector]:
    """Return J's left null vector, and the right one: of length 1, with its first non-zero component positive."""
    left, right = null_vectors(site.jacobian, pivot)
    sign = next(1 if x > 0 else -1 for x in right if not x.contains(0))
    return left, _scaled(right, sign / dot(right, right).sqrt())


def fold_coefficient(site: ModelAt) -> Any:
    """a in x' = a x**2 on the centre manifold."""
    u, v = _real_null_vectors(site, null_pivot(site.jacobian))
    return dot(u, site.expansion([v])) / dot(u, v)


def cusp_coefficient(site: ModelAt) -> Any:
    """c in x' = c x**3 on the centre manifold y = v x + h x**2."""
    pivot = null_pivot(site.jacobian)
    u, v = _real_null_vectors(site, pivot)
    h = solve_singular(site.jacobian, pivot, _scaled(site.expansion([v]), -1))
    h = _sum(h, _scaled(v, -dot(u, h) / dot(u, v)))
    return dot(u, site.expansion([v, h])) / dot(u, v)


def bogdanov_takens_coefficients(site: ModelAt) -> tuple[Any, Any]:
    """(a, b) in x' = y, y' = a x**2 + b x y."""
    matrix = site.jacobian
    pivot = null_pivot(matrix)
    p1, q0 = _real_null_vectors(site, pivot)
    q1 = solve_singular(matrix, pivot, q0)
    q1 = _sum(q1, _scaled(q0, -dot(q0, q1)))
    p1 = _scaled(p1, 1 / dot(p1, q1))
    p0 = solve_singular(transposed(matrix), (pivot[1], pivot[0]), p1)
    p0 = _sum(p0, _scaled(p1, -dot(p0, q1)))
    # The expansion along d is B(d, d)/2, so B(q0, q1) is half the difference of those along q0 ± q1.
    square = site.expansion([q0])
    plus, minus = (site.expansion([_sum(q0, _scaled(q1, sign))]) for sign in (1, -1))
    return dot(p1, square), 2 * dot(p0, square) + (dot(p1, plus) - dot(p1, minus)) / 2


class HopfPlane:
    """The critical eigenvectors at a Hopf point: J v = i omega v, |v| = 1, and u J = i omega u, u.v = 1.

    Away from a Hopf point the same formulas give a smooth extension, which depends on the pivot.
    """

    def __init__(self, site: ModelAt, omega: Any, pivot: Pivot | None = None) -> None:
        self.site, self.omega = site, omega
        self._complex = complex_type([omega, *site.y, *site.p])
        self._critical = self._shifted(1)
        self.pivot = pivot or null_pivot(self._critical)
        u, v = null_vectors(self._critical, self.pivot)
        length = site.code.sqrt(sum(map(squared_modulus, v)))
        self.v = [x / length for x in v]
        overlap = dot(u, self.v)
        self.u = [x / overlap for x in u]

    def _shifted(self, harmonic: int) -> Matrix:
        """i harmonic omega - J."""
        zero = self.site.code.zero
        return [
            [self._complex(-entry, harmonic * self.omega if i == j else zero) for j, entry in enumerate(row)]
            for i, row in enumerate(self.site.jacobian)
        ]

    def coefficients(self, count: int) -> Vector:
        """Return c1 ... in z' = i omega z + c1 z |z|**2 + c2 z |z|**4 + ...

        The centre manifold is the sum of w[j, k] z**j conj(z)**k. Invariance fixes w order by order, and
        where j = k + 1 it is solvable for one value of c_k alone.
        """
        w = {(1, 0): self.v}
        found: Vector = []
        for order in range(2, 2 * count + 2):
            for (j, k), right in self._nonlinear_terms(w, order).items():
                for m, c in enumerate(found[: min(k, (order - 2) // 2)], start=1):
                    right = _sum(right, _scaled(w[j - m, k - m], -(c * (j - m) + c.conjugate() * (k - m))))
                if j == k + 1:
                    found.append(dot(self.u, right))
                    if len(found) == count:
                        return found
                    term = solve_singular(
                        self._critical, self.pivot, _sum(right, _scaled(self.v, -found[-1]))
                    )
                    w[j, k] = _sum(term, _scaled(self.v, -dot(self.u, term)))
                elif order <= 2 * count:
                    w[j, k] = solve(self._shifted(j - k), right)
        return found

    def _nonlinear_terms(self, w: dict[tuple[int, int], Vector], order: int) -> dict[tuple[int, int], Vector]:
        """Return the rates' coefficients of z**j conj(z)**k, j + k = order and j >= k, due to lower terms of w.

        Along z = r exp(i angle) the manifold is real; order + 1 angles resolve the harmonics of r**order.
        """
        code, samples = self.site.code, []
        for step in range(order + 1):
            angle = code.pi * step / (order + 1)
            turns = [self._complex(code.cos(angle * m), code.sin(angle * m)) for m in range(order + 1)]
            path = [[code.zero] * len(self.v) for _ in range(order - 1)]
            for (j, k), vector in w.items():
                weight = turns[j - k] * (1 if j == k else 2)
                path[j + k - 1] = _sum(path[j + k - 1], [(weight * x).real for x in vector])
            samples.append((turns, self.site.expansion(path)))
        return {
            (order - k, k): [
                sum(turns[order - 2 * k].conjugate() * values[i] for turns, values in samples) / (order + 1)
                for i in range(len(self.v))
            ]
            for k in range(order // 2 + 1)
        }

    def eigenvalue_slope(self, index: int) -> Any:
        """d lambda/d mu for one parameter, along the branch of equilibria."""
        site, code, size = self.site, self.site.code, len(self.v)
        drift = solve(site.jacobian, _scaled(site.parameter_slope(index), -1))
        paths = [[x, dx] for x, dx in zip(site.y, drift)]
        paths += [[value, code.zero + 1] if j == index else [value] for j, value in enumerate(site.p)]
        entries = taylor(lambda z: code.jacobian(code.zero, z[:size], z[size:]), paths)
        return sum(self.u[i] * self.v[j] * slope for (i, j), (_, slope) in zip(code.PATTERN, entries))
