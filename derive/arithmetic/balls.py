"""Kernel arithmetic in Arb, on balls and on power series of balls, with jets over either.

Every result encloses the true one. On a ball, a function encloses its values on the part of the ball
that lies in its domain, and is nan if there is none. That excludes nothing: the code may be a rewriting of the model.
A finite series says more: that the function is smooth on the whole ball.
"""

from collections.abc import Callable
from fractions import Fraction
from math import comb, factorial
from operator import methodcaller
from typing import TypeAlias, cast

from flint import arb, arb_series, ctx

from derive.arithmetic.jets import integer_power, with_jets
from derive.arithmetic.precision import precision
from derive.arithmetic.quotients import guard_bits, quotient_derivatives
from derive.arithmetic.types import Arithmetic

_REMEMBERED = 256
_WIDE = arb(2.0**-10)  # past this radius the ends of a ball give a monotone function a tighter enclosure


class NotSmooth(ArithmeticError):
    """Derivatives were asked for on a ball that holds a switch, or the edge of a domain."""


UNDEFINED = (ArithmeticError, ValueError)
"""What an evaluation may raise; Arb's series raise ValueError on division by a ball that holds zero."""


Enclosure: TypeAlias = arb | arb_series


def ball(value: Fraction) -> arb:
    return arb(value.numerator) / value.denominator


def coefficient(value: Enclosure, order: int) -> arb:
    """Return a coefficient of a series, or of a ball, which a formula gives where it is constant."""
    return value[order] if isinstance(value, arb_series) else arb(0) if order else value


def magnitude(x: arb) -> int:
    """Return about log2 of the size of a ball's midpoint; 0 for 0."""
    mantissa, exponent = x.mid().man_exp()
    return int(exponent) + mantissa.bit_length()


def _increasing(function: Callable[[arb], arb]) -> Callable[[arb], arb]:
    return lambda x: function(x.lower()).union(function(x.upper())) if x.rad() > _WIDE else function(x)


_tanh, _sinh = _increasing(arb.tanh), _increasing(arb.sinh)
_logistic = _increasing(lambda x: 1 / (1 + (-x).exp()))


def _cosh(x: arb) -> arb:
    return x.abs_lower().cosh().union(x.abs_upper().cosh()) if x.rad() > _WIDE else x.cosh()


def _without_constant(x: arb_series) -> arb_series:
    return x.derivative().integral()


# Where the constant term is wide, addition theorems keep it apart, and divide by series that start at 1.
def _tanh_series(x: arb_series) -> arb_series:
    if not x[0].rad() > _WIDE:
        return 1 - 2 / ((x + x).exp() + 1)
    t, grown = _tanh(x[0]), _without_constant(x + x).exp() - 1
    return t + (1 - t * t) / 2 * grown / (1 + (1 + t) / 2 * grown)


def _logistic_series(x: arb_series) -> arb_series:
    if not x[0].rad() > _WIDE:
        return ((-x).exp() + 1).inv()
    s, grown = _logistic(x[0]), _without_constant(x).exp() - 1
    return s + s * (1 - s) * grown / (1 + s * grown)


def _hyperbolic_series(even: arb, odd: arb, x: arb_series) -> arb_series:
    grown = _without_constant(x).exp()
    shrunk = grown.inv()
    return even / 2 * (grown + shrunk) + odd / 2 * (grown - shrunk)


def _exprel_at(x: arb, order: int) -> list[arb]:
    if x.is_zero() or magnitude(x) < -ctx.prec:
        return [arb(1) / (k + 1) + arb(0, abs(x)) for k in range(order + 1)]
    with precision(ctx.prec + guard_bits(order, magnitude(x))):
        exponential = x.exp()
        return quotient_derivatives(x, order, exponential - 1, [exponential])


def _exprel_derivatives(x: arb, order: int) -> list[arb]:
    if x.rad() > _WIDE:  # every derivative is increasing
        return [
            low.union(high) for low, high in zip(_exprel_at(x.lower(), order), _exprel_at(x.upper(), order))
        ]
    # No derivative exceeds the one before, so each changes by a factor within exp(±radius).
    spread = arb(0, x.rad()).exp()
    return [value * spread for value in _exprel_at(x.mid(), order)]


def _sinc_derivatives(x: arb, order: int) -> list[arb]:
    centre, spread = x.mid(), arb(0, x.rad())  # no derivative exceeds 1
    if centre.is_zero() or magnitude(centre) < -ctx.prec:
        return [arb((1, 0, -1, 0)[k % 4]) / (k + 1) + arb(0, x.abs_upper()) for k in range(order + 1)]
    with precision(ctx.prec + guard_bits(order + 1, magnitude(centre))):
        sine, cosine = centre.sin_cos()
        values = quotient_derivatives(centre, order, sine, [cosine, -sine, -cosine, sine])
    return [value + spread for value in values]


def _loggamma(x: Enclosure) -> Enclosure:
    """log|Gamma(x)|, by the reflection formula where x is negative."""
    if not leading(x) < 0:
        return x.lgamma()
    sine = x.sin_pi()
    return arb.pi().log() - _log(sine * sine) / 2 - (1 - x).lgamma()


def _polygamma_derivatives(x: arb, order: int) -> list[arb]:
    series = _loggamma(arb_series([x, 1], prec=order + 2))
    return [coefficient(series, k + 1) * factorial(k + 1) for k in range(order + 1)]


