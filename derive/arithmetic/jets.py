"""Truncated Taylor series over any ring: exact derivatives of generated code, to any order."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Generic, cast, final

from derive.arithmetic.types import S, Scalar
from derive.errors import ComputationError

_levels = itertools.count()


@final
class Jet(Generic[S]):
    """c[0] + c[1] e + c[2] e**2 + ..., in an infinitesimal e that `level` names.

    Jets nest. One of a lower level is a constant to one of a higher, so derivatives of derivatives never mix.
    """

    __slots__ = ("c", "level")

    def __init__(self, c: list[S], level: int) -> None:
        self.c = c
        self.level = level

    def __neg__(self) -> Jet[S]:
        return Jet([-a for a in self.c], self.level)

    def __add__(self, other: object) -> Jet[S]:
        if type(other) is Jet:
            if other.level == self.level:
                return Jet([a + b for a, b in zip(self.c, other.c)], self.level)
            if other.level > self.level:
                return other + self
        return Jet([self.c[0] + other, *self.c[1:]], self.level)

    __radd__ = __add__

    def __sub__(self, other: object) -> Jet[S]:
        return self + -other if type(other) is Jet else Jet([self.c[0] - other, *self.c[1:]], self.level)

    def __rsub__(self, other: object) -> Jet[S]:
        return -self + other

    def __mul__(self, other: object) -> Jet[S]:
        if type(other) is Jet:
            if other.level == self.level:
                a, b = self.c, other.c
                if len(a) == 2:
                    return Jet([a[0] * b[0], a[0] * b[1] + a[1] * b[0]], self.level)
                return Jet([_convolve(a, b, k) for k in range(len(a))], self.level)
            if other.level > self.level:
                return other * self
        return Jet([a * other for a in self.c], self.level)

    __rmul__ = __mul__

    def __truediv__(self, other: object) -> Jet[S]:
        if type(other) is Jet:
            if other.level == self.level:
                return other._divide(self.c)
            if other.level > self.level:
                return other.__rtruediv__(self)
        return Jet([a / other for a in self.c], self.level)

    def __rtruediv__(self, other: Any) -> Jet[S]:
        return self._divide([other] + [0] * (len(self.c) - 1))

    def _divide(self, dividend: Sequence[S]) -> Jet[S]:
        quotient = [dividend[0] / self.c[0]]
        for k in range(1, len(self.c)):
            quotient.append((dividend[k] - _convolve(quotient, self.c[1:], k - 1)) / self.c[0])
        return Jet(quotient, self.level)


def _convolve(a: Sequence[S], b: Sequence[S], k: int) -> S:
    total = a[0] * b[k]
    for j in range(1, k + 1):
        total = total + a[j] * b[k - j]
    return total


def innermost(x: S) -> S:
    """Return the value of a jet, or of nested jets, with every infinitesimal zero."""
    while isinstance(x, Jet):
        x = x.c[0]
    return x


def taylor(function: Callable[[list[S]], Sequence[S]], paths: Sequence[Sequence[S]]) -> list[list[S]]:
    """Return the Taylor coefficients of each output, when each input has those of its path.

    A path of one coefficient is a constant; the others have equal lengths. `function` gets jets
    in the place of numbers, so it may use only their operators and an arithmetic from `with_jets`.
    """
    level, length = next(_levels), max(map(len, paths))
    outputs = function([cast(S, Jet(list(path), level)) if len(path) > 1 else path[0] for path in paths])
    return [x.c if isinstance(x, Jet) and x.level == level else [x] + [0 * x] * (length - 1) for x in outputs]


def slopes(function: Callable[[list[S]], Sequence[S]], point: Sequence[S], index: int) -> list[S]:
    """Return the derivative of each output with respect to one input."""
    paths = [[x, 0 * x + 1] if j == index else [x] for j, x in enumerate(point)]
    return [c[1] for c in taylor(function, paths)]


def integer_power(x: S, exponent: int) -> S:
    """x**exponent for exponent >= 1, by multiplication alone."""
    if exponent == 1:
        return x
    half = integer_power(x, exponent // 2)
    return half * half * x if exponent % 2 else half * half


def _compose(value: Callable[[S], S], slope: Callable[..., Any], x: Jet[S]) -> Jet[S]:
    """Return f(x), from f on the coefficients' ring and from slope(x, f(x)) = f'(x): f is the integral of f' dx."""
    f = [value(x.c[0])]
    f.append(slope(x.c[0], f[0]) * x.c[1])
    for k in range(2, len(x.c)):
        derivative = slope(Jet(x.c[:k], x.level), Jet(f[:], x.level)).c
        f.append(_convolve(derivative, [j * x.c[j] for j in range(1, k + 1)], k - 1) / k)
    return Jet(f, x.level)


