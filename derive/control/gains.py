"""Every linear gain that puts a Hopf point at the target, and the cubic gain that turns it supercritical.

The minors are polynomials in k_1 whose coefficients are enclosed, so the real roots of the last one
are isolated with no range and no guess, and each condition is settled on a root's enclosure.
"""

from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from flint import arb, arb_mat, arb_poly

from derive.arguments import PRINTED_DIGITS
from derive.arithmetic.balls import UNDEFINED, ball
from derive.arithmetic.decimals import best_decimal, bits_for, decimal
from derive.arithmetic.polynomial import determinant, hurwitz_matrix
from derive.arithmetic.precision import precision
from derive.arithmetic.real_roots import changes_sign, real_roots
from derive.budget import TimeLimit
from derive.control.closed_loop import Washout, closed_loop_polynomial, open_loop_polynomials
from derive.control.results import Condition, Gain, OperatingPoint
from derive.critical.equilibria import find_equilibria
from derive.critical.problem import ModelAt, Problem
from derive.critical.proof.certification import numbers
from derive.critical.results import Equilibrium
from derive.critical.systems.normal_forms import HopfPlane

_FEWEST_STORED, _MOST_STORED = 30, 1000  # digits of k_1 in a closed loop, which a model file must hold
_SPARE_DIGITS, _SPARE_FOR_EACH_STATE = 20, 3  # for cancellation in the minors
_LEAST_LAST_DIGITS = 420  # a value is called zero only if it is below the smallest double
_EXPANDED_UP_TO = 12  # the order of minors; larger ones are interpolated
_UNKNOWN = arb(0, 1)  # of no sign and no digit


class GainSearch(NamedTuple):
    points: tuple[OperatingPoint, ...]
    complete: bool  # it is proved that no admissible gain is missed
    cut_by_clock: bool


def find_gains(washout: Washout, digits: int, time_limit: TimeLimit) -> GainSearch:
    """Find each equilibrium at the target, with its gains."""
    first = max(digits, _FEWEST_STORED) + _SPARE_DIGITS + _SPARE_FOR_EACH_STATE * len(washout.model.states)
    for working in (first, max(2 * first, _LEAST_LAST_DIGITS)):
        found = find_equilibria(washout.model, digits=min(working, PRINTED_DIGITS), time_limit=time_limit)
        with precision(bits_for(working) + 64):
            analyses = [_Analysis(washout, equilibrium, found.digits, digits) for equilibrium in found]
            points = tuple(analysis.operating_point() for analysis in analyses)
        if all(analysis.settled for analysis in analyses):
            break
    return GainSearch(points, found.complete and all(p.gains_proved for p in points), found.cut_by_clock)


def _hurwitz_minor(coefficients: list[arb_poly], order: int) -> arb_poly:
    """Return D_order, for coefficients that are polynomials of degree 1 at most."""
    if order <= _EXPANDED_UP_TO:  # this keeps the zeros that the Jacobian's pattern makes exact
        return arb_poly() + determinant(hurwitz_matrix(coefficients, order))
    nodes = [arb(node) for node in range(order + 1)]
    values = [arb_mat(hurwitz_matrix([p(node) for p in coefficients], order)).det() for node in nodes]
    return arb_poly.interpolate(nodes, values)


def _enclosure(text: str, digits: int) -> arb:
    """Return a ball that holds whatever is printed as this decimal."""
    exponent = -digits if text == "0" else int(Decimal(text).as_tuple().exponent)
    return arb(text) + arb(0, arb(10) ** exponent)


