"""The defining system of each kind of point: as many equations as unknowns, in any arithmetic."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from flint import arb

from derive.arithmetic.balls import UNDEFINED, NotSmooth, OutsideDomain
from derive.arithmetic.jets import slopes, taylor
from derive.arithmetic.linear import Pivot, Vector, determinant, dot, null_pivot, null_vectors, transposed
from derive.critical.problem import Code, ModelAt
from derive.critical.systems.charts import DIVISION, SWITCH, Chart, Empty, Guard, Singular
from derive.critical.systems.normal_forms import HopfPlane

Box = Sequence[Any]
"""A ball for each unknown."""


@dataclass(frozen=True)
class System:
    """Equilibrium, and the conditions of one kind. "hopf" is met by neutral saddles too.

    The unknowns are the chart's, then any that the kind adds. A `pivot` fixes how null vectors are
    computed, so that every evaluation is of one and the same function.
    """

    kind: str
    chart: Chart
    pivot: Pivot | None = None

    @property
    def is_global(self) -> bool:
        """Whether the system is valid on the whole box, and not only near one point."""
        if self.kind == "cusp":
            return self.chart.is_scalar
        if self.kind == "generalized-hopf":
            return self.chart.problem.size == 2
        return self.kind not in ("branch-point", "double-hopf")

    @property
    def weaker(self) -> System:
        """For a system that is not global, a global one that all of its solutions solve."""
        return System("fold" if self.kind == "cusp" else "hopf", self.chart)

    def near(self, site: ModelAt, extra: Sequence[Any] = ()) -> tuple[System, Vector]:
        """Return the system made valid near an approximate solution, and its unknowns there."""
        x = [*self.chart.unknowns_at(site), *extra]
        if self.is_global or self.kind == "double-hopf":
            return self, x
        if self.kind == "generalized-hopf":
            return replace(self, pivot=HopfPlane(site, _frequency(site)).pivot), x
        pivot = null_pivot(site.jacobian)
        if self.kind == "branch-point":
            x += null_vectors(site.jacobian, pivot)[0]
            x[len(self.chart.unknowns) + pivot[0]] = arb(0)
        return replace(self, pivot=pivot), x

    def equations(self, code: Code, x: Sequence[Any]) -> Iterator[Any]:
        """Yield the equations' values, the cheap ones first."""
        site, residuals = self.chart.lift(code, x, derivatives_only=True)
        if self.kind != "branch-point":
            yield from residuals
        yield from self.conditions(site, x)

    def conditions(self, site: ModelAt, x: Sequence[Any]) -> Iterator[Any]:
        """Yield the equations that the kind adds to those of an equilibrium."""
        return _CONDITIONS[self.kind](self, site, x)

    def squared_frequency(self, site: ModelAt, x: Sequence[Any]) -> Any:
        """At a root, the product of the two eigenvalues that add up to zero."""
        return site.squared_frequency(site.polynomial()[self.kind == "zero-hopf" :])

    def survey(self, box: Box, bounded: bool) -> None:
        """Evaluate on balls. Raise Empty if the box holds no solution, or Singular if it is not smooth.

        With `bounded`, solutions outside the problem's ranges do not count. Series may be evaluated only
        on a box that passed: Arb takes a zero series times an undefined one for zero.
        """
        code = self.chart.problem.balls
        try:
            site, residuals = self.chart.lift(
                code, box, Guard(code.ranges if bounded else [None] * len(code.ranges))
            )
        except UNDEFINED as error:
            if isinstance(error, OutsideDomain):
                raise Empty from None
            raise Singular(SWITCH if code.PIECEWISE and isinstance(error, NotSmooth) else DIVISION) from None
        try:
            smooth = _all_may_vanish(iter(residuals if self.kind != "branch-point" else []))
            if code.PIECEWISE and _meets_switch(site):
                raise Singular(SWITCH)
            if not bounded:  # a proof also needs the model itself to be smooth there
                smooth &= all(entry.is_finite() for entry in site.entries.values())
            if (
                bounded
                and smooth
                and self.kind in _NEED_OSCILLATION
                and len(site.y) == 2
                and site.polynomial(1)[0] < 0
            ):
                raise Empty
            smooth &= _all_may_vanish(self.conditions(site, box))
        except OutsideDomain:
            raise Empty from None
        except UNDEFINED:
            smooth = False
        if not smooth:
            raise Singular(DIVISION)


