"""What ball arithmetic can say of a box: that it holds no solution, or what stands in the way of a proof."""

from collections.abc import Callable
from enum import Enum

from flint import arb

from derive.critical.problem import ModelAt, Problem
from derive.critical.systems.tree_check import is_clear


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
    """Return what these balls may meet of the switches and the domain as written. Raise Empty outside the domain."""
    code = at.code

    def quantities(name: str) -> list[arb]:
        return getattr(code, name)(code.zero, at.y, at.p) if code.USES[name] else []

    def met(name: str, values: list[arb], touches: Callable[[arb], bool]) -> list[bool]:
        """Return for each quantity that touches its boundary whether it may be constant."""
        return [
            value.is_exact() or not problem.moves(uses)
            for value, uses in zip(values, code.USES[name])
            if touches(value)
        ]

    margins = quantities("margins")
    if any(margin < 0 for margin in margins):
        raise Empty
    switches = met("switches", quantities("switches"), lambda switch: switch.contains(0))
    switches += met(
        "staircases", quantities("staircases"), lambda x: not x.is_finite() or x.contains_integer()
    )
    touching = switches + met("margins", margins, lambda margin: margin.contains(0))
    if problem.side:
        return None
    # A constant zero, as in max(0, x)^1.5 for x < 0, is harmless. The exact zero of an eliminated state is not.
    box = dict(zip(problem.names, problem.coordinates(at)))
    if touching and not (all(touching) and is_clear(problem.model, box)):
        return Obstacle.SWITCH if switches else Obstacle.EDGE
    return Obstacle.EDGE if any(divisor.contains(0) for divisor in quantities("divisors")) else None
