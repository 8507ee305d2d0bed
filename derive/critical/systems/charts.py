"""Charts: the unknowns in which equilibria are sought, from one state to all states and parameters."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from flint import arb

from derive.arithmetic.balls import UNDEFINED
from derive.arithmetic.jets import taylor
from derive.arithmetic.types import S
from derive.codegen.kernel import divide
from derive.critical.problem import Code, ModelAt, Problem
from derive.critical.systems.obstacles import Empty, Obstacle, Singular, boundary_in

Box = Sequence[arb]
"""A ball for each unknown."""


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

    @property
    def extents(self) -> Box | None:
        """The problem's box in the unknowns, if each has a range."""
        balls = [ball for index in self.unknowns if (ball := self.problem.box[index]) is not None]
        return balls if len(balls) == len(self.unknowns) else None

    def coordinates(self, x: Box) -> list[arb]:
        """Return every state and varied parameter."""
        return self.problem.coordinates(self.lift(self.problem.balls, x)[0])

    def lift(
        self,
        code: Code[S],
        x: Sequence[S],
        solve: Callable[[int, S, S, S], S] = divide,
        check: Callable[[], None] = lambda: None,
        derivatives_only: bool = False,
    ) -> tuple[ModelAt[S], list[S]]:
        """Return the model at these unknowns, and what must vanish there for it to be an equilibrium.

        With `derivatives_only`, a parameter that no derivative depends on is not solved for.
        """
        problem, count = self.problem, len(self.kept)
        varied = list(x[count : len(self.unknowns)])
        if self.solved is not None:
            varied.insert(self.solved - problem.size, code.zero)
        p = problem.parameters(code, varied)
        if not self.reduced:
            at = ModelAt(code, list(x[:count]), p)
            return at, at.rates()
        y = code.steady(x[:count], p, solve)
        check()
        if self.solved is None:
            return ModelAt(code, y, p), code.residuals(y, p)
        index = problem.varied[self.solved - problem.size]
        if not (derivatives_only and index in code.ADDITIVE):
            constant, slope = _affine_parts(code, y, p, index)
            p[index] = solve(self.solved, constant, slope, code.zero + 1)
        check()
        return ModelAt(code, y, p), []

    def enclose(self, box: Box, bounded: bool) -> tuple[ModelAt[arb], list[arb]]:
        """As `lift`, with every division checked. Raises Empty or Singular.

        With `bounded`, equilibria outside the problem's ranges do not count.
        """
        problem, code = self.problem, self.problem.balls
        divisions = _Divisions(problem.box if bounded else [None] * len(problem.names), code.NESTED)
        with suppress(Singular, *UNDEFINED):
            return self.lift(code, box, divisions.solve, divisions.check)
        # The failure itself proves nothing, but what is known without it may lie outside the domain.
        known = divisions.known() | dict(zip(self.unknowns, box))
        obstacle = boundary_in(problem, problem.at(code, list(known.values())))
        raise Singular(obstacle or Obstacle.DIVISION)


class _Divisions:
    """Solves factor * (constant + slope * x) = 0 on balls, and notes what that says about the whole box.

    Where it cannot divide, it gives x's whole range, which still holds every equilibrium. But the division
    of a nested state is part of other formulas too, so its failure voids them all.
    """

    def __init__(self, ranges: Sequence[arb | None], nested: Sequence[int]) -> None:
        self._allowed = [arb.nan() if allowed is None else allowed for allowed in ranges]
        self._nested = nested
        self._solved: dict[int, arb] = {}
        self._empty = self._singular = self._void = False

    def solve(self, coordinate: int, constant: arb, slope: arb, factor: arb) -> arb:
        allowed, divides = self._allowed[coordinate], not factor.contains(0)
        if divides and not (constant + slope * allowed).contains(0):
            self._empty = True  # this also disposes of poles, where only the slope vanishes
        elif not (divides and (value := -constant / slope).is_finite()):
            self._singular = True
            self._void |= coordinate in self._nested
        elif value.overlaps(allowed):
            self._solved[coordinate] = value if allowed.contains(value) else value.intersection(allowed)
        else:
            self._empty = True
        return self._solved.get(coordinate, allowed)

    def check(self) -> None:
        if self._empty and not self._void:
            raise Empty
        if self._singular:
            raise Singular(Obstacle.DIVISION)

    def known(self) -> dict[int, arb]:
        """Return an enclosure of each coordinate, in order."""
        return dict(enumerate(self._allowed)) | ({} if self._void else self._solved)


def _affine_parts(code: Code[S], y: list[S], p: list[S], index: int) -> list[S]:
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
            share if (ends := problem.box[i]) is None else ends.mid() + share * ends.rad()
            for i in (*code.KEPT, *range(problem.size, len(problem.names)))
        )
        p = problem.parameters(code, varied)
        with suppress(*UNDEFINED):
            if not _affine_parts(code, code.steady([kept], p, divide), p, index)[1].contains(0):
                return True
    return False
