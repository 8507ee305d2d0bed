"""A model's derivatives on a component of its equilibria, and the exact quantities that are made of them.

The conventions are those of docs/conventions.md.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property, reduce
from itertools import product
from math import prod

import sympy
from sympy import Symbol

from derive.algebra.elimination import Component
from derive.algebra.linear import kernel, primitive, solved
from derive.algebra.ring import Polynomial, Quotient, Relation
from derive.arithmetic.linear import dot, transposed
from derive.arithmetic.polynomial import bezout_matrix, characteristic_polynomial, determinant, hurwitz_matrix
from derive.symbolic.closed_forms.problem import FormulaProblem

Vector = Sequence[Quotient]

_EIGENVALUE = sympy.Dummy("lambda")


class LocalModel:
    def __init__(self, problem: FormulaProblem, component: Component) -> None:
        self.problem, self.ring, self.component = problem, problem.ring, component
        self.zero = Quotient(self.ring, self.ring.constant(0), None, component.relations)
        self._values: dict[sympy.Expr, Quotient] = {}

    def at(self, expression: sympy.Expr) -> Quotient:
        if expression not in self._values:
            self._values[expression] = self.component.at(self.ring.quotient(expression))
        return self._values[expression]

    def column(self, *by: Symbol) -> list[Quotient]:
        """Return a derivative of the rates."""
        ordered = sorted(by, key=self.ring.index)
        return [self.at(self.problem.partial(row, *ordered)) for row in range(len(self.problem.states))]

    @cached_property
    def jacobian(self) -> list[list[Quotient]]:
        return transposed([self.column(state) for state in self.problem.states])

    @cached_property
    def polynomial(self) -> list[Quotient]:
        """p0 ... pn of det(lambda - J)."""
        entries = {(i, j): a for i, row in enumerate(self.jacobian) for j, a in enumerate(row) if a}
        return [self.zero + c for c in characteristic_polynomial(len(self.jacobian), entries)]

    @property
    def singularity(self) -> Quotient:
        """It vanishes with det J. Factors that never do, such as a gate's rate, are taken out of each row."""
        rows = []
        for row in self.jacobian:
            common = self.ring.factors(reduce(Polynomial.gcd, (entry.above for entry in row)))[1]
            scale = prod(Quotient(self.ring, f) for f, _ in common if self.ring.never_vanishes(f))
            rows.append([entry / scale for entry in row])
        entries = {(i, j): a for i, row in enumerate(rows) for j, a in enumerate(row) if a}
        return self.zero + characteristic_polynomial(len(rows), entries, terms=1)[0]

    @property
    def pair_sums(self) -> Quotient:
        """It vanishes where two eigenvalues add up to zero."""
        return self.zero + determinant(bezout_matrix(self.polynomial))

    @cached_property
    def squared_frequency(self) -> Quotient:
        """The product of those two. Raises ZeroDivisionError if there are two such pairs."""
        size, descending = len(self.jacobian), self.polynomial[::-1]
        above, below = (determinant(hurwitz_matrix(descending, max(0, size - k))) for k in (3, 2))
        return self.polynomial[0] * above / below

    def form(self, *vectors: Vector, parameter: Symbol | None = None) -> list[Quotient]:
        """Apply the second or third derivative. With a parameter, each vector has a last entry for it."""
        coordinates = (*self.problem.states, parameter) if parameter else self.problem.states
        totals = [self.zero] * len(self.problem.states)
        for choice in product(*([(x, c) for x, c in zip(coordinates, v) if c] for v in vectors)):
            if any(derivative := self.column(*(x for x, _ in choice))):
                weight = prod(c for _, c in choice)
                totals = [total + d * weight if d else total for total, d in zip(totals, derivative)]
        return totals

    @cached_property
    def null_vectors(self) -> tuple[Vector, Vector]:
        """The left and the right one. Raises ZeroDivisionError unless the Jacobian has corank 1."""
        left, right = kernel(transposed(self.jacobian)), kernel(self.jacobian)
        if len(right) != 1:
            raise ZeroDivisionError
        return primitive(left[0]), primitive(right[0])

    @property
    def curvature(self) -> Quotient:
        """It vanishes with a fold's coefficient a."""
        u, v = self.null_vectors
        return dot(u, self.form(v, v))

    def unfolding(self, parameter: Symbol) -> Quotient:
        """At a zero eigenvalue, it vanishes where branches cross and do not turn."""
        return dot(self.null_vectors[0], self.column(parameter))

    def crossing(self, parameter: Symbol) -> Quotient:
        """At such a point, it is positive if two branches pass, and negative if the point is isolated."""
        v, w = map(primitive, kernel([[*row, c] for row, c in zip(self.jacobian, self.column(parameter))]))
        a, b, c = (
            dot(self.null_vectors[0], self.form(*pair, parameter=parameter))
            for pair in ((v, v), (v, w), (w, w))
        )
        return b * b - a * c

    def stability(self) -> Iterator[Quotient]:
        """Yield the Liénard–Chipart form of the Routh–Hurwitz conditions, for each factor of the polynomial."""
        eigenvalue = self.ring.index(_EIGENVALUE)
        whole = sum(
            (c * self.ring.variable(eigenvalue) ** k for k, c in enumerate(self.polynomial)), self.zero
        )
        for factor, _ in self.ring.factors(whole.above)[1]:
            terms = (self.zero + Quotient(self.ring, factor)).coefficients(eigenvalue)
            monic = [c / terms[-1] for c in terms]
            yield from monic[:-1:2]
            yield from (
                self.zero + determinant(hurwitz_matrix(monic[::-1], k)) for k in range(len(monic) - 2, 0, -2)
            )