class _Analysis:
    """One equilibrium, at the precision in force. `settled` turns false when more precision might say more."""

    def __init__(self, washout: Washout, equilibrium: Equilibrium, known_digits: int, digits: int) -> None:
        self.washout, self.equilibrium, self.digits, self.settled = washout, equilibrium, digits, True
        self.y = [_enclosure(text, known_digits) for text in equilibrium.values.text.values()]
        self.coefficients = self._polynomial() if equilibrium.proved or equilibrium.eigenvalue_parts else []
        self.minors = [_hurwitz_minor(self.coefficients, j) for j in range(1, len(self.coefficients) - 1)]

    def _polynomial(self) -> list[arb_poly]:
        open_loop = Problem(self.washout.model, {})
        try:
            entries = open_loop.at(open_loop.balls, self.y).entries
        except UNDEFINED:
            self.settled = False  # a narrower enclosure may clear a switch
            return []
        whole, rest = open_loop_polynomials(len(self.y), entries, self.washout.index)
        return closed_loop_polynomial(whole, rest, ball(self.washout.rate), arb_poly([0, 1]))

    def operating_point(self) -> OperatingPoint:
        found = self.equilibrium
        values = numbers(dict(zip(found.values, self.y)), self.digits)
        coefficients, minors = (tuple(map(self._texts, group)) for group in (self.coefficients, self.minors))
        point = OperatingPoint(values, found.description, found.proved, coefficients, minors)
        if not self.coefficients:
            why = "the model is not shown to be smooth there, so Liu's criterion does not apply"
            return replace(point, obstacle=why, notes=(*found.notes, "no gain is designed here"))
        constant = self._condition("p_0", ">", p_0 := self.coefficients[0][0])
        if constant.holds is None:
            note = "p_0 is zero to the precision reached, as at a fold"
            return replace(point, obstacle=f"{constant} is undecided whatever the gain", notes=(note,))
        if not constant.holds:
            why = f"{constant} fails whatever the gain: p_0 = {best_decimal(p_0, 6) or 'undecided'}"
            return replace(point, obstacle=f"{why}, so a real eigenvalue stays at or above zero")
        return self._with_gains(point, constant)

    def _text(self, value: arb) -> str | None:
        self.settled &= decimal(value, self.digits) is not None
        return best_decimal(value, self.digits)

    def _texts(self, polynomial: arb_poly) -> tuple[str, ...]:
        return tuple(self._text(c) or "undecided" for c in polynomial.coeffs()) or ("0",)

    def _condition(self, quantity: str, relation: str, value: arb) -> Condition:
        holds = value > 0 or relation == "!=" and value < 0
        undecided = value.contains(0) and not value.is_zero()
        return Condition(quantity, relation, self._text(value), None if undecided else holds)

    def _with_gains(self, point: OperatingPoint, constant: Condition) -> OperatingPoint:
        last, terms, notes, caveat = f"D_{len(self.minors)}", self.minors[-1].coeffs(), [], ""
        while terms and terms[-1].contains(0):
            terms.pop()
            notes = [
                f"the leading coefficient of {last} is zero to the precision reached, and is taken as zero"
            ]
            caveat = ", as far as the precision reached can tell"
        gains = tuple(self._gain(root, constant) for root in real_roots(arb_poly(terms))) if terms else ()
        notes += [
            f"{gain.obstacle} is undecided at k_1 = {gain.numbers.text.get('k_1', 'an unknown value')}"
            for gain in gains
            if gain.obstacle and gain.obstacle.holds is None
        ]
        why = f"{last} = 0 has no real solution{caveat}"
        if not terms:
            why = (
                f"{last} vanishes for every gain{caveat}: two eigenvalues that it cannot move add up to zero"
            )
        return replace(point, gains=gains, obstacle="" if gains else why, notes=tuple(notes))

    def _gain(self, k_1: arb, constant: Condition) -> Gain:
        *lower, last = self.minors
        conditions = [constant, *(self._condition(f"D_{j}", ">", D(k_1)) for j, D in enumerate(lower, 1))]
        found, slope, is_known = {"k_1": k_1}, _UNKNOWN, self._text(k_1)
        if all(condition.holds for condition in conditions):
            with suppress(*UNDEFINED):
                found, alpha_by_gain = self._hopf_point(k_1)
                # A pair crosses only if the ball holds a root, and the stable side is read from alpha's digits.
                if is_known and changes_sign(last, k_1) and best_decimal(found["alpha_prime"], self.digits):
                    # D and Re lambda vanish on one curve in (parameter, k_1), so their gradients are parallel.
                    slope = last.derivative()(k_1) * found["alpha_prime"] / alpha_by_gain
            crossing = f"dD_{len(self.minors)}/d{self.washout.parameter}"
            conditions.append(self._condition(crossing, "!=", slope if slope.is_finite() else _UNKNOWN))
        gain = Gain(numbers({"k_1": k_1}, self.digits), tuple(conditions))
        return self._completed(gain, found) if gain.admissible else gain

    @cached_property
    def _closed_loop(self) -> Problem:
        return Problem(self.washout.closed_loop(), {})

    def _hopf_point(self, k_1: arb) -> tuple[dict[str, arb], arb]:
        """Return its coefficients, and the slope of Re lambda in k_1."""
        washout, code, names = self.washout, self._closed_loop.balls, self._closed_loop.model.parameter_names
        y, p = [*self.y, self.y[washout.index] / ball(washout.rate)], dict(zip(names, code.values))
        gains = [{washout.names.k_1: k_1, washout.names.k_3: arb(k_3)} for k_3 in (0, 1)]
        loops = [ModelAt(code, y, list((p | pair).values())) for pair in gains]
        omega = loops[0].squared_frequency([c(k_1) for c in self.coefficients]).sqrt()
        linear, cubic = (HopfPlane(loop, omega) for loop in loops)
        alpha, by_gain = (
            linear.eigenvalue_slope(names.index(n)).real for n in (washout.parameter, washout.names.k_1)
        )
        # z = 0 at the equilibrium, so k_3 enters the third derivatives alone, and c1 is affine in it.
        at_zero, at_one = (plane.coefficients(1)[0].real for plane in (linear, cubic))
        found = {"k_1": k_1, "omega": omega, "alpha_prime": alpha}
        return found | {"re_c1": at_zero, "re_c1_slope": at_one - at_zero}, by_gain

    def _completed(self, gain: Gain, found: dict[str, arb]) -> Gain:
        """Add the threshold of k_3, and the closed loop."""
        if not (slope := found["re_c1_slope"]).contains(0):
            found["k_3_threshold"] = -found["re_c1"] / slope
        self.settled &= all(decimal(value, self.digits) for value in found.values())
        known = numbers(found, self.digits)
        stored = best_decimal(found["k_1"], min(max(self.digits, _FEWEST_STORED), _MOST_STORED)) or "0"
        scale = Fraction(Decimal(known.text.get("k_3_threshold", "0")))
        side = ("above" if slope < 0 else "below") if "k_3_threshold" in known else None
        return Gain(known, gain.conditions, side, self.washout.closed_loop(Fraction(Decimal(stored)), scale))
