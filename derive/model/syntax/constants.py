"""Operators and functions on rationals, for initial values and the constant parts of formulas.

+ - * / and whole powers are exact. Other functions are rounded to double precision.
"""

import math
import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import reduce

from derive.arithmetic.floats import from_scipy
from derive.model import limits


def _power(base: Fraction, exponent: Fraction) -> Fraction | float:
    return base ** int(exponent) if is_exact("^", (base, exponent)) else math.pow(base, exponent)


def _exp(x: Fraction) -> Fraction | float:
    # The 1 is added exactly, so that exp(x) - 1 keeps its digits near 0.
    return 1 + Fraction(math.expm1(x)) if abs(x) < 1 else math.exp(x)


_EXACT: dict[str, Callable[..., Fraction | int]] = {
    "+": lambda *terms: sum(terms),
    "*": lambda *factors: math.prod(factors),
    "neg": operator.neg,
    "inv": lambda x: 1 / x,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "and": lambda a, b: bool(a and b),
    "or": lambda a, b: bool(a or b),
    "not": operator.not_,
    "if": lambda test, then, otherwise: then if test else otherwise,
    "abs": abs,
    "sign": lambda x: (x > 0) - (x < 0),
    "heav": lambda x: x >= 0,
    "floor": math.floor,
    "mod": operator.mod,
    "min": min,
    "max": max,
}
_ROUNDED: dict[str, Callable[..., Fraction | float]] = {
    "^": _power,
    "pi": lambda: math.pi,
    "exp": _exp,
    "besselj": lambda order, x: float(from_scipy("jv")(float(order), float(x))),
}


def bit_length(value: Fraction) -> int:
    """Return the length of the longer of numerator and denominator."""
    return max(value.numerator.bit_length(), value.denominator.bit_length())


def is_exact(name: str, operands: Sequence[Fraction]) -> bool:
    """Whether `compute` gives the true value."""
    if name == "^":
        base, exponent = operands
        return exponent.denominator == 1 and bit_length(base) * abs(exponent) <= limits.CONSTANT_BITS
    return name in _EXACT


def compute(name: str, operands: Sequence[Fraction]) -> Fraction:
    """Apply an operator. Raise ZeroDivisionError, OverflowError or, off its domain, ValueError."""
    if name in ("+", "*") and len(operands) > 2:
        return reduce(lambda result, operand: compute(name, (result, operand)), operands)
    value = Fraction((_EXACT.get(name) or _ROUNDED.get(name) or getattr(math, name))(*operands))
    if bit_length(value) > 2 * limits.CONSTANT_BITS:
        raise OverflowError
    return value


def failure(error: Exception) -> str:
    """Say what an error from `compute` means, as a predicate."""
    if isinstance(error, ZeroDivisionError):
        return "divides by zero"
    too_large = isinstance(error, OverflowError)
    return "gives a number too large or too long to hold" if too_large else "is not real"
