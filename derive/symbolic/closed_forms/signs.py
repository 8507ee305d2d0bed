"""Signs that follow from assumptions, and inequalities without the factors whose sign is known.

Each test is sufficient, never necessary: 0 stands for a sign that was not shown.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from math import prod
from typing import cast

import sympy
from flint import acb, fmpz_poly
from sympy import Expr

from derive.algebra.ring import Polynomial, Quotient, Ring, degree, variables
from derive.symbolic.formulas.named_functions import NamedFunction
from derive.symbolic.functions import exprel
from derive.symbolic.program.singularities import Regulariser
from derive.symbolic.program.steps import Program

_LONGEST, _LONGEST_QUADRATIC = 600, 6  # terms
_WORK_FOR_A_FUNCTION = 0.02


class Impossible(Exception):
    """The conditions cannot all hold."""


@dataclass
class Signs:
    ring: Ring
    meanings: Sequence[Expr]  # of the ring's variables
    known: dict[str, tuple[Polynomial, int]] = field(
        default_factory=dict
    )  # irreducible polynomials, by their text
    outer: Signs | None = None  # these hold too
    products: list[tuple[list[Polynomial], int]] = field(
        default_factory=list
    )  # factors, and their product's sign
    _tried: dict[str, int] = field(default_factory=dict)

    def narrowed(self) -> Signs:
        return replace(self, known={}, outer=self, products=list(self.products), _tried={})

    def of(self, value: Quotient) -> int:
        return self._of_product(value.above) * self._of_product(value.below) if value else 0

    def _of_product(self, polynomial: Polynomial) -> int:
        content, factors = self.ring.factors(polynomial)
        return prod((self.of_factor(f) ** k for f, k in factors), start=1 if content > 0 else -1)

    def of_factor(self, factor: Polynomial) -> int:
        if (key := str(factor)) in self.known:
            return self.known[key][1]
        if key not in self._tried and len(factor) <= _LONGEST:
            self._tried[key] = 0  # while it is being tried
            self.ring.spend(5e-5 * len(factor))
            sign = self.outer.of_factor(factor) if self.outer else 0
            tests = (
                self._by_terms,
                self._as_number,
                self._by_norm,
                self._by_discriminant,
                self._by_inequalities,
                self._by_opening,
            )
            self._tried[key] = sign or next(filter(None, (test(factor) for test in tests)), 0)
        return self._tried.get(key, 0)

    def require(self, positive: Sequence[Quotient]) -> tuple[list[Quotient], list[Polynomial]]:
        """Learn that these are positive. Return what is left of that, and the squares that must not vanish."""
        pending, left, squares = sorted(positive, key=lambda value: value.size), list[Quotient](), []
        while pending:
            parts = [self._unknown_part(value) for value in pending]
            # One that comes down to a single factor may settle others.
            index = next((i for i, (_, odd, _) in enumerate(parts) if len(odd) <= 1), 0)
            sign, odd, even = parts[index]
            del pending[index]
            if not odd and sign < 0:
                raise Impossible
            squares += even
            rest = Quotient(self.ring, prod(odd, start=self.ring.constant(sign)))
            if odd and not any(rest.above == other.above for other in left):
                if any(rest.above == -other.above for other in left):
                    raise Impossible
                left.append(rest)
            if len(odd) > 1:
                self.products.append((odd, sign))
            if len(odd) == 1:
                self.known[str(odd[0])] = odd[0], sign
                self._tried = {key: found for key, found in self._tried.items() if found}
        return left, squares

    def _unknown_part(self, value: Quotient) -> tuple[int, list[Polynomial], list[Polynomial]]:
        if not value:
            raise Impossible
        (top, above), (bottom, below) = self.ring.factors(value.above), self.ring.factors(value.below)
        sign, odd, even = 1 if top * bottom > 0 else -1, list[Polynomial](), list[Polynomial]()
        for factor, exponent in (*above, *below):
            if known := self.of_factor(factor):
                sign *= known**exponent
            else:
                (odd if exponent % 2 else even).append(factor)
        for factors, known in self.products:
            if all(factor in odd for factor in factors):
                sign, odd = sign * known, [factor for factor in odd if factor not in factors]
        return sign, odd, even

    def _by_terms(self, polynomial: Polynomial, positive: int = -1) -> int:
        """All terms have one sign or are squares, and some are not zero. One variable may be taken as positive."""
        held, found, strict = variables(polynomial), set(), False
        if polynomial in self.ring.generators and positive < 0:  # a power needs a positive base
            return int(isinstance(self.meanings[held[0]], sympy.Pow | sympy.exp | sympy.cosh))
        signs = {v: 1 if v == positive else self.of_factor(self.ring.generators[v]) for v in held}
        for powers, coefficient in zip(polynomial.monoms(), polynomial.coeffs()):
            found.add(prod(signs[v] for v in held if powers[v] % 2) * (1 if coefficient > 0 else -1))
            strict |= all(signs[v] for v in held if powers[v])
        return found.pop() if len(found) == 1 and strict else 0

    def _expression(self, polynomial: Polynomial) -> Expr:
        held, terms = variables(polynomial), zip(polynomial.monoms(), polynomial.coeffs())
        return sympy.Add(*(int(c) * prod(self.meanings[v] ** int(k[v]) for v in held) for k, c in terms))

    def _by_opening(self, polynomial: Polynomial) -> int:
        """Look into one of the model's own functions, or into the sum of a gate's two rates."""
        functions = [self.meanings[v] for v in variables(polynomial)]
        if (
            self.outer
            or len(polynomial) > 2
            or not all(isinstance(f, NamedFunction) and not f.definition.by for f in functions)
        ):
            return 0
        meaning, typed = self._expression(polynomial), {}
        for symbol in meaning.free_symbols:
            sign = self.of_factor(self.ring.generators[self.meanings.index(symbol)])
            typed[symbol] = sympy.Dummy(**{("real", "positive", "negative")[sign]: True})
        self.ring.spend(_WORK_FOR_A_FUNCTION)
        opened = Regulariser(Program(), [x for x in self.meanings if x in typed][:1])(
            meaning.doit()
        )  # x/(exp(x) - 1) has a sign
        positive = {node: sympy.Dummy(positive=True) for node in opened.atoms(exprel)}
        opened = opened.xreplace(positive).xreplace(typed)
        bounded = {node: 1 - 2 / (sympy.Dummy(positive=True) + 1) for node in opened.atoms(sympy.tanh)}
        opened = sympy.together(opened.xreplace(bounded)) if bounded else opened
        return 1 if opened.is_positive else -1 if opened.is_negative else 0

    def _as_number(self, polynomial: Polynomial) -> int:
        """Decide a constant by its digits, and a polynomial in one symbol by its real roots."""
        held = variables(polynomial)
        if all(self.meanings[v].is_number for v in held):
            with suppress(sympy.PrecisionExhausted, TypeError):
                return int(sympy.sign(self._expression(polynomial).evalf(30, strict=True)))
        elif len(held) == 1 and degree(polynomial, held[0]) > 1:
            side = self.of_factor(self.ring.generators[held[0]])
            whole = [
                int(c.leading_coefficient()) if c else 0 for c in self.ring.coefficients(polynomial, held[0])
            ]
            roots = (
                z.real
                for z, _ in cast("list[tuple[acb, int]]", fmpz_poly(whole).complex_roots())
                if z.imag.is_zero()
            )
            if all(x * side < 0 for x in roots):
                return 1 if whole[0] > 0 else -1
        return 0

    def _by_norm(self, polynomial: Polynomial) -> int:
        """u + v s, with s a square root, has the sign of the larger of its terms."""
        for variable, square in self.ring.radicals:
            if degree(polynomial, variable) and degree(square, variable) == 2:
                u, v = (Quotient(self.ring, c) for c in self.ring.coefficients(polynomial, variable)[:2])
                if degree(polynomial, variable) > 1 or not u:
                    return 0
                first, second = self.of(u), self.of(v)
                if first == second:
                    return first
                return (0, first, second)[self.of(u * u - (v * self.ring.variable(variable)) ** 2)]
        return 0

    def _by_discriminant(self, polynomial: Polynomial) -> int:
        """A quadratic without real roots has the sign of its leading coefficient."""
        for x in variables(polynomial) if len(polynomial) <= _LONGEST_QUADRATIC else ():
            if degree(polynomial, x) == 2:
                c, b, a = self.ring.coefficients(polynomial, x)
                if (
                    not b.is_zero()
                    and not (square := b * b - 4 * a * c).is_zero()
                    and self._of_product(square) < 0
                ):
                    return self._of_product(a)
        return 0

    def _by_inequalities(self, polynomial: Polynomial) -> int:
        """Where c x + r is known to be positive, write x as (t - r)/c with t positive."""
        signs: Signs | None = self
        while signs:
            for known, sign in [entry for entry in signs.known.values() if len(entry[0]) > 1]:
                for x in (x for x in variables(known) if degree(known, x) == 1 and degree(polynomial, x)):
                    rest, slope = self.ring.coefficients(known * sign, x)
                    total, terms = self.ring.constant(0), self.ring.coefficients(polynomial, x)
                    for k, c in enumerate(reversed(terms)):
                        total = self.ring.times(total, self.ring.generators[x] - rest) + self.ring.times(
                            c, slope**k
                        )
                    if found := self._by_terms(total, x) * self._by_terms(slope) ** (len(terms) - 1):
                        return found
            signs = signs.outer
        return 0
