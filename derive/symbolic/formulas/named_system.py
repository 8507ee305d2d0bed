"""A model's equations with its own functions kept as names; their nullclines and steady states."""

from collections import ChainMap
from collections.abc import Mapping
from functools import cache, cached_property

import sympy
from sympy import Expr, S, Symbol

from derive.model.left_factors import balance
from derive.model.model import Model
from derive.model.parts import State
from derive.model.syntax.expression import Expression
from derive.symbolic.formulas.cancellation import shortened, vanishing_factors
from derive.symbolic.formulas.named_functions import (
    READABLE,
    SHORT,
    NamedFormula,
    NamedFunction,
    Quantity,
    differentiate,
    is_algebraic,
    size,
)
from derive.symbolic.functions import TIME, exprel, sinc, to_sympy
from derive.symbolic.program.field import VectorField
from derive.symbolic.program.reduction import Reduction, reduce_equilibria
from derive.symbolic.program.singularities import Regulariser
from derive.symbolic.program.steps import Program
from derive.typeset.boxes import MathBox
from derive.typeset.glyphs import Glyphs

_LARGEST_OPENED = 80  # nodes, as for VectorField; nested definitions can double in length at each level
# A model with exp or tanh is read current by current and gate by gate. Its few rational formulas
# keep the shape of their neighbours, unless cancelling saves this share of their length.
_WORTH_RESHAPING = 1 / 3


