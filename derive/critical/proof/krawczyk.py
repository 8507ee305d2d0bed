"""Krawczyk's test: the proof that a box holds exactly one solution."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

from flint import arb, arb_mat, arb_series

from derive.arithmetic.balls import UNDEFINED
from derive.arithmetic.linear import Vector
from derive.critical.systems.charts import Empty, Singular
from derive.critical.systems.system import Box, System

FAILURES = (*UNDEFINED, Empty, Singular)
"""Everything that an evaluation on an unsuitable box may raise."""

_INFLATIONS = 4
_GRACE_SECONDS = 3  # to finish a proof that is under way
_NEWTON_STEPS = 24


class Equations(Protocol):
    """As many smooth equations as unknowns."""

    def values(self, x: Sequence[Any]) -> Vector: ...


@dataclass(frozen=True)
class OnBalls:
    """A defining system, evaluated in Arb."""

    system: System

    def values(self, x: Sequence[Any]) -> Vector:
        return list(self.system.equations(self.system.chart.problem.balls, x))

    def check_smooth(self, box: Box) -> None:
        self.system.survey(box, bounded=False)


@dataclass(frozen=True)
class Root:
    """The only solution in `box`. It lies in `enclosure`, which is far smaller."""

    system: System
    box: Box
    enclosure: Box

    @cached_property
    def coordinates(self) -> Vector:
        """Every state and varied parameter, enclosed."""
        problem = self.system.chart.problem
        return problem.coordinates(self.system.chart.lift(problem.balls, self.enclosure)[0])

    def is_same(self, other: Root) -> bool:
        """Whether two roots of one kind, perhaps in different charts, are one."""
        return self._holds(other) or other._holds(self)

    def _holds(self, other: Root) -> bool:
        return all(
            ball.contains(other.coordinates[i]) for i, ball in zip(self.system.chart.unknowns, self.box)
        )


def coefficient(value: Any, order: int) -> Any:
    """A coefficient of a series, or of a ball, which an equation gives where it is constant."""
    return value[order] if type(value) is arb_series else arb(0) if order else value


def jacobian(equations: Equations, x: Sequence[Any]) -> Any:
    """Return a matrix that encloses the Jacobian at every point of the balls x."""
    columns = [equations.values([*x[:j], arb_series([x[j], 1], prec=2), *x[j + 1 :]]) for j in range(len(x))]
    return arb_mat([[coefficient(value, 1) for value in column] for column in columns]).transpose()


def _column(values: Sequence[Any]) -> Any:
    return arb_mat([[value] for value in values])


def _approximate_inverse(matrix: Any) -> Any:
    size = matrix.nrows()
    return matrix.mid().solve(arb_mat(size, size, 1), algorithm="approx").mid()


def krawczyk_image(equations: Equations, box: Box) -> Vector:
    """Return K = m - C F(m) + (1 - C J(box))(box - m), which holds every solution in the box.

    If K lies in the interior of the box, the box holds exactly one solution, and J is regular on it.
    The box must have passed `check_smooth`.
    """
    slopes, centre = jacobian(equations, box), [ball.mid() for ball in box]
    inverse, offsets = _approximate_inverse(slopes), _column([arb(0, ball.rad()) for ball in box])
    identity = arb_mat(len(box), len(box), 1)
    image = (
        _column(centre)
        - inverse * _column(equations.values(centre))
        + (identity - inverse * slopes) * offsets
    )
    if not all(ball.is_finite() for ball in image.entries()):
        raise ArithmeticError
    return image.entries()


def unique_in(equations: OnBalls, box: Box) -> tuple[Box, Box] | None:
    """Return a box around the given one that holds exactly one solution, and an enclosure of it; or None."""
    try:
        for _ in range(_INFLATIONS):
            equations.check_smooth(box)
            image = krawczyk_image(equations, box)
            if all(ball.contains_interior(inner) for ball, inner in zip(box, image)):
                return box, image
            if all(inner.rad() > ball.rad() for ball, inner in zip(box, image)):
                break
            box = [ball.union(arb(inner.mid(), 2 * inner.rad())) for ball, inner in zip(box, image)]
            box = [arb(ball.mid(), ball.rad() * 1.125) for ball in box]
    except FAILURES:
        pass
    return None


def isolate(system: System, box: Box) -> Root | None:
    """Prove that there is exactly one solution in or near the box, and enclose it tightly."""
    equations = OnBalls(system)
    proof = unique_in(equations, box)
    if proof is None:
        return None
    box, enclosure = proof
    # Far below the smallest box that is ever searched, so that duplicates can be recognised.
    enough = [min(ball.rad() / 2**30, (1 + abs(ball).mid()) / 2**120) for ball in box]
    try:
        for _ in range(_NEWTON_STEPS):
            if all(ball.rad() <= radius for ball, radius in zip(enclosure, enough)):
                break
            before, image = enclosure, krawczyk_image(equations, enclosure)
            enclosure = [
                new if old.contains(new) else new.intersection(old) for old, new in zip(before, image)
            ]
            if not any(new.rad() < old.rad() * 0.9 for old, new in zip(before, enclosure)):
                break
    except FAILURES:
        return None
    return Root(system, box, enclosure)


def newton_step(slopes: Any, values: Sequence[Any]) -> Vector:
    """Return an approximation of slopes**-1 values."""
    step = slopes.mid().solve(_column(values).mid(), algorithm="approx").mid().entries()
    if not all(value.is_finite() for value in step):
        raise ArithmeticError
    return step


def converge(
    system: System, x: Sequence[Any], scales: Sequence[float], deadline: float
) -> tuple[Root | None, Vector | None]:
    """Run Newton's method from a floating-point guess, and prove what it finds.

    Returns the root, and the place that the method tends to. A place with no root is a solution that is not regular.
    """
    equations, x = OnBalls(system), [value.mid() for value in x]
    size, slopes = 1.0, None
    try:
        for _ in range(_NEWTON_STEPS):
            slopes = jacobian(equations, x) if slopes is None else slopes
            step = newton_step(slopes, equations.values(x))
            x = [(value - change).mid() for value, change in zip(x, step)]
            before, size = size, max(float(abs(change)) / scale for change, scale in zip(step, scales))
            if not 2.0**-120 < size < 10 or time.monotonic() > deadline + _GRACE_SECONDS:
                break
            if size > before / 1000:  # otherwise the old derivatives serve
                slopes = None
    except ZeroDivisionError:
        return None, x if _nearly_vanish(equations, x) else None
    except FAILURES:
        return None, None
    if not size < 1e-6:
        return None, None
    radius = max(16 * size, 2.0**-90)
    return isolate(system, [arb(value, radius * scale) for value, scale in zip(x, scales)]), x


def _nearly_vanish(equations: Equations, x: Sequence[Any]) -> bool:
    try:
        return all(abs(value) < 1e-12 for value in equations.values(x))
    except FAILURES:
        return False
