"""Refusing formulas that would swell beyond the limits, before anything tries to derive from them."""

import sys
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from derive.model import limits
from derive.model.parts import Definition
from derive.model.syntax.constants import bit_length, compute, failure
from derive.model.syntax.expression import Apply, Call, Expression, Name, Number
from derive.model.syntax.source import Blame, unlocated

_LARGEST_FLOAT = int(sys.float_info.max)
_SIMPLIFY = "Look for definitions that each use the one before more than once."


class _Size(NamedTuple):
    """Bounds on a formula, were every definition in it written out."""

    constant: Fraction | None = None
    operations: int = 1
    degree: float = 1
    tower: int = 0


_UNKNOWN = _Size()


class GrowthCheck:
    """Measures a model's formulas. Give it definitions before the formulas that use them."""

    def __init__(self) -> None:
        self._functions: dict[str, Definition] = {}
        self._intermediates: dict[str, _Size] = {}
        self._steps = 0
        self._blame: Blame = unlocated

    def define(self, definition: Definition, blame: Blame) -> None:
        """Check a definition, and keep it for later formulas."""
        size = self.check(definition.body, blame, definition.arguments)
        if definition.arguments:
            self._functions[definition.name] = definition
        else:
            self._intermediates[definition.name] = size

    def check(self, expression: Expression, blame: Blame, arguments: Sequence[str] = ()) -> _Size:
        """Raise InputError if a formula passes a limit, or a constant part of it has no value."""
        self._blame = blame
        return self._measure(expression, dict.fromkeys(arguments, _UNKNOWN), 0, False)

    def _measure(self, node: Expression, arguments: Mapping[str, _Size], depth: int, called: bool) -> _Size:
        self._step(depth)
        if isinstance(node, Number):
            return _Size(node.value, degree=0)
        if isinstance(node, Name):
            return arguments.get(node.name) or self._intermediates.get(node.name, _UNKNOWN)
        sizes = [self._measure(operand, arguments, depth + 1, called) for operand in node.operands]
        if isinstance(node, Call):
            function = self._functions[node.name]
            return self._measure(function.body, dict(zip(function.arguments, sizes)), depth + 1, True)
        operations = 1 + sum(size.operations for size in sizes)
        if operations > limits.EXPANDED_OPERATIONS:
            raise self._blame(
                f"with its definitions written out, this passes the limit of {limits.EXPANDED_OPERATIONS:,} "
                "operations",
                _SIMPLIFY,
            )
        degree, tower = self._powers(node.operator, sizes)
        return _Size(self._constant(node, sizes, called), operations, degree, tower)

    def _step(self, depth: int) -> None:
        self._steps += 1
        if self._steps > limits.OPERATIONS:
            raise self._blame(
                f"with its function calls written out, the model passes the limit of {limits.OPERATIONS:,} "
                "operations here",
                _SIMPLIFY,
            )
        if depth > limits.DEPTH:
            raise self._blame(
                f"this passes the limit of {limits.DEPTH} operations inside one another",
                "Give names to some of its inner parts.",
            )

    def _powers(self, operator: str, sizes: Sequence[_Size]) -> tuple[float, int]:
        """Return the degree, in which any function's value counts as a variable, and the tower's height."""
        degree, tower = 1.0, 0
        if operator == "^":
            base, exponent = sizes
            times = 1 if exponent.constant is None else abs(exponent.constant)
            if times > limits.EXPONENT:
                raise self._blame(
                    f"an exponent here passes the limit of {limits.EXPONENT:,}",
                    "Check the powers; exp(n*log(x)) has no such limit.",
                )
            degree, tower = max(base.degree, 1) * float(times), max(base.tower, exponent.tower + 1)
        elif operator in ("+", "*", "neg", "inv"):
            degrees = [size.degree for size in sizes]
            degree = sum(degrees) if operator == "*" else max(degrees)
            tower = 0 if operator == "+" else max(size.tower for size in sizes)
        if tower > limits.TOWER:
            raise self._blame(
                f"this tower of powers passes the limit of {limits.TOWER} levels", "Check the exponents."
            )
        if degree > limits.DEGREE:
            raise self._blame(
                f"multiplied out, the powers here pass the limit of degree {limits.DEGREE:,}",
                f"Check the exponents. {_SIMPLIFY}",
            )
        return degree, tower

    def _constant(self, node: Apply, sizes: Sequence[_Size], called: bool) -> Fraction | None:
        values = [size.constant for size in sizes if size.constant is not None]
        self._steps += sum(bit_length(value) // 100 for value in values)  # long numbers are slow
        try:
            if node.operator == "*" and 1 < len(values) < len(sizes):
                compute("*", values)  # computer algebra gathers the constant factors
            if len(values) < len(sizes) or node.operator in ("t", "besselj"):
                return None
            if node.operator == "^" and bit_length(values[0]) * abs(values[1]) > 100 * limits.CONSTANT_BITS:
                raise OverflowError
            value = compute(node.operator, values)
            if abs(value.numerator) > _LARGEST_FLOAT * value.denominator:
                raise OverflowError
        except (ArithmeticError, ValueError) as error:
            if called and not isinstance(error, OverflowError):
                return None  # rate(25) may be a removable singularity
            raise self._blame(
                f"a constant part of this formula {failure(error)}", "Check its numbers."
            ) from None
        return value
