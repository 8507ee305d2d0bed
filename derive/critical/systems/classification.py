"""What a root of a defining system is: its side conditions and coefficients, settled on its enclosure."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from derive.arithmetic.balls import UNDEFINED
from derive.arithmetic.linear import squared_modulus
from derive.critical.problem import ModelAt, Problem
from derive.critical.systems.normal_forms import (
    HopfPlane,
    bogdanov_takens_coefficients,
    cusp_coefficient,
    fold_coefficient,
)
from derive.critical.systems.system import System


@dataclass
class Classification:
    """`kind` is None for a root that is no critical point, such as a zero of l1 among neutral saddles."""

    kind: str | None
    coefficients: dict[str, Any] = field(default_factory=dict)
    criticality: str | None = None
    notes: list[str] = field(default_factory=list)
    settled: bool = True  # False if more precision might say more


class Undecided(Exception):
    """The kind itself hangs on a sign that this precision does not settle."""


def classify(system: System, site: ModelAt, unknowns: Sequence[Any]) -> Classification:
    kind, problem = system.kind, system.chart.problem
    result = Classification(kind)
    if kind in ("hopf", "generalized-hopf", "hopf-turning-point", "zero-hopf"):
        try:
            squared = system.squared_frequency(site, unknowns)
        except UNDEFINED:
            raise Undecided from None
        if squared < 0:
            return Classification("neutral-saddle" if kind == "hopf" else None)
        result.coefficients["omega"] = _root_of_positive(squared)
    if kind == "double-hopf":
        low, high = sorted(unknowns[-2:], key=lambda squared: squared.mid())
        if low < 0:
            return Classification(None)
        _root_of_positive(high - low)
        result.coefficients.update(omega_1=high.sqrt(), omega_2=_root_of_positive(low))
    try:
        if kind in _COEFFICIENTS:
            _COEFFICIENTS[kind](result, site, problem)
    except UNDEFINED:
        result.notes.append("its normal form is undecided: another eigenvalue may be critical or resonant")
        result.settled = False
    return result


def _root_of_positive(value: Any) -> Any:
    if not value > 0:
        raise Undecided
    return value.sqrt()


def _lyapunov(result: Classification, site: ModelAt) -> tuple[HopfPlane, Any]:
    result.criticality = "undecided"
    plane = HopfPlane(site, result.coefficients["omega"])
    (c1,) = plane.coefficients(1)
    result.coefficients.update(l1=c1.real / plane.omega, re_c1=c1.real)
    if c1.real.contains(0):
        result.notes.append("the sign of l1 is undecided: l1 is zero to the precision reached")
        result.settled = False
    else:
        result.criticality = "supercritical" if c1.real < 0 else "subcritical"
    return plane, c1


def _hopf(result: Classification, site: ModelAt, problem: Problem) -> None:
    plane, c1 = _lyapunov(result, site)
    slope = plane.eigenvalue_slope(problem.varied[0])
    result.coefficients.update(alpha_prime=slope.real, omega_prime=slope.imag)
    if slope.real.contains(0):
        result.notes.append("transversality is undecided: alpha_prime is zero to the precision reached")
        result.settled = False
        return
    index = next(i for i, component in enumerate(plane.v) if not component.contains(0))
    if index:
        names = problem.names
        result.notes.append(
            f"{names[0]} does not oscillate, so mu2, gamma2 and tau2 refer to the amplitude of {names[index]}"
        )
        result.settled = False
    c = c1 / (4 * squared_modulus(plane.v[index]))
    mu2 = -c.real / slope.real
    result.coefficients.update(mu2=mu2, gamma2=2 * c.real, tau2=-(c.imag + mu2 * slope.imag) / plane.omega)


def _generalized_hopf(result: Classification, site: ModelAt, problem: Problem) -> None:
    plane = HopfPlane(site, result.coefficients["omega"])
    result.coefficients["l2"] = plane.coefficients(2)[1].real


_COEFFICIENTS: dict[str, Callable[[Classification, ModelAt, Problem], Any]] = {
    "fold": lambda result, site, _: result.coefficients.update(a=fold_coefficient(site)),
    "cusp": lambda result, site, _: result.coefficients.update(c=cusp_coefficient(site)),
    "bogdanov-takens": lambda result, site, _: result.coefficients.update(
        zip("ab", bogdanov_takens_coefficients(site))
    ),
    "hopf": _hopf,
    "hopf-turning-point": lambda result, site, _: _lyapunov(result, site),
    "generalized-hopf": _generalized_hopf,
}
