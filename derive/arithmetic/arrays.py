"""Kernel arithmetic on numpy arrays, and a model's vector field in double precision."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from derive.arithmetic.floats import SERIES_TERMS, from_scipy, rational

Array = NDArray[np.float64]


@cache
def _series(order: int, at_zero: tuple[float, ...]) -> Array:
    terms = range(SERIES_TERMS + 1)
    return np.array(
        [at_zero[(order + k) % len(at_zero)] / ((order + k + 1) * math.factorial(k)) for k in terms]
    )


def _entire_quotient(order: int, x: Any, at_zero: Sequence[float], away: Any) -> Any:
    """A derivative of (g(x) - g(0))/x: from its series near 0, where the value `away` cancels.

    `at_zero` is the cycle of g's derivatives at 0, from the first.
    """
    near = np.abs(x) < 1.5
    small = np.asarray(x)[near]
    values = np.array(away)
    values[near] = np.vander(small, SERIES_TERMS + 1, increasing=True) @ _series(order, tuple(at_zero))
    return values[()]


def _exprel(order: int, x: Any) -> Any:
    value = np.expm1(x) / x
    if order == 0:
        return np.where(x == 0, 1.0, value)[()]
    exponential = np.exp(x)
    for k in range(1, order + 1):
        value = (exponential - k * value) / x
    return _entire_quotient(order, x, [1.0], value)


def _sinc(order: int, x: Any) -> Any:
    sine, cosine = np.sin(x), np.cos(x)
    value = sine / x
    for k in range(1, order + 1):
        sine, cosine = cosine, -sine
        value = (sine - k * value) / x
    return _entire_quotient(order, x, [1.0, 0.0, -1.0, 0.0], value)


def _integer_power(x: Any, exponent: int) -> Any:
    if exponent > 8:
        return x**exponent
    return x if exponent == 1 else x * _integer_power(x, exponent - 1)  # far quicker than numpy's power


ARRAYS: dict[str, Any] = {
    **{
        name: getattr(np, name)
        for name in ("pi", "exp", "log", "sqrt", "power", "sin", "cos", "tan", "floor")
    },
    **{name: getattr(np, name) for name in ("sinh", "cosh", "tanh")},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan", "tan2")},
    **{name: from_scipy(name) for name in ("erf", "erfc", "polygamma")},
    "loggamma": from_scipy("gammaln"),
    "besselj": from_scipy("jv"),
    "exprel": _exprel,
    "sinc": _sinc,
    "logistic": lambda x: 1 / (1 + np.exp(-x)),
    "where": lambda switch, above, below: np.asarray(np.where(switch >= 0, above, below))[()],
    "integer_power": _integer_power,
    "rational": lambda numerator, denominator: np.float64(rational(numerator, denominator)),
}
