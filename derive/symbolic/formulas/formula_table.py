"""A table of named formulas, each derived when it is first asked for. It writes them out, and evaluates them."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cache
from typing import TypeAlias

import mpmath
import sympy
from sympy import Basic, Expr, S, Symbol

from derive.arithmetic.precision import PRECISION_LOCK
from derive.errors import ComputationError, InputError
from derive.model.values import exact
from derive.symbolic.formulas.named_functions import NamedFunction, Quantity
from derive.symbolic.formulas.named_system import NamedSystem
from derive.symbolic.functions import floor, where
from derive.typeset.boxes import MathBox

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
# On a long expression these would split it into real and imaginary parts, which takes for ever.
_HELD = (sympy.re, sympy.im, sympy.Abs, sympy.conjugate, sympy.Rel)


class FormulaTable:
    """Formulas by key. Those that others use have a Quantity; an unknown has a Quantity and no formula."""

    def __init__(self, system: NamedSystem) -> None:
        self.system = system
        self.formulas: dict[str, Callable[[], Basic]] = {}
        self.quantities: dict[str, Quantity] = {}
        self.names_all_derivatives = True  # whether each second and third derivative has a key

    def state(self, key: str, formula: Callable[[], Basic]) -> None:
        """Add a formula that has no symbol: conditions, or a matrix."""
        self.formulas[key] = cache(formula)

    def unknown(self, key: str, glyph: MathBox) -> Quantity:
        return self.quantities.setdefault(key, Quantity(key, glyph))

    def define(self, key: str, glyph: MathBox, formula: Expr | Callable[[], Expr]) -> Quantity:
        self.state(key, (lambda: formula) if isinstance(formula, Basic) else formula)
        return self.unknown(key, glyph)

    def unless_zero(self, key: str, glyph: MathBox, formula: Expr) -> Expr:
        """Define a quantity; a zero is returned as the number, so that its terms drop out."""
        return S.Zero if formula == 0 else self.define(key, glyph, formula)

    def explicit(self, expression: Basic) -> Basic:
        """Replace every name by its formula."""

        @cache
        def visit(node: Basic) -> Basic:
            if isinstance(node, Quantity) and node.key in self.formulas:
                return visit(self.formulas[node.key]())
            if isinstance(node, NamedFunction):
                return visit(node.definition.opened(node.args))
            if isinstance(node, sympy.MatrixBase):
                return node.applyfunc(visit)
            return _elementary(node, list(map(visit, node.args))) if node.args else node

        return visit(expression)

    def evaluate(self, formula: Basic, values: Mapping[Symbol, Number], digits: int) -> Value:
        """Raise the precision until two results agree to `digits`. What cancels at every precision is zero."""
        previous: list[Value] = []
        for guard in _GUARD_DIGITS:
            with PRECISION_LOCK, mpmath.workdps(digits + guard):
                result = self._value(formula, {symbol: _number(value) for symbol, value in values.items()})
                entries = list(result) if isinstance(result, mpmath.matrix) else [result]
                if previous and all(abs(a - b) * 10**digits <= abs(a) for a, b in zip(entries, previous)):
                    return result
                previous = entries
        with PRECISION_LOCK, mpmath.workdps(digits):
            return mpmath.chop(result, mpmath.mpf(10) ** -(digits + _GUARD_DIGITS[-2]))

    def _value(self, formula: Basic, known: Mapping[Basic, Value]) -> Value:
        @cache
        def visit(node: Basic) -> Value:
            if node in known:
                return known[node]
            if node.is_Rational:
                return mpmath.mpf(node.p) / node.q
            if node in _CONSTANTS:
                return +_CONSTANTS[node]
            if isinstance(node, Quantity) and node.key in self.formulas:
                return visit(self.formulas[node.key]())
            if node.is_Symbol:
                raise InputError(f"The formula also needs a value for {getattr(node, 'key', node.name)}.")
            if isinstance(node, NamedFunction):
                inputs = dict(zip(node.definition.inputs, map(visit, node.args)))
                return self._value(node.definition.body, inputs)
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


def _number(value: Number) -> Value:
    if isinstance(value, mpmath.mpf | mpmath.mpc | complex):
        return mpmath.mpmathify(value)
    rational = exact(value)
    return mpmath.mpf(rational.numerator) / rational.denominator


def _elementary(node: Basic, parts: list[Basic]) -> Basic:
    """Rebuild a node with sympy's own functions alone, so that `lambdify` can take it."""
    if isinstance(node, where):
        return sympy.Piecewise((parts[1], parts[0] >= 0), (parts[2], True))
    if isinstance(node, floor):
        return sympy.floor(*parts)
    return node.func(*parts, evaluate=False) if isinstance(node, _HELD) else node.func(*parts)
