"""The types of code that runs in any arithmetic. A ball is flint's `arb`, and a series of balls its `arb_series`."""

from collections.abc import Callable, Mapping
from typing import Any, Protocol, Self, TypeVar


class Scalar(Protocol):
    """A float, array, mpmath number, ball, series, jet or sympy expression. It mixes with simpler ones."""

    def __neg__(self) -> Self: ...
    def __add__(self, other: Any, /) -> Self: ...
    def __radd__(self, other: int, /) -> Self: ...
    def __sub__(self, other: Any, /) -> Self: ...
    def __rsub__(self, other: int, /) -> Self: ...
    def __mul__(self, other: Any, /) -> Self: ...
    def __rmul__(self, other: int, /) -> Self: ...
    def __truediv__(self, other: Any, /) -> Self: ...
    def __rtruediv__(self, other: int, /) -> Self: ...


S = TypeVar("S", bound=Scalar)

Arithmetic = Mapping[str, Callable[..., S] | S]
"""What generated code is bound to: each of FUNCTIONS, `integer_power`, `rational`, and the number `pi`."""

FUNCTIONS = (
    "exp", "log", "sqrt", "power", "sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh",
    "erf", "erfc", "loggamma", "polygamma", "besselj", "exprel", "sinc", "logistic", "where", "floor",
)  # fmt: skip
"""What printed code may call. exprel, sinc and polygamma take the order of the derivative first."""
