"""Derivatives of (exp(x) - 1)/x and sin(x)/x on arrays, in mpmath and on balls."""

from collections.abc import Sequence

from derive.arithmetic.types import S


def guard_bits(order: int, magnitude: int) -> int:
    """The bits that `quotient_derivatives` loses to cancellation, where |x| is about 2**magnitude."""
    return 10 + (order + 1) * (order.bit_length() + max(0, -magnitude))


def quotient_derivatives(x: S, order: int, numerator: S, cycle: Sequence[S]) -> list[S]:
    """Return q, q', ... up to `order` for q = g(x)/x, x not 0. `cycle` repeats through g', g'', ...

    Differentiating x q = g gives x q(k) + k q(k-1) = g(k).
    """
    values = [numerator / x]
    for k in range(1, order + 1):
        values.append((cycle[(k - 1) % len(cycle)] - k * values[-1]) / x)
    return values
