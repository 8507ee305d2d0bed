"""Straight-line programs: formulas as chains of named steps, which differentiate without swelling."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping

import sympy
from sympy import Expr, S, Symbol

from derive.symbolic.functions import exprel, sinc, where

NONLINEAR = 2


class Program:
    """Named steps, each an expression in inputs and in other steps. Any symbol without a step is an input."""

    def __init__(self, inputs: Iterable[Symbol] = ()) -> None:
        self.steps: dict[Symbol, Expr] = {}
        self._named: dict[Expr, Symbol] = {}
        self._taken = {symbol.name for symbol in inputs}
        self._uses: dict[Symbol, tuple[Symbol, ...]] = {}
        self._derivatives: dict[str, dict[Symbol, Expr]] = {}

    def copy(self) -> Program:
        other = Program()
        other.steps, other._named = dict(self.steps), dict(self._named)
        other._taken, other._uses = set(self._taken), dict(self._uses)
        return other

    def fresh(self, name: str) -> Symbol:
        """Return a symbol that is not in use, called `name` if possible."""
        unique, count = name, 1
        while unique in self._taken:
            count += 1
            unique = f"{name}_{count}"
        self._taken.add(unique)
        return Symbol(unique)

    def define(self, name: str, expression: Expr) -> Expr:
        """Name an expression and return its symbol. Numbers and lone symbols are returned as they are."""
        if expression.is_number or expression.is_Symbol or (-expression).is_Symbol:
            return expression
        if expression not in self._named:
            self._named[expression] = self.fresh(name)
            self.bind(self._named[expression], expression)
        return self._named[expression]

    def bind(self, symbol: Symbol, expression: Expr) -> None:
        """Make `symbol`, which may have been an input so far, a step."""
        self.steps[symbol] = expression
        self._uses[symbol] = _symbols(expression)

    def eliminate(self, symbol: Symbol, expression: Expr) -> None:
        """Turn an input into a step. Derivatives taken from now on go through it."""
        self.bind(symbol, expression)
        self._derivatives.clear()

    def needed(self, outputs: Iterable[Expr]) -> list[Symbol]:
        """Return the steps that `outputs` rest on, each after those that it uses."""
        ordered: dict[Symbol, None] = {}
        pending = [(symbol, False) for output in outputs for symbol in _symbols(output)][::-1]
        while pending:
            symbol, ready = pending.pop()
            if ready:
                ordered[symbol] = None
            elif symbol in self.steps and symbol not in ordered:
                pending.append((symbol, True))
                pending.extend((used, False) for used in reversed(self._uses[symbol]))
        return list(ordered)

    def inputs(self, expression: Expr) -> set[Symbol]:
        """Return the inputs that an expression depends on."""
        used = expression.free_symbols.union(*(self._uses[step] for step in self.needed([expression])))
        return used - self.steps.keys()

    def substitute(self, expression: Expr, values: Mapping[Symbol, Expr], suffix: str) -> Expr:
        """Replace inputs. Steps that change are defined anew, with `suffix` after their names."""
        changed = dict(values)
        for step in self.needed([expression]):
            if any(used in changed for used in self._uses[step]):
                changed[step] = self.define(step.name + suffix, self.steps[step].xreplace(changed))
        return expression.xreplace(changed)

    def with_calls_named(self, expression: Expr) -> Expr:
        """Return an equal expression in whose steps each call of a smooth function stands alone.

        Higher derivatives are then polynomials in symbols. On powers of sums of tanh, sympy spends
        far longer asking whether they are finite than multiplying.
        """

        def named(formula: Expr) -> Expr:
            return formula.replace(
                lambda node: node.is_Function and not isinstance(node, where),
                lambda node: self.define(type(node).__name__, node),
            )

        values: dict[Symbol, Expr] = {}
        for step in self.needed([expression]):
            values[step] = self.define(step.name, named(self.steps[step].xreplace(values)))
        return named(expression.xreplace(values))

    def derivative(self, expression: Expr, variable: Symbol) -> Expr:
        """Differentiate with respect to an input, by the chain rule through named steps."""
        return self.directional_derivative(expression, {variable: S.One}, f"d{variable.name}")

    def directional_derivative(self, expression: Expr, direction: Mapping[Symbol, Expr], label: str) -> Expr:
        """Differentiate along `direction`, the inputs' rates of change. One label stands for one direction."""
        slopes = self._derivatives.setdefault(label, dict(direction))
        for step in self.needed([expression]):
            if step not in slopes:
                moves = any(slopes.get(used, S.Zero) != 0 for used in self._uses[step])
                slope = _chain_rule(self.steps[step], slopes) if moves else S.Zero
                if self.steps[step].is_Function:  # as with exp and tanh, its derivative may be made of itself
                    slope = slope.xreplace({self.steps[step]: step})
                slopes[step] = self.define(f"d{step.name}_{label}", slope)
        return _chain_rule(expression, slopes)

    def degree(self, expression: Expr, variable: Symbol) -> int:
        """Return 0 if the expression is free of an input, 1 if it is affine in it as written, else NONLINEAR."""
        degrees = {variable: 1}
        for step in self.needed([expression]):
            if any(degrees.get(used) for used in self._uses[step]):
                degrees[step] = _degree(self.steps[step], degrees)
        return _degree(expression, degrees)


def _symbols(expression: Expr) -> tuple[Symbol, ...]:
    return tuple(sorted(expression.free_symbols, key=lambda symbol: symbol.name))


def _degree(expression: Expr, degrees: Mapping[Symbol, int]) -> int:
    if not expression.args:
        return degrees.get(expression, 0)
    parts = [_degree(part, degrees) for part in expression.args]
    if expression.is_Add or (isinstance(expression, where) and not parts[0]):
        return max(parts)
    if expression.is_Mul:
        return min(sum(parts), NONLINEAR)
    return NONLINEAR if any(parts) else 0


def _chain_rule(expression: Expr, slopes: Mapping[Symbol, Expr]) -> Expr:
    if not expression.args:
        return slopes.get(expression, S.Zero)
    parts = expression.args
    if isinstance(expression, where):
        return where(parts[0], _chain_rule(parts[1], slopes), _chain_rule(parts[2], slopes))
    partial = _partials(expression)
    inner = [_chain_rule(part, slopes) for part in parts]
    return sympy.Add(*(partial(index) * slope for index, slope in enumerate(inner) if slope != 0))


def _partials(expression: Expr) -> Callable[[int], Expr]:
    """Return the function that gives the derivative of a node with respect to each of its operands."""
    parts = expression.args
    if expression.is_Add:
        return lambda index: S.One
    if expression.is_Mul:
        return lambda index: sympy.Mul(*parts[:index], *parts[index + 1 :])
    if expression.is_Pow:
        base, exponent = parts
        if base.is_number and not base.is_positive:  # 0**n is constant, and (-1)**n exists for whole n alone
            return lambda index: S.Zero
        return lambda index: expression * sympy.log(base) if index else exponent * base ** (exponent - 1)
    if isinstance(expression, exprel | sinc | sympy.polygamma | sympy.besselj):
        return lambda index: expression.fdiff(2) if index else S.Zero  # the first operand is an order
    return lambda index: expression.fdiff(index + 1)
