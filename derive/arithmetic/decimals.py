"""Decimal text of balls. Every digit that is printed is known."""

from __future__ import annotations

from math import ceil, floor, log2, log10
from typing import Any

from flint import arb, fmpz

from derive.arithmetic.balls import magnitude


def bits_for(digits: int) -> int:
    return ceil(digits * log2(10))


def _rounded(value: Any, digits: int) -> tuple[Any, int] | None:
    """Return (n, e) such that n has `digits` digits and n * 10**e is the value rounded; None if that is unknown."""
    if value.contains(0):
        return None
    exponent = floor((magnitude(value) - 1) * log10(2)) - digits  # too low by one to three
    while True:
        scaled = value * arb(10) ** -exponent
        nearest = (scaled.mid() + 0.5).mid().floor().unique_fmpz()
        if abs(nearest) < fmpz(10) ** digits:
            # A number that lies half-way between two decimals can never be told to one side.
            return (nearest, exponent) if abs(scaled - nearest) < 0.5 + 2.0**-40 else None
        exponent += 1


def decimal(value: Any, digits: int) -> str | None:
    """Return the value correctly rounded to this many significant digits, or None if the ball is too wide."""
    if value.is_zero():
        return "0"
    rounded = _rounded(value, digits)
    if rounded is None:
        return None
    sign, text = "-" * (rounded[0] < 0), str(abs(rounded[0]))
    point = digits + rounded[1]  # how many digits stand before the point
    if not -7 < point <= digits:
        return f"{sign}{text[0]}.{text[1:]}".rstrip(".") + f"e{point - 1}"
    return (
        f"{sign}0.{'0' * -point}{text}" if point <= 0 else f"{sign}{text[:point]}.{text[point:]}".rstrip(".")
    )


def best_decimal(value: Any, digits: int) -> str | None:
    """As `decimal`, with fewer digits if need be; "0" for a ball that holds 0 and lies below 10**-digits."""
    if value.contains(0):
        return "0" if abs(value) < arb(10) ** -digits else None
    known = min(digits, floor(value.rel_accuracy_bits() * log10(2)) + 1)
    return next((text for count in range(known, 0, -1) if (text := decimal(value, count))), None)


def printed_range(value: Any, digits: int) -> Any:
    """Return a ball that holds everything within one unit of the last digit printed for `value`."""
    rounded = _rounded(value, digits)
    if rounded is None:
        return value.union(arb(0, arb(10) ** -digits))
    return arb(rounded[0], 1) * arb(10) ** rounded[1]
