"""The value of a derived formula, in mpmath, straight from the names that it rests on."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import TypeAlias

import mpmath
import sympy
from sympy import Basic, S, Symbol

from derive.arithmetic.precision import PRECISION_LOCK
from derive.errors import ComputationError, InputError
from derive.model.values import exact
from derive.symbolic.formulas.formula_table import FormulaTable
from derive.symbolic.formulas.named_functions import NamedFunction, Quantity
from derive.symbolic.functions import where

Value: TypeAlias = mpmath.mpf | mpmath.mpc | mpmath.matrix
Number: TypeAlias = mpmath.mpf | mpmath.mpc | complex | Fraction | str

_GUARD_DIGITS = (20, 60, 200, 600)
_CONSTANTS = {S.Pi: mpmath.pi, S.Exp1: mpmath.e, S.ImaginaryUnit: mpmath.j}
_OPERATIONS: dict[str, Callable[..., Value]] = {
    "Add": lambda *terms: mpmath.fsum(terms),
    "Mul": lambda *factors: mpmath.fprod(factors),
    "Pow": mpmath.power,
    "Abs": abs,
    "Determinant": mpmath.det,
    "conjugate": mpmath.conj,
}  # every other function has the same name in mpmath


def evaluate(table: FormulaTable, formula: Basic, values: Mapping[Symbol, Number], digits: int) -> Value:
    """Raise the precision until two results agree to `digits`. What cancels at every precision is zero."""
    previous: list[Value] = []
    for guard in _GUARD_DIGITS:
        with PRECISION_LOCK, mpmath.workdps(digits + guard):
            result = _value(table, formula, {symbol: _number(value) for symbol, value in values.items()})
            entries = list(result) if isinstance(result, mpmath.matrix) else [result]
            if previous and all(abs(a - b) * 10**digits <= abs(a) for a, b in zip(entries, previous)):
                return result
            previous = entries
    with PRECISION_LOCK, mpmath.workdps(digits):
        return mpmath.chop(result, mpmath.mpf(10) ** -(digits + _GUARD_DIGITS[-2]))


def _number(value: Number) -> Value:
    if isinstance(value, mpmath.mpf | mpmath.mpc | complex):
        return mpmath.mpmathify(value)
    rational = exact(value)
    return mpmath.mpf(rational.numerator) / rational.denominator


def _value(table: FormulaTable, formula: Basic, known: dict[Basic, Value]) -> Value:
    def visit(node: Basic) -> Value:
        if node not in known:
            known[node] = compute(node)
        return known[node]

    def compute(node: Basic) -> Value:
        if node.is_Rational:
            return mpmath.mpf(node.p) / node.q
        if node in _CONSTANTS:
            return +_CONSTANTS[node]
        if isinstance(node, Quantity) and node.key in table.formulas:
            return visit(table.formulas[node.key]())
        if node.is_Symbol:
            raise InputError(f"The formula also needs a value for {getattr(node, 'key', node.name)}.")
        if isinstance(node, NamedFunction):
            return _value(
                table, node.definition.body, dict(zip(node.definition.inputs, map(visit, node.args)))
            )
        if isinstance(node, sympy.MatrixBase):
            return mpmath.matrix([[visit(entry) for entry in row] for row in node.tolist()])
        if isinstance(node, where):
            return visit(node.args[1] if visit(node.args[0]) >= 0 else node.args[2])
        name = type(node).__name__
        return (_OPERATIONS.get(name) or getattr(mpmath, name))(*map(visit, node.args))

    try:
        return visit(formula)
    except ZeroDivisionError:
        raise ComputationError(
            "The formula, as the model writes it, divides by zero at these values. At a removable "
            "singularity, use the generated module, which takes the limit."
        ) from None
