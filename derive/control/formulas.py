"""The closed loop's characteristic polynomial and minors as polynomials in the gain k_1."""

import sympy
from sympy import Expr, ImmutableMatrix, Symbol

from derive.arithmetic.polynomial import determinant, hurwitz_matrix
from derive.control.closed_loop import Washout, closed_loop_polynomial, open_loop_polynomials
from derive.symbolic.formulas.conditions import named_jacobian
from derive.symbolic.formulas.derivation import Derivation
from derive.symbolic.formulas.named_functions import Quantity
from derive.typeset.glyphs import Glyphs

_EXPANDED_UP_TO = 4  # states, or the order of a minor


class WashoutFormulas:
    """Formulas in steps, each in the symbols of the one before.

    J are the open loop's Jacobian entries. det(lambda - J) has the coefficients `whole`, and the same
    without the measured state has `rest`. The closed loop has p_j = a_j + b_j k_1, from which the minors follow.
    """

    def __init__(self, washout: Washout) -> None:
        self.open_loop = Derivation(washout.model, washout.parameter)
        self.glyphs = glyphs = Glyphs(washout.closed_loop())
        self.size = size = len(washout.model.states)
        self.k_1 = Quantity(washout.names.k_1, glyphs.name(washout.names.k_1))
        self.d = Quantity(washout.names.d, glyphs.name(washout.names.d))
        self.jacobian = named_jacobian(self.open_loop.table)
        self._measured = washout.index
        self.whole, self.rest = self._coefficients("w", size), self._coefficients("m", size - 1)
        self.coefficients = [*map(sympy.S, closed_loop_polynomial(self.whole, self.rest, self.d, self.k_1))]
        self._constants = self._coefficients("a", size + 1)

    def _coefficients(self, letter: str, degree: int) -> list[Expr]:
        lower = (Quantity(f"{letter}{j}", self.glyphs.letter(letter, j)) for j in range(degree))
        return [*lower, sympy.S.One]

    def open_loop_coefficients(self) -> dict[Symbol, Expr]:
        """Return `whole` and `rest` in the Jacobian's entries, or nothing if they are too long to write out."""
        if self.size > _EXPANDED_UP_TO:
            return {}
        whole, rest = open_loop_polynomials(self.size, dict(self.jacobian.todok()), self._measured)
        pairs = [*zip(self.whole[:-1], whole), *zip(self.rest[:-1], rest)]
        return {symbol: sympy.expand(formula) for symbol, formula in pairs}

    def constants(self) -> dict[Symbol, Expr]:
        """Return each a_j, the part of p_j that does not hold the gain."""
        return {a: p.subs(self.k_1, 0) for a, p in zip(self._constants[:-1], self.coefficients)}

    def short_coefficients(self) -> list[Expr]:
        """Return p_0 ... p_n as a_j + m_(j-1) k_1."""
        return [a + p.coeff(self.k_1) * self.k_1 for a, p in zip(self._constants, self.coefficients)]

    def minor(self, order: int) -> list[Expr] | None:
        """Return the coefficients of D_order in k_1, from the constant term up; None if it is too long."""
        if order > _EXPANDED_UP_TO:
            return None
        expanded = sympy.expand(determinant(hurwitz_matrix(self.short_coefficients(), order)))
        return [expanded.coeff(self.k_1, power) for power in range(order + 1)]

    def hurwitz(self) -> ImmutableMatrix:
        """Return the matrix whose leading minors are D_1 ... D_(n-1), in the symbols p_j."""
        return ImmutableMatrix(hurwitz_matrix(self._coefficients("p", self.size + 1), self.size))
