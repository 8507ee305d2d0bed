"""The closed forms that go with a derivation: solved with little work, and once for all that is made from it."""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

from derive.budget import Budget
from derive.errors import InputError
from derive.model.vary import usual_parameters
from derive.symbolic.closed_forms.results import Solution
from derive.symbolic.closed_forms.solver import solve_within
from derive.symbolic.formulas.derivation import Derivation
from derive.symbolic.formulas.named_system import NamedSystem

_WORK = 3.0  # enough for I(V) of Hodgkin and Huxley's model, and soon spent on a large one
_SOLVED: WeakKeyDictionary[NamedSystem, dict[tuple[str, ...], Solution | None]] = WeakKeyDictionary()


def quick_solution(d: Derivation, vary: Sequence[str]) -> Solution | None:
    """Solve in `vary`, by default the usual parameter. Return None if there are no equilibria to solve for."""
    solved, varied = _SOLVED.setdefault(d.system, {}), tuple(vary) or usual_parameters(d.model)[:1]
    if varied not in solved and not d.no_equilibria:
        try:
            solved[varied] = solve_within(d.model, varied, None, (), Budget(_WORK))
        except InputError:  # such as equations with no real value: the derivation still stands
            solved[varied] = None
    return solved.get(varied)
