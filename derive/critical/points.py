"""Every critical point in one or two parameters: found with no guess, refined, and proved."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING

from flint import arb

from derive.arguments import checked_digits
from derive.arithmetic.balls import UNDEFINED
from derive.arithmetic.precision import precision
from derive.budget import Budget, TimeLimit
from derive.critical.degeneracy import require_isolated_equilibria
from derive.critical.problem import Problem
from derive.critical.proof.certification import certify
from derive.critical.results import ONE_PARAMETER_KINDS, TWO_PARAMETER_KINDS, CriticalPoints, Point
from derive.critical.search.strategy import RootSearch
from derive.critical.systems.classification import Undecided
from derive.critical.systems.normal_forms import HopfPlane
from derive.errors import InputError, quoted, suggest
from derive.model.model import Model
from derive.model.vary import Vary, resolve_vary
from derive.progress import progress

if TYPE_CHECKING:
    from derive.continuation.bifurcation_curves import BifurcationCurve

_FEWEST_STATES = {
    "fold": 1,
    "branch-point": 1,
    "cusp": 1,
    "zero-hopf": 3,
    "double-hopf": 4,
}  # the others need 2
_UNDECIDED = (
    "a root lies here, but the sign that would tell its kind is undecided at the highest precision tried"
)
_ALL_ALONG = {
    "fold": "the equilibria at one value of the parameter form a curve, so they are not isolated",
    "hopf": "two eigenvalues add up to zero all along a branch, as they do where a quantity is conserved",
}


def find_points(
    model: Model,
    vary: Vary = None,
    *,
    digits: int = 30,
    kinds: str | Iterable[str] | None = None,
    time_limit: TimeLimit = None,
) -> CriticalPoints:
    """Find the codimension-1 points in one parameter, or the codimension-2 points in two.

    The box is the states' ranges and those of `vary`. `kinds` restricts the search. `time_limit`, in
    seconds, bounds the search but not the refinement; what it leaves open is listed as `unsettled`.
    """
    problem = Problem(model, resolve_vary(model, vary))
    wanted, digits = _wanted_kinds(problem, kinds), checked_digits(digits)
    with precision(problem.bits):
        search = _search_for(problem, wanted, time_limit)
        with progress("searching the box") as advance:
            search.exhaust(advance)
        if not search.is_complete:
            _continue_in_floats(search)
        return _certified(search, wanted, digits)


def bifurcation_curves(model: Model, vary: Vary, time_limit: TimeLimit = None) -> list[BifurcationCurve]:
    """Return the fold and Hopf curves inside the box. Nothing about them is proved."""
    from derive.continuation.bifurcation_curves import follow_curves
    from derive.continuation.float_problem import FloatProblem

    problem = Problem(model, resolve_vary(model, vary))
    return follow_curves(FloatProblem(model, problem.vary), partial(_re_c1, problem), Budget.of(time_limit))


def _re_c1(problem: Problem, z: list[float], squared: float) -> float:
    with precision(problem.bits):
        try:
            site = problem.site(problem.balls, [arb(value) for value in z])
            return float(HopfPlane(site, arb(squared).sqrt()).coefficients(1)[0].real)
        except UNDEFINED:
            return float("nan")


def points_on_curves(
    model: Model, vary: Vary, curves: Sequence[BifurcationCurve], *, digits: int = 30
) -> CriticalPoints:
    """Prove the codimension-2 points on curves that were already followed. Far quicker, but never complete."""
    problem = Problem(model, resolve_vary(model, vary))
    with precision(problem.bits):
        search = _search_for(problem, TWO_PARAMETER_KINDS, time_limit=1)
        search.try_candidates(candidate for curve in curves for candidate in curve.candidates)
        return _certified(search, TWO_PARAMETER_KINDS, checked_digits(digits))


def _wanted_kinds(problem: Problem, kinds: str | Iterable[str] | None) -> tuple[str, ...]:
    if len(problem.vary) > 2:
        raise InputError(f"{len(problem.vary)} parameters are varied. Vary one, or two.")
    possible = ONE_PARAMETER_KINDS if len(problem.vary) == 1 else TWO_PARAMETER_KINDS
    asked = [kinds] if isinstance(kinds, str) else list(kinds or possible)
    for kind in asked:
        if kind not in possible:
            count = "one parameter" if len(problem.vary) == 1 else "two parameters"
            raise InputError(
                f"{quoted(kind)} is not a kind of point in {count}. "
                f"{suggest(str(kind), possible)}Choose from: {', '.join(possible)}."
            )
    return tuple(kind for kind in possible if kind in asked)


def _search_for(problem: Problem, wanted: Sequence[str], time_limit: TimeLimit) -> RootSearch:
    require_isolated_equilibria(problem)
    systems: dict[str, tuple[str, ...]] = {"fold": ()} if "branch-point" in wanted else {}
    for kind in wanted:
        if problem.size >= _FEWEST_STATES.get(kind, 2):
            system = "hopf" if kind == "neutral-saddle" else kind
            systems[system] = (*systems.get(system, ()), kind)
    return RootSearch(problem, systems, time_limit)


def _continue_in_floats(search: RootSearch) -> None:
    # These import numpy, which a complete search does without.
    from derive.continuation.equilibrium_branches import follow_branches
    from derive.continuation.float_problem import FloatProblem

    problem, deadline = search.problem, Budget(10)
    if len(problem.vary) == 1:
        branches = follow_branches(FloatProblem(problem.model, problem.vary), deadline)
        candidates = [candidate for branch in branches for candidate in branch.candidates]
        for system in sorted(
            {system for branch in branches for system in branch.degenerate} & set(search.kinds)
        ):
            search.remark(search.kinds[system], _ALL_ALONG[system])
        if not branches and not search.was_exhaustive:
            search.remark(
                sum(search.kinds.values(), ()),
                "no isolated equilibrium was found at any value of the parameter",
            )
    else:
        curves = bifurcation_curves(problem.model, problem.vary, deadline)
        candidates = [candidate for curve in curves for candidate in curve.candidates]
    search.try_candidates(candidates, search.deadline("proof"))
    search.try_gaps()


def _certified(search: RootSearch, wanted: tuple[str, ...], digits: int) -> CriticalPoints:
    roots = [root for found in search.findings.values() for root in found.roots]
    points: list[Point] = []
    crossings = []
    with progress("refining and proving") as advance:
        for done, root in enumerate(roots):
            advance(done / len(roots))
            try:
                point = certify(root, digits)
            except Undecided:
                search.remark(search.kinds[root.system.kind], _UNDECIDED, root)
                continue
            if point is not None and point.kind in wanted:
                points.append(point)
                crossings += [root] * (point.kind == "branch-point")
    problem = search.problem
    order = (*problem.vary, *problem.model.state_names)
    points.sort(key=lambda point: (wanted.index(point.kind), *(point.values[name] for name in order)))
    return CriticalPoints(
        problem.model, problem.vary, digits, wanted, tuple(points), tuple(search.unsettled(crossings))
    )
