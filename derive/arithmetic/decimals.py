"""Decimal text of balls. Every digit that is printed is known."""

from math import ceil, floor, log2, log10

from flint import arb, fmpz

from derive.arithmetic.balls import magnitude

_TIE = 2.0**-40  # a number half-way between two decimals can never be told to one side


def bits_for(digits: int) -> int:
    return ceil(digits * log2(10))


def _rounded(value: arb, digits: int, slack: float = 0) -> tuple[fmpz, int] | None:
    """Return (n, e) such that n has `digits` digits and all of the ball rounds to n * 10**e; None if it does not.

    `slack`, in units of the last digit, is how far the ball may reach past half-way.
    """
    if value.contains(0):
        return None
    exponent = floor((magnitude(value) - 1) * log10(2)) - digits  # too low by one to three
    while True:
        scaled = abs(value) / arb(10) ** exponent if exponent > 0 else abs(value) * arb(10) ** -exponent
        nearest = (scaled.mid() + 0.5).mid().floor().fmpz()
        if nearest < fmpz(10) ** digits:
            # Just below a power of ten, decimals lie ten times closer.
            closer = 10 if nearest == fmpz(10) ** (digits - 1) else 1
            known = scaled - nearest <= 0.5 + slack and (nearest - scaled) * closer <= 0.5 + slack
            return (nearest if value > 0 else -nearest, exponent) if known else None
        exponent += 1


def decimal(value: arb, digits: int, slack: float = 0) -> str | None:
    """Return the value correctly rounded to this many significant digits, or None if the ball is too wide."""
    if value.is_zero():
        return "0"
    rounded = _rounded(value, digits, slack)
    if rounded is None:
        return None
    sign, text = "-" * (rounded[0] < 0), str(abs(rounded[0]))
    point = digits + rounded[1]  # how many digits stand before the point
    if not -7 < point <= digits:
        return f"{sign}{text[0]}.{text[1:]}".rstrip(".") + f"e{point - 1}"
    return (
        f"{sign}0.{'0' * -point}{text}" if point <= 0 else f"{sign}{text[:point]}.{text[point:]}".rstrip(".")
    )


def is_tied(value: arb, digits: int) -> bool:
    """Whether the last digit is unknown only because the ball holds the number half-way between two decimals."""
    return not decimal(value, digits) and bool(decimal(value, digits, _TIE))


def best_decimal(value: arb, digits: int) -> str | None:
    """As `decimal`, for a ball that will get no narrower: with fewer digits if need be.

    A tie goes either way, and a ball that holds 0 and lies below 10**-digits gives "0".
    """
    if value.contains(0):
        return "0" if abs(value) < arb(10) ** -digits else None
    known = min(digits, floor(value.rel_accuracy_bits() * log10(2)) + 1)
    texts = (decimal(value, count, _TIE * (count == digits)) for count in range(known, 0, -1))
    return next(filter(None, texts), None)


def printed_range(value: arb, digits: int) -> arb:
    """Return a ball that holds everything within one unit of the last digit printed for `value`."""
    rounded = _rounded(value, digits, _TIE)
    if rounded is None:
        return value.union(arb(0, arb(10) ** -digits))
    return arb(rounded[0], 1) * arb(10) ** rounded[1]
