"""Every linear gain that puts a Hopf point at the target, and the cubic gain that turns it supercritical.

The minors are polynomials in k_1 whose coefficients are enclosed, so the real roots of the last one
are isolated with no range and no guess, and each condition is settled on a root's enclosure.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from flint import arb, arb_mat, arb_poly

from derive.arguments import PRINTED_DIGITS
from derive.arithmetic.balls import UNDEFINED
from derive.arithmetic.decimals import best_decimal, bits_for, decimal
from derive.arithmetic.polynomial import Position, determinant, hurwitz_matrix
from derive.arithmetic.precision import precision
from derive.arithmetic.real_roots import changes_sign, real_roots
from derive.budget import TimeLimit
from derive.control.closed_loop import Washout, closed_loop_polynomial, open_loop_polynomials
from derive.control.results import Condition, Gain, OperatingPoint
from derive.critical.equilibria import find_equilibria
from derive.critical.problem import ModelAt, Problem, ball
from derive.critical.proof.certification import numbers
from derive.critical.results import Equilibrium
from derive.critical.systems.normal_forms import HopfPlane

_FEWEST_STORED, _MOST_STORED = 30, 1000  # digits of k_1 in a closed loop, which a model file must hold
_LEAST_LAST_DIGITS = 420  # a value is called zero only if it is below the smallest double
_UNKNOWN = arb(0, 1)  # of no sign and no digit
_EXPANDED_UP_TO = 12  # the order of minors; larger ones are interpolated


class GainSearch(NamedTuple):
    points: tuple[OperatingPoint, ...]
    complete: bool  # it is proved that no admissible gain is missed
    cut_by_clock: bool


def find_gains(washout: Washout, digits: int, time_limit: TimeLimit) -> GainSearch:
    """Find each equilibrium at the target, with its gains."""
    first = max(digits, _FEWEST_STORED) + 20 + 3 * len(washout.model.states)
    for working in (first, max(2 * first, _LEAST_LAST_DIGITS)):
        found = find_equilibria(washout.model, digits=min(working, PRINTED_DIGITS), time_limit=time_limit)
        with precision(bits_for(working) + 64):
            analysis = _Analysis(washout, digits, found.digits)
            points = tuple(map(analysis.operating_point, found))
        if analysis.settled:
            break
    return GainSearch(points, found.complete and all(p.gains_proved for p in points), found.cut_by_clock)


def hurwitz_minor(coefficients: list[Any], order: int) -> Any:
    """Return D_order, for coefficients that are polynomials of degree 1 at most."""
    if order <= _EXPANDED_UP_TO:  # this keeps the zeros that the Jacobian's pattern makes exact
        return arb_poly() + determinant(hurwitz_matrix(coefficients, order))
    nodes = [arb(node) for node in range(order + 1)]
    values = [arb_mat(hurwitz_matrix([p(node) for p in coefficients], order)).det() for node in nodes]
    return arb_poly.interpolate(nodes, values)


class _Analysis:
    """One pass, at the precision in force. `settled` turns false when more precision might say more."""

    def __init__(self, washout: Washout, digits: int, known_digits: int) -> None:
        self.washout, self.digits, self.known_digits = washout, digits, known_digits
        self.open_loop = Problem(washout.model, {})
        self.settled = True

    @cached_property
    def closed_loop(self) -> Problem:
        return Problem(self.washout.closed_loop(), {})

    def operating_point(self, equilibrium: Equilibrium) -> OperatingPoint:
        y = [self._enclosure(text) for text in equilibrium.values.text.values()]
        place = (
            numbers(dict(zip(equilibrium.values, y)), self.digits),
            equilibrium.description,
            equilibrium.proved,
        )
        entries = self._jacobian_entries(y) if equilibrium.proved or equilibrium.eigenvalue_parts else None
        if entries is None:
            obstacle = "the model is not shown to be smooth there, so Liu's criterion does not apply"
            return OperatingPoint(
                *place, (), (), (), obstacle, (*equilibrium.notes, "no gain is designed here")
            )
        parts = open_loop_polynomials(len(y), entries, self.washout.index)
        coefficients = closed_loop_polynomial(*parts, ball(self.washout.rate), arb_poly([0, 1]))
        minors = [hurwitz_minor(coefficients, order) for order in range(1, len(y) + 1)]
        gains, obstacle, notes = self._solutions(y, coefficients, minors)
        return OperatingPoint(
            *place,
            tuple(map(self._texts, coefficients)),
            tuple(map(self._texts, minors)),
            tuple(gains),
            obstacle,
            tuple(notes),
        )

    def _jacobian_entries(self, y: list[arb]) -> dict[Position, arb] | None:
        try:
            return self.open_loop.site(self.open_loop.balls, y).entries
        except UNDEFINED:
            self.settled = False  # a narrower enclosure may clear a switch
            return None

    def _enclosure(self, text: str) -> Any:
        """Return a ball that holds whatever rounds to this decimal."""
        exponent = -self.known_digits if text == "0" else int(Decimal(text).as_tuple().exponent)
        return arb(text) + arb(0, arb(10) ** exponent)

    def _text(self, value: Any) -> str | None:
        self.settled &= decimal(value, self.digits) is not None
        return best_decimal(value, self.digits)

    def _texts(self, polynomial: Any) -> tuple[str, ...]:
        return tuple(self._text(c) or "undecided" for c in polynomial.coeffs()) or ("0",)

    def _condition(self, quantity: str, relation: str, value: Any) -> Condition:
        holds = bool(value > 0 or relation == "!=" and value < 0)
        undecided = value.contains(0) and not value.is_zero()
        return Condition(quantity, relation, self._text(value), None if undecided else holds)

    def _solutions(
        self, y: list[Any], coefficients: list[Any], minors: list[Any]
    ) -> tuple[list[Gain], str, list[str]]:
        """Return the gains, what rules out every gain, and the reasons why one may be missing."""
        last, constant = f"D_{len(minors)}", self._condition("p_0", ">", coefficients[0][0])
        if constant.holds is None:
            why = f"{constant} is undecided whatever the gain"
            return [], why, ["p_0 is zero to the precision reached, as at a fold"]
        if not constant.holds:
            why = f"{constant} fails whatever the gain: p_0 = {best_decimal(coefficients[0][0], 6) or 'undecided'}"
            return [], f"{why}, so a real eigenvalue stays at or above zero", []
        terms, notes = minors[-1].coeffs(), []
        while terms and terms[-1].contains(0):
            terms.pop()
            notes = [
                f"the leading coefficient of {last} is zero to the precision reached, and is taken as zero"
            ]
        caveat = ", as far as the precision reached can tell" if notes else ""
        if not terms:
            why = (
                f"{last} vanishes for every gain{caveat}: two eigenvalues that it cannot move add up to zero"
            )
            return [], why, notes
        gains = [self._gain(y, coefficients, minors, root, constant) for root in real_roots(arb_poly(terms))]
        notes += [
            f"{gain.obstacle} is undecided at k_1 = {gain.numbers.text.get('k_1', 'an unknown value')}"
            for gain in gains
            if gain.obstacle and gain.obstacle.holds is None
        ]
        return gains, "" if gains else f"{last} = 0 has no real solution{caveat}", notes

    def _gain(
        self, y: list[Any], coefficients: list[Any], minors: list[Any], k_1: Any, first: Condition
    ) -> Gain:
        self._text(k_1)
        conditions = [first, *(self._condition(f"D_{j}", ">", D(k_1)) for j, D in enumerate(minors[:-1], 1))]
        if not all(condition.holds for condition in conditions):
            return Gain(numbers({"k_1": k_1}, self.digits), tuple(conditions))
        crossing = f"dD_{len(minors)}/d{self.washout.parameter}"
        found, slope = {"k_1": k_1}, _UNKNOWN
        with suppress(*UNDEFINED):
            found.update(self._hopf_point(y, [p(k_1) for p in coefficients], k_1))
            # The last minor and Re lambda vanish on one curve in (parameter, k_1), so their gradients are parallel.
            slope = minors[-1].derivative()(k_1) * found["alpha_prime"] / found.pop("alpha_by_gain")
        # A pair crosses only where the ball does hold a root, and the side that is stable is read from digits.
        crosses = changes_sign(minors[-1], k_1) and all(
            best_decimal(x, self.digits) for x in (k_1, found.get("alpha_prime", _UNKNOWN))
        )
        conditions.append(
            self._condition(crossing, "!=", slope if crosses and slope.is_finite() else _UNKNOWN)
        )
        if not conditions[-1].holds:
            return Gain(numbers({"k_1": k_1}, self.digits), tuple(conditions))
        return self._admissible(found, tuple(conditions))

    def _hopf_point(self, y: list[Any], coefficients: list[Any], k_1: Any) -> Iterator[tuple[str, Any]]:
        washout, names = self.washout, self.closed_loop.model.parameter_names
        sites = [self._closed_site(y, k_1, k_3) for k_3 in (0, 1)]
        omega = sites[0].squared_frequency(coefficients).sqrt()
        linear, cubic = (HopfPlane(site, omega) for site in sites)
        yield "omega", omega
        yield "alpha_prime", linear.eigenvalue_slope(names.index(washout.parameter)).real
        yield "alpha_by_gain", linear.eigenvalue_slope(names.index(washout.names.k_1)).real
        # z = 0 at the equilibrium, so k_3 enters the third derivatives alone, and c1 is affine in it.
        at_zero, at_one = (plane.coefficients(1)[0].real for plane in (linear, cubic))
        yield "re_c1", at_zero
        yield "re_c1_slope", at_one - at_zero

    def _closed_site(self, y: list[Any], k_1: Any, k_3: int) -> ModelAt:
        washout, code = self.washout, self.closed_loop.balls
        gains = {washout.names.k_1: k_1, washout.names.k_3: arb(k_3)}
        p = [
            gains.get(name, value) for name, value in zip(self.closed_loop.model.parameter_names, code.values)
        ]
        return ModelAt(code, [*y, y[washout.index] / ball(washout.rate)], p)

    def _admissible(self, found: Mapping[str, Any], conditions: tuple[Condition, ...]) -> Gain:
        slope = found["re_c1_slope"]
        if not slope.contains(0):
            found = {**found, "k_3_threshold": -found["re_c1"] / slope}
        for value in found.values():
            self._text(value)
        known = numbers(found, self.digits)
        stored = best_decimal(found["k_1"], min(max(self.digits, _FEWEST_STORED), _MOST_STORED)) or "0"
        scale = Fraction(Decimal(known.text.get("k_3_threshold", "0")))
        side = ("above" if slope < 0 else "below") if "k_3_threshold" in known else None
        return Gain(known, conditions, side, self.washout.closed_loop(Fraction(Decimal(stored)), scale))