def with_jets(base: Mapping[str, Callable[..., object] | S]) -> dict[str, Callable[..., S]]:
    """Extend an arithmetic to jets over its numbers, and give it `integer_power`.

    `base` also decides the switches under a jet: `is_above` says whether a number is at least 0, and
    `whole_part` gives its floor.
    """
    plain = cast(Mapping[str, Callable[..., Scalar]], base)  # all but pi
    m: dict[str, Callable[..., Scalar]] = {**plain, "integer_power": integer_power}

    def bell(x: Scalar) -> Scalar:
        return 2 * m["exp"](-x * x) / plain["sqrt"](base["pi"])

    # Each takes the function's order, if it has one, then x and f(x), and gives f'(x).
    derivatives: dict[str, Callable[..., Scalar]] = {
        "exp": lambda x, f: f,
        "log": lambda x, f: 1 / x,
        "sqrt": lambda x, f: 1 / (2 * f),
        "sin": lambda x, f: m["cos"](x),
        "cos": lambda x, f: -m["sin"](x),
        "tan": lambda x, f: 1 + f * f,
        "asin": lambda x, f: 1 / m["sqrt"](1 - x * x),
        "acos": lambda x, f: -1 / m["sqrt"](1 - x * x),
        "atan": lambda x, f: 1 / (1 + x * x),
        "sinh": lambda x, f: m["cosh"](x),
        "cosh": lambda x, f: m["sinh"](x),
        "tanh": lambda x, f: 1 - f * f,
        "logistic": lambda x, f: f * m["logistic"](-x),
        "erf": lambda x, f: bell(x),
        "erfc": lambda x, f: -bell(x),
        "loggamma": lambda x, f: m["polygamma"](0, x),
        "polygamma": lambda k, x, f: m["polygamma"](k + 1, x),
        "exprel": lambda k, x, f: m["exprel"](k + 1, x),
        "sinc": lambda k, x, f: m["sinc"](k + 1, x),
        "besselj": lambda k, x, f: (m["besselj"](k - 1, x) - m["besselj"](k + 1, x)) / 2,
    }

    def lift(name: str) -> Callable[..., Scalar]:
        on_numbers, slope = plain[name], derivatives[name]

        def lifted(*operands: Scalar) -> Scalar:
            x = operands[-1]
            if type(operands[0]) is Jet and len(operands) > 1:
                raise ComputationError("The order of besselj cannot be a state or a varied parameter.")
            if type(x) is not Jet:
                return on_numbers(*operands)
            order = operands[:-1]
            return _compose(lambda x0: lifted(*order, x0), lambda u, f: slope(*order, u, f), x)

        return lifted

    def power(x: Scalar, y: Scalar) -> Scalar:
        if type(y) is Jet:
            return m["exp"](y * m["log"](x))
        if type(x) is not Jet:
            return plain["power"](x, y)
        if y == 0:
            return Jet([0 * x.c[0] + 1] + [0 * c for c in x.c[1:]], x.level)
        return _compose(lambda x0: power(x0, y), lambda u, f: y * power(u, y - 1), x)

    def atan2(y: Scalar, x: Scalar) -> Scalar:
        if type(y) is not Jet and type(x) is not Jet:
            return plain["atan2"](y, x)
        # The angle from the point of expansion, whose value is exactly zero.
        y0, x0 = innermost(y), innermost(x)
        return plain["atan2"](y0, x0) + m["atan"]((x0 * y - y0 * x) / (x0 * x + y0 * y))

    def where(switch: Scalar, above: Scalar, below: Scalar) -> Scalar:
        if Jet not in (type(switch), type(above), type(below)):
            return plain["where"](switch, above, below)
        return above if plain["is_above"](innermost(switch)) else below

    def floor(x: Scalar) -> Scalar:
        return plain["whole_part"](innermost(x)) if type(x) is Jet else plain["floor"](x)

    m.update({name: lift(name) for name in derivatives}, power=power, atan2=atan2, where=where, floor=floor)
    return cast(dict[str, Callable[..., S]], m)
