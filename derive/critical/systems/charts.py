"""Charts: the unknowns in which equilibria are sought, from one state to all states and parameters."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from flint import arb

from derive.arithmetic.balls import UNDEFINED
from derive.arithmetic.jets import taylor
from derive.arithmetic.linear import Vector
from derive.codegen.kernel import divide
from derive.critical.problem import Code, ModelAt, Problem


class Empty(Exception):
    """The box is proved to hold no solution."""


class Singular(Exception):
    """Nothing is known about the box, because a formula is not smooth on it. The argument says why."""


DIVISION = "the equations divide by zero or leave their domain here"
SWITCH = "a switch in the equations lies here, and no proof is claimed across one"


class Guard:
    """Solves factor * (constant + slope * x) = 0 on balls, and notes what that says about the whole box."""

    def __init__(self, ranges: Sequence[Any]) -> None:
        self._ranges = ranges
        self._empty = self._singular = False

    def solve(self, coordinate: int, constant: Any, slope: Any, factor: Any) -> Any:
        allowed = self._ranges[coordinate]
        if factor.contains(0):
            self._singular = True
        elif allowed is not None and not (constant + slope * allowed).contains(0):
            self._empty = True  # this also disposes of poles, where only the slope vanishes
        elif (value := -constant / slope).is_finite():
            if allowed is None:
                return value
            if value.overlaps(allowed):
                return value if allowed.contains(value) else value.intersection(allowed)
            self._empty = True
        else:
            self._singular = True
        return arb.nan() if allowed is None else allowed

    def check(self) -> None:
        """Raise the verdict so far. One singular step can feed any other, so it voids them all."""
        if self._singular:
            raise Singular(DIVISION)
        if self._empty:
            raise Empty


@dataclass(frozen=True)
class Chart:
    """`reduced`: eliminated states are computed from the `kept`. `solved`: that coordinate, a parameter, is too."""

    problem: Problem
    kept: tuple[int, ...]
    reduced: bool
    solved: int | None = None

    @cached_property
    def unknowns(self) -> tuple[int, ...]:
        """The coordinates that are not computed from others."""
        parameters = range(self.problem.size, len(self.problem.names))
        return (*self.kept, *(index for index in parameters if index != self.solved))

    @property
    def is_scalar(self) -> bool:
        """Whether equilibria are the zeros of one function f of one state."""
        return len(self.kept) == 1

    def unknowns_at(self, site: ModelAt) -> Vector:
        coordinates = self.problem.coordinates(site)
        return [coordinates[index] for index in self.unknowns]

    def lift(
        self, code: Code, x: Sequence[Any], guard: Guard | None = None, derivatives_only: bool = False
    ) -> tuple[ModelAt, Vector]:
        """Return the site at these unknowns, and what must vanish there for it to be an equilibrium.

        With `derivatives_only`, a parameter that no derivative depends on is not solved for.
        """
        problem, count = self.problem, len(self.kept)
        varied = list(x[count : len(self.unknowns)])
        if self.solved is not None:
            varied.insert(self.solved - problem.size, code.zero)
        p = problem.parameters(code, varied)
        if not self.reduced:
            site = ModelAt(code, list(x[:count]), p)
            return site, site.rates()
        solve: Callable[..., Any] = guard.solve if guard else divide
        y = code.steady(x[:count], p, solve)
        if guard:
            guard.check()
        if self.solved is None:
            return ModelAt(code, y, p), code.residuals(y, p)
        index = problem.varied[self.solved - problem.size]
        if not (derivatives_only and index in code.ADDITIVE):
            p[index] = solve(self.solved, *_affine_parts(code, y, p, index), code.zero + 1)
        if guard:
            guard.check()
        return ModelAt(code, y, p), []


def _affine_parts(code: Code, y: Vector, p: Vector, index: int) -> Vector:
    """Return f and its slope in one parameter, where that parameter is zero."""
    paths = [[code.zero, code.zero + 1] if j == index else [value] for j, value in enumerate(p)]
    return taylor(lambda values: code.residuals(y, values), paths)[0]


def charts(problem: Problem, solvable: int = 2) -> list[Chart]:
    """Return the charts, smallest first. Each covers the places where the one before divides by zero.

    Only the first `solvable` parameters may be solved for.
    """
    code, everything = problem.balls, tuple(range(problem.size))
    found = [Chart(problem, everything, reduced=False)]
    if everything != code.KEPT:
        found.insert(0, Chart(problem, code.KEPT, reduced=True))
    for position, index in enumerate(problem.varied[:solvable]):
        if index in code.SOLVABLE and _moves_equilibria(problem, index):
            return [Chart(problem, code.KEPT, reduced=True, solved=problem.size + position), *found]
    return found


def _moves_equilibria(problem: Problem, index: int) -> bool:
    """Whether f's slope in a parameter is non-zero somewhere. A washout gain's cancels identically."""
    code = problem.balls
    for share in (arb(2).log(), -1 / arb.pi()):
        kept, *varied = (
            share if (ends := code.ranges[i]) is None else ends.mid() + share * ends.rad()
            for i in (*code.KEPT, *range(problem.size, len(problem.names)))
        )
        p = problem.parameters(code, varied)
        try:
            if not _affine_parts(code, code.steady([kept], p, divide), p, index)[1].contains(0):
                return True
        except UNDEFINED:
            continue
    return False
