"""A model's vector field as a straight-line program: the source of all numeric code."""

from collections import ChainMap
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

import sympy
from sympy import Expr, S, Symbol

from derive.errors import ComputationError, InputError
from derive.model.left_factors import balance
from derive.model.model import Model
from derive.model.syntax.expression import Expression
from derive.symbolic.functions import TIME, logistic, to_sympy
from derive.symbolic.program.boundaries import Boundary, boundaries
from derive.symbolic.program.singularities import Regulariser
from derive.symbolic.program.steps import Program


class VectorField:
    """Expressions over one Program, in which each intermediate and each call is a step under the user's name.

    Removable singularities are already rewritten. Nothing is differentiated until it is asked for.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.time = TIME
        self.states = tuple(Symbol(state.name) for state in model.states)
        self.parameters = tuple(Symbol(parameter.name) for parameter in model.parameters)
        self.program = Program([self.time, *self.states, *self.parameters])
        self._regular = Regulariser(self.program, [*self.states, self.time])
        self._names: dict[str, Expr] = {symbol.name: symbol for symbol in self.states + self.parameters}
        self._functions = {d.name: d for d in model.definitions if d.arguments}
        self._calls: dict[tuple[str, tuple[Expr, ...]], Expr] = {}
        for d in model.definitions:
            if not d.arguments:
                self._names[d.name] = self._define(d.name, d.body, self._names)
        balances = [(state.name, *balance(model, state)) for state in model.states]
        self.right_sides = tuple(self._convert(side, self._names, name) for name, side, _ in balances)
        self.rates = tuple(
            side if scale is None else side / self._convert(scale, self._names, name)
            for side, (name, _, scale) in zip(self.right_sides, balances)
        )

    @cached_property
    def outputs(self) -> tuple[Expr, ...]:
        return tuple(self._convert(output.body, self._names, output.name) for output in self.model.outputs)

    @cached_property
    def jacobian(self) -> dict[tuple[int, int], Expr]:
        """The entries that are not identically zero, by (row, column), in row order."""
        entries = {}
        for row, rate in enumerate(self.rates):
            used = self.program.inputs(rate)
            for column, state in enumerate(self.states):
                if state in used and (entry := self.program.derivative(rate, state)) != 0:
                    entries[row, column] = entry
        return entries

    @cached_property
    def boundaries(self) -> dict[Boundary, tuple[Expr, ...]]:
        return boundaries(self.model, self.program, self._names, self._call, self._regularised)

    @property
    def switches(self) -> tuple[Expr, ...]:
        return self.boundaries[Boundary.SWITCH]

    @property
    def staircases(self) -> tuple[Expr, ...]:
        return self.boundaries[Boundary.STAIRCASE]

    @cached_property
    def orders(self) -> set[Symbol]:
        """The symbols in the order of a Bessel function. No formula gives a derivative by them."""
        if not sympy.Tuple(*self.rates, *self.program.steps.values()).has(sympy.besselj):
            return set()  # without the cost of finding the boundaries
        return set().union(*map(self.program.inputs, self.boundaries[Boundary.ORDER]))

    def require_held_orders(self, varied: Iterable[Symbol]) -> None:
        if moving := sorted(x.name for x in self.orders.intersection((*self.states, *varied))):
            raise ComputationError(
                f"The order of besselj cannot depend on {moving[0]}, as there is no formula for its derivative. "
                "The model can be simulated as it is."
            )

    def _define(self, name: str, body: Expression, names: Mapping[str, Expr]) -> Expr:
        return self.program.define(name, self._convert(body, names, name))

    def _call(self, name: str, operands: Sequence[Expr]) -> Expr:
        key = (name, tuple(operands))
        if key not in self._calls:
            function = self._functions[name]
            names = ChainMap(dict(zip(function.arguments, operands)), self._names)
            self._calls[key] = self._define(name, function.body, names)
        return self._calls[key]

    def _convert(self, expression: Expression, names: Mapping[str, Expr], owner: str) -> Expr:
        return self._regularised(to_sympy(expression, names, self._call), owner)

    def _regularised(self, converted: Expr, owner: str = "a rate") -> Expr:
        if converted.has(S.NaN, S.ComplexInfinity, S.Infinity, S.NegativeInfinity, S.ImaginaryUnit):
            raise InputError(
                f"{self.model.name}: the formula for {owner} has no real value: it divides by zero, or takes "
                "the root or logarithm of a number that has none. Correct that formula."
            )
        return _with_logistics(self._regular(converted))


def _with_logistics(expression: Expr) -> Expr:
    """Write every 1/(1 + exp(u)) as logistic(-u)."""

    def is_sigmoid(node: Expr) -> bool:
        if not (node.is_Pow and node.exp.is_Integer and node.exp < 0 and node.base.is_Add):
            return False
        return isinstance(node.base - 1, sympy.exp)

    return expression.replace(is_sigmoid, lambda node: logistic(-(node.base - 1).args[0]) ** -node.exp)
