"""From a branch to a ClosedForm: its conditions simplified, its formulas factored, and all of it checked."""

import random
from collections.abc import Iterator, Sequence
from dataclasses import replace

import sympy
from sympy import Expr, Rel

from derive.algebra.elimination import Component
from derive.algebra.ring import Polynomial, Quotient, TooLarge
from derive.symbolic.closed_forms.local import LocalModel
from derive.symbolic.closed_forms.problem import FormulaProblem
from derive.symbolic.closed_forms.results import EXPLICIT, IMPLICIT, PARAMETRIC, ClosedForm
from derive.symbolic.closed_forms.signs import Impossible
from derive.symbolic.program.boundaries import Boundary

_MOST_TERMS, _MOST_CHARACTERS = 250, 2500  # in one formula: about half a page
_LONGEST_EXCEPTION = 160  # characters of a polynomial whose zeros are excepted
_SAMPLES, _DIGITS = 24, 60

EQUILIBRIUM = "equilibrium"
EXCEPTED = "degenerate points are not excepted, as their condition is too long to print"
NEVER = (sympy.Gt(0, 0, evaluate=False),)


class NoClosedForm(Exception):
    """Its argument is the reason."""


class Writer:
    """Writes one branch. Raises Impossible if it is never real, or never of its kind."""

    def __init__(
        self, local: LocalModel, positive: Sequence[Quotient] = (), nonzero: Sequence[Quotient] = ()
    ) -> None:
        problem = local.problem
        self._problem, self._local, self._ring = problem, local, problem.ring
        self.signs, self.notes = self._ring.signs.narrowed(), list[str]()
        unknowns = [self._ring.meanings[x] for x in local.component.unknowns]
        if not set(unknowns) <= {*problem.states, *problem.varied}:
            raise NoClosedForm("its equations are transcendental")
        try:
            self._values = {x: local.at(x) for x in (*problem.varied, *problem.states) if x not in unknowns}
            domain = list(self._domain())
        except ZeroDivisionError:
            raise Impossible from None
        self._values = {
            x: v for x, v in self._values.items() if x in problem.states or v.above != self._own(x)
        }
        self._positive, self._squares = self.signs.require([*domain, *positive])
        divisors = [Quotient(self._ring, rate.below) for rate in problem.rates()]
        divisors += map(self._ring.quotient, problem.boundary(Boundary.DIVISOR))
        self._nonzero = [*(local.component.at(divisor) for divisor in divisors), *nonzero]
        if not all(self._nonzero):
            raise Impossible

    def _own(self, symbol: Expr) -> Polynomial:
        return self._ring.generators[self._ring.index(symbol)]

    def _domain(self) -> Iterator[Quotient]:
        """Yield what must be positive for the model, and for the formulas, to have real values."""
        ring, local = self._ring, self._local
        yield from map(local.at, self._problem.boundary(Boundary.MARGIN))
        solved = {variable for variable, _ in local.component.steps}
        yield from (local.component.at(ring.variable(t)) for t in ring.positive if t in solved)
        written = [*self._values.values(), *(Quotient(ring, e) for e in local.component.equations)]
        for variable in sorted({v for value in written for v in value.variables}):
            for node in sympy.postorder_traversal(ring.meanings[variable]):
                if isinstance(node, sympy.log) or (node.is_Pow and not node.exp.is_Integer):
                    yield ring.quotient(node.args[0]).modulo(local.component.relations)

    def formula(self, value: Quotient) -> Expr:
        if (
            value.size > _MOST_TERMS
            or len(str(found := self._ring.expression(value, self.signs))) > _MOST_CHARACTERS
        ):
            raise TooLarge
        return found

    def inequalities(self, positive: Sequence[Quotient]) -> tuple[Rel, ...]:
        """Write further conditions, given those of the branch itself."""
        try:
            left, squares = self.signs.narrowed().require(positive)
        except Impossible:
            return NEVER
        return self._written(left, squares)

    def _written(self, positive: Sequence[Quotient], nonzero: Sequence[Polynomial]) -> tuple[Rel, ...]:
        ring = self._ring
        implied = [value.above for value in (*self._positive, *positive)] + [
            v.below for v in self._values.values()
        ]
        seen, found = [f for polynomial in implied for f, _ in ring.factors(polynomial)[1]], []
        for factor in (f for polynomial in nonzero for f, _ in ring.factors(polynomial)[1]):
            if factor not in seen and not self.signs.of_factor(factor):
                seen.append(factor)
                if len(str(factor)) <= _LONGEST_EXCEPTION:
                    found.append(sympy.Ne(ring.expression(Quotient(ring, factor)), 0, evaluate=False))
                elif EXCEPTED not in self.notes:
                    self.notes.append(EXCEPTED)
        return (*(sympy.Gt(self.formula(value), 0, evaluate=False) for value in positive), *found)

    def form(self, kind: str) -> ClosedForm:
        component = self._local.component
        values = {symbol: self.formula(value) for symbol, value in self._values.items()}
        self._check(kind, values)
        where = self._written(self._positive, [*self._squares, *(value.above for value in self._nonzero)])
        form = ClosedForm(kind, EXPLICIT, {symbol.name: value for symbol, value in values.items()}, where)
        if component.equations:
            equations = (
                self.formula(Quotient(self._ring, equation)) for equation in component.equations[::-1]
            )
            return replace(form, form=IMPLICIT, equations=tuple(equations))
        if component.unknowns:
            return replace(form, form=PARAMETRIC, along=self._ring.meanings[component.unknowns[0]].name)
        return form

    def _check(self, kind: str, values: dict[sympy.Symbol, Expr]) -> None:
        """Put the formulas, as they will be printed, into the rates and into the conditions of their kind."""
        ring, relations = self._ring, self._local.component.relations
        fresh = _Substituted(self._problem, Component(ring, (), relations=relations), values)
        residuals = fresh.column()
        if kind != EQUILIBRIUM:
            residuals.append(fresh.pair_sums if "hopf" in kind else fresh.singularity)
        if kind == "bogdanov-takens":
            residuals.append(fresh.polynomial[1])
        if not all(not residual or _is_zero_numerically(ring.expression(residual)) for residual in residuals):
            raise NoClosedForm("a formula was found, but it could not be confirmed by substitution")


class _Substituted(LocalModel):
    def __init__(
        self, problem: FormulaProblem, component: Component, values: dict[sympy.Symbol, Expr]
    ) -> None:
        super().__init__(problem, component)
        self._given = values

    def at(self, expression: Expr) -> Quotient:
        return super().at(expression.xreplace(self._given))


def _is_zero_numerically(residual: Expr) -> bool:
    """For identities such as tanh(log(u)/2) = (u - 1)/(u + 1): an analytic function that vanishes at a random point."""
    choice, opened = random.Random(0), residual.doit()
    for _ in range(_SAMPLES):
        point = {
            x: sympy.Rational(choice.randrange(-1500, 3000), 1009)
            for x in sorted(opened.free_symbols, key=str)
        }
        rough, fine = (
            abs(opened.xreplace({x: sympy.Float(v, n) for x, v in point.items()}).evalf(n))
            for n in (_DIGITS, 2 * _DIGITS)
        )
        if fine.is_finite and (
            fine == 0 or fine < rough * sympy.Float(10) ** (-_DIGITS // 2) or fine < 10.0 ** (-1.5 * _DIGITS)
        ):
            return True
    return False
