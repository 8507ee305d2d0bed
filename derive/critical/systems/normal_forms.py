"""Normal-form coefficients, by projection, with the conventions of docs/conventions.md.

Derivatives of the rates come from Taylor arithmetic on the generated code, so they are exact in any
dimension. On a ball that holds the critical point, each result encloses the true coefficient.
"""

from collections.abc import Sequence
from typing import Generic

from flint import arb

from derive.arithmetic.jets import taylor
from derive.arithmetic.linear import (
    Complex,
    Pivot,
    complex_type,
    dot,
    leading_component,
    null_pivot,
    null_vectors,
    solve,
    solve_singular,
    squared_modulus,
    transposed,
)
from derive.arithmetic.types import S, Scalar
from derive.critical.problem import ModelAt


def _plus(u: Sequence[S], factor: Scalar | int, v: Sequence[S]) -> list[S]:
    """u + factor * v."""
    return [a + b * factor for a, b in zip(u, v)]


class NullLine:
    """The null vectors at a zero eigenvalue: u J = 0, and J v = 0 with |v| = 1.

    If it `is_oriented`, v's first non-zero component is positive. Otherwise a component before that one is in doubt.
    """

    def __init__(self, at: ModelAt[arb]) -> None:
        self._at, self._matrix = at, at.jacobian
        self._pivot = null_pivot(self._matrix)
        self.u, v = null_vectors(self._matrix, self._pivot)
        index, self.is_oriented = leading_component(self._matrix, v)
        self.v = [x * v[index].sgn() / dot(v, v).sqrt() for x in v]

    def fold_coefficient(self) -> arb:
        """a in x' = a x**2 on the centre manifold."""
        return dot(self.u, self._at.expansion([self.v])) / dot(self.u, self.v)

    def cusp_coefficient(self) -> arb:
        """c in x' = c x**3 on the centre manifold y = v x + h x**2."""
        u, v = self.u, self.v
        h = solve_singular(self._matrix, self._pivot, [-x for x in self._at.expansion([v])])
        return dot(u, self._at.expansion([v, _plus(h, -dot(u, h) / dot(u, v), v)])) / dot(u, v)

    def bogdanov_takens_coefficients(self) -> tuple[arb, arb]:
        """(a, b) in x' = y, y' = a x**2 + b x y."""
        q0, q1 = self.v, solve_singular(self._matrix, self._pivot, self.v)
        q1 = _plus(q1, -dot(q0, q1), q0)
        p1 = [x / dot(self.u, q1) for x in self.u]
        p0 = solve_singular(transposed(self._matrix), (self._pivot[1], self._pivot[0]), p1)
        p0 = _plus(p0, -dot(p0, q1), p1)
        # The expansion along d is B(d, d)/2, so B(q0, q1) is half the difference of those along q0 ± q1.
        square, plus, minus = (self._at.expansion([_plus(q0, sign, q1)]) for sign in (0, 1, -1))
        return dot(p1, square), 2 * dot(p0, square) + (dot(p1, plus) - dot(p1, minus)) / 2


class HopfPlane(Generic[S]):
    """The critical eigenvectors at a Hopf point: J v = i omega v, |v| = 1, and u J = i omega u, u.v = 1.

    Away from a Hopf point the same formulas give a smooth extension, which depends on the pivot.
    """

    def __init__(self, at: ModelAt[S], omega: S, pivot: Pivot | None = None) -> None:
        self._at, self.omega = at, omega
        self._complex = complex_type([omega, *at.y, *at.p])
        self.critical = self._shifted(1)
        self.pivot = pivot or null_pivot(self.critical)
        u, v = null_vectors(self.critical, self.pivot)
        length = at.code.sqrt(sum(map(squared_modulus, v), at.code.zero))
        self.v = [x / length for x in v]
        overlap = dot(u, self.v)
        self.u = [x / overlap for x in u]

    def _shifted(self, harmonic: int) -> list[list[Complex[S]]]:
        """i harmonic omega - J."""
        zero = self._at.code.zero
        return [
            [self._complex(-entry, harmonic * self.omega if i == j else zero) for j, entry in enumerate(row)]
            for i, row in enumerate(self._at.jacobian)
        ]

    def coefficients(self, count: int) -> list[Complex[S]]:
        """Return c1 ... in z' = i omega z + c1 z |z|**2 + c2 z |z|**4 + ...

        The centre manifold is the sum of w[j, k] z**j conj(z)**k. Invariance fixes w order by order, and
        where j = k + 1 it is solvable for one value of c_k alone.
        """
        w = {(1, 0): self.v}
        found: list[Complex[S]] = []
        for order in range(2, 2 * count + 2):
            for (j, k), right in self._nonlinear_terms(w, order).items():
                for m, c in enumerate(found[: min(k, (order - 2) // 2)], start=1):
                    right = _plus(right, -(c * (j - m) + c.conjugate() * (k - m)), w[j - m, k - m])
                if j == k + 1:
                    found.append(dot(self.u, right))
                    if len(found) == count:
                        return found
                    term = solve_singular(self.critical, self.pivot, _plus(right, -found[-1], self.v))
                    w[j, k] = _plus(term, -dot(self.u, term), self.v)
                elif order <= 2 * count:
                    w[j, k] = solve(self._shifted(j - k), right)
        return found

    def _nonlinear_terms(
        self, w: dict[tuple[int, int], list[Complex[S]]], order: int
    ) -> dict[tuple[int, int], list[Complex[S]]]:
        """Return the rates' coefficients of z**j conj(z)**k, j + k = order and j >= k, due to lower terms of w.

        Along z = r exp(i angle) the manifold is real; order + 1 angles resolve the harmonics of r**order.
        """
        code, angles, samples = self._at.code, [], []
        for step in range(order + 1):
            angle = code.pi * step / (order + 1)
            turns = [self._complex(code.cos(angle * m), code.sin(angle * m)) for m in range(order + 1)]
            path = [[code.zero] * len(self.v) for _ in range(order - 1)]
            for (j, k), vector in w.items():
                weight = turns[j - k] * (1 if j == k else 2)
                path[j + k - 1] = [a + (weight * x).real for a, x in zip(path[j + k - 1], vector)]
            angles.append(turns)
            samples.append(self._at.expansion(path))
        return {
            (order - k, k): [
                dot([turns[order - 2 * k].conjugate() for turns in angles], values) / (order + 1)
                for values in zip(*samples)
            ]
            for k in range(order // 2 + 1)
        }

    def eigenvalue_slope(self, index: int) -> Complex[S]:
        """d lambda/d mu for one parameter, along the branch of equilibria."""
        at, code, size = self._at, self._at.code, len(self.v)
        drift = solve(at.jacobian, [-x for x in at.parameter_slope(index)])
        paths = [[x, dx] for x, dx in zip(at.y, drift)]
        paths += [[value, code.zero + 1] if j == index else [value] for j, value in enumerate(at.p)]
        entries = taylor(lambda z: code.jacobian(code.zero, z[:size], z[size:]), paths)
        return dot([self.u[i] * self.v[j] for i, j in code.PATTERN], [slope for _, slope in entries])
