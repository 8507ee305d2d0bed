"""A table of named formulas, each derived when it is first asked for."""

from collections.abc import Callable
from functools import cache

import sympy
from sympy import Basic, Expr, S

from derive.symbolic.formulas.named_functions import NamedFunction, Quantity
from derive.symbolic.formulas.named_system import NamedSystem
from derive.symbolic.functions import floor, where
from derive.typeset.boxes import MathBox

# On a long expression these would split it into real and imaginary parts, which takes for ever.
_HELD = (sympy.re, sympy.im, sympy.Abs, sympy.conjugate, sympy.Rel)


class FormulaTable:
    """Formulas by key. Those that others use have a Quantity; an unknown has a Quantity and no formula."""

    def __init__(self, system: NamedSystem) -> None:
        self.system = system
        self.formulas: dict[str, Callable[[], Basic]] = {}
        self.quantities: dict[str, Quantity] = {}
        self.names_all_derivatives = True  # whether each second and third derivative has a key

    def state(self, key: str, formula: Callable[[], Basic]) -> None:
        """Add a formula that has no symbol: conditions, or a matrix."""
        self.formulas[key] = cache(formula)

    def unknown(self, key: str, glyph: MathBox) -> Quantity:
        return self.quantities.setdefault(key, Quantity(key, glyph))

    def define(self, key: str, glyph: MathBox, formula: Expr | Callable[[], Expr]) -> Quantity:
        self.state(key, (lambda: formula) if isinstance(formula, Basic) else formula)
        return self.unknown(key, glyph)

    def unless_zero(self, key: str, glyph: MathBox, formula: Expr) -> Expr:
        """Define a quantity; a zero is returned as the number, so that its terms drop out."""
        return S.Zero if formula == 0 else self.define(key, glyph, formula)

    def explicit(self, expression: Basic) -> Basic:
        """Replace every name by its formula."""

        @cache
        def visit(node: Basic) -> Basic:
            if isinstance(node, Quantity) and node.key in self.formulas:
                return visit(self.formulas[node.key]())
            if isinstance(node, NamedFunction):
                return visit(node.definition.opened(node.args))
            if isinstance(node, sympy.MatrixBase):
                return node.applyfunc(visit)
            return _elementary(node, list(map(visit, node.args))) if node.args else node

        return visit(expression)


def _elementary(node: Basic, parts: list[Basic]) -> Basic:
    """Rebuild a node with sympy's own functions alone, so that `lambdify` can take it."""
    if isinstance(node, where):
        return sympy.Piecewise((parts[1], parts[0] >= 0), (parts[2], True))
    if isinstance(node, floor):
        return sympy.floor(*parts)
    return node.func(*parts, evaluate=False) if isinstance(node, _HELD) else node.func(*parts)
