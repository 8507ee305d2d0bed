"""From floating-point guesses to isolated roots."""

from contextlib import suppress
from dataclasses import replace

from flint import arb, arb_mat

from derive.budget import Budget
from derive.critical.problem import Problem
from derive.critical.proof.krawczyk import FAILURES, Root, isolate, jacobian, on_balls
from derive.critical.proof.subdivision import SERIES_WORK
from derive.critical.search.newton import newton
from derive.critical.systems.charts import Box
from derive.critical.systems.obstacles import Singular, boundary_in
from derive.critical.systems.system import System

# Distances, in units of the coordinates' scales.
SAME_PLACE = 1e-4
_SAME_BRANCH = 1e-2
_CONVERGED = 1e-6
_POLISHED = 2.0**-120
_SMALLEST_BOX = 2.0**-90

_SETTING_UP = 20  # evaluations, for the charts and the pivots


def is_near(problem: Problem, first: Box, second: Box, tolerance: float = SAME_PLACE) -> bool:
    return all(abs(a - b) < tolerance * scale for a, b, scale in zip(first, second, problem.scales(first)))


def root_near(form: type[System], problem: Problem, z: Box, extra: Box, budget: Budget) -> Root | bool:
    """Return the root that Newton's method reaches from these coordinates and further unknowns, in any chart.

    Failing that, return whether the method stays there, as it does at a solution that is not regular.
    """
    stays, scales = False, problem.scales(z)
    for general in form.in_each_chart(problem):
        budget.spend(_SETTING_UP * general.work)
        try:
            system, x = general.near(problem.at(problem.balls, z), extra)
            if not is_near(problem, z, system.chart.coordinates(x), _SAME_BRANCH):
                continue  # the chart divides by zero here, or shows another branch
            sizes = [scales[i] for i in system.chart.unknowns]
            sizes += [1 + abs(float(value)) for value in x[len(sizes) :]]
            limit, step = _converge(system, x, sizes, budget)
        except FAILURES:
            continue
        if step < _CONVERGED:
            radius = max(16 * step, _SMALLEST_BOX)
            if root := isolate(system, [arb(value, radius * size) for value, size in zip(limit, sizes)]):
                return root
            stays |= all(abs(a - b) < SAME_PLACE * size for a, b, size in zip(limit, x, sizes))
    return stays


def _converge(system: System, x: Box, sizes: list[float], budget: Budget) -> tuple[list[arb], float]:
    equations = on_balls(system)

    def slopes(point: Box) -> arb_mat:
        if budget.is_spent():
            raise ArithmeticError
        budget.spend(len(point) * SERIES_WORK * system.work)
        return jacobian(equations, point)

    return newton(equations, slopes, x, sizes, _POLISHED)


def root_on_switch(form: type[System], problem: Problem, z: Box, extra: Box, budget: Budget) -> Root | None:
    """Return a root on a switch or on the edge of the domain, from the formulas that hold there. It is no proof.

    An eigenvalue that is critical for one side's formulas alone marks no bifurcation, so both must agree.
    """
    above, below = (Problem(problem.model, problem.vary, side) for side in (1, -1))
    root = root_near(form, above, z, extra, budget)
    if not isinstance(root, Root):
        return None
    try:
        boundary_in(problem, problem.at(problem.balls, root.coordinates))
        if problem.vary:
            other = replace(root.system, chart=replace(root.system.chart, problem=below))
            with suppress(Singular):
                other.survey(root.enclosure, bounded=False)
            if not all(
                a.overlaps(b) for a, b in zip(root.coordinates, other.chart.coordinates(root.enclosure))
            ):
                return None
    except FAILURES:
        return None
    return root
