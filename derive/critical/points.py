"""Every critical point in one or two parameters: found with no guess, refined, and proved."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from math import inf, nan
from typing import TYPE_CHECKING

from flint import arb

from derive.arguments import checked_digits
from derive.arithmetic.balls import UNDEFINED
from derive.arithmetic.precision import precision
from derive.budget import Budget, TimeLimit
from derive.codegen.kernel import derive_within
from derive.critical.degeneracy import require_isolated_equilibria
from derive.critical.problem import Problem
from derive.critical.proof.certification import as_point
from derive.critical.results import CriticalPoints
from derive.critical.search.regions import not_derived
from derive.critical.search.strategy import Guess, RootSearch
from derive.critical.systems.normal_forms import HopfPlane
from derive.errors import InputError, quoted, suggest
from derive.kinds import KINDS, equilibrium_kinds
from derive.model.model import Model
from derive.model.vary import Vary, resolve_vary

# Continuation imports numpy, which a complete search does without.
if TYPE_CHECKING:
    from derive.continuation.bifurcation_curves import BifurcationCurve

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

    The box is the states' ranges and those of `vary`. `kinds` restricts the search. By default it gets a fixed
    amount of work, about 30 seconds' worth. `time_limit`, in seconds, sets that amount and stops by the clock
    too. Neither bounds the refinement of what was found. What is left open is listed as `unsettled`.
    """
    problem = Problem(model, resolve_vary(model, vary))
    wanted, digits = _wanted_kinds(problem, kinds), checked_digits(digits)
    with precision(problem.bits):
        budget = Budget.of(time_limit).part(1)
        if not derive_within(model, budget):
            return CriticalPoints(model, problem.vary, digits, wanted, (), not_derived(problem, wanted), True)
        search = _search_for(problem, wanted, budget)
        search.run(partial(_guesses, search))
        return _result(search, wanted, digits, budget)


def bifurcation_curves(model: Model, vary: Vary, time_limit: TimeLimit = None) -> list[BifurcationCurve]:
    """Return the fold and Hopf curves inside the box. Nothing about them is proved."""
    from derive.continuation.bifurcation_curves import follow_curves
    from derive.continuation.float_problem import FloatProblem

    problem = Problem(model, resolve_vary(model, vary))
    return follow_curves(FloatProblem(model, problem.vary), partial(_re_c1, problem), Budget.of(time_limit))


def points_on_curves(
    model: Model, vary: Vary, curves: Sequence[BifurcationCurve], *, digits: int = 30
) -> CriticalPoints:
    """Prove the codimension-2 points on curves that were already followed. Far quicker, but never complete."""
    problem, wanted, budget = Problem(model, resolve_vary(model, vary)), equilibrium_kinds(2), Budget(inf)
    with precision(problem.bits):
        search = _search_for(problem, wanted, budget)
        search.try_guesses(candidate for curve in curves for candidate in curve.candidates)
        return _result(search, wanted, checked_digits(digits), budget)


def _re_c1(problem: Problem, z: list[float], squared: float) -> float:
    with precision(problem.bits):
        try:
            at = problem.at(problem.balls, [arb(value) for value in z])
            return float(HopfPlane(at, arb(squared).sqrt()).coefficients(1)[0].real)
        except UNDEFINED:
            return nan


def _wanted_kinds(problem: Problem, kinds: str | Iterable[str] | None) -> tuple[str, ...]:
    if len(problem.vary) > 2:
        raise InputError(f"{len(problem.vary)} parameters are varied. Vary one, or two.")
    possible = equilibrium_kinds(len(problem.vary))
    asked = [kinds] if isinstance(kinds, str) else list(kinds or possible)
    for kind in asked:
        if kind not in possible:
            count = "one parameter" if len(problem.vary) == 1 else "two parameters"
            raise InputError(
                f"{quoted(kind)} is not a kind of point in {count}. "
                f"{suggest(str(kind), possible)}Choose from: {', '.join(possible)}."
            )
    return tuple(kind for kind in possible if kind in asked)


def _search_for(problem: Problem, wanted: Sequence[str], budget: Budget) -> RootSearch:
    require_isolated_equilibria(problem)
    return RootSearch(problem, [kind for kind in wanted if problem.size >= KINDS[kind].fewest_states], budget)


def _guesses(search: RootSearch, budget: Budget) -> Iterator[Guess]:
    from derive.continuation.equilibrium_branches import follow_branches
    from derive.continuation.float_problem import FloatProblem

    model, vary = search.problem.model, search.problem.vary
    if len(vary) == 2:
        for curve in bifurcation_curves(model, vary, budget):
            yield from curve.candidates
        return
    branches = follow_branches(FloatProblem(model, vary), budget)
    for branch in branches:
        yield from branch.candidates
        for kind in branch.degenerate:
            search.remark(_ALL_ALONG[kind], kind)
    if not (branches or search.was_exhaustive or budget.is_spent()):
        search.remark("no isolated equilibrium was found at any value of the parameter")


def _result(search: RootSearch, wanted: tuple[str, ...], digits: int, budget: Budget) -> CriticalPoints:
    problem = search.problem
    points = [point for point in search.certified(digits, as_point) if point.kind in wanted]
    order = (*problem.vary, *problem.model.state_names)
    points.sort(key=lambda point: (wanted.index(point.kind), *(point.values[name] for name in order)))
    unsettled = search.unsettled()
    cut = budget.cut_by_clock and bool(unsettled)
    return CriticalPoints(problem.model, problem.vary, digits, wanted, tuple(points), unsettled, cut)
