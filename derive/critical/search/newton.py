"""Newton's method with balls as long floats. It proposes; Krawczyk's test decides."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from math import inf

from flint import arb, arb_mat

from derive.critical.proof.krawczyk import FAILURES, BallFunction, newton_step
from derive.critical.systems.charts import Box

_STEPS, _SHORTENINGS = 25, 4
_RUNAWAY = 1e8  # scales
_FAST = 1e-3  # while steps shrink so much, the old derivatives serve


def newton(
    equations: BallFunction,
    slopes_at: Callable[[Box], arb_mat],
    x: Box,
    scales: Sequence[float],
    tolerance: float,
) -> tuple[list[arb], float]:
    """Return where the method ends, and its last correction relative to the scales. Each step is damped until
    the correction shrinks. Where the derivatives are singular, the correction is taken as the residual.
    """

    def size(step: Box) -> float:
        return max(abs(float(change)) / scale for change, scale in zip(step, scales))

    x, slopes, length = [value.mid() for value in x], None, inf
    values = list(equations(x))
    for _ in range(_STEPS):
        slopes = slopes_at(x) if slopes is None else slopes
        try:
            length = size(step := newton_step(slopes, values))
        except ZeroDivisionError:
            return x, max(abs(float(value)) for value in values) ** 0.5
        if length < tolerance:
            return [(value - change).mid() for value, change in zip(x, step)], length
        for shortening in range(_SHORTENINGS + 1 if length < _RUNAWAY else 0):
            trial = [(value - change / 3**shortening).mid() for value, change in zip(x, step)]
            with suppress(*FAILURES):
                if (following := size(newton_step(slopes, values := list(equations(trial))))) < length:
                    break
        else:
            break
        x, slopes = trial, slopes if following < _FAST * length else None
    return x, length
