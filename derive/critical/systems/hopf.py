"""The kinds with two eigenvalues that add up to zero."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Self

from flint import arb

from derive.arithmetic.jets import slopes
from derive.arithmetic.linear import Complex, determinant, dot, leading_component, squared_modulus
from derive.arithmetic.types import S
from derive.critical.problem import ModelAt
from derive.critical.systems.charts import Box
from derive.critical.systems.normal_forms import HopfPlane
from derive.critical.systems.system import Classification, System, Undecided


class Hopf(System):
    """D_(n-1) = 0, which neutral saddles meet too; or (J**2 + omega**2) v = 0, with omega**2 the last unknown."""

    kind, effort = "hopf", 1

    @property
    def is_global(self) -> bool:
        return not self.by_eigenvector

    def _localised(self, at: ModelAt[arb], x: list[arb]) -> tuple[Self, list[arb]]:
        if not self.by_eigenvector:
            return self, x
        v, held, squared = _neutral_plane(at)
        free = [arb(c) for i, c in enumerate(v) if i not in held]
        return replace(self, pinned=tuple((i, v[i]) for i in held)), [*x, *free, arb(squared)]

    def conditions(self, at: ModelAt[S], x: Sequence[S]) -> Iterator[S]:
        if self.by_eigenvector:
            v = self.eigenvector(at, x)
            yield from (a + x[-1] * b for a, b in zip(at.times_jacobian(at.times_jacobian(v)), v))
        else:
            yield at.pair_sums(at.polynomial())

    def _squared_frequency(self, at: ModelAt[S], x: Sequence[S]) -> S:
        return x[-1] if self.by_eigenvector else at.squared_frequency(at.polynomial())

    def _plane(self, at: ModelAt[S], x: Sequence[S]) -> HopfPlane[S]:
        return HopfPlane(at, at.code.sqrt(self._squared_frequency(at, x)), self.pivot)

    def _identified(self, at: ModelAt[arb], x: Box) -> Classification:
        squared = self._squared_frequency(at, x)
        if not squared < 0:
            return Classification(self.kind, {"omega": _root_of_positive(squared)})
        if self.by_eigenvector:  # one real eigenvector solves the system too; a pair needs v to be none
            image = at.times_jacobian(v := self.eigenvector(at, x))
            if (dot(v, v) * dot(image, image) - dot(v, image) * dot(v, image)).contains(0):
                raise Undecided
        return Classification("neutral-saddle" if self.kind == Hopf.kind else None)

    def _add_coefficients(self, result: Classification, at: ModelAt[arb]) -> None:
        plane, c1 = _add_lyapunov(result, at)
        slope = plane.eigenvalue_slope(self.problem.varied[0])
        result.coefficients.update(alpha_prime=slope.real, omega_prime=slope.imag)
        if slope.real.contains(0):
            result.doubt("transversality is undecided: alpha_prime is zero to the precision reached")
            return
        (index, certain), names = leading_component(plane.critical, plane.v), self.problem.names
        if index:
            result.notes.append(
                f"{names[0]} does not oscillate{'' if certain else ', to the precision reached'}, "
                f"so mu2, gamma2 and tau2 refer to the amplitude of {names[index]}"
            )
            result.settled &= certain
        c = c1 / (4 * squared_modulus(plane.v[index]))
        mu2 = -c.real / slope.real
        result.coefficients.update(
            mu2=mu2, gamma2=2 * c.real, tau2=-(c.imag + mu2 * slope.imag) / plane.omega
        )


class _OnHopfCurve(Hopf):
    def _localised(self, at: ModelAt[arb], x: list[arb]) -> tuple[Self, list[arb]]:
        local, x = super()._localised(at, x)
        return local if self.is_global else replace(local, pivot=local._plane(at, x).pivot), x

    def _is_other_kind(self, at: ModelAt[arb]) -> bool:
        return len(at.y) == 2 and at.polynomial(1)[0] < 0


class GeneralizedHopf(_OnHopfCurve):
    """Re c1 = 0. In the plane a polynomial stands for it, which is valid everywhere."""

    kind, effort = "generalized-hopf", 4

    @property
    def is_global(self) -> bool:
        return self.problem.size == 2

    def conditions(self, at: ModelAt[S], x: Sequence[S]) -> Iterator[S]:
        yield from super().conditions(at, x)
        if self.is_global:
            yield from at.code.lyapunov_numerator(at.y, at.p)
        else:
            yield self._plane(at, x).coefficients(1)[0].real

    def _add_coefficients(self, result: Classification, at: ModelAt[arb]) -> None:
        result.coefficients["l2"] = HopfPlane(at, result.coefficients["omega"]).coefficients(2)[1].real


class HopfTurningPoint(_OnHopfCurve):
    """The Hopf system is singular with the second parameter, the chart's last unknown, held fixed."""

    kind, effort, solvable = "hopf-turning-point", 6, 1

    def conditions(self, at: ModelAt[S], x: Sequence[S]) -> Iterator[S]:
        yield from super().conditions(at, x)
        if self.by_eigenvector:
            yield self._plane(at, x).eigenvalue_slope(self.problem.varied[0]).real
        else:
            hopf, code = Hopf(self.chart), at.code
            columns = [slopes(lambda u: list(hopf.equations(code, u)), x, j) for j in range(len(x) - 1)]
            yield determinant(columns, code.zero)

    def _add_coefficients(self, result: Classification, at: ModelAt[arb]) -> None:
        _add_lyapunov(result, at)


