"""The limit cycles in one parameter, given what is known of the equilibria."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from derive.arithmetic.arrays import Array
from derive.budget import Budget
from derive.continuation import work
from derive.continuation.equilibrium_branches import Branch, follow_branches
from derive.continuation.float_problem import FloatProblem, most_nearly_imaginary
from derive.critical.results import CriticalPoints
from derive.dynamics.cycles.endpoints import Landmark
from derive.dynamics.cycles.search import CycleSearch
from derive.dynamics.cycles.summary import Cycles, CycleSummary
from derive.dynamics.cycles.tracing import Setting
from derive.progress import progress

_IMAGINARY = 1e-5  # real over imaginary part, at a Hopf point located in floats
_SAME_PLACE, _SAME_OMEGA = 1e-5, 0.1  # relative: a proved point, and the same one in floats


def cycle_branches(critical: CriticalPoints, equilibria: Sequence[Branch], budget: Budget) -> Cycles:
    """Return the cycles in the range of `critical`.

    Unstable cycles often come from a Hopf point outside a narrow range, so branches are followed
    through the parameter's own range as well, and then cut to size.
    """
    model, ((name, window),) = critical.model, critical.vary.items()
    own = model.parameter(name).range or window
    reach = min(own[0], window[0]), max(own[1], window[1])
    problem = FloatProblem(model, {name: reach})
    wider = list(equilibria)
    if reach != window:
        problem.longest_step *= 4  # these branches are searched, never drawn
        wider += follow_branches(problem, budget.part(1 / 2), thorough=False)
    marks = list(_proved_landmarks(critical, name))
    for mark in _floating_landmarks(problem, wider):
        if not any(_same(problem, mark, other) for other in marks):
            marks.append(mark)
    typical = [mark.state for mark in marks] or [np.median(b.points[:, :-1], axis=0) for b in equilibria]
    problem.fit_sizes(typical)
    setting = Setting(
        problem,
        reach=(float(reach[0]), float(reach[1])),
        window=(float(window[0]), float(window[1])),
        hopfs=[mark for mark in marks if mark.omega],
        folds=[mark for mark in marks if not mark.omega],
    )
    with progress("following cycles") as advance, work.share(budget) as stage:
        search = CycleSearch(setting, partial(_crossings, equilibria), stage.budget, advance)
        search.run()
    return CycleSummary(search, name).cycles()


def _proved_landmarks(critical: CriticalPoints, name: str) -> Iterator[Landmark]:
    for point in (*critical.of_kind("hopf"), *critical.of_kind("fold")):
        state = np.array([float(point.values[state]) for state in critical.model.state_names])
        omega = float(point.coefficients["omega"]) if point.kind == "hopf" else 0.0
        yield Landmark(float(point.values[name]), state, omega)


def _floating_landmarks(problem: FloatProblem, branches: Sequence[Branch]) -> Iterator[Landmark]:
    for system, z, _ in (candidate for branch in branches for candidate in branch.candidates):
        rates = problem.eigenvalues(z[None])[0]
        if system == "fold":
            yield Landmark(float(z[-1]), z[:-1])
        elif (
            system == "hopf"
            and (rate := most_nearly_imaginary(rates))
            and abs(rate.real) < _IMAGINARY * rate.imag
        ):
            yield Landmark(float(z[-1]), z[:-1], float(rate.imag))


def _same(problem: FloatProblem, first: Landmark, second: Landmark) -> bool:
    one, other = (np.append(mark.state, mark.parameter) for mark in (first, second))
    near = np.abs((one - other) / problem.scale(one)).max() < _SAME_PLACE
    return bool(near and abs(first.omega - second.omega) <= _SAME_OMEGA * first.omega)


def _crossings(branches: Sequence[Branch], value: float) -> Iterator[Array]:
    """Yield the states, interpolated, of the equilibria at one value of the parameter."""
    for branch in branches:
        offsets = branch.points[:, -1] - value
        for index in np.flatnonzero((offsets[:-1] < 0) != (offsets[1:] < 0)):
            before, after = branch.points[index : index + 2, :-1]
            yield before + (after - before) * offsets[index] / (offsets[index] - offsets[index + 1])
