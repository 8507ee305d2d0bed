"""What is to be solved: a model with some parameters as symbols, the assumptions on them, and its domain."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cache

import sympy
from sympy import Expr, Rel, Symbol

from derive.algebra.ring import Quotient, TooLarge, degree
from derive.budget import Budget
from derive.errors import InputError, quoted
from derive.model.model import Model
from derive.model.parts import Parameter
from derive.model.rewriting import rewrite_model
from derive.model.syntax.expression import Apply, Expression, Name, Number
from derive.model.syntax.parser import Scope, parse_formula
from derive.model.syntax.source import Source
from derive.symbolic.closed_forms.ring import SymbolicRing
from derive.symbolic.closed_forms.signs import Impossible
from derive.symbolic.formulas.named_functions import NamedFormula, NamedFunction, differentiate
from derive.symbolic.formulas.named_system import NamedSystem
from derive.symbolic.functions import exprel, sinc, to_sympy, where
from derive.symbolic.program.boundaries import Boundary

_WORK_TO_OPEN, _WORK_TO_ASSUME = 0.05, 2


def with_values(model: Model, keep: Sequence[str]) -> Model:
    """Write every parameter but those kept into the equations."""
    model.require_values(besides=keep)
    held = {p.name: p for p in model.parameters if p.name not in keep}
    model = rewrite_model(
        model, lambda x: Number(held[x.name].value) if isinstance(x, Name) and x.name in held else x
    )
    return replace(
        model, parameters=tuple(p for p in model.parameters if p.name in keep), presets={}, claims=()
    )


class FormulaProblem:
    def __init__(
        self, system: NamedSystem, vary: Sequence[str], assume: Iterable[str], held: Mapping[str, Fraction]
    ) -> None:
        self._held = held
        self.system, self.states = system, system.states
        self.varied = tuple(map(sympy.Symbol, vary))
        system.field.require_held_orders(self.varied)
        program, sides = system.field.program, system.field.right_sides
        self.has_limits = sympy.Tuple(*sides, *program.steps.values()).has(exprel, sinc)  # as x/(exp(x) - 1)
        self.keeps_names = self._has_several_functions()
        self.ring = SymbolicRing(
            (*self.states, *system.parameters), self._stays_named, Budget(_WORK_TO_ASSUME)
        )
        self.ring.unknowns = set(map(self.ring.index, (*self.states, *self.varied)))
        self.assumptions = self._assumed(assume)
        self._partials: dict[tuple[int, tuple[Symbol, ...]], Expr] = {}

    def partial(self, row: int, *by: Symbol) -> Expr:
        """Differentiate one rate by states or parameters."""
        if (row, by) not in self._partials:
            lower = self.partial(row, *by[:-1]) if by else self._as_gate(row)
            self._partials[row, by] = differentiate(lower, by[-1]) if by else lower
        return self._partials[row, by]

    def _as_gate(self, row: int) -> Expr:
        """Write alpha (1 - m) - beta m as (alpha + beta)(m* - m), so that no power of m* is multiplied out."""
        system, rate, state = self.system, self.system.rates[row], self.states[row]
        if not (
            self.keeps_names and len(others := rate.free_symbols.intersection(self.states) - {state}) == 1
        ):
            return rate
        ring, x = self.ring, self.ring.index(state)
        value = ring.quotient(rate)
        if (
            degree(value.above, x) != 1
            or degree(value.below, x)
            or any(x in ring.inside(v) for v in value.variables)
        ):
            return rate
        constant, slope = value.coefficients(x)
        steady = ring.expression(quotient := -constant / slope)
        if (
            len(quotient.below) == 1
            or not ring.signs.of(slope)
            or not steady.has(NamedFunction)
            or steady.has(*self.varied)
        ):
            return rate
        constants = tuple(p for p in system.parameters if steady.has(p))
        named = NamedFormula(
            system.glyph_of[state], steady, (), tuple(others), constants, system.glyph_of, True
        )
        return ring.expression(slope) * (state - named())

    def _has_several_functions(self) -> bool:
        """With one transcendental function there is hope of inverting it, so the model's names are opened."""
        ring = SymbolicRing(
            (*self.states, *self.system.parameters), lambda node: False, Budget(_WORK_TO_OPEN)
        )
        with suppress(TooLarge, ZeroDivisionError):
            held = {v for rate in self.system.rates for v in ring.quotient(rate).variables}
            return sum(min(ring.inside(v), default=v) < len(self.states) <= v for v in held) > 1
        return True

    def _stays_named(self, node: NamedFunction) -> bool:
        symbols = node.free_symbols
        is_gate = len(symbols.intersection(self.states)) == 1 and symbols.isdisjoint(self.varied)
        return (self.keeps_names or self.has_limits) and is_gate and _is_transcendental(node.definition)

    def _assumed(self, texts: Iterable[str]) -> tuple[Rel, ...]:
        given = [inequality for text in texts for inequality in self._inequalities(text)]
        replaced = {symbol for one in given if len(one.free_symbols) == 1 for symbol in one.free_symbols}
        used = (
            set().union(*(rate.free_symbols for rate in self.system.rates)).difference(replaced, self.varied)
        )
        signs = (
            (symbol, _usual_sign(p))
            for symbol, p in zip(self.system.parameters, self.system.model.parameters)
        )
        found = [*(Rel(x, 0, sign, evaluate=False) for x, sign in signs if sign and x in used), *given]
        try:
            self.ring.signs.require(
                [self.ring.quotient(one.gts - one.lts) for one in found if one.rel_op != "!="]
            )
        except (Impossible, ZeroDivisionError):
            raise InputError(f"The assumptions cannot all hold: {', '.join(map(str, found))}.") from None
        except TooLarge:
            raise InputError("The assumptions are too long to work with. Give shorter ones.") from None
        return tuple(found)

    def _inequalities(self, text: str) -> list[Rel]:
        scope, names = Scope(), {symbol.name: symbol for symbol in self.system.parameters}
        names |= {name: sympy.Rational(value) for name, value in self._held.items()}
        for name in names:
            scope.declare(name)

        def read(node: Expression) -> list[Rel]:
            match node:
                case Apply("and", parts):
                    return [one for part in parts for one in read(part)]
                case Apply("<" | ">" | "!=" as relation, sides):
                    left, right = (to_sympy(side, names, lambda name, _: sympy.S.NaN) for side in sides)
                    return [Rel(left, right, relation, evaluate=False)]
            raise InputError(
                f"Cannot assume {quoted(text)}. Write a strict inequality in the parameters that stay symbols, "
                "such as 'a > 0' or '0 < a*b < 1', or 'a != 0' for either sign."
            )

        return read(parse_formula(Source("assumption", str(text)).whole(), scope))

    def boundary(self, kind: Boundary) -> list[Expr]:
        """Return the model's margins or cancelled divisors. A power with a symbol as exponent needs a positive base."""
        program = self.system.field.program
        found = []
        for quantity in self.system.field.boundaries[kind]:
            for step in reversed(program.needed([quantity := _last_branch(quantity)])):
                quantity = quantity.xreplace({step: program.steps[step]})
            found.append(quantity)
        return found

    def rates(self) -> list[Quotient]:
        return [self.ring.quotient(self.partial(row)) for row in range(len(self.states))]


def _last_branch(quantity: Expr) -> Expr:
    return quantity.args[-1] if isinstance(quantity, where) else quantity


def _usual_sign(parameter: Parameter) -> str:
    low, high = parameter.range or (parameter.value, parameter.value)
    return ">" if low >= 0 < high else "<" if high <= 0 > low else ""


@cache
def _is_transcendental(definition: NamedFormula) -> bool:
    return any(
        _is_transcendental(node.definition)
        if isinstance(node, NamedFunction)
        else node.is_Function or (node.is_Pow and not node.exp.is_Integer)
        for node in sympy.preorder_traversal(definition.body)
        if node.has(*definition.arguments, *definition.variables)
    )