def _family(derivatives: Callable[[arb, int], list[arb]]) -> Callable[[int, Enclosure], Enclosure]:
    """Make f(order, x) for balls and series, from all of f's derivatives at a ball."""
    recent: dict[
        object, list[arb]
    ] = {}  # the rates, the reduction and the Jacobian all ask at the same balls

    def member(order: int, x: Enclosure) -> Enclosure:
        value, count = (x, 1) if isinstance(x, arb) else (x[0], x.prec)
        if not value.is_finite():
            return x * arb.nan()
        key = value.mid().man_exp(), value.rad().man_exp()
        if len(recent.get(key, ())) < order + count:
            if len(recent) > _REMEMBERED:
                recent.clear()
            recent[key] = derivatives(value, max(order, 2) + count - 1)
        values = recent[key][order : order + count]
        if isinstance(x, arb):
            return values[0]
        inner = _without_constant(x)
        if not inner.length():  # Arb refuses to compose with zero
            return inner + values[0]
        return arb_series([a / factorial(k) for k, a in enumerate(values)], prec=count)(inner)

    return member


def leading(x: Enclosure) -> arb:
    """Return the constant term of a series; a ball as it is."""
    return x[0] if isinstance(x, arb_series) else x


def _either(
    on_ball: Callable[[arb], arb], on_series: Callable[[arb_series], Enclosure]
) -> Callable[[Enclosure], Enclosure]:
    return lambda x: on_ball(x) if isinstance(x, arb) else on_series(x)


def _is_above(switch: Enclosure) -> bool:
    value = leading(switch)
    if value >= 0 or value < 0:
        return bool(value >= 0)
    raise NotSmooth


def _where(switch: Enclosure, above: Enclosure, below: Enclosure) -> Enclosure:
    if type(switch) is arb and not (switch >= 0 or switch < 0) and type(above) is arb and type(below) is arb:
        return above.union(below)
    return above if _is_above(switch) else below


def _whole_part(x: Enclosure) -> arb:
    whole = leading(x).floor()
    if not whole.is_exact():
        raise NotSmooth
    return whole


def _atan2(y: Enclosure, x: Enclosure) -> Enclosure:
    if type(y) is arb and type(x) is arb:
        return arb.atan2(y, x) if x > 0 or y > 0 or y < 0 else arb.nan()
    rise, run = (part.derivative() if isinstance(part, arb_series) else 0 for part in (y, x))
    turn = cast(arb_series, (x * rise - y * run) / (x * x + y * y))
    return _atan2(leading(y), leading(x)) + turn.integral()


def _log(x: Enclosure) -> Enclosure:
    if isinstance(x, arb_series) and x[0].contains(0):
        raise NotSmooth
    return x * arb.nan() if leading(x) < 0 else x.log()


def _power(x: Enclosure, y: Enclosure) -> Enclosure:
    if isinstance(y, arb) and y.is_integer():
        exponent = int(y.fmpz())
        whole = integer_power(x, abs(exponent)) if exponent else arb(1)
        return whole if exponent >= 0 else 1 / whole
    if isinstance(x, arb) and isinstance(y, arb) and not x > 0:
        if x < 0 or not (y > 0 and x.is_finite()):
            return arb.nan()
        # Negative numbers have whole powers, so they count if the exponent may be whole.
        return arb(0, x.abs_upper() ** y) if y.contains_integer() else arb(0).union(x.upper() ** y)
    return (y * _log(x)).exp()


def _besselj(order: Enclosure, x: Enclosure) -> Enclosure:
    def derivatives(at: arb, highest: int) -> list[arb]:
        near = {k: at.bessel_j(leading(order) + k) for k in range(-highest, highest + 1)}
        return [
            sum(((-1) ** j * comb(k, j) * near[2 * j - k] for j in range(k + 1)), arb(0)) / 2**k
            for k in range(highest + 1)
        ]

    if not isinstance(order, arb):
        raise NotSmooth
    return x.bessel_j(order) if isinstance(x, arb) else _family(derivatives)(0, x)


def ball_arithmetic() -> Arithmetic[arb]:
    """Return the functions of a kernel, at Arb's precision in force."""
    half = arb(1) / 2
    native = ("exp", "sin", "cos", "tan", "asin", "acos", "atan", "erf", "erfc")
    return with_jets(
        {
            **{name: methodcaller(name) for name in native},
            "pi": arb.pi(),
            "rational": lambda numerator, denominator: arb(numerator) / denominator,
            "log": _log,
            "power": _power,
            "sqrt": lambda x: x.sqrt() if leading(x) > 0 else _power(x, half),
            "tanh": _either(_tanh, _tanh_series),
            "logistic": _either(_logistic, _logistic_series),
            "cosh": _either(_cosh, lambda x: _hyperbolic_series(_cosh(x[0]), _sinh(x[0]), x)),
            "sinh": _either(_sinh, lambda x: _hyperbolic_series(_sinh(x[0]), _cosh(x[0]), x)),
            "loggamma": _loggamma,
            "exprel": _family(_exprel_derivatives),
            "sinc": _family(_sinc_derivatives),
            "polygamma": _family(_polygamma_derivatives),
            "atan2": _atan2,
            "besselj": _besselj,
            "where": _where,
            "floor": _either(arb.floor, _whole_part),
            "is_above": _is_above,
            "whole_part": _whole_part,
        }
    )