class HopfForm:
    """The normal form at a Hopf point. A variable z stands for i omega, so a number is a + b z with a, b real."""

    def __init__(self, local: LocalModel) -> None:
        ring, self._local, self._squared = local.ring, local, local.squared_frequency
        self._z = ring.index(_EIGENVALUE)
        square = Relation(self._z, self._squared.below * ring.generators[self._z] ** 2 + self._squared.above)
        self._frequency = ring.variable(self._z).modulo((square, *local.component.relations))
        right, left = kernel(self._shifted(1)), kernel(transposed(self._shifted(1)))
        if len(right) != 1:
            raise ZeroDivisionError
        self.v, u = primitive(right[0]), primitive(left[0])
        self._u, self._overlap = u, dot(u, self.v)

    def _shifted(self, harmonic: int) -> list[list[Quotient]]:
        return [
            [self._frequency * (harmonic * (i == j)) - entry for j, entry in enumerate(row)]
            for i, row in enumerate(self._local.jacobian)
        ]

    def _parts(self, number: Quotient) -> list[Quotient]:
        """Return the real part, and the imaginary part divided by omega."""
        found = [c.modulo(self._local.component.relations) for c in number.coefficients(self._z)]
        return [*found, self._local.zero, self._local.zero][:2]

    def _conjugate(self, number: Quotient) -> Quotient:
        return 2 * self._parts(number)[0] - number

    @cached_property
    def _squares(self) -> list[Quotient]:
        return [self._parts(x * self._conjugate(x))[0] for x in self.v]

    @cached_property
    def _c1(self) -> list[Quotient]:
        """Its parts, for v as it is scaled."""
        local, v, conjugate = self._local, self.v, [self._conjugate(x) for x in self.v]
        mean, harmonic = (
            solved(local.jacobian, local.form(v, conjugate)),
            solved(self._shifted(2), local.form(v, v)),
        )
        terms = zip(local.form(v, v, conjugate), local.form(v, mean), local.form(conjugate, harmonic))
        return self._parts(dot(self._u, [a - 2 * b + c for a, b, c in terms]) / (2 * self._overlap))

    @property
    def re_c1(self) -> Quotient:
        return self._c1[0] / sum(self._squares[1:], self._squares[0])

    @property
    def amplitude(self) -> int:
        """The first state that oscillates."""
        return next(index for index, x in enumerate(self.v) if x)

    @property
    def gamma2(self) -> Quotient:
        return self._c1[0] / (2 * self._squares[self.amplitude])

    def slopes(self, parameter: Symbol) -> list[Quotient]:
        """Return alpha', and omega' divided by omega."""
        local = self._local
        drift = solved(local.jacobian, [-c for c in local.column(parameter)])
        change = local.form([*drift, local.zero + 1], [*self.v, local.zero], parameter=parameter)
        return self._parts(dot(self._u, change) / self._overlap)

    def tau2(self, mu2: Quotient, omega_slope: Quotient) -> Quotient:
        return -(self._c1[1] / (4 * self._squares[self.amplitude]) + mu2 * omega_slope)
