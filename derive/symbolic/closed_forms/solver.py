"""Equilibria and bifurcations, solved exactly. Whatever is given up is listed with its reason."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

from derive.algebra.elimination import Component, decompose
from derive.algebra.ring import TooLarge, degree
from derive.arguments import spelled
from derive.arithmetic.precision import precision
from derive.budget import Budget
from derive.errors import InputError
from derive.kinds import KINDS
from derive.model.model import Model
from derive.model.vary import Vary, usual_parameters, varied_names
from derive.symbolic.closed_forms.forms import branches, is_transcendental
from derive.symbolic.closed_forms.ledger import DEGENERATE, TOO_LONG, TRANSCENDENTAL, Ledger
from derive.symbolic.closed_forms.local import LocalModel
from derive.symbolic.closed_forms.points import Points, kinds_solved
from derive.symbolic.closed_forms.problem import FormulaProblem, with_values
from derive.symbolic.closed_forms.results import IMPLICIT, Solution
from derive.symbolic.closed_forms.writing import EQUILIBRIUM, NEVER, NoClosedForm, Writer
from derive.symbolic.formulas.conservation import conserved_sums
from derive.symbolic.formulas.named_system import NamedSystem
from derive.symbolic.program.boundaries import Boundary

WORK = 8.0
_MOST_STATES = 12
_BITS = 128  # for the real roots that decide a sign


def solve(
    model: Model,
    vary: Vary = None,
    *,
    keep: str | Iterable[str] | None = None,
    assume: str | Iterable[str] = (),
) -> Solution:
    """Return the equilibria, and the critical points in one or two parameters, as formulas in the others.

    `vary` is the model's usual parameter by default, if it has one; ranges play no part. `keep` names the
    parameters that stay symbols besides those varied, or is "none"; by default all do. `assume` has
    inequalities such as "a > 0". A parameter that is not varied otherwise keeps the sign of its range or value.
    """
    return solve_within(model, vary, keep, assume, Budget(WORK))


def solve_within(
    model: Model, vary: Vary, keep: str | Iterable[str] | None, assume: str | Iterable[str], budget: Budget
) -> Solution:
    """As `solve`, with another amount of work."""
    model.require_autonomous()
    varied = tuple(varied_names(model, vary)) if vary or usual_parameters(model) else ()
    if len(varied) > 2:
        raise InputError(f"{len(varied)} parameters are varied. Vary one, or two.")
    kept = model.parameter_names
    if keep is not None:
        names = [keep] if isinstance(keep, str) else keep
        kept = (
            *varied,
            *(model.parameter(name).name for name in names if name != "none" or model.find(name)),
        )
    held = {p.name: p.value for p in model.parameters if p.name not in kept}
    with precision(_BITS):
        system = NamedSystem(with_values(model, kept))
        problem = FormulaProblem(system, varied, [assume] if isinstance(assume, str) else assume, held)
        ledger = Ledger(problem, budget)
        _solve(ledger, (EQUILIBRIUM, *kinds_solved(len(varied))))
    forms = sorted(ledger.forms.values(), key=lambda form: [EQUILIBRIUM, *KINDS].index(form.kind))
    equilibria, points = (
        tuple(f for f in forms if (f.kind == EQUILIBRIUM) == wanted) for wanted in (True, False)
    )
    return Solution(
        model, varied, held, problem.assumptions, equilibria, points, tuple(ledger.unsolved), system
    )


def _solve(ledger: Ledger, kinds: Sequence[str]) -> None:
    problem, system = ledger.problem, ledger.problem.system
    if len(system.states) > _MOST_STATES:
        return ledger.give_up(kinds, TOO_LONG)
    if system.field.switches or system.field.staircases:
        return ledger.give_up(kinds, "the equations have switches, so no one formula holds")
    if conserved_sums(system.states, system.rates):
        return ledger.give_up(
            kinds, "a sum of states is conserved: replace one state by the total less the others"
        )
    if any(margin.has(*system.states) for margin in problem.boundary(Boundary.MARGIN)):
        ledger.give_up(
            kinds, "those at which a root, a logarithm or a power has no positive operand are left out"
        )
    with ledger.step(*kinds):
        whole = _unsolved(problem)
        if problem.has_limits and whole.without(rate.below for rate in problem.rates()).nonzero:
            ledger.give_up(kinds, "those at which a formula is 0/0 are left out")
        for component in ledger.parts(whole, problem.rates, kinds[:1]):
            with ledger.step(EQUILIBRIUM):
                _add_equilibria(ledger, component)
        if problem.varied:
            whole = replace(whole, unknowns=(*whole.unknowns, *map(problem.ring.index, problem.varied)))
            for component in ledger.parts(whole, problem.rates, kinds[1:]):
                Points(ledger).add_on(component)
    return None


def _unsolved(problem: FormulaProblem) -> Component:
    """Return all states as unknowns. The first is the best to keep, and so is one that enters nonlinearly."""
    ring, states = problem.ring, list(map(problem.ring.index, problem.states))
    try:
        rates = problem.rates()
        if any(ring.signs.of(ring.quotient(margin)) < 0 for margin in problem.boundary(Boundary.MARGIN)):
            raise ZeroDivisionError
    except ZeroDivisionError:
        raise InputError(
            f"The equations of {problem.system.model.name} have no real value for these parameters. Change a value "
            f"with {spelled('set')} or a sign with {spelled('assume')}, or fix an exponent with {spelled('keep')}."
        ) from None
    burdens = {x: int(any(degree(rate.above, x) > 1 for rate in rates)) for x in states}
    burdens |= {x: 2 for rate in rates for v in rate.variables for x in ring.inside(v) if x in states}
    return Component(ring, tuple(states[::-1]), burdens=burdens)


def _add_equilibria(ledger: Ledger, component: Component) -> None:
    problem, ring = ledger.problem, ledger.problem.ring
    if component.dimension > 1 or component.tangled:
        raise NoClosedForm(TRANSCENDENTAL if component.tangled else DEGENERATE)
    found = branches(ring, component)
    for parameter in problem.varied:
        if component.dimension or not any(branch.equations for branch in found):
            break
        with suppress(TooLarge):  # no formula in the parameter, but perhaps the parameter along a state
            freed = decompose(replace(component, unknowns=(*component.unknowns, ring.index(parameter))))
            curves = [curve for part in freed if part.dimension == 1 for curve in branches(ring, part)]
            if curves and not any(curve.equations for curve in curves):
                found = curves
    for branch in found:
        with ledger.step(EQUILIBRIUM):
            writer = Writer(local := LocalModel(problem, branch))
            form = writer.form(EQUILIBRIUM)
            if form.form == IMPLICIT:
                cubic = "some are the roots of a cubic or worse"
                ledger.give_up([EQUILIBRIUM], TRANSCENDENTAL if is_transcendental(branch) else cubic)
            with ledger.optional(writer, "its conditions of stability"):
                conditions = list(local.stability())
                stable = writer.inequalities([value for value in conditions if value])
                if all(conditions) or stable == NEVER:
                    form = replace(form, stable_where=stable)
                else:
                    writer.notes.append(
                        "it is not hyperbolic, so its eigenvalues do not decide its stability"
                    )
            ledger.add(form, writer)
