"""The kinds with a zero eigenvalue."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Self

from flint import arb

from derive.arithmetic.decimals import best_decimal
from derive.arithmetic.jets import taylor
from derive.arithmetic.linear import dot, null_pivot, null_vectors
from derive.arithmetic.types import S
from derive.critical.problem import ModelAt
from derive.critical.systems.normal_forms import NullLine
from derive.critical.systems.system import Classification, System

_DIGITS_IN_NOTES = 12


class Fold(System):
    """f' = 0 or det J = 0, which differ by the slopes that the reduction divides by; or else J v = 0."""

    kind, effort = "fold", 1

    @property
    def by_eigenvector(self) -> bool:
        return super().by_eigenvector and not self._by_reduction

    @property
    def _by_reduction(self) -> bool:
        return self.chart.is_scalar

    @property
    def is_global(self) -> bool:
        return not self.by_eigenvector

    def _localised(self, at: ModelAt[arb], x: list[arb]) -> tuple[Self, list[arb]]:
        if self.is_global:
            return self, x
        pivot = null_pivot(at.jacobian)
        if not self.by_eigenvector:
            return replace(self, pivot=pivot), x
        v = null_vectors(at.jacobian, pivot)[1]
        del v[pivot[1]]
        return replace(self, pivot=pivot, pinned=((pivot[1], 1),)), x + v

    def conditions(self, at: ModelAt[S], x: Sequence[S]) -> Iterable[S]:
        if self.by_eigenvector:
            return at.times_jacobian(self.eigenvector(at, x))
        return at.code.fold_condition(x[:1], at.p) if self._by_reduction else at.polynomial(1)

    def _null_vectors(self, at: ModelAt[S]) -> tuple[list[S], list[S]]:
        assert self.pivot is not None
        return null_vectors(at.jacobian, self.pivot)

    def _add_coefficients(self, result: Classification, at: ModelAt[arb]) -> None:
        line = NullLine(at)
        _add_oriented(result, line, a=line.fold_coefficient())


class Cusp(Fold):
    """f' = f'' = 0, or det J and its derivative along J's null vector."""

    kind, effort = "cusp", 2

    @property
    def is_global(self) -> bool:
        return self._by_reduction

    @property
    def weaker(self) -> System:
        return super().weaker if self.by_eigenvector else Fold(self.chart)

    def conditions(self, at: ModelAt[S], x: Sequence[S]) -> Iterable[S]:
        if self._by_reduction:
            return at.code.cusp_conditions(x[:1], at.p)
        left, right = self._null_vectors(at)
        if self.by_eigenvector:
            return [*super().conditions(at, x), dot(left, at.expansion([self.eigenvector(at, x)]))]
        return taylor(lambda y: ModelAt(at.code, y, at.p).polynomial(1), list(zip(at.y, right)))[0]

    def _add_coefficients(self, result: Classification, at: ModelAt[arb]) -> None:
        result.coefficients["c"] = NullLine(at).cusp_coefficient()


class BogdanovTakens(Fold):
    """p0 = p1 = 0, or the left and right null vectors are orthogonal."""

    kind, effort = "bogdanov-takens", 1

    @property
    def _by_reduction(self) -> bool:
        return False

    def conditions(self, at: ModelAt[S], x: Sequence[S]) -> Iterable[S]:
        if self.by_eigenvector:
            return [*super().conditions(at, x), dot(self._null_vectors(at)[0], self.eigenvector(at, x))]
        return at.polynomial(2)

    def _add_coefficients(self, result: Classification, at: ModelAt[arb]) -> None:
        line = NullLine(at)
        a, b = line.bogdanov_takens_coefficients()
        _add_oriented(result, line, a=a, b=b)


def _add_oriented(result: Classification, line: NullLine, **coefficients: arb) -> None:
    """Add coefficients that change sign with the null vector, if its orientation is known."""
    if line.is_oriented:
        result.coefficients.update(coefficients)
        return
    sizes = ", ".join(best_decimal(value, _DIGITS_IN_NOTES) or "undecided" for value in coefficients.values())
    result.doubt(
        f"the sign of ({', '.join(coefficients)}) = +-({sizes}) is undecided: it rests on a component of the "
        "null vector that is zero to the precision reached"
    )
