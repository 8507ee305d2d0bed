"""Checks of the arguments that several functions share, and how a message names an argument."""

import keyword
import math
from collections.abc import Callable
from contextvars import ContextVar
from fractions import Fraction

from derive.errors import InputError

PRINTED_DIGITS = 50_000
Real = float | Fraction | str


def _as_python(name: str, value: str) -> str:
    if name in ("set", "with_ranges", "freeze", "with_preset"):  # methods of a model
        if name == "freeze" and "," in value:
            return f"model.freeze({', '.join(map(repr, value.split(',')))})"
        key, equals, text = value.partition("=")
        if equals and (keyword.iskeyword(key) or not key.isidentifier()):  # lambda, 5HT
            return f"model.{name}({ {key: text} })"
        return f"model.{name}({f'{key}={text!r}' if equals else repr(value) if value else '...'})"
    return f"{name}={value if value.isdigit() else repr(value)}" if value else name


SPELLING: ContextVar[Callable[[str, str], str]] = ContextVar("spelling", default=_as_python)
"""The command line puts its flags here."""


def spelled(name: str, value: str = "") -> str:
    """Return an argument or a model's method, with a value, as the caller would type it."""
    return SPELLING.get()(name, value)


def checked_digits(digits: object) -> int:
    if isinstance(digits, bool) or not isinstance(digits, int) or not 1 <= digits <= PRINTED_DIGITS:
        raise InputError(f"digits must be a whole number from 1 to {PRINTED_DIGITS:,}, not {digits!r}.")
    return digits


def finite(value: Real, name: str) -> float:
    """Return an argument as a float, or raise InputError naming it."""
    try:
        number = float(Fraction(value) if isinstance(value, str) and "/" in value else value)
    except (ArithmeticError, TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{spelled(name)} must be a finite number; got {str(value)[:40]}.")
    return number


def positive(value: Real, name: str) -> float:
    """As `finite`, for an argument that must exceed zero."""
    if (number := finite(value, name)) <= 0:
        raise InputError(f"{spelled(name)} must be greater than zero; got {number:g}.")
    return number
