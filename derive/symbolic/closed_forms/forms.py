"""The best form of a component: explicit with square roots, or else implicit in the varied parameters alone."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

from derive.algebra.elimination import Component, decompose
from derive.algebra.ring import Quotient, Relation, TooLarge, degree, variables
from derive.symbolic.closed_forms.ring import SymbolicRing

_LONGEST_VALUE = 120  # terms; rather than longer ones, an equation in a state is left


def branches(ring: SymbolicRing, component: Component, varied: Sequence[int] = ()) -> list[Component]:
    """Split a component into one for each root that can be written down."""
    component = _in_own_names(ring, component)
    found = list(_by_radicals(ring, component))
    is_implicit = any(part.relations for part in found)
    if varied and not is_transcendental(component) and (is_implicit or _is_invertible(component, varied)):
        with suppress(TooLarge):
            other = [root for part in _states_first(component, varied) for root in _by_radicals(ring, part)]
            values = (part.at(ring.variable(x)) for part in other for x, _ in part.steps)
            if any(value.size > _LONGEST_VALUE for value in values):
                return found
            if is_implicit or (len(other) == 1 and not other[0].relations):
                return other
    return found


def along_state(ring: SymbolicRing, component: Component) -> Component:
    """Solve a last equation for a parameter that is not varied, where that leaves functions of a state."""
    if len(component.relations) == 1 and not component.tangled:
        equation = component.relations[0].polynomial
        for x in variables(equation):
            terms = [Quotient(ring, c) for c in ring.coefficients(equation, x)]
            is_inside = any(x in ring.inside(v) for v in range(len(ring.meanings)) if v != x)
            if len(terms) == 2 and ring.meanings[x].is_Symbol and not is_inside and ring.signs.of(terms[1]):
                return replace(component, relations=()).with_step(x, -terms[0] / terms[1])
    return component


def _in_own_names(ring: SymbolicRing, curve: Component) -> Component:
    """Where a curve runs along the value of a function that was inverted, let it run along the operand."""
    if len(curve.unknowns) == 1 and not curve.equations and (t := curve.unknowns[0]) not in ring.unknowns:
        for (function, value), (x, _) in pairwise(curve.steps):
            if x in ring.inside(function) and not value - ring.variable(t):
                steps = tuple(step for step in curve.steps if step[0] not in (function, x))
                return replace(curve, unknowns=(x, t), steps=steps).with_step(t, ring.variable(function))
    return curve


def _is_invertible(curve: Component, varied: Sequence[int]) -> bool:
    """Whether a curve along a state can as well run along a parameter."""
    if len(curve.unknowns) != 1 or (x := curve.unknowns[0]) in varied:
        return False
    values = (curve.at(curve.ring.variable(parameter)) for parameter in varied)
    polynomials = ([value.above, value.below] for value in values)
    return any(
        max(degree(p, x) for p in pair) == 1 and not any(curve.functions_of(p, x) for p in pair)
        for pair in polynomials
    )


def is_transcendental(component: Component) -> bool:
    """Whether an equation that is left holds a function of an unknown."""
    return any(component.functions_of(e, x) for e in component.equations for x in component.unknowns)


def _states_first(component: Component, varied: Sequence[int]) -> list[Component]:
    """Eliminate again, so that the last equations hold the varied parameters alone."""
    ring, solved = component.ring, [x for x in varied if x not in component.unknowns]
    if not solved and all(set(component.unknowns_in(e)) <= set(varied) for e in component.equations):
        return [component]
    steps = tuple(step for step in component.steps if step[0] not in solved)
    reopened = replace(
        component, unknowns=(*(x for x in component.unknowns if x not in varied), *varied), steps=steps
    )
    plain = replace(component, relations=())
    equations = [(ring.variable(x) - plain.at(ring.variable(x))).above for x in solved]
    return [part for part in decompose(reopened, equations, varied) if part.dimension == component.dimension]


def _by_radicals(ring: SymbolicRing, component: Component) -> Iterator[Component]:
    for relation in reversed(component.relations):
        if (roots := _roots(ring, component, relation)) is not None:
            for root in roots:
                try:
                    part = component.with_step(relation.variable, root)
                except ZeroDivisionError:  # another component has this root
                    continue
                yield from _by_radicals(ring, part)
            return
    yield component


def _roots(ring: SymbolicRing, component: Component, relation: Relation) -> list[Quotient] | None:
    """Return the roots that may be real, or None if they would take Cardano's formula or worse."""
    x, polynomial = relation
    if x not in component.unknowns or component.functions_of(polynomial, x):
        return None
    later = component.relations[component.relations.index(relation) + 1 :]
    terms = Quotient(ring, polynomial, None, later).modulo(()).coefficients(x)
    if (
        len(factors := [f for f, _ in ring.factors(Quotient(ring, polynomial).above)[1] if f.degrees()[x]])
        > 1
    ):
        each = [
            _roots(ring, replace(component, relations=(Relation(x, f),)), Relation(x, f)) for f in factors
        ]
        return (
            None if any(roots is None for roots in each) else [root for roots in each for root in roots or ()]
        )
    shift = -terms[3] / (4 * terms[4]) if len(terms) == 5 else terms[0] * 0
    if shift:  # a quartic may be one in x**2 about its centre
        terms = Quotient(ring, polynomial).substituted(x, ring.variable(x) + shift).coefficients(x)
    roots = _solutions(ring, terms)
    return roots and [root + shift for root in roots]


def _solutions(ring: SymbolicRing, terms: Sequence[Quotient]) -> list[Quotient] | None:
    match terms:
        case [c, b]:
            return [-c / b]
        case [c, b, a] if b:
            return [(root - b) / (2 * a) for root in _square_roots(ring, b * b - 4 * a * c)]
    if not any(terms[1::2]):
        squares = _solutions(ring, terms[::2])
        return squares and [root for square in squares for root in _square_roots(ring, square)]
    if not any(terms[1:-1]) and (sign := ring.signs.of(power := -terms[0] / terms[-1])):
        return [ring.root(power * sign, len(terms) - 1) * sign]
    return None


def _square_roots(ring: SymbolicRing, square: Quotient) -> list[Quotient]:
    try:
        root = ring.square_root(square) if square else square
    except ZeroDivisionError:
        return []
    return [root, -root] if root else [root]
