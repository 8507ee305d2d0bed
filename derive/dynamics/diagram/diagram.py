"""Bifurcation diagrams in one or two parameters."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from derive.arguments import checked_digits, spelled
from derive.arithmetic.arrays import Array
from derive.budget import Budget, TimeLimit
from derive.codegen.kernel import derive_within
from derive.continuation import work
from derive.continuation.equilibrium_branches import follow_branches
from derive.continuation.float_problem import FloatProblem
from derive.critical.points import bifurcation_curves, find_points, points_on_curves
from derive.critical.results import CriticalPoints, Point, Unsettled, notebook_points
from derive.dynamics.cycles.results import CycleBranch, CyclePoint, DrawnBranch, rounded_columns
from derive.dynamics.cycles.search import search_cycles
from derive.dynamics.cycles.summary import CycleSummary
from derive.dynamics.diagram.branches import EquilibriumBranch, PlaneCurve, equilibrium_branch, plane_curve
from derive.dynamics.diagram.stable_region import stable_region
from derive.errors import InputError
from derive.files import Json
from derive.kinds import CYCLE_KINDS, equilibrium_kinds
from derive.model.model import Model
from derive.model.parts import Range
from derive.model.vary import Vary, resolve_vary

_FLOATING = "cycles are followed in floating point, which proves nothing about others"
_USUAL_WORK = 120
_PROOF_SHARE, _EQUILIBRIA_SHARE = 1 / 4, 1 / 3  # of the work that is left; the cycles get the rest


@dataclass(frozen=True, eq=False)
class Diagram:
    """Branches in floating point, with the critical points of the equilibria and of the cycles on them."""

    critical: CriticalPoints
    branches: tuple[EquilibriumBranch | CycleBranch | PlaneCurve, ...]
    cycle_points: tuple[CyclePoint, ...] = ()
    notes: tuple[str, ...] = ()
    searched_cycles: bool = False
    cut_by_clock: bool = False  # so another run may give another result

    @property
    def model(self) -> Model:
        return self.critical.model

    @property
    def vary(self) -> Mapping[str, Range]:
        return self.critical.vary

    @property
    def points(self) -> tuple[Point | CyclePoint, ...]:
        return (*self.critical.points, *self.cycle_points)

    @property
    def cycles(self) -> tuple[CycleBranch, ...]:
        return tuple(branch for branch in self.branches if isinstance(branch, CycleBranch))

    @cached_property
    def stable_rest(self) -> tuple[Array, ...]:
        """In two parameters, polygons that make up the region in which some equilibrium is stable."""
        if len(self.vary) == 1 or self.cut_by_clock:
            return ()
        curves = [np.column_stack([branch.values[name] for name in self.vary]) for branch in self.branches]
        return tuple(stable_region(self.model, self.vary, curves))

    def __repr__(self) -> str:
        counts = f"{len(self.branches)} branches, {len(self.points)} points, {len(self.notes)} notes"
        return f"<Diagram of {self.model.name} in {', '.join(self.vary)}: {counts}>"

    def _repr_latex_(self) -> str:
        cycles = [(point.title, point.to_json()["values"], False) for point in self.cycle_points]
        caveat = [f"{_FLOATING.capitalize()}."] if self.searched_cycles else []
        return notebook_points(self.critical, cycles, [*caveat, *self.notes])

    def to_json(self) -> Json:
        data = self.critical.to_json()
        data["points"] += [point.to_json() for point in self.cycle_points]
        if self.searched_cycles:
            data["complete"] = False
            data["completeness"] |= dict.fromkeys(CYCLE_KINDS, False)
            data["unsettled"].append(Unsettled(CYCLE_KINDS, {}, _FLOATING).to_json())
        if self.cut_by_clock:
            data["cut_by_clock"] = True
        data |= {"branches": [branch.to_json() for branch in self.branches], "notes": list(self.notes)}
        if len(self.vary) == 2:
            data["stable_rest"] = [
                rounded_columns(dict(zip(self.vary, polygon.T)), 9) for polygon in self.stable_rest
            ]
        return data


def diagram(
    model: Model, vary: Vary = None, *, cycles: bool = True, digits: int = 30, time_limit: TimeLimit = None
) -> Diagram:
    """Compute the bifurcation diagram, with no starting point and no step size.

    One parameter gives the branches of equilibria and, unless `cycles` is False, of limit cycles. Two
    give the curves of folds and of Hopf points. `digits` is for the proved points. When the budget of
    work is spent, or `time_limit` seconds have passed, what was found is returned, and `notes` says so.
    """
    budget = Budget.of(time_limit, _USUAL_WORK).part(1)  # a part records only its own cuts
    ranges, digits = resolve_vary(model, vary), checked_digits(digits)
    if len(ranges) > 2:
        raise InputError(f"{len(ranges)} parameters are varied. A diagram has one, or two.")
    model.require_autonomous()
    if not derive_within(model, budget.part(1, at_least=1)):
        return _underived(model, ranges, digits)
    with np.errstate(all="ignore"):
        if len(ranges) == 2:
            return _plane(model, ranges, digits, budget)
        return _line(model, ranges, cycles and len(model.states) > 1, digits, budget)


def _underived(model: Model, ranges: Mapping[str, Range], digits: int) -> Diagram:
    kinds = equilibrium_kinds(len(ranges))
    why = "clock reached the time limit while the equations were derived"
    unsettled = Unsettled(kinds, {}, f"the {why}")
    critical = CriticalPoints(model, ranges, digits, kinds, (), (unsettled,), cut_by_clock=True)
    note = f"The {why}, so nothing was searched; a larger {spelled('time_limit')} would let it go on."
    return Diagram(critical, (), notes=(note,), cut_by_clock=True)


def _line(model: Model, ranges: Mapping[str, Range], cycles: bool, digits: int, budget: Budget) -> Diagram:
    critical = find_points(model, ranges, digits=digits, time_limit=budget.part(_PROOF_SHARE))
    notes = _cut_short(budget.why_spent if budget.cut_by_clock else None, "points on equilibria")
    problem = FloatProblem(model, ranges)
    with work.charged_to(budget) as stage:
        followed = follow_branches(problem, budget.part(_EQUILIBRIA_SHARE))
        branches = [equilibrium_branch(problem, branch, critical.points) for branch in followed]
    if not branches:
        notes.append("No branch of equilibria was found in the box.")
    notes += _unfinished(branches, ranges, "A branch of equilibria")
    notes += _cut_short(stage.cut_short, "branches of equilibria")
    if not cycles:
        return Diagram(critical, tuple(branches), notes=tuple(notes), cut_by_clock=budget.cut_by_clock)
    with work.charged_to(budget) as stage:
        found = CycleSummary(search_cycles(critical, followed, budget))
    notes += [*found.notes, *_cut_short(stage.cut_short, "cycles")]
    return Diagram(
        critical, (*branches, *found.branches), found.points, tuple(notes), cycles, budget.cut_by_clock
    )


def _plane(model: Model, ranges: Mapping[str, Range], digits: int, budget: Budget) -> Diagram:
    with work.charged_to(budget) as stage:
        followed = bifurcation_curves(model, ranges, budget)
    critical = points_on_curves(model, ranges, followed, digits=digits)
    problem = FloatProblem(model, ranges)
    curves = [plane_curve(problem, curve, critical.points) for curve in followed]
    notes = [*_unfinished(curves, ranges, "A curve"), *_cut_short(stage.cut_short, "curves")]
    if not curves and not stage.cut_short:
        notes.append("No curve of folds or of Hopf points was found in the box.")
    if budget.cut_by_clock:
        notes.append("The region of stable rest is left out, for lack of time.")
    return Diagram(critical, tuple(curves), notes=tuple(notes), cut_by_clock=budget.cut_by_clock)


def _cut_short(why: str | None, sought: str) -> list[str]:
    advice = f"so some may be missing; a larger {spelled('time_limit')} would let it go on"
    return [f"{why.capitalize()} in the search for {sought}, {advice}."] if why else []


def _unfinished(branches: Sequence[DrawnBranch], ranges: Mapping[str, Range], what: str) -> Iterator[str]:
    for branch in branches:
        for end, index in ((branch.start, 0), (branch.end, -1)):
            if end.unfinished:
                place = ", ".join(f"{name} = {branch.values[name][index]:.6g}" for name in ranges)
                yield f"{what} is unfinished at {place}: {end.detail}."
