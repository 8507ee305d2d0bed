"""The work of floating-point searches: what it costs, and the budget to which it is charged.

Costs are estimated from sizes alone, in the units of derive/budget.py. They go to the innermost stage
under way in this thread; outside any stage, work is free and never has to stop.
"""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from derive.budget import Budget

_GUARANTEED = 1  # to each share, so that a short budget loses nothing that takes a second to find

# Fitted to CPU time on models of 2 to 200 states, within a factor of about two. Each includes its share of the
# bookkeeping around it. A term is a node of the equations' syntax trees.
_CALL, _TERM = 3e-5, 2.6e-8  # of generated code, at one point
_ARRAY_CALL, _ARRAY_TERM, _ARRAY_ENTRY = 1.7e-4, 2.7e-7, 7e-9  # at many, and for each term at each
_INTEGRATOR_CALL = 1e-6
_MATRIX_ENTRY, _MATRIX_CUBE = 1e-8, 6e-11  # of a linear solve
_EIGENVALUE_ENTRY, _EIGENVALUE_CUBE = 2.8e-7, 9e-10
_BALL_TERM, _BALL_CUBE = 2.2e-5, 1e-6
_COLLOCATION, _INTERVAL = 3.3e-4, 1.8e-5


@dataclass
class Stage:
    budget: Budget
    cut_short: str | None = None  # why this stage, or one within it, left something undone


_STAGE: ContextVar[Stage | None] = ContextVar("stage", default=None)


@contextmanager
def charged_to(budget: Budget) -> Iterator[Stage]:
    outer, stage = _STAGE.get(), Stage(budget)
    token = _STAGE.set(stage)
    try:
        yield stage
    finally:
        _STAGE.reset(token)
        if outer and stage.cut_short:
            outer.cut_short = stage.cut_short


def share(budget: Budget, fraction: float = 1) -> AbstractContextManager[Stage]:
    """Begin a stage with a fraction of what is left of a budget."""
    return charged_to(budget.part(fraction, at_least=_GUARANTEED))


def must_stop() -> str | None:
    """Return why the stage cannot go on, if it cannot. Ask only with work still to do."""
    if (stage := _STAGE.get()) and stage.budget.is_spent():
        stage.cut_short = stage.budget.why_spent
        return stage.cut_short
    return None


def _spend(work: float) -> None:
    if stage := _STAGE.get():
        stage.budget.spend(work)


def charge_evaluation(terms: int, points: int | None) -> None:
    """Charge one call of generated code, on an array of so many points, or on plain floats."""
    if points is None:
        _spend(_CALL + _TERM * terms)
    else:
        _spend(_ARRAY_CALL + (_ARRAY_TERM + _ARRAY_ENTRY * points) * terms)


def charge_integration(terms: int, evaluations: int) -> None:
    _spend(evaluations * (_INTEGRATOR_CALL + _TERM * terms))


def charge_solves(count: int, order: int) -> None:
    _spend(count * order**2 * (_MATRIX_ENTRY + _MATRIX_CUBE * order))


def charge_eigenvalues(count: int, order: int) -> None:
    _spend(count * order**2 * (_EIGENVALUE_ENTRY + _EIGENVALUE_CUBE * order))


def charge_lyapunov(terms: int, states: int, points: int) -> None:
    """Charge Re c1 at so many Hopf points, which is computed in balls."""
    _spend(points * (_BALL_TERM * terms + _BALL_CUBE * states**3))


def charge_collocation(intervals: int, unknowns: int) -> None:
    """Charge one linear system on a cycle's mesh, with so many unknowns in each interval."""
    _spend(_COLLOCATION + _INTERVAL * intervals)
    charge_solves(intervals, unknowns)
