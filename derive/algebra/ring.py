"""Polynomials with integer coefficients, and their quotients modulo relations. Variables are numbers.

Every operation is charged to a budget and bounded in size, so that nothing built on them can hang.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import prod
from typing import NamedTuple

from flint import fmpq_mpoly_ctx, fmpz_mpoly, fmpz_mpoly_ctx

from derive.budget import Budget

Polynomial = fmpz_mpoly

_MOST_TERMS, _HIGHEST_DEGREE = 4000, 120
# Units of work.
_PER_OPERATION, _PER_PAIR_OF_TERMS, _PER_TERM_CANCELLED, _PER_TERM_FACTORED = 3e-5, 5e-8, 4e-6, 1e-4


class TooLarge(Exception):
    """The algebra would outgrow its budget."""


class Relation(NamedTuple):
    """A polynomial that vanishes, and the variable that it determines."""

    variable: int
    polynomial: Polynomial


class Ring:
    """Independent variables, but for `radicals`. A subclass may let variables stand for functions of others."""

    def __init__(self, size: int, budget: Budget) -> None:
        self._context = fmpz_mpoly_ctx.get(("x", size), "lex")
        self.generators, self.budget = self._context.gens(), budget
        self.radicals: list[Relation] = []  # each may hold those after it
        self._factored: dict[str, tuple[int, list[tuple[Polynomial, int]]]] = {}

    def spend(self, work: float) -> None:
        self.budget.spend(_PER_OPERATION + work)
        if self.budget.is_spent():
            raise TooLarge

    def constant(self, value: int) -> Polynomial:
        return self._context.constant(value)

    def variable(self, index: int) -> Quotient:
        return Quotient(self, self.generators[index])

    def times(self, a: Polynomial, b: Polynomial) -> Polynomial:
        self.spend(_PER_PAIR_OF_TERMS * len(a) * len(b))
        if len(product := a * b) > _MOST_TERMS or product.total_degree() > _HIGHEST_DEGREE:
            raise TooLarge
        return product

    def factors(self, polynomial: Polynomial) -> tuple[int, list[tuple[Polynomial, int]]]:
        """Return the content, and the irreducible factors with their exponents, the shortest first."""
        if (key := str(polynomial)) not in self._factored:
            self.spend(_PER_TERM_FACTORED * len(polynomial))
            content, found = factorisation(polynomial)
            self._factored[key] = content, sorted(found, key=lambda f: (len(f[0]), str(f[0])))
        return self._factored[key]

    def coefficients(self, polynomial: Polynomial, variable: int) -> list[Polynomial]:
        """Return those in one variable, from the constant term up."""
        found = []
        while not polynomial.is_zero():
            polynomial, constant = divmod(polynomial, self.generators[variable])
            found.append(constant)
        return found

    def remainder(self, polynomial: Polynomial, relation: Relation) -> tuple[Polynomial, Polynomial]:
        """Return (r, m), where r has a lower degree in the relation's variable and equals m * polynomial."""
        *lower, leading = self.coefficients(relation.polynomial, relation.variable)
        terms, multiplier = self.coefficients(polynomial, relation.variable), self.constant(1)
        while len(terms) > len(lower):
            if not (top := terms.pop()).is_zero():
                terms, multiplier = [self.times(leading, c) for c in terms], self.times(leading, multiplier)
                for k, c in enumerate(lower, len(terms) - len(lower)):
                    terms[k] -= self.times(top, c)
        x = self.generators[relation.variable]
        return sum((c * x**k for k, c in enumerate(terms)), self.constant(0)), multiplier

    def inside(self, variable: int) -> frozenset[int]:
        """Return the variables that this one is a function of."""
        return frozenset()

    def moved(self, function: int, variable: int, value: Quotient) -> Quotient:
        """Return such a function with one of those variables replaced."""
        raise NotImplementedError

    def inverse(self, function: int, variable: int) -> tuple[int, Quotient] | None:
        """Return a new variable for the function's value, and `variable` in terms of it, if that is elementary."""
        return None

    def never_vanishes(self, factor: Polynomial) -> bool:
        return False


def factorisation(polynomial: Polynomial) -> tuple[int, list[tuple[Polynomial, int]]]:
    try:
        content, factors = polynomial.factor()
        return int(content), factors
    except OverflowError:
        # python-flint fails to sort factors with large coefficients, but not over the rationals.
        whole = polynomial.context()
        scale, found = fmpq_mpoly_ctx.get(whole.names(), "lex").from_dict(polynomial.to_dict()).factor()
        return int(scale.p), [(whole.from_dict({m: c.p for m, c in f.terms()}), k) for f, k in found]


def variables(polynomial: Polynomial) -> list[int]:
    return [index for index, degree in enumerate(polynomial.degrees()) if degree > 0]


def degree(polynomial: Polynomial, variable: int) -> int:
    return int(polynomial.degrees()[variable])


