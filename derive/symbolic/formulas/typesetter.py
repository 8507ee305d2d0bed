"""Derived formulas as boxes, in the order that an author uses."""

import re
from collections.abc import Mapping, Sequence
from fractions import Fraction

import sympy
from sympy import Basic, Expr, S, Symbol

from derive.model.syntax.printing import decimal_text
from derive.symbolic.formulas.named_functions import NamedFunction, Quantity, size
from derive.symbolic.functions import TIME, floor, where
from derive.typeset import boxes
from derive.typeset.boxes import Level, MathBox, Signed, atom
from derive.typeset.glyphs import conjugate
from derive.typeset.written import PI, standard_function

_CONSTANTS = {S.Pi: PI, S.ImaginaryUnit: atom(r"\mathrm{i}", "i"), S.Exp1: atom(r"\mathrm{e}", "e")}
_COMMA, _OR = atom(r",\quad", ",  "), atom(r"\quad\text{or}\quad", "  or  ")


class Typesetter:
    """Typesets sympy expressions. Sympy's own order would give -E_L + V."""

    def __init__(self, glyph_of: Mapping[Symbol, MathBox], states: Sequence[Symbol]) -> None:
        self._glyph_of = glyph_of
        self._rank = {symbol: index for index, symbol in enumerate(glyph_of)}
        self._variables = {*states, TIME}

    def __call__(self, node: Basic) -> MathBox:
        if isinstance(node, Quantity):
            return node.glyph
        if node.is_Symbol or node in _CONSTANTS:
            return self._glyph_of.get(node) or _CONSTANTS[node]
        if isinstance(node, NamedFunction):
            shown = [self(part) for part in node.definition.shown(node.args)]
            return boxes.call(node.definition.glyph, shown) if shown else node.definition.glyph
        if isinstance(node, sympy.MatrixBase):
            return boxes.matrix([[self(entry) for entry in row] for row in node.tolist()])
        if node.is_Relational:
            return boxes.relation(self(node.lhs), node.rel_op, self(node.rhs))
        if isinstance(node, sympy.Tuple | sympy.Or):
            separator = _COMMA if isinstance(node, sympy.Tuple) else _OR
            return boxes.joined([self(part) for part in node.args], separator, Level.RELATION)
        if node.is_Add:
            factored = _factored(node)
            return boxes.total([self._signed(factored)] if factored.is_Mul else self._terms(node))
        if node.is_Mul or node.is_Pow or node.is_Rational:
            return boxes.total([self._signed(node)])
        return self._function(node)

    def _function(self, node: Expr) -> MathBox:
        if isinstance(node, where):
            switch, above, below = node.args
            if (above, below) == (switch, -switch):
                return boxes.absolute(self(switch))
            if (above, below) == (1, 0):
                return standard_function("heav", [self(switch)])
            return boxes.cases(boxes.relation(self(switch), ">=", atom("0")), self(above), self(below))
        operands = [self(part) for part in node.args]
        if isinstance(node, sympy.conjugate):
            return conjugate(operands[0])
        if isinstance(node, sympy.Determinant):
            return boxes.row([boxes.operator("det"), operands[0]])
        return standard_function("floor" if isinstance(node, floor) else type(node).__name__, operands)

    def _terms(self, total: Expr) -> list[Signed]:
        """Added terms come first, and short ones before long ones; a constant comes last, unless it is 1."""
        terms = [(term, *self._signed(term)) for term in total.args]
        terms.sort(
            key=lambda t: (t[1], t[0].is_number and t[0] != 1, t[0] != 1, size(t[0]), _natural(t[2].text))
        )
        return [(negative, box) for _, negative, box in terms]

    def _signed(self, term: Expr) -> Signed:
        coefficient, factors = term.as_coeff_mul()
        negative, above, below = False, [], []
        for factor in sorted(factors, key=self._place):
            base, exponent = factor.args if factor.is_Pow else (factor, S.One)
            if base.is_Add and exponent.is_Integer and (factored := _factored(base)).is_Mul:
                coefficient, base = coefficient * factored.args[0] ** exponent, factored.args[1]
            terms = self._terms(base) if base.is_Add else [(False, self(base))]
            if exponent.is_Integer and all(subtracted for subtracted, _ in terms):
                terms = [(False, box) for _, box in terms]
                negative ^= bool(exponent % 2)
            if exponent.is_Rational and exponent < 0:
                below.append(self._raised(boxes.total(terms), -exponent))
            else:
                above.append(self._raised(boxes.total(terms), exponent))
        value = Fraction(abs(coefficient.p), coefficient.q)
        top, bottom = _split(value) if factors else (value, Fraction(1))
        return negative != bool(coefficient < 0), boxes.product(
            _unless_one(top) + above, _unless_one(bottom) + below
        )

    def _raised(self, base: MathBox, exponent: Expr) -> MathBox:
        if exponent == 1:
            return base
        return boxes.square_root(base) if exponent == S.Half else boxes.power(base, self(exponent))

    def _place(self, factor: Expr) -> tuple[int, int, str]:
        """Order factors as in g_Na m_inf(V) h (V - E_Na)."""
        base = factor.base if factor.is_Pow else factor
        inner = base.args[0] if isinstance(base, sympy.conjugate) else base
        if base.is_number:
            return 0, 0, str(base)
        if isinstance(inner, Quantity):
            return 4, -inner.glyph.level, _natural(inner.name)
        if base.is_Symbol:
            return 3 if base in self._variables else 1, self._rank[base], ""
        return 2 if isinstance(base, NamedFunction) else 6 if base.is_Add else 5, size(base), ""


def _factored(total: Expr) -> Expr:
    """Return 0.2 V + 4.978 as 0.2 (V + 24.89) if that is no longer: sympy multiplies such a product out."""
    constant, term = total.as_coeff_Add()
    rate, variable = term.as_coeff_Mul()
    if constant == 0 or abs(rate) == 1 or not variable.is_Symbol:
        return total
    before, after = (decimal_text(Fraction(c.p, c.q)).strip("-0.") for c in (constant, constant / rate))
    if len(after) > len(before):
        return total
    return sympy.Mul(rate, variable + constant / rate, evaluate=False)


def _split(value: Fraction) -> tuple[Fraction, Fraction]:
    """Write a coefficient as top/bottom: 1/2 stays, but 8/25 is 0.32, and 10/267 is 1/26.7."""
    if value.denominator not in (2, 3, 4, 6, 8):
        if boxes.is_decimal(value):
            return value, Fraction(1)
        if boxes.is_decimal(1 / value) and value.denominator > 20:
            return Fraction(1), 1 / value
    return Fraction(value.numerator), Fraction(value.denominator)


def _natural(text: str) -> str:
    """Return a key by which A_9 comes before A_10."""
    return re.sub(r"\d+", lambda number: number[0].zfill(6), text)


def _unless_one(value: Fraction) -> list[MathBox]:
    return [] if value == 1 else [boxes.number(value)]
