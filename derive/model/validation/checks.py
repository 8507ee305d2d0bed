"""What every model must pass, however it was made: no circular definitions, and nothing past the limits."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from derive.errors import InputError, quoted
from derive.model import limits
from derive.model.dependencies import in_order
from derive.model.parts import Definition, M
from derive.model.syntax.constants import bit_length, compute, failure
from derive.model.syntax.expression import Apply, Call, Expression, Name, Number, names_in
from derive.model.syntax.source import Blame, unlocated

_LARGEST_FLOAT = int(sys.float_info.max)
_SIMPLIFY = "Look for definitions that each use the one before more than once."

Places = dict[tuple[str, str], Blame]
"""Where each formula stands, by ("equation", "initial" or "output", name)."""


def checked(model: M, places: Places, elsewhere: Blame = unlocated) -> M:
    """Return the model with its definitions in order of use, or raise InputError."""

    def blame(part: str, name: str) -> Blame:
        return places.get((part, name), elsewhere)

    def refuse(part: str, circle: Sequence[str]) -> InputError:
        name = next((name for name in circle if (part, name) in places), circle[0])
        path = " -> ".join(circle if len(circle) < 12 else [*circle[:5], "...", *circle[-5:]])
        what = "the initial value of " * (part == "initial") + quoted(name)
        return blame(part, name)(
            f"{what} is defined in terms of itself: {path}", "Rewrite one of these without the next."
        )

    if len(model.states) > limits.STATES:
        raise blame("equation", model.states[limits.STATES].name)(
            f"the model passes the limit of {limits.STATES:,} states here", "Make it smaller."
        )
    definitions = {definition.name: definition for definition in model.definitions}
    uses = {name: names_in(d.body, d.arguments) for name, d in definitions.items()}
    ordered = tuple(definitions[name] for name in in_order(uses, lambda circle: refuse("equation", circle)))
    initial = {s.name: names_in(s.initial) for s in model.states if not isinstance(s.initial, Number)}
    in_order(initial | uses, lambda circle: refuse("initial", circle))

    growth = _Growth(definitions)
    for part in ordered:
        growth.sizes[part.name] = growth.check(part.body, blame("equation", part.name), part.arguments)
    for state in model.states:
        in_equation = blame("equation", state.name)
        growth.check(state.right_side, in_equation)
        growth.check(state.initial, blame("initial", state.name))
        if state.factor is not None:
            growth.check(state.factor, in_equation)
        if state.factor == Number(Fraction(0)):
            problem = "with a factor of 0 this is an algebraic equation, not a differential one"
            raise in_equation(problem, f"Solve it for {state.name}, and write {state.name} = ...")
    for output in model.outputs:
        growth.check(output.body, blame("output", output.name))
    return replace(model, definitions=ordered)


def check_declaration(name: str, declared: int, blame: Blame, arity: int = 0) -> None:
    """Raise InputError if a name is too long, has too many arguments, or follows too many others."""
    if arity > limits.ARGUMENTS:
        raise blame(f"this function passes the limit of {limits.ARGUMENTS} arguments", "Give it fewer.")
    if len(name) > limits.NAME_LENGTH:
        raise blame(f"this name passes the limit of {limits.NAME_LENGTH} characters", "Shorten it.")
    if declared >= limits.NAMES:
        raise blame(f"the model passes the limit of {limits.NAMES:,} names here", "Make it smaller.")


class _Size(NamedTuple):
    """Bounds on a formula, were every definition in it written out."""

    constant: Fraction | None = None
    operations: int = 1
    degree: float = 1
    tower: int = 0


_UNKNOWN = _Size()


class _Growth:
    """Refuses formulas that would swell past the limits. Give it definitions before the formulas that use them."""

    def __init__(self, definitions: Mapping[str, Definition]) -> None:
        self._definitions = definitions
        self.sizes: dict[str, _Size] = {}  # of the definitions checked so far
        self._steps = 0
        self._blame: Blame = unlocated

    def check(self, expression: Expression, blame: Blame, arguments: Sequence[str] = ()) -> _Size:
        """Raise InputError if a formula passes a limit, or a constant part of it has no value."""
        self._blame = blame
        return self._measure(expression, dict.fromkeys(arguments, _UNKNOWN), 0, False)

    def _measure(self, node: Expression, arguments: Mapping[str, _Size], depth: int, called: bool) -> _Size:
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
        if isinstance(node, Number):
            return _Size(node.value, degree=0)
        if isinstance(node, Name):
            return arguments.get(node.name) or self.sizes.get(node.name, _UNKNOWN)
        sizes = [self._measure(operand, arguments, depth + 1, called) for operand in node.operands]
        if isinstance(node, Call):
            function = self._definitions[node.name]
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
