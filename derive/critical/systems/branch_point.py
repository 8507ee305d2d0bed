"""Points where two branches of equilibria cross."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Self

from flint import arb

from derive.arithmetic.jets import taylor
from derive.arithmetic.linear import dot, null_pivot, null_vectors, solve_singular, transposed
from derive.arithmetic.types import S
from derive.critical.problem import ModelAt, Problem
from derive.critical.systems.charts import Box
from derive.critical.systems.system import Classification, System, Undecided


class BranchPoint(System):
    """Moore's system: u J = 0 and u F_mu = 0, with F = 0 relaxed by an imperfection in one equation.

    u is 1 in the pivot's row, and its place among the unknowns holds the imperfection, zero at a branch point.
    """

    kind, effort = "branch-point", 1

    @classmethod
    def in_each_chart(cls, problem: Problem) -> list[Self]:
        return super().in_each_chart(problem)[-1:]

    @property
    def is_global(self) -> bool:
        return False

    @property
    def imperfection(self) -> int:
        """Its place among the unknowns."""
        assert self.pivot is not None
        return len(self.chart.unknowns) + self.pivot[0]

    def _localised(self, at: ModelAt[arb], x: list[arb]) -> tuple[Self, list[arb]]:
        pivot = null_pivot(at.jacobian)
        u = null_vectors(at.jacobian, pivot)[0]
        u[pivot[0]] = arb(0)
        return replace(self, pivot=pivot), x + u

    def _balances(self, residuals: list[S]) -> list[S]:
        return []

    def _left_vector(self, at: ModelAt[S], x: Sequence[S]) -> list[S]:
        start = len(self.chart.unknowns)
        return [at.code.zero + 1 if j == self.imperfection else x[j] for j in range(start, len(x))]

    def conditions(self, at: ModelAt[S], x: Sequence[S]) -> Iterator[S]:
        u, rates = self._left_vector(at, x), at.rates()
        rates[self.imperfection - len(self.chart.unknowns)] += x[self.imperfection]
        yield from rates
        yield from (dot(u, column) for column in transposed(at.jacobian))
        yield dot(u, at.parameter_slope(self.problem.varied[0]))

    def _identified(self, at: ModelAt[arb], x: Box) -> Classification:
        """Branches leave along the zeros of u F'' on the plane where F' = 0. Without any, the point is isolated."""
        if not x[self.imperfection].contains(0):
            return Classification(None)
        problem, code, pivot = self.problem, at.code, null_pivot(at.jacobian)
        v = [*null_vectors(at.jacobian, pivot)[1], arb(0)]
        w = [*solve_singular(at.jacobian, pivot, at.parameter_slope(problem.varied[0])), arb(-1)]

        def form(direction: list[arb]) -> arb:
            paths = [[z, dz, code.zero] for z, dz in zip(problem.coordinates(at), direction)]
            series = taylor(lambda z: problem.at(code, z).rates(), paths)
            return dot(self._left_vector(at, x), [c[2] for c in series])

        first, second = form(v), form(w)
        mixed = form([a + b for a, b in zip(v, w)]) - first - second
        discriminant = mixed * mixed - 4 * first * second
        if discriminant.contains(0):
            raise Undecided
        return Classification(self.kind if discriminant > 0 else None)
