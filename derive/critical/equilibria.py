"""Every equilibrium at given parameters, with its eigenvalues and type."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial

from flint import acb, arb

from derive.arguments import checked_digits
from derive.arithmetic.balls import UNDEFINED
from derive.arithmetic.decimals import bits_for
from derive.arithmetic.eigenvalues import NON_HYPERBOLIC, eigenvalues, equilibrium_type, stability
from derive.arithmetic.precision import precision
from derive.budget import Budget, TimeLimit
from derive.codegen.kernel import derive_within
from derive.critical.degeneracy import require_isolated_equilibria
from derive.critical.problem import ModelAt, Problem
from derive.critical.proof.certification import Enclosed, numbers
from derive.critical.proof.exact_zeros import short_fraction
from derive.critical.proof.krawczyk import FAILURES
from derive.critical.results import Equilibria, Equilibrium
from derive.critical.search.regions import not_derived
from derive.critical.search.strategy import Guess, RootSearch
from derive.critical.systems.obstacles import boundary_in
from derive.critical.systems.system import EQUILIBRIUM, System
from derive.critical.systems.tree_check import Verdict, check
from derive.model.model import Model

_NOT_ISOLATED = "the rates vanish exactly here, but the equilibrium was not shown to be isolated"


def find_equilibria(model: Model, *, digits: int = 30, time_limit: TimeLimit = None) -> Equilibria:
    """Find the equilibria within the states' ranges, or near the initial state where they have none.

    `time_limit` is as in `find_points`.
    """
    problem, digits = Problem(model, {}), checked_digits(digits)
    with precision(problem.bits):
        budget = Budget.of(time_limit).part(1)
        if not derive_within(model, budget):
            return Equilibria(model, digits, (), not_derived(problem, (EQUILIBRIUM,)), True)
        require_isolated_equilibria(problem)
        search = RootSearch(problem, [EQUILIBRIUM], budget)
        search.run(partial(_guesses, model))
        found = [*_exact_equilibria(search, digits), *search.certified(digits, _as_equilibrium)]
        found.sort(key=lambda equilibrium: list(equilibrium.values.values()))
        unsettled = search.unsettled()
        return Equilibria(model, digits, tuple(found), unsettled, budget.cut_by_clock and bool(unsettled))


def _guesses(model: Model, budget: Budget) -> list[Guess]:
    import numpy as np  # which a complete search does without

    from derive.continuation.float_problem import FloatProblem
    from derive.continuation.seeds import equilibria

    with np.errstate(all="ignore"):
        return [(EQUILIBRIUM, y, ()) for y in equilibria(FloatProblem(model, {}))]


def _as_equilibrium(found: Enclosed) -> tuple[Equilibrium, bool]:
    spectrum = _spectrum(found.at) if found.verdict.is_smooth else None
    parts = {
        f"{part} part of eigenvalue {k}": getattr(z, part)
        for k, z in enumerate(spectrum or (), 1)
        for part in ("real", "imag")
    }
    result = _described(found.values, spectrum, found.digits, found.is_proved, found.notes(parts))
    return result, bool(spectrum) and found.knows(parts)


def _spectrum(at: ModelAt[arb]) -> list[acb]:
    with suppress(*UNDEFINED):
        if all(entry.is_finite() for entry in at.entries.values()):
            return eigenvalues(at.jacobian)
    return []


def _described(
    values: Mapping[str, arb], spectrum: list[acb] | None, digits: int, proved: bool, notes: Sequence[str]
) -> Equilibrium:
    """`spectrum` is None where the model is not smooth, and empty where it could not be enclosed."""
    known = numbers(values, digits)
    parts = tuple(numbers({"real": z.real, "imag": z.imag}, digits) for z in spectrum or ())
    if not spectrum or any(len(part) < 2 for part in parts):
        failure = ["its eigenvalues could not be enclosed"] * (spectrum is not None)
        return Equilibrium(known, (), "undecided", None, proved, (*notes, *failure))
    kind = equilibrium_type(spectrum)
    if kind == NON_HYPERBOLIC:
        notes = [*notes, "a real part is zero to the precision reached, so its sign is undecided"]
    return Equilibrium(known, parts, kind, stability(spectrum), proved, tuple(notes))


def _exact_equilibria(search: RootSearch, digits: int) -> Iterator[Equilibrium]:
    """Yield the equilibria that no test isolates, but that lie at round numbers, where the rates are exactly zero."""
    problem = search.problem
    for place in {tuple(float(short_fraction(value)) for value in z) for z in search.doubtful_places(System)}:
        y = [arb(value) for value in place]
        if any(all(a.overlaps(b) for a, b in zip(root.coordinates, y)) for root in search.roots(System)):
            continue
        if any(ends and not ends[0] <= value <= ends[1] for ends, value in zip(problem.ranges, place)):
            continue
        found, values = None, dict(zip(problem.names, y))
        with precision(4 * bits_for(digits) + problem.bits), suppress(*FAILURES):
            at, verdict = problem.at(problem.balls, y), check(problem.model, values)
            if boundary_in(problem, at) and verdict.is_smooth:  # at a division by zero
                verdict = Verdict.EDGE
            if verdict not in (Verdict.NO_VALUE, Verdict.NOT_ZERO) and all(x.is_zero() for x in at.rates()):
                spectrum, why = (_spectrum(at), _NOT_ISOLATED) if verdict.is_smooth else (None, verdict.value)
                found = _described(values, spectrum, digits, False, [f"not proved: {why}"])
        if found:
            yield found
