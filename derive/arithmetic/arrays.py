"""Kernel arithmetic on numpy arrays."""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from derive.arithmetic.floats import SERIES_BELOW, SERIES_TERMS, from_scipy, rational
from derive.arithmetic.quotients import quotient_derivatives
from derive.arithmetic.types import Arithmetic

Array = NDArray[np.float64]


@cache
def _series(order: int, at_zero: tuple[int, ...]) -> Array:
    terms = range(SERIES_TERMS + 1)
    return np.array(
        [at_zero[(order + k) % len(at_zero)] / float((order + k + 1) * math.factorial(k)) for k in terms]
    )


def _entire_quotient(order: int, x: Array, g: Array, cycle: list[Array], at_zero: tuple[int, ...]) -> Array:
    """A derivative of g(x)/x, from its series near 0. g', g'', ... repeat as `cycle` at x, as `at_zero` at 0."""
    values, near = np.array(quotient_derivatives(x, order, g, cycle)[-1]), np.abs(x) < SERIES_BELOW
    values[near] = np.vander(np.asarray(x)[near], SERIES_TERMS + 1, increasing=True) @ _series(order, at_zero)
    return values[()]


def _exprel(order: int, x: Array) -> Array:
    if order == 0:
        return np.where(x == 0, 1.0, np.expm1(x) / x)[()]
    return _entire_quotient(order, x, np.expm1(x), [np.exp(x)], (1,))


def _sinc(order: int, x: Array) -> Array:
    sine, cosine = np.sin(x), np.cos(x)
    return _entire_quotient(order, x, sine, [cosine, -sine, -cosine, sine], (1, 0, -1, 0))


def _where(switch: Array, above: Array, below: Array) -> Array:
    return np.where(switch >= 0, above, below)[()]


def _integer_power(x: Array, exponent: int) -> Array:
    if exponent > 8:
        return x**exponent
    return x if exponent == 1 else x * _integer_power(x, exponent - 1)  # far quicker than numpy's power


ARRAYS: Arithmetic[Array | np.float64] = {
    **{name: getattr(np, name) for name in "pi exp log sqrt power sin cos tan sinh cosh tanh floor".split()},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan", "tan2")},
    **{name: from_scipy(name) for name in ("erf", "erfc", "polygamma")},
    "loggamma": from_scipy("gammaln"),
    "besselj": from_scipy("jv"),
    "exprel": _exprel,
    "sinc": _sinc,
    "logistic": lambda x: 1 / (1 + np.exp(-x)),
    "where": _where,
    "integer_power": _integer_power,
    "rational": lambda numerator, denominator: np.float64(rational(numerator, denominator)),
}
