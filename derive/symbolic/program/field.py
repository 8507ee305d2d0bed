"""A model's vector field as a straight-line program: the source of all numeric code."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Mapping, Sequence
from functools import cached_property

import sympy
from sympy import Expr, S, Symbol

from derive.errors import InputError
from derive.model.model import Model
from derive.model.syntax.expression import Expression
from derive.symbolic.functions import TIME, floor, logistic, to_sympy, where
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
        self.right_sides = tuple(self._convert(s.right_side, self._names, s.name) for s in model.states)
        self.rates = tuple(
            side if state.factor is None else side / self._convert(state.factor, self._names, state.name)
            for side, state in zip(self.right_sides, model.states)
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
    def switches(self) -> tuple[Expr, ...]:
        """Expressions at whose zeros the rates change formula."""
        return self._first_operands(where)

    @cached_property
    def staircases(self) -> tuple[Expr, ...]:
        """Expressions at whose integer values the rates change formula."""
        return self._first_operands(floor)

    def _first_operands(self, function: type[Expr]) -> tuple[Expr, ...]:
        bodies = [*(self.program.steps[step] for step in self.program.needed(self.rates)), *self.rates]
        nodes = (node for body in bodies for node in sympy.preorder_traversal(body))
        return tuple(dict.fromkeys(node.args[0] for node in nodes if isinstance(node, function)))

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
        converted = to_sympy(expression, names, self._call)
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