class NamedSystem:
    """The readable twin of VectorField, which still decides what is affine and what can be eliminated."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.field = VectorField(model)
        self.states, self.parameters = self.field.states, self.field.parameters
        self.glyphs = Glyphs(model)
        self.glyph_of = {symbol: self.glyphs.name(symbol.name) for symbol in self.states + self.parameters}
        self.glyph_of[TIME] = self.glyphs.single("t")
        self.definitions: dict[str, NamedFormula] = {}
        self._names: dict[str, Expr] = {symbol.name: symbol for symbol in self.states + self.parameters}
        self._auxiliaries: dict[Expr, Expr] = {}
        self._starred: dict[NamedFormula, Expr] = {}
        self._steady_values: dict[Symbol, Expr] = {}  # a short formula, or the name of a long one
        self._solved: list[tuple[Expr, Symbol]] = []  # each side that was solved, and for which state
        self._partials: dict[tuple[int, tuple[Symbol, ...]], Expr] = {}
        for d in model.definitions:
            arguments = {name: Quantity(f"{d.name}({name})", self.glyphs.name(name)) for name in d.arguments}
            body = self._convert(d.body, ChainMap(dict(arguments), self._names))
            self.definitions[d.name] = self._define(self.glyphs.name(d.name), body, tuple(arguments.values()))
            if not d.arguments:
                self._names[d.name] = self.definitions[d.name]() if body.free_symbols else body
        balances = [self._balance(state) for state in model.states]
        self.right_sides = [side for side, _ in balances]
        self.rates = [side / scale for side, scale in balances]
        self.autonomous = not any(rate.has(TIME) for rate in self.rates)
        self._saving = 0 if all(map(is_algebraic, self.rates)) else _WORTH_RESHAPING
        self._shortened: dict[Expr, Expr] = {}

    def shortened(self, formula: Expr) -> Expr:
        """Cancel and factor a rational formula, where that is worth the loss of its shape."""
        if formula not in self._shortened:
            self._shortened[formula] = shortened(formula, self._saving)
        return self._shortened[formula]

    def _convert(self, expression: Expression, names: Mapping[str, Expr]) -> Expr:
        return to_sympy(expression, names, lambda name, operands: self.definitions[name](*operands))

    def _balance(self, state: State) -> tuple[Expr, Expr]:
        """Return the side and the scale of `balance`, with the zeros that VectorField's side has."""
        right, factor, scale = (
            S.One if part is None else self._convert(part, self._names)
            for part in (state.right_side, state.factor, balance(self.model, state)[1])
        )
        return right if factor == scale else self._divided(right, factor / scale), scale

    def _divided(self, right: Expr, factor: Expr) -> Expr:
        """Names are opened only where they hide a zero that the factor takes away, or one that it adds."""
        states, opened = self.states, self._opened(right, factor)
        symbols = {node: sympy.Dummy(str(node)) for node in opened.atoms(NamedFunction)}
        names = {symbol: node for node, symbol in symbols.items()}
        regular = Regulariser(Program(), [*states, TIME])
        dividend, divisor = map(regular, opened.xreplace(symbols))
        quotient = dividend / divisor
        if (cancelled := regular(quotient)) != quotient:
            return cancelled.xreplace(names).replace(
                lambda f: isinstance(f, exprel | sinc), self._spelled_out
            )
        if divisor.is_rational_function(*states) and sympy.denom(divisor.together()).has(*states):
            return right / divisor.together().xreplace(names)
        if quotient.is_rational_function(*states) and sympy.gcd(*quotient.as_numer_denom()).has(*states):
            return sympy.factor(quotient).xreplace(names)  # a pole, such as (x - x**2)/x**2
        return right / factor

    def _opened(self, *expressions: Expr) -> sympy.Tuple:
        """Write out the model's definitions, where they are short."""
        short: dict[NamedFormula, Expr] = {}

        def opened(expression: Expr) -> Expr:
            return expression.replace(
                lambda node: isinstance(node, NamedFunction) and node.definition in short,
                lambda node: short[node.definition].xreplace(dict(zip(node.definition.inputs, node.args))),
            )

        for definition in self.definitions.values():
            if size(body := opened(definition.body)) <= _LARGEST_OPENED:
                short[definition] = body
        return sympy.Tuple(*map(opened, expressions))

    def _spelled_out(self, quotient: exprel | sinc) -> Expr:
        """Name exprel or sinc. Bare, the numerator would pass for a factor that vanishes at 0."""
        (order, operand), x = quotient.args, sympy.Dummy()
        numerator = sympy.exp(x) - 1 if isinstance(quotient, exprel) else sympy.sin(x)
        return self._auxiliary((numerator / x).diff(x, order).xreplace({x: operand}))

    def _define(
        self, glyph: MathBox, body: Expr, arguments: tuple[Symbol, ...] = (), star: bool = False
    ) -> NamedFormula:
        used = body.free_symbols
        variables = tuple(symbol for symbol in (*self.states, TIME) if symbol in used)
        constants = tuple(symbol for symbol in self.parameters if symbol in used)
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
            sides = (self.shortened(base), S.Zero) if state is None else (state, self._curve(base, state))
            pieces.append(sympy.Eq(*sides, evaluate=False))
        return pieces

    def _curve(self, affine: Expr, state: Symbol) -> Expr:
        """A denominator is not cancelled: where it gives 0/0, the nullcline has a further piece."""
        curve = self._solve(affine, state)
        if (short := self.shortened(curve)) == curve:
            return curve
        before, after = (self._moving_factors(form.as_numer_denom()[1]) for form in (curve, short))
        return short if before <= after else curve

    def _moving_factors(self, formula: Expr) -> set[frozenset[Expr]]:
        return {frozenset((f, -f)) for f in vanishing_factors(formula) if f.has(*self.states)}

    def _is_affine(self, factor: Expr, row: int, state: Symbol) -> bool:
        program, slope = self.field.program, differentiate(factor, state)
        if slope == 0 or differentiate(slope, state) != 0:
            return False
        jumps = any(state in program.inputs(s) for s in self.field.switches + self.field.staircases)
        return not jumps or program.degree(self.field.right_sides[row], state) == 1

    def _solve(self, affine: Expr, state: Symbol) -> Expr:
        parts = (affine, differentiate(affine, state))
        constant, slope = (self._substitute(part, {state: S.Zero}) for part in parts)
        if constant.has(S.NaN, S.ComplexInfinity) and (cancelled := sympy.cancel(affine.doit())) != affine:
            return self._solve(cancelled, state)  # (x*y - y**2)/y is affine, but has no value at y = 0
        return -constant / slope

    @cached_property
    def reduction(self) -> Reduction:
        return reduce_equilibria(self.field)

    @cached_property
    def steady_formulas(self) -> dict[Symbol, Expr]:
        """The formula of each eliminated state at equilibrium, in the kept states and the others' names."""
        # Forward: solve each equation in the states not yet eliminated. Backward: put in those solved later.
        sides, solved = dict(enumerate(self.right_sides)), {}
        for step in self.reduction.eliminations:
            state = self.states[step.state]
            self._solved.append((sides[step.equation], state))
            solved[state] = self._solve(sides.pop(step.equation), state)
            for later in self.reduction.eliminations[len(solved) :]:
                if sides[later.equation].has(state):
                    value = {state: self._shorten(solved[state])}
                    sides[later.equation] = self._substitute(sides[later.equation], value)
        for state in reversed(solved):
            formula = solved[state] = self.shortened(self._substitute(solved[state], self._steady_values))
            named = self._define(self.glyph_of[state], formula, star=True)
            self._steady_values[state] = named() if size(formula) > SHORT else formula
        return {state: solved[state] for state in self.states if state in solved}

    @cached_property
    def divisors(self) -> tuple[Expr, ...]:
        """What the reduction divided by. Where one vanishes, there may be equilibria that it does not see."""
        slopes = [differentiate(side, state) for side, state in self._solved] if self.steady_formulas else []
        factors = (factor for slope in slopes for factor in vanishing_factors(slope))
        return tuple(dict.fromkeys(-f if f.could_extract_minus_sign() else f for f in factors))

    @cached_property
    def hidden_divisors(self) -> list[Expr]:
        """The polynomial divisors that hold a state, and show in no denominator of the steady states."""
        moving = [d for d in self.divisors if d.has(*self.states) and not d.atoms(sympy.Function)]
        denominators = (formula.as_numer_denom()[1] for formula in self.steady_formulas.values() if moving)
        shown = set().union(*map(self._moving_factors, denominators))
        return [divisor for divisor in moving if frozenset((divisor, -divisor)) not in shown]

    def at_equilibrium(self, expression: Expr) -> Expr:
        """Put in the eliminated states. An intermediate such as I_K becomes the function I_K*(V)."""
        return self._substitute(
            expression, {x: self._steady_values[x] for x in self.steady_formulas}, star=True
        )

    def _substitute(self, expression: Expr, values: Mapping[Symbol, Expr], star: bool = False) -> Expr:
        """Replace states. An intermediate whose formula this changes is opened or, with `star`, named anew."""

        @cache
        def visit(node: Expr) -> Expr:
            if node in values or node.free_symbols.isdisjoint(values):
                return values.get(node, node)
            named = node.definition if isinstance(node, NamedFunction) else None
            if not named or node.args != named.variables + named.constants:
                return node.func(*map(visit, node.args))
            if named.by or not star:
                return self._shorten(visit(named.body))
            if named not in self._starred:
                body = visit(named.body)
                self._starred[named] = (
                    self._define(named.base, body, star=True)() if body.free_symbols else body
                )
            return self._starred[named]

        return visit(expression)

    def _shorten(self, expression: Expr) -> Expr:
        if size(expression) <= READABLE or not expression.free_symbols:
            return expression
        return self._auxiliary(expression)

    def _auxiliary(self, expression: Expr) -> Expr:
        if expression not in self._auxiliaries:
            glyph = self.glyphs.letter("R", len(self._auxiliaries) + 1)
            self._auxiliaries[expression] = self._define(glyph, expression)()
        return self._auxiliaries[expression]
