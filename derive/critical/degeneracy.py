"""Models that cannot have an isolated equilibrium, told apart before any search."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from flint import arb

from derive.arithmetic.balls import UNDEFINED
from derive.arithmetic.linear import Vector, determinant, dot, solve
from derive.arithmetic.precision import precision
from derive.critical.problem import ModelAt, Problem
from derive.errors import ComputationError, InputError, listing

_PROBES = 6
_PATIENT_BITS = 4000  # enough to tell the slope of a saturated sigmoid from zero


def require_isolated_equilibria(problem: Problem) -> None:
    """Raise an error that names the cause if the Jacobian is undefined, or singular, wherever it is probed."""
    for bits in (problem.bits, _PATIENT_BITS):
        with precision(bits):
            probed = 0
            for site in filter(None, (_probe(problem, number) for number in range(_PROBES))):
                if not determinant(site.jacobian, site.code.zero).contains(0):
                    return
                probed += 1
    if not probed:
        _require_defined(problem)
    if probed < 2 or (problem.balls.PIECEWISE and all(_used(problem))):
        return  # it may be regular in a part that was not probed
    name, states = problem.model.name, problem.model.state_names
    if laws := _conservation_laws(problem):
        raise ComputationError(
            f"{name} has no isolated equilibrium: {' and '.join(text for text, _ in laws)} "
            f"{'is a conserved quantity' if len(laws) == 1 else 'are conserved quantities'}, so equilibria come in "
            "families. Eliminate one state for each in the equations, or hold one with "
            f"{' '.join(f'--freeze {state}' for _, state in laws)}. The model can be simulated as it is."
        )
    unused = [state for state, used in zip(states, _used(problem)) if not used]
    cause = (
        f"no equation depends on {', '.join(unused)}"
        if unused
        else "its Jacobian is singular everywhere, as with a conserved quantity"
    )
    raise ComputationError(
        f"{name} has no isolated equilibrium: {cause}. Remove a state, or hold one with "
        f"--freeze {unused[0] if unused else 'STATE'}. The model can be simulated as it is."
    )


def _require_defined(problem: Problem) -> None:
    """Raise InputError if the rates have a value neither at the initial state nor at many other places."""
    model, code = problem.model, problem.balls
    if any(_probe(problem, number) for number in range(_PROBES, 200)):
        return
    with suppress(*UNDEFINED):
        if all(
            rate.is_finite()
            for rate in ModelAt(code, list(map(arb, model.initial_state())), code.values).rates()
        ):
            return
    zeros = [p.name for p in model.parameters if not p.value and p.name not in problem.vary]
    raise InputError(
        f"The equations of {model.name} have no value at the initial state, nor anywhere else that was tried: they "
        "divide by zero, or take the root or logarithm of a negative number. Check the values, ranges and initial state"
        + (f"; these parameters are 0: {listing(zeros)}." if zeros else ".")
    )


def _used(problem: Problem) -> list[bool]:
    columns = {column for _, column in problem.balls.PATTERN}
    return [index in columns for index in range(problem.size)]


def _probe(problem: Problem, number: int) -> ModelAt | None:
    """Return the model at an unremarkable point, inside the ranges or near the initial state."""
    code, z = problem.balls, []
    starts = problem.model.initial_state() if None in problem.ranges else []
    for index, ends in enumerate(code.ranges):
        share = arb(1 + (number + 1) * (index + 2) ** 2).sin()
        z.append(
            arb(starts[index] or 0.3) * (1 + share / 4)
            if ends is None
            else ends.mid() + 0.9 * share * ends.rad()
        )
    site = problem.site(code, z)
    try:
        return site if all(value.is_finite() for value in (*site.rates(), *site.entries.values())) else None
    except UNDEFINED:
        return None


def _conservation_laws(problem: Problem) -> list[tuple[str, str]]:
    """Return each linear combination of states whose rate vanishes, with the last state in it."""
    sites = [site for number in range(2 * problem.size + _PROBES) if (site := _probe(problem, number))]
    independent: dict[str, Vector] = {}
    laws = []
    for state, samples in zip(problem.model.state_names, map(list, zip(*(site.rates() for site in sites)))):
        columns = list(independent.values())
        try:
            weights = solve(
                [[dot(a, b) for b in columns] for a in columns], [dot(a, samples) for a in columns]
            )
        except UNDEFINED:
            break
        if all((value - dot(weights, row)).contains(0) for value, *row in zip(samples, *columns)):
            terms = [(name, -weight) for name, weight in zip(independent, weights) if not weight.contains(0)]
            laws.append((_combination([*terms, (state, arb(1))]), state))
        else:
            independent[state] = samples
    return laws


def _combination(terms: list[tuple[str, Any]]) -> str:
    parts = [(float(weight / terms[0][1]), name) for name, weight in terms]
    text = "".join(f" {'-' if size < 0 else '+'} {abs(size):.6g}*{name}" for size, name in parts)
    return text.replace(" 1*", " ").removeprefix(" + ")
