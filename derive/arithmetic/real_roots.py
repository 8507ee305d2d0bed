"""Every real root of a polynomial whose coefficients are balls.

Arb's own root finder gives up on multiple roots, which the minors of symmetric models have.
"""

from __future__ import annotations

from itertools import pairwise
from typing import Any

from flint import arb, ctx


def real_roots(polynomial: Any) -> list[Any]:
    """Return balls, in rising order, outside which the polynomial has no real root.

    The leading coefficient must exclude zero. Between two roots of the derivative the polynomial is
    monotonic, so a change of sign there is one simple root. A ball on which the derivative vanishes too
    holds a multiple root, several roots or none.
    """
    *lower, leading = polynomial.coeffs()
    if not lower:
        return []
    bound = (2 + 2 * max(abs(c / leading).upper() for c in lower)).upper()  # beyond Cauchy's
    roots, stretches = [], [-bound]
    for turn in real_roots(polynomial.derivative()):
        if polynomial(turn).contains(0):
            roots.append(turn := _with_signed_ends(polynomial, turn))
        stretches += [turn.lower(), turn.upper()]
    for low, high in list(pairwise([*stretches, bound]))[::2]:
        if low < high and polynomial(low) * polynomial(high) < 0:
            roots.append(_bisected(polynomial, low, high))
    return _merged(roots)


def _bisected(polynomial: Any, low: Any, high: Any) -> Any:
    rising = polynomial(high) > 0
    if low < 0 < high and polynomial(arb(0)).contains(0):  # halving would never reach it
        return _with_signed_ends(polynomial, arb(0))
    while low < (middle := ((low + high) / 2).mid()) < high:
        value = polynomial(middle)
        if value.contains(0):
            return _with_signed_ends(polynomial, middle)
        low, high = (low, middle) if (value > 0) == rising else (middle, high)
    return low.union(high)


def _with_signed_ends(polynomial: Any, ball: Any) -> Any:
    """Widen a ball until the polynomial's sign is known at both of its ends."""
    radius = ball.rad() + (abs(ball.mid()) if ball.mid() != 0 else arb(2) ** -ctx.prec) * arb(2) ** -ctx.prec
    while radius.is_finite():
        ball = arb(ball.mid(), radius)
        if not (polynomial(ball.lower()).contains(0) or polynomial(ball.upper()).contains(0)):
            break
        radius *= 16
    return ball


def _merged(balls: list[Any]) -> list[Any]:
    merged: list[Any] = []
    for ball in sorted(balls, key=lambda ball: ball.lower()):
        if merged and merged[-1].overlaps(ball):
            ball = merged.pop().union(ball)
        merged.append(ball)
    return merged
