"""Defining systems: as many equations as unknowns, in any arithmetic. Each kind of point has a subclass."""

from __future__ import annotations

import importlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar, Self

from flint import arb

from derive.arithmetic.balls import UNDEFINED
from derive.arithmetic.linear import Pivot
from derive.arithmetic.types import S
from derive.critical.problem import Code, ModelAt, Problem
from derive.critical.systems.charts import Box, Chart, charts
from derive.critical.systems.obstacles import Empty, Obstacle, Singular, boundary_in
from derive.kinds import KINDS

EQUILIBRIUM = "equilibrium"

# Units of work, for one evaluation on balls.
_WORK_PER_CALL, _WORK_PER_OPERATION = 8e-6, 3e-7


@dataclass
class Classification:
    """`kind` is None for a root that is no critical point, such as a zero of l1 among neutral saddles."""

    kind: str | None
    coefficients: dict[str, arb] = field(default_factory=dict)
    criticality: str | None = None
    notes: list[str] = field(default_factory=list)
    settled: bool = True  # False if more precision might say more

    def doubt(self, note: str) -> None:
        self.notes.append(note)
        self.settled = False


class Undecided(Exception):
    """The kind itself hangs on a sign that this precision does not settle."""


@dataclass(frozen=True)
class System:
    """Equilibrium. A subclass adds the conditions of its kind, and perhaps unknowns after the chart's.

    Near a point, `pivot` fixes how null vectors are computed, so that every evaluation is of one and the same
    function, and `pinned` has the components that fix an eigenvector's length and phase.
    """

    kind: ClassVar[str] = EQUILIBRIUM
    solvable: ClassVar[int] = 2  # how many of the varied parameters, from the first, a chart may solve for
    effort: ClassVar[float] = 0  # of its conditions, in Jacobians with their characteristic polynomials

    chart: Chart
    pivot: Pivot | None = None
    pinned: tuple[tuple[int, float], ...] = ()

    @classmethod
    def in_each_chart(cls, problem: Problem) -> list[Self]:
        return [cls(chart) for chart in charts(problem, cls.solvable)]

    @property
    def problem(self) -> Problem:
        return self.chart.problem

    @property
    def by_eigenvector(self) -> bool:
        """Whether determinants would cancel hundreds of digits. The critical eigenvector is then an unknown."""
        size = self.problem.size
        return size > 16 or (size > 8 and len(self.chart.kept) > 2)

    @property
    def is_global(self) -> bool:
        """Whether the system is valid on the whole box, and not only near one point."""
        return True

    @property
    def weaker(self) -> System:
        """For a system that is not global, a global one that all of its solutions solve."""
        return System(self.chart)

    def near(self, at: ModelAt[arb], extra: Box = ()) -> tuple[Self, list[arb]]:
        """Return the system made valid near an approximate solution, and its unknowns there."""
        coordinates = self.problem.coordinates(at)
        return self._localised(at, [*(coordinates[index] for index in self.chart.unknowns), *extra])

    def _localised(self, at: ModelAt[arb], x: list[arb]) -> tuple[Self, list[arb]]:
        return self, x

    def equations(self, code: Code[S], x: Sequence[S]) -> Iterator[S]:
        """Yield the equations' values, the cheap ones first."""
        at, residuals = self.chart.lift(code, x, derivatives_only=True)
        yield from self._balances(residuals)
        yield from self.conditions(at, x)

    def _balances(self, residuals: list[S]) -> list[S]:
        return residuals

    def conditions(self, at: ModelAt[S], x: Sequence[S]) -> Iterable[S]:
        """Return the equations that the kind adds to those of an equilibrium."""
        return ()

    def eigenvector(self, at: ModelAt[S], x: Sequence[S]) -> list[S]:
        pinned, free = dict(self.pinned), iter(x[len(self.chart.unknowns) :])
        return [at.code.zero + pinned[i] if i in pinned else next(free) for i in range(len(at.y))]

    def classify(self, at: ModelAt[arb], x: Box) -> Classification:
        """Settle side conditions and coefficients on the enclosure of a root. May raise Undecided."""
        try:
            result = self._identified(at, x)
        except UNDEFINED:
            raise Undecided from None
        try:
            if result.kind == self.kind:
                self._add_coefficients(result, at)
        except UNDEFINED:
            result.doubt("its normal form is undecided: another eigenvalue may be critical or resonant")
        return result

    def _identified(self, at: ModelAt[arb], x: Box) -> Classification:
        return Classification(self.kind)

    def _add_coefficients(self, result: Classification, at: ModelAt[arb]) -> None:
        return None

    def survey(self, box: Box, bounded: bool) -> None:
        """Evaluate on balls. Raise Empty if the box holds no solution, or Singular if it is not smooth.

        With `bounded`, solutions outside the problem's ranges do not count. Series may be evaluated only
        on a box that passed: Arb takes a zero series times an undefined one for zero.
        """
        at, residuals = self.chart.enclose(box, bounded)
        smooth = _all_may_vanish(self._balances(residuals))
        obstacle = boundary_in(self.problem, at)
        if obstacle is Obstacle.SWITCH:  # across it, derivatives exclude nothing
            raise Singular(obstacle)
        try:
            if not bounded:  # a proof also needs the model itself to be smooth there
                smooth &= all(entry.is_finite() for entry in at.entries.values())
            elif smooth and self._is_other_kind(at):
                raise Empty
            smooth &= _all_may_vanish(self.conditions(at, box))
        except UNDEFINED:
            smooth = False
        if obstacle or not smooth:
            raise Singular(obstacle or Obstacle.DIVISION)

    def _is_other_kind(self, at: ModelAt[arb]) -> bool:
        """Whether no root on these balls can be a critical point."""
        return False

    @cached_property
    def work(self) -> float:
        """The work of one evaluation on balls, estimated from sizes."""
        code, size = self.problem.balls, self.problem.size
        reduced = code.ANALYSIS_OPERATIONS["steady"] + code.ANALYSIS_OPERATIONS["residuals"]
        operations: float = reduced if self.chart.reduced else code.FIELD_OPERATIONS["rhs"]
        algebra = len(code.PATTERN) * (4 if self.by_eigenvector else 1.5 * size**2)
        operations += self.effort * (code.FIELD_OPERATIONS["jacobian"] + algebra)
        return _WORK_PER_CALL * (1 + self.effort) + _WORK_PER_OPERATION * operations


def _all_may_vanish(values: Iterable[arb]) -> bool:
    """Raise Empty if a ball excludes zero. Return whether all are finite."""
    finite = True
    for value in values:
        if not value.contains(0):
            raise Empty
        finite &= value.is_finite()
    return finite


def system_class(kind: str) -> type[System]:
    """Return the system whose roots include the points of a kind."""
    if kind == EQUILIBRIUM:
        return System
    module, _, name = KINDS[kind].system.partition(".")
    return getattr(importlib.import_module(f"{__package__}.{module}"), name)
