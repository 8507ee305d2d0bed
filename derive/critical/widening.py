"""Making room in a box for a value that a user named."""

from fractions import Fraction

from derive.model.model import Range


def widened(ends: Range, value: Fraction) -> Range:
    """Return a range that holds `value` with room to spare."""
    low, high = ends
    if low < value < high:
        return ends
    margin = max(abs(value) / 10, (high - low) / 100 * (value in (0, low, high)))
    return (value - margin, high) if value <= low else (low, value + margin)
