"""Weighted sums of states that a model's equations keep constant."""

from __future__ import annotations

from collections import Counter, defaultdict

import sympy
from sympy import Expr, S

from derive.symbolic.formulas.named_functions import NamedFunction
from derive.symbolic.formulas.named_system import NamedSystem
from derive.symbolic.functions import TIME


def conserved_sums(system: NamedSystem) -> list[Expr]:
    """Return independent sums whose rates cancel term by term. The weights may hold parameters."""
    variables = (*system.states, TIME)
    weights: dict[Expr, dict[Expr, Expr]] = {}
    for state, rate in zip(system.states, system.rates):
        weights[state] = defaultdict(lambda: S.Zero)
        for term in _terms(rate, variables):
            weight, shape = term.as_independent(*variables, as_Add=False)
            weights[state][shape] += weight
    # A rate with a term that no other has cannot take part; that leaves few, and usually none.
    while True:
        uses = Counter(shape for terms in weights.values() for shape in terms)
        shared = {state: terms for state, terms in weights.items() if all(uses[shape] > 1 for shape in terms)}
        if len(shared) == len(weights):
            break
        weights = shared
    if not uses:
        return list(weights)
    matrix = sympy.Matrix([[terms.get(shape, 0) for terms in weights.values()] for shape in uses])
    names = {node: sympy.Dummy() for node in matrix.atoms(NamedFunction)}
    sums = []
    for vector in matrix.xreplace(names).to_DM().to_field().nullspace().to_Matrix().tolist():
        first = next(weight for weight in vector if weight != 0)
        sums.append(
            sympy.Add(*(sympy.cancel(weight / first) * state for weight, state in zip(vector, weights)))
        )
    return [total.xreplace({dummy: node for node, dummy in names.items()}) for total in sums]


def _terms(expression: Expr, variables: tuple[Expr, ...]) -> list[Expr]:
    """Split into terms, multiplying out constant factors alone."""
    if expression.is_Add:
        return [term for part in expression.args for term in _terms(part, variables)]
    weight, shape = expression.as_independent(*variables, as_Add=False)
    if shape.is_Add:
        return [weight * term for term in _terms(shape, variables)]
    return [] if expression == 0 else [expression]
