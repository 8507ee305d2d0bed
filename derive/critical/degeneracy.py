"""Models that cannot have an isolated equilibrium, told apart before any search."""

import hashlib
import json
from contextlib import suppress

from flint import arb

from derive.arguments import spelled
from derive.arithmetic.balls import UNDEFINED
from derive.arithmetic.linear import determinant
from derive.arithmetic.precision import precision
from derive.codegen.cache import cached_source
from derive.critical.problem import ModelAt, Problem
from derive.critical.systems.obstacles import Empty, boundary_in
from derive.critical.systems.tree_check import Verdict, check
from derive.errors import ComputationError, InputError, listing

_PROBES, _PROBES_FOR_A_VALUE = 6, 200
_PATIENT_BITS = 4000  # enough to tell the slope of a saturated sigmoid from zero
_SIMULATE = "The model can be simulated as it is."


def require_isolated_equilibria(problem: Problem) -> None:
    """Raise an error that names the cause if the Jacobian is undefined, or singular, wherever it is probed."""
    if any(map(problem.moves, problem.balls.USES["orders"])):
        raise ComputationError("The order of besselj cannot depend on a state or on a varied parameter.")
    for bits in (problem.bits, _PATIENT_BITS):
        with precision(bits):
            probed = 0
            for at in filter(_has_value, (_probe(problem, number) for number in range(_PROBES))):
                if not determinant(at.jacobian, at.code.zero).contains(0):
                    return
                probed += 1
    if not probed:
        _require_defined(problem)
    used = {column for _, column in problem.balls.PATTERN}
    used = used.union(*(uses for quantities in problem.balls.USES.values() for uses in quantities))
    unused = [state for index, state in enumerate(problem.model.state_names) if index not in used]
    if probed < 2 or (problem.balls.PIECEWISE and not unused):
        return  # it may be regular in a part that was not probed
    if sums := _conserved_sums(problem):
        cause = (
            f"{' and '.join(sums)} {'is a conserved quantity' if len(sums) == 1 else 'are conserved quantities'}, "
            "so equilibria come in families. For each, make its total a parameter, and replace one state's "
            "equation by a formula: the total less the other terms."
        )
    elif unused:
        freeze = spelled("freeze", unused[0])
        cause = f"no equation depends on {', '.join(unused)}. Remove a state, or hold one with {freeze}."
    else:
        cause = (
            "its Jacobian is singular everywhere, as with a conserved quantity. Use that quantity to replace "
            "one state's equation by a formula."
        )
    raise ComputationError(f"{problem.model.name} has no isolated equilibrium: {cause} {_SIMULATE}")


def _require_defined(problem: Problem) -> None:
    """Raise InputError if the rates have a value neither at the initial state nor at many other places."""
    model, code = problem.model, problem.balls
    places = [_probe(problem, number) for number in range(_PROBES_FOR_A_VALUE)]
    points = (dict(zip(problem.names, problem.coordinates(at))) for at in places[:_PROBES])
    if any(map(_has_value, places)) or any(check(model, point) is Verdict.NOT_ZERO for point in points):
        return
    box = [ends for ends in problem.box if ends is not None]
    may_hold_domain = len(box) == len(problem.box) and not _is_outside(problem, problem.at(code, box))
    if may_hold_domain and any(_is_outside(problem, at) for at in places):
        return  # the domain may be a small part of the box, which the search will find
    with suppress(*UNDEFINED):
        if all(
            rate.is_finite()
            for rate in ModelAt(code, list(map(arb, problem.started.initial_state())), code.values).rates()
        ):
            return
    zeros = [p.name for p in model.parameters if not p.value and p.name not in problem.vary]
    raise InputError(
        f"The equations of {model.name} have no value at the initial state, nor anywhere else that was tried: they "
        "divide by zero, or take the root or logarithm of a negative number. Check the values, ranges and initial state"
        + (f"; these parameters are 0: {listing(zeros)}." if zeros else ".")
    )


def _is_outside(problem: Problem, at: ModelAt[arb]) -> bool:
    try:
        boundary_in(problem, at)
    except Empty:
        return True
    return False


def _has_value(at: ModelAt[arb]) -> bool:
    with suppress(*UNDEFINED):
        return all(value.is_finite() for value in (*at.rates(), *at.entries.values()))
    return False


def _probe(problem: Problem, number: int) -> ModelAt[arb]:
    """Return the model at an unremarkable point, inside the ranges or near the initial state."""
    z, starts = [], problem.started.initial_state() if None in problem.ranges else []
    for index, ends in enumerate(problem.box):
        share = arb(1 + (number + 1) * (index + 2) ** 2).sin()
        z.append(
            arb(starts[index] or 0.3) * (1 + share / 4)
            if ends is None
            else ends.mid() + 0.9 * share * ends.rad()
        )
    return problem.at(problem.balls, z)


def _conserved_sums(problem: Problem) -> list[str]:
    """Return those at the values held. They are cached like code, so that a warm run needs no sympy."""
    held = {p.name: p.value for p in problem.model.parameters if p.name not in problem.vary}

    def build() -> str:
        from derive.symbolic.formulas.conservation import conserved_at

        return json.dumps(conserved_at(problem.model, held))

    return json.loads(
        cached_source(problem.model, f"sums{hashlib.sha256(repr(held).encode()).hexdigest()[:16]}", build)
    )
