"""A model's equations with its own functions kept as names; their nullclines and steady states."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import sympy
from sympy import Expr, S, Symbol

from derive.model.model import Model
from derive.model.parts import State
from derive.model.syntax.expression import Expression
from derive.symbolic.formulas.named_functions import (
    READABLE,
    SHORT,
    NamedFormula,
    NamedFunction,
    Quantity,
    differentiate,
    size,
)
from derive.symbolic.functions import TIME, balance, exprel, sinc, to_sympy
from derive.symbolic.program.field import VectorField
from derive.symbolic.program.reduction import Reduction, reduce_equilibria
from derive.symbolic.program.singularities import Regulariser
from derive.symbolic.program.steps import Program
from derive.typeset.boxes import MathBox
from derive.typeset.glyphs import Glyphs


class NamedSystem:
    """The readable twin of VectorField, which still decides what is affine and what can be eliminated."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.field = VectorField(model)
        self.states, self.parameters = self.field.states, self.field.parameters
        self.glyphs = Glyphs(model)
        self.glyph_of = {symbol: self.glyphs.name(symbol.name) for symbol in self.states + self.parameters}
        self.glyph_of[TIME] = self.glyphs.single("t")
        self.rules: dict[str, NamedFormula] = {}
        self._names: dict[str, Expr] = {symbol.name: symbol for symbol in self.states + self.parameters}
        self._auxiliaries: dict[Expr, Expr] = {}
        self._starred: dict[NamedFormula, Expr] = {}
        self._partials: dict[tuple[int, tuple[Symbol, ...]], Expr] = {}
        for d in model.definitions:
            arguments = {name: Quantity(f"{d.name}({name})", self.glyphs.name(name)) for name in d.arguments}
            body = self._convert(d.body, ChainMap(dict(arguments), self._names))
            self.rules[d.name] = self._rule(self.glyphs.name(d.name), body, list(arguments.values()))
            if not d.arguments:
                self._names[d.name] = self.rules[d.name]() if body.free_symbols else body
        balances = [self._balance(state) for state in model.states]
        self.right_sides = [side for side, _ in balances]
        self.rates = [side / scale for side, scale in balances]
        self.autonomous = not any(rate.has(TIME) for rate in self.rates)

    def _convert(self, expression: Expression, names: Mapping[str, Expr]) -> Expr:
        return to_sympy(expression, names, lambda name, operands: self.rules[name](*operands))

    def _balance(self, state: State) -> tuple[Expr, Expr]:
        """Return the side and the scale of `balance`, with the zeros that VectorField's side has."""
        right, factor, scale = (
            S.One if part is None else self._convert(part, self._names)
            for part in (state.right_side, state.factor, balance(self.model, state)[1])
        )
        if factor == scale:
            return right, scale
        # Names are opened only where they hide a zero that the factor takes away, or one that it adds.
        regular = Regulariser(Program(), [*self.states, TIME])
        divisor = regular((factor / scale).doit())
        quotient = regular(right.doit()) / divisor
        if (cancelled := regular(quotient)) != quotient:
            return cancelled.replace(lambda node: isinstance(node, exprel | sinc), self._spelled_out), scale
        if divisor.is_rational_function(*self.states) and sympy.denom(divisor.together()).has(*self.states):
            return right / divisor.together(), scale
        if quotient.is_rational_function(*self.states) and sympy.gcd(*quotient.as_numer_denom()).has(
            *self.states
        ):
            return sympy.factor(quotient), scale  # a pole, such as (x - x**2)/x**2
        return right / (factor / scale), scale

    def _spelled_out(self, quotient: exprel | sinc) -> Expr:
        """Name exprel or sinc. Bare, the numerator would pass for a factor that vanishes at 0."""
        (order, operand), x = quotient.args, sympy.Dummy()
        numerator = sympy.exp(x) - 1 if isinstance(quotient, exprel) else sympy.sin(x)
        return self._auxiliary((numerator / x).diff(x, order).xreplace({x: operand}))

    def _rule(
        self, glyph: MathBox, body: Expr, arguments: Sequence[Symbol] = (), star: bool = False
    ) -> NamedFormula:
        used = body.free_symbols
        variables = [symbol for symbol in (*self.states, TIME) if symbol in used]
        constants = [symbol for symbol in self.parameters if symbol in used]
        return NamedFormula(glyph, body, arguments, variables, constants, self.glyph_of, star)

    def partial(self, row: int, *by: Symbol) -> Expr:
        """Differentiate one rate by states or parameters."""
        if not by:
            return self.rates[row]
        if (row, by) not in self._partials:
            lower = self.partial(row, *by[:-1])
            self._partials[row, by] = differentiate(lower, by[-1]) if lower.has(by[-1]) else S.Zero
        return self._partials[row, by]

    def nullcline(self, row: int) -> list[sympy.Eq]:
        """Return a piece of the nullcline for each factor, solved for a state if one enters linearly."""
        # In the plane, a curve is best drawn over the first state.
        preferred = self.states[-1] if len(self.states) == 2 else self.states[row]
        pieces = []
        for factor in sympy.Mul.make_args(self.right_sides[row]):
            base, exponent = factor.args if factor.is_Pow and factor.exp.is_number else (factor, S.One)
            if exponent < 0 or not base.has(*self.states) or isinstance(base, sympy.exp | sympy.cosh):
                continue
            state = next((x for x in (preferred, *self.states) if self._is_affine(base, row, x)), None)
            sides = (base, S.Zero) if state is None else (state, self._solve(base, state))
            pieces.append(sympy.Eq(*sides, evaluate=False))
        return pieces

    def _is_affine(self, factor: Expr, row: int, state: Symbol) -> bool:
        program, slope = self.field.program, differentiate(factor, state)
        if slope == 0 or differentiate(slope, state) != 0:
            return False
        jumps = any(state in program.inputs(s) for s in self.field.switches + self.field.staircases)
        return not jumps or program.degree(self.field.right_sides[row], state) == 1

    def _solve(self, affine: Expr, state: Symbol) -> Expr:
        parts = (affine, differentiate(affine, state))
        constant, slope = (self._substitute(part, {state: S.Zero}, self._reopen) for part in parts)
        if constant.has(S.NaN, S.ComplexInfinity) and (cancelled := sympy.cancel(affine.doit())) != affine:
            return self._solve(cancelled, state)  # (x*y - y**2)/y is affine, but has no value at y = 0
        return -constant / slope

    @cached_property
    def reduction(self) -> Reduction:
        return reduce_equilibria(self.field)

    @cached_property
    def steady_formulas(self) -> dict[Symbol, Expr]:
        """The formula of each eliminated state at equilibrium, in the kept states and the others' names."""
        return {state: formula for state, (formula, _) in self._steady.items()}

    @cached_property
    def _steady(self) -> dict[Symbol, tuple[Expr, Expr]]:
        # Forward: solve each equation in the states not yet eliminated. Backward: put in those solved later.
        sides, solved = dict(enumerate(self.right_sides)), {}
        for step in self.reduction.eliminations:
            state = self.states[step.state]
            solved[state] = self._solve(sides.pop(step.equation), state)
            for later in self.reduction.eliminations[len(solved) :]:
                if sides[later.equation].has(state):
                    value = {state: self._shorten(solved[state])}
                    sides[later.equation] = self._substitute(sides[later.equation], value, self._reopen)
        formulas: dict[Symbol, Expr] = {}
        values: dict[Symbol, Expr] = {}
        for state in reversed(solved):
            formula = formulas[state] = self._substitute(solved[state], values, self._reopen)
            long = size(formula) > SHORT
            values[state] = self._rule(self.glyph_of[state], formula, star=True)() if long else formula
        return {state: (formulas[state], values[state]) for state in self.states if state in solved}

    def at_equilibrium(self, expression: Expr) -> Expr:
        """Put in the eliminated states. An intermediate such as I_K becomes the function I_K*(V)."""
        values = {state: value for state, (_, value) in self._steady.items()}

        def starred(rule: NamedFormula, body: Callable[[], Expr]) -> Expr:
            if rule.by:
                return self._reopen(rule, body)
            if rule not in self._starred:
                formula = body()
                self._starred[rule] = (
                    self._rule(rule.base, formula, star=True)() if formula.free_symbols else formula
                )
            return self._starred[rule]

        return self._substitute(expression, values, starred)

    def _substitute(
        self,
        expression: Expr,
        values: Mapping[Symbol, Expr],
        rename: Callable[[NamedFormula, Callable[[], Expr]], Expr],
    ) -> Expr:
        """Replace states. `rename` says what stands for an intermediate whose formula this changes."""
        done: dict[Expr, Expr] = dict(values)

        def visit(node: Expr) -> Expr:
            if node not in done:
                if node.free_symbols.isdisjoint(values):
                    done[node] = node
                elif (
                    isinstance(node, NamedFunction) and node.args == node.rule.variables + node.rule.constants
                ):
                    done[node] = rename(node.rule, lambda: visit(node.rule.body))
                else:
                    done[node] = node.func(*map(visit, node.args))
            return done[node]

        return visit(expression)

    def _reopen(self, rule: NamedFormula, body: Callable[[], Expr]) -> Expr:
        return self._shorten(body())

    def _shorten(self, expression: Expr) -> Expr:
        if size(expression) <= READABLE or not expression.free_symbols:
            return expression
        return self._auxiliary(expression)

    def _auxiliary(self, expression: Expr) -> Expr:
        if expression not in self._auxiliaries:
            glyph = self.glyphs.letter("R", len(self._auxiliaries) + 1)
            self._auxiliaries[expression] = self._rule(glyph, expression)()
        return self._auxiliaries[expression]
