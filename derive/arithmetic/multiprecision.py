"""Kernel arithmetic in mpmath, at the precision in force, with jets."""

from collections.abc import Callable

from mpmath import mp, mpf

from derive.arithmetic.jets import with_jets
from derive.arithmetic.quotients import guard_bits, quotient_derivatives
from derive.arithmetic.types import Arithmetic


def _exprel(order: int, x: mpf) -> mpf:
    if mp.mag(x) < -mp.prec:
        return mp.one / (order + 1)
    with mp.extraprec(guard_bits(order, mp.mag(x))):
        exponential = mp.exp(x)
        return quotient_derivatives(x, order, exponential - 1, [exponential])[-1]


def _sinc(order: int, x: mpf) -> mpf:
    if not x:
        return mp.mpf((1, 0, -1, 0)[order % 4]) / (order + 1)
    with mp.extraprec(guard_bits(order + 1, mp.mag(x))):
        cosine, sine = mp.cos_sin(x)
        return quotient_derivatives(x, order, sine, [cosine, -sine, -cosine, sine])[-1]


def _real(name: str) -> Callable[..., mpf]:
    """mpmath's function, giving nan where it would give a complex number."""
    function = getattr(mp, name)

    def real(*operands: mpf) -> mpf:
        value = function(*operands)
        return mp.nan if type(value) is mp.mpc else value

    return real


def mpmath_arithmetic() -> Arithmetic[mpf]:
    entire = ("exp", "sin", "cos", "tan", "atan", "atan2", "sinh", "cosh", "tanh", "erf", "erfc", "floor")
    partial = ("log", "sqrt", "power", "asin", "acos", "polygamma", "besselj")
    return with_jets(
        {
            **{name: getattr(mp, name) for name in entire},
            **{name: _real(name) for name in partial},
            "pi": +mp.pi,
            "rational": mp.fdiv,
            "loggamma": lambda x: mp.loggamma(x).real,
            "exprel": _exprel,
            "sinc": _sinc,
            "logistic": lambda x: 1 / (1 + mp.exp(-x)),
            "where": lambda switch, above, below: above if switch >= 0 else below,
            "is_above": lambda switch: switch >= 0,
            "whole_part": mp.floor,
        }
    )
