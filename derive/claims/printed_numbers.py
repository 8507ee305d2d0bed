"""Numbers as they were printed, and how far a recomputed one bears them out."""

import re
from dataclasses import dataclass
from decimal import ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction
from typing import Self

from derive.errors import quoted
from derive.model.syntax.pasted import typed_text
from derive.model.syntax.source import Blame
from derive.model.values import exact

AGREES, CLOSE, DIFFERS, NO_SUCH_POINT = VERDICTS = ("agrees", "close", "differs", "no such point")
NOT_COMPUTED = "not computed"
"""The verdict where a computation failed. No file can expect it."""

CLOSE_DIGITS = 3
_LOST_SIGN = 0.2  # as a distance, which is below 1

_UNSIGNED = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_POWER_OF_TEN = re.compile(r"[*x]10(?:\^|\*\*)[({]?([-+]?\d+)[)}]?")
_COMPLEX = re.compile(rf"(?P<real>[-+]?{_UNSIGNED}(?=[-+]|$))?(?:(?P<imag>[-+]?(?:{_UNSIGNED})?)\*?[ij])?")


@dataclass(frozen=True)
class PrintedNumber:
    """A printed number. `unit` is the worth of its last digit, so 0.50 says more than 0.5."""

    text: str
    value: Fraction
    unit: Fraction

    @property
    def digits(self) -> int:
        """How many are significant."""
        return len(str(abs(self.value) // self.unit))

    @property
    def window(self) -> tuple[Fraction, Fraction]:
        """The ends of the numbers that print like this one when rounded or truncated."""
        below = self.unit if self.value <= 0 else self.unit / 2
        above = self.unit if self.value >= 0 else self.unit / 2
        return self.value - below, self.value + above

    def distance(self, value: Fraction) -> float:
        """Relative, and below 1, so that one gross misprint cannot outvote other numbers.

        What rounding accounts for only breaks ties, so that a short number cannot outvote a long one.
        A lost sign is a common slip, and counts for less than its size.
        """
        low, high = self.window
        gaps = (max(low - x, x - high, Fraction(0)) + abs(x - self.value) / 1000 for x in (value, -value))
        as_printed, mirrored = (float(gap / ((abs(self.value) or 1) + gap)) for gap in gaps)
        return min(as_printed, mirrored + _LOST_SIGN)

    def admits(self, value: Fraction) -> bool:
        low, high = self.window
        return low < value < high or abs(value - self.value) <= self.unit / 2


@dataclass(frozen=True)
class Computed:
    """A recomputed number with a bound on its error, or a word, which has no `value`."""

    text: str
    value: Fraction | None = None
    error: Fraction = Fraction(0)

    @classmethod
    def of(cls, text: str, digits: int = 0) -> Self:
        """From the decimal of an enclosure, good to a unit of its last digit. "0" is whatever is below 10**-digits."""
        exponent = -digits if text == "0" else int(Decimal(text).as_tuple().exponent)
        return cls(text, Fraction(Decimal(text)), Fraction(10) ** exponent)

    def shortened(self, digits: int) -> str:
        """Return the text with at most this many significant digits, or one more if it lies half-way."""
        known = "" if self.value is None else "".join(map(str, Decimal(self.text).as_tuple().digits))
        digits += known[digits:].rstrip("0") == "5"  # the text is rounded, so the side is not known
        if len(known) <= digits:
            return self.text
        rounded = Context(prec=digits, rounding=ROUND_HALF_EVEN).create_decimal(self.text)
        return f"{rounded:f}" if -7 < rounded.adjusted() < digits else f"{rounded:e}".replace("e+", "e")


def read_number(value: object, blame: Blame) -> PrintedNumber:
    """Read a number from a file, or text such as "1.0974 × 10^-6"."""
    text = _compact(value)
    if isinstance(value, bool) or not re.fullmatch(rf"[-+]?{_UNSIGNED}", text):
        raise blame(
            f"{quoted(value)} is not a decimal number",
            "Write it as it was printed, such as -9.8461 or 2.10e-4.",
        )
    number = exact(text, blame)
    exponent = int(Decimal(text).as_tuple().exponent)
    return PrintedNumber(text.removeprefix("+").lower(), number, exact(f"1e{exponent}", blame))


def read_complex(value: object, blame: Blame) -> tuple[PrintedNumber | None, PrintedNumber | None]:
    """Return the real and the imaginary part, where each was printed. Of a ± pair, the upper one."""
    text = _compact(str(value).replace("±", "+")).replace("+/-", "+").replace("+-", "+")
    match = _COMPLEX.fullmatch(text)
    if not (text and match):
        raise blame(f"{quoted(value)} is not an eigenvalue", 'Write it like -0.25 or "-0.1076 ± 0.5779i".')
    imag = f"{match['imag']}1" if match["imag"] in ("", "+", "-") else match["imag"]
    real_part, imag_part = (read_number(part, blame) if part else None for part in (match["real"], imag))
    return real_part, imag_part


def _compact(value: object) -> str:
    return _POWER_OF_TEN.sub(r"e\1", "".join(typed_text(str(value)).split()))


def is_certain(printed: PrintedNumber | str, computed: Computed) -> bool:
    """Whether the verdict is the same for every number within the error."""
    if isinstance(printed, str) or computed.value is None:
        return True
    low, high = computed.value - computed.error, computed.value + computed.error
    verdicts = {compare(printed, Computed("", x))[0] for x in (low, high, min(max(printed.value, low), high))}
    return verdicts == {compare(printed, computed)[0]}


def compare(printed: PrintedNumber | str, computed: Computed) -> tuple[str, int | None]:
    """Return the verdict and, for numbers, how many of the printed digits hold.

    A number is close if it is within a relative 10**-CLOSE_DIGITS. Digits that lie below the error of
    the computed value are never said to agree.
    """
    if isinstance(printed, str):
        return AGREES if printed == computed.text else DIFFERS, None
    if computed.value is None:
        return DIFFERS, None
    if printed.admits(computed.value) and computed.error <= printed.unit / 2:
        return AGREES, printed.digits
    gap = max(abs(printed.value - computed.value), computed.error)
    digits = len(str(abs(computed.value) // gap)) - 1
    return CLOSE if digits >= CLOSE_DIGITS else DIFFERS, min(digits, printed.digits - 1)