class ZeroHopf(Hopf):
    """p0 = 0, and the Hopf condition on the polynomial divided by lambda."""

    kind = "zero-hopf"

    def conditions(self, at: ModelAt[S], x: Sequence[S]) -> Iterator[S]:
        if self.by_eigenvector:
            yield from super().conditions(at, x)
            yield determinant(at.jacobian, at.code.zero)
        else:
            constant, *rest = at.polynomial()
            yield constant
            yield at.pair_sums(rest)

    def _squared_frequency(self, at: ModelAt[S], x: Sequence[S]) -> S:
        return x[-1] if self.by_eigenvector else at.squared_frequency(at.polynomial()[1:])

    def _add_coefficients(self, result: Classification, at: ModelAt[arb]) -> None:
        return None


class DoubleHopf(System):
    """The even and the odd part of the characteristic polynomial vanish at two added unknowns, each an omega**2."""

    kind, effort = "double-hopf", 1

    @property
    def is_global(self) -> bool:
        return False

    def conditions(self, at: ModelAt[S], x: Sequence[S]) -> Iterator[S]:
        coefficients = at.polynomial()
        for squared in x[-2:]:
            for part in (coefficients[0::2], coefficients[1::2]):
                value = at.code.zero
                for coefficient in reversed(part):
                    value = coefficient - squared * value
                yield value

    def _identified(self, at: ModelAt[arb], x: Box) -> Classification:
        low, high = sorted(x[-2:], key=arb.mid)
        if low < 0:
            return Classification(None)
        if not low < high:
            raise Undecided
        return Classification(self.kind, {"omega_1": high.sqrt(), "omega_2": _root_of_positive(low)})


def _root_of_positive(value: arb) -> arb:
    if not value > 0:
        raise Undecided
    return value.sqrt()


def _add_lyapunov(result: Classification, at: ModelAt[arb]) -> tuple[HopfPlane[arb], Complex[arb]]:
    result.criticality = "undecided"
    plane = HopfPlane(at, result.coefficients["omega"])
    (c1,) = plane.coefficients(1)
    result.coefficients.update(l1=c1.real / plane.omega, re_c1=c1.real)
    if c1.real.contains(0):
        result.doubt("the sign of l1 is undecided: l1 is zero to the precision reached")
    else:
        result.criticality = "supercritical" if c1.real < 0 else "subcritical"
    return plane, c1


def _neutral_plane(at: ModelAt[arb]) -> tuple[list[float], list[int], float]:
    """Guess the two eigenvalues whose sum is nearest zero.

    Returns a vector of their plane, two components that tell it from the plane's others, and their product.
    """
    import numpy as np

    values, vectors = np.linalg.eig(np.array(at.jacobian, dtype=float))
    pairs = [(i, j) for i in range(len(values)) for j in range(i) if (values[i] + values[j]).imag == 0]
    if not pairs:
        raise ArithmeticError
    i, j = min(pairs, key=lambda pair: abs(values[list(pair)].sum()) / (abs(values[pair[0]]) + 1e-300))
    a, b = vectors[:, i].real, vectors[:, j].imag if values[j].imag else vectors[:, j].real
    first, second = np.unravel_index(np.abs(np.outer(a, b) - np.outer(b, a)).argmax(), (len(a), len(a)))
    return (a + b).tolist(), [int(first), int(second)], float((values[i] * values[j]).real)
