"""Every real root of a polynomial whose coefficients are balls.

Arb's own root finder gives up on multiple roots, which the minors of symmetric models have. Signs are
taken one ball at a time, since the product of two balls that exclude zero may hold it.
"""

from flint import arb, arb_poly, ctx

Interval = tuple[arb, arb]  # its ends are exact


def real_roots(polynomial: arb_poly) -> list[arb]:
    """Return balls, in rising order, outside which no polynomial with such coefficients has a real root.

    A ball may hold a multiple root, several roots or none, unless `changes_sign` says more. If the
    leading coefficient holds zero, the one ball is the whole line.
    """
    *lower, leading = polynomial.coeffs() or [arb(0)]
    bound = 2 + 2 * sum(c.abs_upper() for c in lower) / leading.abs_lower()  # beyond Cauchy's
    if not (_sign(leading) and bound.is_finite()):
        return [arb(0, "inf")]
    balls: list[arb] = []
    for low, high in _enclosures(polynomial, bound.upper()):
        ball = low.union(high)
        while balls and balls[-1].overlaps(ball):
            ball = balls.pop().union(ball)
        balls.append(ball)
    return balls


def changes_sign(polynomial: arb_poly, ball: arb) -> bool:
    """Whether the signs at the ball's ends are known to differ, which proves a root between them."""
    return _sign(polynomial(ball.lower())) * _sign(polynomial(ball.upper())) < 0


def _sign(value: arb) -> int:
    """Return 0 for any ball that may be zero."""
    return (value > 0) - (value < 0)


def _enclosures(polynomial: arb_poly, bound: arb) -> list[Interval]:
    """Cover the roots within ±bound. Between the turns, where the derivative may vanish, there is one at most."""
    if polynomial.degree() < 1:
        return [] if _sign(polynomial[0]) else [(-bound, bound)]
    pieces, start = [], -bound
    for low, high in _enclosures(polynomial.derivative(), bound):
        pieces += _monotonic(polynomial, start, low) if start < low else []
        if not _sign(polynomial(low.union(high))):
            pieces.append((low, high))
        start = high
    return pieces + _monotonic(polynomial, start, bound)


def _monotonic(polynomial: arb_poly, low: arb, high: arb) -> list[Interval]:
    """Cover the root, if there may be one, in a stretch where the polynomial is monotonic."""
    first, last = _sign(polynomial(low)), _sign(polynomial(high))
    if first and first == last:
        return []
    doubt, sign = high if first else low, first and last
    while sign:
        doubt = arb(0) if low < 0 < high else ((low + high) / 2).mid()  # halving would never reach zero
        if not low < doubt < high:
            return [(low, high)]
        if sign := _sign(polynomial(doubt)):
            low, high = (doubt, high) if sign == first else (low, doubt)
    return [(_first_signed(polynomial, doubt, low), _first_signed(polynomial, doubt, high))]


def _first_signed(polynomial: arb_poly, start: arb, end: arb) -> arb:
    """Step from `start` until the sign is known to be that at `end`, which leaves no root between the two."""
    wanted, unit = _sign(polynomial(end)), arb(2) ** -ctx.prec
    step = _sign(end - start) * unit * (unit if start.is_zero() else abs(start))
    while wanted and _sign(end - (point := (start + step).mid())) * _sign(step) > 0:
        if _sign(polynomial(point)) == wanted:
            return point
        step = (16 * step).mid()
    return end
