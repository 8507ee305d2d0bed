"""Weighted sums of states that a model's equations keep constant."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import product
from math import prod

import sympy
from sympy import Expr, S

from derive.model.model import Model
from derive.symbolic.formulas.named_functions import NamedFunction, size
from derive.symbolic.formulas.named_system import NamedSystem
from derive.symbolic.functions import TIME

_LARGEST_OPENED = 1500  # nodes in all the rates, with the model's own functions written out
_MOST_TERMS = 64  # of one product, multiplied out


def conserved_at(model: Model, values: Mapping[str, Fraction]) -> list[str]:
    """Return as text the sums that are conserved at these values of parameters."""
    system = NamedSystem(model)
    numbers = {sympy.Symbol(name): sympy.Rational(value) for name, value in values.items()}
    texts = []
    for total in conserved_sums(system.states, [rate.xreplace(numbers) for rate in system.rates]):
        weights = ((total.coeff(state).doit(), state) for state in system.states)
        terms = (f"{float(w):.6g}*{x}" if w.is_number else f"({w})*{x}" for w, x in weights if w != 0)
        texts.append(f" {' + '.join(terms)}".replace("+ -", "- ").replace(" 1*", " ").strip())
    return texts


def conserved_sums(states: Sequence[Expr], rates: Sequence[Expr]) -> list[Expr]:
    """Return independent sums whose rates cancel. The weights may hold parameters."""
    # The terms are matched as they are named and, in a small model, written out too.
    opened = sympy.Tuple(*rates)
    while (named := opened.atoms(NamedFunction)) and size(opened) <= _LARGEST_OPENED:
        opened = opened.xreplace({node: node.doit(deep=False) for node in named})
    return max((_cancelling(states, form) for form in (rates, rates if named else opened)), key=len)


def _cancelling(states: Sequence[Expr], rates: Sequence[Expr]) -> list[Expr]:
    variables = (*states, TIME)
    weights: dict[Expr, dict[Expr, Expr]] = {}
    for state, rate in zip(states, rates):
        weights[state] = defaultdict(lambda: S.Zero)
        for term in _terms(rate, variables):
            weight, shape = term.as_independent(*variables, as_Add=False)
            weights[state][shape] += weight
        weights[state] = {shape: weight for shape, weight in weights[state].items() if weight != 0}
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
    """Split into terms. Sums that hold a variable are multiplied out, unless that gives too many."""
    if expression.is_Add and expression.has(*variables):
        return [term for part in expression.args for term in _terms(part, variables)]
    if expression.is_Pow and expression.base.is_Add and expression.exp in (2, 3):
        factors = [_terms(expression.base, variables)] * int(expression.exp)
    elif expression.is_Mul:
        factors = [_terms(factor, variables) for factor in expression.args]
    else:
        return [] if expression == 0 else [expression]
    if sum(len(terms) > 1 for terms in factors) > 1 and prod(map(len, factors)) > _MOST_TERMS:
        return [expression]
    return [sympy.Mul(*choice) for choice in product(*factors)]
