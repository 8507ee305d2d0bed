"""The value of a derived formula, in mpmath, straight from its chain of names."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import mpmath
import sympy
from sympy import Basic, S, Symbol

from derive.arithmetic.precision import PRECISION_LOCK
from derive.errors import ComputationError, InputError
from derive.model.values import exact
from derive.symbolic.formulas.formula_table import Chain
from derive.symbolic.formulas.named_functions import NamedFunction, Quantity
from derive.symbolic.functions import where

_GUARD_DIGITS = (20, 60, 200, 600)
_CONSTANTS = {S.Pi: mpmath.pi, S.Exp1: mpmath.e, S.ImaginaryUnit: mpmath.j}
_OPERATIONS: dict[str, Callable[..., Any]] = {
    "Add": lambda *terms: mpmath.fsum(terms),
    "Mul": lambda *factors: mpmath.fprod(factors),
    "Pow": mpmath.power,
    "Abs": abs,
    "Determinant": mpmath.det,
}  # every other function has the same name in mpmath


def evaluate(chain: Chain, formula: Basic, values: Mapping[Symbol, Any], digits: int) -> Any:
    """Raise the precision until two results agree to `digits`. What cancels at every precision is zero."""
    previous: list[Any] = []
    for guard in _GUARD_DIGITS:
        with PRECISION_LOCK, mpmath.workdps(digits + guard):
            result = _value(chain, formula, {symbol: _number(value) for symbol, value in values.items()})
            entries = list(result) if isinstance(result, mpmath.matrix) else [result]
            if previous and all(abs(a - b) * 10**digits <= abs(a) for a, b in zip(entries, previous)):
                return result
            previous = entries
    with PRECISION_LOCK, mpmath.workdps(digits):
        return mpmath.chop(result, mpmath.mpf(10) ** -(digits + _GUARD_DIGITS[-2]))


def _number(value: Any) -> Any:
    if isinstance(value, mpmath.mpf | mpmath.mpc | complex):
        return mpmath.mpmathify(value)
    rational = exact(value)
    return mpmath.mpf(rational.numerator) / rational.denominator


def _value(chain: Chain, formula: Basic, known: dict[Basic, Any]) -> Any:
    def visit(node: Basic) -> Any:
        if node not in known:
            known[node] = compute(node)
        return known[node]

    def compute(node: Basic) -> Any:
        if node.is_Rational:
            return mpmath.mpf(node.p) / node.q
        if node in _CONSTANTS:
            return +_CONSTANTS[node]
        if isinstance(node, Quantity) and node.key in chain.formulas:
            return visit(chain.formulas[node.key]())
        if node.is_Symbol:
            raise InputError(f"The formula also needs a value for {getattr(node, 'key', node.name)}.")
        if isinstance(node, NamedFunction):
            return _value(chain, node.rule.body, dict(zip(node.rule.inputs, map(visit, node.args))))
        if isinstance(node, sympy.MatrixBase):
            return mpmath.matrix([[visit(entry) for entry in row] for row in node.tolist()])
        if isinstance(node, where):
            return visit(node.args[1] if visit(node.args[0]) >= 0 else node.args[2])
        name = type(node).__name__
        return (_OPERATIONS.get(name) or getattr(mpmath, name.replace("conjugate", "conj")))(
            *map(visit, node.args)
        )

    try:
        return visit(formula)
    except ZeroDivisionError:
        raise ComputationError(
            "The formula, as the model writes it, divides by zero at these values. At a removable "
            "singularity, use the generated module, which takes the limit."
        ) from None
