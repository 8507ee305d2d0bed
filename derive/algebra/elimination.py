"""The solutions of polynomial equations, split into triangular components, for general values of the parameters.

Equations are factored, and each factor is a case of its own. A leading coefficient that may vanish makes two
cases too. So no solution is lost, and none is brought in, as a resultant would.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import permutations
from math import prod

from derive.algebra.ring import Polynomial, Quotient, Relation, Ring, TooLarge, degree, variables


@dataclass(frozen=True, eq=False)
class Component:
    """The solutions at which each step's variable has its value, and the relations vanish.

    A step's value may hold the variables of later steps, and a relation those of later relations.
    """

    ring: Ring
    unknowns: tuple[int, ...]  # those without a step, in the order in which they are best solved for
    steps: tuple[tuple[int, Quotient], ...] = ()
    relations: tuple[Relation, ...] = ()
    tangled: tuple[Polynomial, ...] = ()  # transcendental equations that no elimination separates
    nonzero: tuple[Polynomial, ...] = ()  # irreducible
    burdens: Mapping[int, int] = field(default_factory=dict)  # how much an unknown's value would swell others

    @property
    def equations(self) -> list[Polynomial]:
        return [*(relation.polynomial for relation in self.relations), *self.tangled]

    @property
    def dimension(self) -> int:
        return len(self.unknowns) - len(self.equations)

    def at(self, value: Quotient) -> Quotient:
        """Restrict a function to the component. Raises ZeroDivisionError if it has no value there."""
        for variable, replacement in self.steps:
            value = value.substituted(variable, replacement)
        return value.modulo(self.relations)

    def unknowns_in(self, polynomial: Polynomial) -> list[int]:
        held = variables(polynomial)
        return [x for x in self.unknowns if x in held or any(x in self.ring.inside(v) for v in held)]

    def functions_of(self, polynomial: Polynomial, unknown: int) -> list[int]:
        return [v for v in variables(polynomial) if unknown in self.ring.inside(v)]

    def vanishing_factors(self, polynomial: Polynomial) -> list[Polynomial]:
        """Return the factors that can be zero here."""
        return [
            factor
            for factor, _ in self.ring.factors(polynomial)[1]
            if self.unknowns_in(factor)
            and factor not in self.nonzero
            and not self.ring.never_vanishes(factor)
        ]

    def without(self, polynomials: Iterable[Polynomial]) -> Component:
        """Leave out where these vanish. Raises ZeroDivisionError if that is everywhere."""
        found = list(self.nonzero)
        for polynomial in polynomials:
            if polynomial.is_zero():
                raise ZeroDivisionError
            found += [factor for factor in self.vanishing_factors(polynomial) if factor not in found]
        return replace(self, nonzero=tuple(found))

    def with_step(self, variable: int, value: Quotient) -> Component:
        """Put a value in for a variable. Raises ZeroDivisionError if that leaves no solution."""

        def moved(polynomial: Polynomial) -> Polynomial:
            return Quotient(self.ring, polynomial).substituted(variable, value).above

        stepped = replace(
            self,
            unknowns=tuple(x for x in self.unknowns if x != variable),
            steps=(*self.steps, (variable, value.modulo(()))),
            relations=tuple(Relation(x, moved(equation)) for x, equation in self.relations if x != variable),
            tangled=tuple(map(moved, self.tangled)),
            nonzero=(),
        )
        return stepped.without([value.below, *map(moved, self.nonzero)])


def decompose(
    component: Component, equations: Iterable[Polynomial] = (), last: Collection[int] = ()
) -> Iterator[Component]:
    """Yield the parts of a component on which further equations hold. May raise TooLarge.

    The unknowns of `last` are solved for only from equations that hold no other.
    """
    return _Elimination(last).cases(replace(component, relations=()), [*component.equations, *equations])


@dataclass
class _Elimination:
    last: Collection[int]

    def cases(self, case: Component, equations: Sequence[Polynomial], focus: int = -1) -> Iterator[Component]:
        case = replace(case, tangled=())
        factored = [case.vanishing_factors(equation) for equation in equations if not equation.is_zero()]
        simple: list[Polynomial] = []
        for factors in factored:
            simple += [f for f in factors if len(factors) == 1 and f not in simple]
        products = sorted((f for f in factored if not any(factor in simple for factor in f)), key=len)
        if products:
            rest = [*simple, *(prod(factors, start=case.ring.constant(1)) for factors in products[1:])]
            for index, factor in enumerate(products[0]):
                yield from self.cases(case.without(products[0][:index]), [*rest, factor], focus)
        elif linear := self._linear(case, simple):
            yield from self._by_leading(case, simple, linear, focus) or self._substituted(
                case, simple, linear
            )
        else:
            yield from self._inverted(case, simple) or self._triangular(case, simple, focus)

    def _solvable(self, case: Component, equation: Polynomial) -> list[int]:
        held = case.unknowns_in(equation)
        return [
            x for x in [x for x in held if x not in self.last] or held if not case.functions_of(equation, x)
        ]

    def _linear(self, case: Component, equations: Sequence[Polynomial]) -> Relation | None:
        def cost(choice: Relation) -> tuple[int, ...]:
            x, equation = choice
            leading = case.ring.coefficients(equation, x)[-1]
            is_inside = any(case.functions_of(other, x) for other in equations)
            divides = bool(case.unknowns_in(leading)), len(case.vanishing_factors(leading))
            burden = case.burdens.get(x, 0) * (len(equation) > 2)
            return is_inside, burden, *divides, len(equation) > 3, case.unknowns.index(x), len(equation)

        choices = (Relation(x, e) for e in equations for x in self._solvable(case, e) if degree(e, x) == 1)
        return min(choices, key=cost, default=None)

    def _by_leading(
        self, case: Component, equations: Sequence[Polynomial], relation: Relation, focus: int
    ) -> Iterator[Component] | None:
        """Split the case, if the relation's leading coefficient can vanish."""
        x, equation = relation
        *lower, leading = case.ring.coefficients(equation, x)
        if not case.vanishing_factors(leading):
            return None
        rest = equation - leading * case.ring.generators[x] ** len(lower)
        vanishing = [leading, rest, *(other for other in equations if other != equation)]
        both = (case.without([leading]), equations), (case, vanishing)
        return (found for part in both for found in self.cases(*part, focus))

    def _substituted(
        self, case: Component, equations: Sequence[Polynomial], relation: Relation
    ) -> Iterator[Component]:
        constant, slope = case.ring.coefficients(relation.polynomial, relation.variable)
        return self._stepped(case, equations, (relation.variable, Quotient(case.ring, -constant, slope)))

    def _stepped(
        self, case: Component, equations: Sequence[Polynomial], *steps: tuple[int, Quotient]
    ) -> Iterator[Component]:
        case = replace(case, tangled=tuple(equations))
        try:
            for step in steps:
                case = case.with_step(*step)
        except ZeroDivisionError:
            return
        yield from self.cases(case, case.tangled)

    def _inverted(self, case: Component, equations: Sequence[Polynomial]) -> Iterator[Component] | None:
        """Where an unknown stands in one function alone, take that function's value as the unknown."""
        ring, roots = case.ring, [radical.variable for radical in case.ring.radicals]
        for equation in equations:
            for x in reversed(case.unknowns_in(equation)):
                match case.functions_of(equation, x):
                    case [f] if f in roots or (degree(equation, f) <= 2 and not degree(equation, x)):
                        if inverse := ring.inverse(f, x):
                            value, widened = ring.variable(inverse[0]), (inverse[0], *case.unknowns)
                            return self._stepped(
                                replace(case, unknowns=widened), equations, (f, value), (x, inverse[1])
                            )
        return None

    def _triangular(
        self, case: Component, equations: Sequence[Polynomial], focus: int
    ) -> Iterator[Component]:
        """Give each equation an unknown that no later one holds, by Euclid's algorithm where need be."""
        relations, core = [], list(equations)
        while own := [
            Relation(x, equation)
            for equation in core
            for x in self._solvable(case, equation)
            if not any(x in case.unknowns_in(other) for other in core if other is not equation)
        ]:
            relations.append(
                min(own, key=lambda r: (degree(r.polynomial, r.variable), case.unknowns.index(r.variable)))
            )
            core.remove(relations[-1].polynomial)
        pairs = [
            (x, divisor, other)
            for divisor, other in permutations(core, 2)
            for x in self._solvable(case, divisor)
            if x in self._solvable(case, other) and degree(divisor, x) <= degree(other, x)
        ]
        if pairs:
            x, divisor, other = min(
                pairs, key=lambda p: (p[0] != focus, degree(p[1], p[0]), degree(p[2], p[0]), len(p[1]))
            )
            if split := self._by_leading(case, equations, Relation(x, divisor), x):
                return split
            remainder = case.ring.remainder(other, Relation(x, divisor))[0]
            return self.cases(case, [remainder if e is other else e for e in equations], x)
        splits = (self._by_leading(case, equations, relation, focus) for relation in relations)
        return next(filter(None, splits), None) or self._finished(case, relations, core)

    def _finished(
        self, case: Component, relations: list[Relation], core: list[Polynomial]
    ) -> Iterator[Component]:
        """What is left is transcendental. It often has the solution 0, which no elimination finds."""
        ring, equations = case.ring, [*(relation.polynomial for relation in relations), *core]
        for x in case.unknowns:
            zero, vanishes = ring.variable(x) * 0, False
            with suppress(ZeroDivisionError, TooLarge):  # the implicit solution holds it in any case
                vanishes = any(
                    case.functions_of(e, x) and not Quotient(ring, e).substituted(x, zero) for e in core
                )
            if vanishes:
                yield from self._stepped(case, equations, (x, zero))
                case = case.without([ring.generators[x]])
        while own := [
            Relation(v, equation)
            for equation in core
            for v in variables(equation)
            if case.unknowns_in(ring.generators[v])
            and not any(degree(e, v) for e in core if e is not equation)
        ]:
            relations.append(min(own, key=lambda r: (degree(r.polynomial, r.variable), -r.variable)))
            core.remove(relations[-1].polynomial)
        if all(Quotient(ring, polynomial, None, relations) for polynomial in case.nonzero):
            yield replace(case, relations=tuple(relations), tangled=tuple(core))
