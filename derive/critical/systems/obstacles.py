"""What ball arithmetic can say of a box: that it holds no solution, or what stands in the way of a proof."""

from __future__ import annotations

from collections.abc import Callable
from enum import Enum

from flint import arb

from derive.critical.problem import ModelAt, Problem


class Obstacle(Enum):
    DIVISION = "the equations divide by zero or leave their domain here"
    SWITCH = "a switch in the equations lies here, and no proof is claimed across one"
    EDGE = "the edge of the equations' domain lies here, and no proof is claimed on it"
    NOT_REGULAR = "solutions here could not be isolated: they are degenerate, or too close to tell apart"
    NOT_ISOLATED = "the condition holds identically here, so solutions are not isolated"
    UNFINISHED = "the search stopped before this was settled"


class Empty(Exception):
    """The box is proved to hold no solution."""


class Singular(Exception):
    """Nothing is known about the box, because a formula may not be smooth on it."""

    def __init__(self, obstacle: Obstacle) -> None:
        self.obstacle = obstacle


def boundary_in(problem: Problem, at: ModelAt[arb]) -> Obstacle | None:
    """Return what these balls may meet of the switches and the domain as written. Raise Empty outside the domain.

    An exact zero counts too, unless the quantity uses no state and no varied parameter.
    """
    code, size = at.code, problem.size

    def quantities(name: str) -> list[arb]:
        return getattr(code, name)(code.zero, at.y, at.p) if code.USES[name] else []

    def meets(name: str, values: list[arb], touches: Callable[[arb], bool]) -> bool:
        return any(
            touches(value)
            and (not value.is_exact() or any(i < size or i - size in problem.varied for i in uses))
            for value, uses in zip(values, code.USES[name])
        )

    margins = quantities("margins")
    if any(margin < 0 for margin in margins):
        raise Empty
    if problem.side:
        return None
    if meets("switches", quantities("switches"), lambda switch: switch.contains(0)) or meets(
        "staircases", quantities("staircases"), lambda x: not x.is_finite() or x.contains_integer()
    ):
        return Obstacle.SWITCH
    return Obstacle.EDGE if meets("margins", margins, lambda margin: margin.contains(0)) else None
