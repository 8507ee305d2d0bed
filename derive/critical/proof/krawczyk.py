"""Krawczyk's test: the proof that a box holds exactly one solution."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import cast

from flint import arb, arb_mat, arb_series

from derive.arithmetic.balls import UNDEFINED, coefficient
from derive.critical.systems.charts import Box
from derive.critical.systems.obstacles import Empty, Singular
from derive.critical.systems.system import System

FAILURES = (*UNDEFINED, Empty, Singular)
"""Everything that an evaluation on an unsuitable box may raise."""

_INFLATIONS = 4
_CONTRACTIONS = 24

BallFunction = Callable[[Box], Iterable[arb]]
"""As many smooth equations as unknowns. It takes series among the balls too."""


def on_balls(system: System) -> BallFunction:
    return partial(system.equations, system.problem.balls)


@dataclass(frozen=True)
class Root:
    """The only solution in `box`. It lies in `enclosure`, which is far smaller."""

    system: System
    box: Box
    enclosure: Box

    @cached_property
    def coordinates(self) -> list[arb]:
        """Every state and varied parameter, enclosed."""
        return self.system.chart.coordinates(self.enclosure)

    def is_same(self, other: Root) -> bool:
        """Whether two roots of one kind, perhaps in different charts, are one."""
        return self._holds(other) or other._holds(self)

    def _holds(self, other: Root) -> bool:
        return all(
            ball.contains(other.coordinates[i]) for i, ball in zip(self.system.chart.unknowns, self.box)
        )


def jacobian(equations: BallFunction, x: Box) -> arb_mat:
    """Return a matrix that encloses the Jacobian at every point of the balls x."""
    moved = ([*x[:j], cast(arb, arb_series([x[j], 1], prec=2)), *x[j + 1 :]] for j in range(len(x)))
    return arb_mat([[coefficient(value, 1) for value in equations(point)] for point in moved]).transpose()


def column(values: Iterable[arb]) -> arb_mat:
    return arb_mat([[value] for value in values])


def _finite(vector: arb_mat) -> list[arb]:
    if not all(value.is_finite() for value in vector.entries()):
        raise ArithmeticError
    return vector.entries()


def newton_step(slopes: arb_mat, values: Iterable[arb]) -> list[arb]:
    """Return an approximation of slopes**-1 values."""
    return _finite(slopes.mid().solve(column(values).mid(), algorithm="approx").mid())


def krawczyk_image(equations: BallFunction, box: Box) -> list[arb]:
    """Return K = m - C F(m) + (1 - C J(box))(box - m), which holds every solution in the box.

    If K lies in the interior of the box, the box holds exactly one solution, and J is regular on it.
    The box must have passed `survey`.
    """
    slopes, centre = jacobian(equations, box), [ball.mid() for ball in box]
    identity, offsets = arb_mat(len(box), len(box), 1), column(arb(0, ball.rad()) for ball in box)
    inverse = slopes.mid().solve(identity, algorithm="approx").mid()
    return _finite(
        column(centre) - inverse * column(equations(centre)) + (identity - inverse * slopes) * offsets
    )


def is_interior(image: Sequence[arb], box: Box) -> bool:
    return all(ball.contains_interior(inner) for ball, inner in zip(box, image))


def unique_in(system: System, box: Box) -> Root | None:
    """Return the one solution in a box around the given one, if it can be proved that there is exactly one."""
    try:
        for _ in range(_INFLATIONS):
            system.survey(box, bounded=False)
            image = krawczyk_image(on_balls(system), box)
            if is_interior(image, box):
                return Root(system, box, image)
            if all(inner.rad() > ball.rad() for ball, inner in zip(box, image)):
                break
            box = [ball.union(arb(inner.mid(), 2 * inner.rad())) for ball, inner in zip(box, image)]
            box = [arb(ball.mid(), ball.rad() * 1.125) for ball in box]
    except FAILURES:
        pass
    return None


def isolate(system: System, box: Box) -> Root | None:
    """As `unique_in`, with a tight enclosure."""
    if (root := unique_in(system, box)) is None:
        return None
    enclosure = root.enclosure
    # Far below the smallest box that is ever searched, so that duplicates can be recognised.
    enough = [min(ball.rad() / 2**30, (1 + abs(ball).mid()) / 2**120) for ball in root.box]
    try:
        for _ in range(_CONTRACTIONS):
            if all(ball.rad() <= radius for ball, radius in zip(enclosure, enough)):
                break
            before, image = enclosure, krawczyk_image(on_balls(system), enclosure)
            enclosure = [
                new if old.contains(new) else new.intersection(old) for old, new in zip(before, image)
            ]
            if not any(new.rad() < old.rad() * 0.9 for old, new in zip(before, enclosure)):
                break
    except FAILURES:
        return None
    return Root(system, root.box, enclosure)
