"""Kernel arithmetic on single floats: the fastest for one state at a time.

Python raises on overflow and outside a function's domain, where arrays.py gives inf and nan.
numba compiles each function by itself, so none may call another.
"""

import math
from collections.abc import Callable

from derive.arithmetic.types import Arithmetic, S

SERIES_BELOW = 1.5  # the size of x under which the closed forms of exprel's and sinc's derivatives cancel
SERIES_TERMS = 21  # 1.5**22 / 22! is below the rounding of a float


def exprel(order: int, x: float) -> float:
    """The derivative of this order of (exp(x) - 1)/x."""
    if order == 0:
        return math.expm1(x) / x if x != 0 else 1.0
    if abs(x) < SERIES_BELOW:
        total = 0.0
        for k in range(SERIES_TERMS, -1, -1):
            total = 1 / (order + k + 1) + total * x / (k + 1)
        return total
    value, exponential = math.expm1(x) / x, math.exp(x)
    for k in range(1, order + 1):
        value = (exponential - k * value) / x
    return value


def sinc(order: int, x: float) -> float:
    """The derivative of this order of sin(x)/x."""
    if abs(x) < SERIES_BELOW:
        total = 0.0
        for k in range(SERIES_TERMS, -1, -1):
            total = (1.0, 0.0, -1.0, 0.0)[(order + k) % 4] / (order + k + 1) + total * x / (k + 1)
        return total
    sine, cosine = math.sin(x), math.cos(x)
    value = sine / x
    for k in range(1, order + 1):
        sine, cosine = cosine, -sine
        value = (sine - k * value) / x
    return value


def logistic(x: float) -> float:
    small = math.exp(-abs(x))
    return (1.0 if x >= 0 else small) / (1 + small)


def where(switch: float, above: float, below: float) -> float:
    return above if switch >= 0 else below


def rational(numerator: int, denominator: int) -> float:
    try:
        return numerator / denominator
    except OverflowError:
        return math.inf


def from_scipy(name: str) -> Callable[..., S]:
    """A function of scipy.special, which is imported only if a model uses it."""

    def function(*operands: S) -> S:
        import scipy.special

        return getattr(scipy.special, name)(*operands)

    return function


_FROM_MATH = "pi exp log sqrt sin cos tan asin acos atan atan2 sinh cosh tanh erf erfc".split()

FLOATS: Arithmetic[float] = {
    **{name: getattr(math, name) for name in _FROM_MATH},
    **{function.__name__: function for function in (exprel, sinc, logistic, where, rational)},
    "power": math.pow,
    "integer_power": pow,
    "floor": lambda x: float(math.floor(x)),
    "loggamma": math.lgamma,
    "polygamma": from_scipy("polygamma"),
    "besselj": from_scipy("jv"),
}