class Quotient:
    """A rational function in lowest terms, reduced by relations. No denominator holds a square root."""

    __slots__ = ("ring", "above", "below", "relations")

    def __init__(
        self,
        ring: Ring,
        above: Polynomial,
        below: Polynomial | None = None,
        relations: Sequence[Relation] = (),
    ) -> None:
        below = ring.constant(1) if below is None else below
        degrees = (above.degrees(), below.degrees()) if relations or ring.radicals else ((), ())
        for relation in (*relations, *ring.radicals):
            x, order = relation.variable, degree(relation.polynomial, relation.variable)
            if max(degrees[0][x], degrees[1][x] + (order == 2)) >= order:
                above, below = _reduced(ring, above, below, relation)
                degrees = above.degrees(), below.degrees()
        if below.is_zero():
            raise ZeroDivisionError
        if not below.is_one():
            ring.spend(_PER_TERM_CANCELLED * (len(above) + len(below)))
            common = above.gcd(below) * (1 if below.leading_coefficient() > 0 else -1)
            above, below = above / common, below / common
        self.ring, self.above, self.below, self.relations = ring, above, below, relations

    def modulo(self, relations: Sequence[Relation]) -> Quotient:
        return Quotient(self.ring, self.above, self.below, relations)

    def _with(self, other: Quotient | int) -> tuple[Polynomial, Polynomial, Sequence[Relation]]:
        if isinstance(other, int):
            return self.ring.constant(other), self.ring.constant(1), self.relations
        return other.above, other.below, max(self.relations, other.relations, key=len)

    def __add__(self, other: Quotient | int) -> Quotient:
        (above, below, relations), times = self._with(other), self.ring.times
        common = below.gcd(self.below)
        mine, theirs = self.below / common, below / common
        total = times(self.above, theirs) + times(above, mine)
        return Quotient(self.ring, total, times(mine, below), relations)

    def __mul__(self, other: Quotient | int) -> Quotient:
        (above, below, relations), times = self._with(other), self.ring.times
        first, second = self.above.gcd(below), above.gcd(self.below)
        return Quotient(
            self.ring,
            times(self.above / first, above / second),
            times(self.below / second, below / first),
            relations,
        )

    def __rtruediv__(self, other: int) -> Quotient:
        return Quotient(self.ring, self.below * other, self.above, self.relations)

    def __truediv__(self, other: Quotient | int) -> Quotient:
        above, below, relations = self._with(other)
        return self * Quotient(self.ring, below, above, relations)

    def __pow__(self, exponent: int) -> Quotient:
        return prod([self if exponent > 0 else 1 / self] * abs(exponent), start=self * 0 + 1)

    def __neg__(self) -> Quotient:
        return self * -1

    def __sub__(self, other: Quotient | int) -> Quotient:
        return self + -other

    def __rsub__(self, other: int) -> Quotient:
        return -self + other

    __radd__, __rmul__ = __add__, __mul__

    def __bool__(self) -> bool:
        return not self.above.is_zero()

    @property
    def size(self) -> int:
        return len(self.above) + len(self.below)

    @property
    def variables(self) -> list[int]:
        return sorted({*variables(self.above), *variables(self.below)})

    def coefficients(self, variable: int) -> list[Quotient]:
        """Return those in a variable that the denominator does not hold."""
        found = self.ring.coefficients(self.above, variable)
        return [Quotient(self.ring, c, self.below, self.relations) for c in found]

    def substituted(self, variable: int, value: Quotient) -> Quotient:
        """Replace a variable, inside functions of it too. Raises ZeroDivisionError where that has no value."""
        ring, result = self.ring, self
        for held in self.variables:
            if held == variable or variable in ring.inside(held):
                new = value if held == variable else ring.moved(held, variable, value)
                result = _value(ring, result.above, held, new) / _value(ring, result.below, held, new)
        return result


def _value(ring: Ring, polynomial: Polynomial, variable: int, value: Quotient) -> Quotient:
    """Horner's rule, with the denominators cleared."""
    total, scale = ring.constant(0), ring.constant(1)
    for coefficient in reversed(ring.coefficients(polynomial, variable)):
        scale = ring.times(scale, value.below)
        total = ring.times(total, value.above) + ring.times(coefficient, scale)
    return Quotient(ring, total, scale)


def _reduced(
    ring: Ring, above: Polynomial, below: Polynomial, relation: Relation
) -> tuple[Polynomial, Polynomial]:
    (above, first), (below, second) = ring.remainder(above, relation), ring.remainder(below, relation)
    common = first.gcd(second)
    above, below = ring.times(above, second / common), ring.times(below, first / common)
    match (
        ring.coefficients(relation.polynomial, relation.variable),
        ring.coefficients(below, relation.variable),
    ):
        case [_, b, a], [u, v]:  # the other root of a x**2 + b x + c is -b/a - x
            content = u.gcd(v)
            conjugate = (a * u - (b + a * ring.generators[relation.variable]) * v) / content
            return _reduced(ring, ring.times(above, conjugate), ring.times(below, conjugate), relation)
    return above, below