def _all_may_vanish(values: Iterator[Any]) -> bool:
    """Raise Empty if a ball excludes zero. Return whether all are finite."""
    finite = True
    for value in values:
        if not value.contains(0):
            raise Empty
        finite &= value.is_finite()
    return finite


def _meets_switch(site: ModelAt) -> bool:
    code = site.code
    switches, staircases = (
        function(code.zero, site.y, site.p) for function in (code.switches, code.staircases)
    )
    return any(s.contains(0) and not s.is_exact() for s in switches) or not all(
        s.floor().is_exact() for s in staircases
    )


def _frequency(site: ModelAt) -> Any:
    return site.code.sqrt(site.squared_frequency(site.polynomial()))


def _fold(system: System, site: ModelAt, x: Sequence[Any]) -> Iterator[Any]:
    """f', or det J. They differ by the slopes that the reduction divides by."""
    yield from site.code.fold_condition(x[:1], site.p) if system.chart.is_scalar else site.polynomial(1)


def _hopf(system: System, site: ModelAt, x: Sequence[Any]) -> Iterator[Any]:
    yield site.pair_sums(site.polynomial())


def _branch_point(system: System, site: ModelAt, x: Sequence[Any]) -> Iterator[Any]:
    """Moore's system: u J = 0 and u F_mu = 0, with F = 0 relaxed by an imperfection in one equation.

    u is 1 in the pivot's row, and its place among the unknowns holds the imperfection, zero at a branch point.
    """
    assert system.pivot is not None
    row, u = system.pivot[0], list(x[len(system.chart.unknowns) :])
    imperfection, u[row] = u[row], site.code.zero + 1
    yield from (rate + imperfection if i == row else rate for i, rate in enumerate(site.rates()))
    yield from (dot(u, column) for column in transposed(site.jacobian))
    yield dot(u, site.parameter_slope(system.chart.problem.varied[0]))


def _cusp(system: System, site: ModelAt, x: Sequence[Any]) -> Iterator[Any]:
    """f' and f'', or det J and its derivative along J's null vector."""
    if system.pivot is None:
        yield from site.code.cusp_conditions(x[:1], site.p)
    else:
        paths = list(zip(site.y, null_vectors(site.jacobian, system.pivot)[1]))
        yield from taylor(lambda y: ModelAt(site.code, y, site.p).polynomial(1), paths)[0]


def _bogdanov_takens(system: System, site: ModelAt, x: Sequence[Any]) -> Iterator[Any]:
    yield from site.polynomial(2)


def _zero_hopf(system: System, site: ModelAt, x: Sequence[Any]) -> Iterator[Any]:
    constant, *rest = site.polynomial()
    yield constant
    yield site.pair_sums(rest)


def _hopf_turning_point(system: System, site: ModelAt, x: Sequence[Any]) -> Iterator[Any]:
    """The Hopf system is singular with the second parameter, the last unknown, held fixed."""
    yield from _hopf(system, site, x)
    hopf, code = System("hopf", system.chart), site.code
    columns = [slopes(lambda u: list(hopf.equations(code, u)), x, index) for index in range(len(x) - 1)]
    yield determinant(columns, code.zero)


def _generalized_hopf(system: System, site: ModelAt, x: Sequence[Any]) -> Iterator[Any]:
    yield from _hopf(system, site, x)
    if system.pivot is None:
        yield from site.code.lyapunov_numerator(site.y, site.p)
    else:
        yield HopfPlane(site, _frequency(site), system.pivot).coefficients(1)[0].real


def _double_hopf(system: System, site: ModelAt, x: Sequence[Any]) -> Iterator[Any]:
    """The even and the odd part of the characteristic polynomial vanish at two added unknowns, each an omega**2."""
    coefficients = site.polynomial()
    for squared in x[-2:]:
        for part in (coefficients[0::2], coefficients[1::2]):
            value = site.code.zero
            for coefficient in reversed(part):
                value = coefficient - squared * value
            yield value


_CONDITIONS: dict[str, Callable[[System, ModelAt, Sequence[Any]], Iterator[Any]]] = {
    "equilibrium": lambda system, site, x: iter(()),
    "fold": _fold,
    "hopf": _hopf,
    "branch-point": _branch_point,
    "cusp": _cusp,
    "bogdanov-takens": _bogdanov_takens,
    "generalized-hopf": _generalized_hopf,
    "hopf-turning-point": _hopf_turning_point,
    "zero-hopf": _zero_hopf,
    "double-hopf": _double_hopf,
}
_NEED_OSCILLATION = ("generalized-hopf", "hopf-turning-point")
