"""Expressions as infix text. This knows precedence; a subclass spells names, numbers, powers and calls."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence

from sympy import Expr, S, Symbol

from derive.arithmetic.types import FUNCTIONS
from derive.errors import ComputationError

_SUM, _PRODUCT, _ATOM = range(3)
_LONGEST_SUM = 100  # terms; a compiler may recurse once per operator, as Python's does


class Printer(ABC):
    times, over = " * ", " / "

    def __init__(self, reserved: Iterable[str]) -> None:
        self._taken = set(reserved)
        self._identifiers: dict[Symbol, str] = {}

    @abstractmethod
    def legal_name(self, name: str) -> str:
        """Return the name if the language allows it, else a near one."""

    @abstractmethod
    def number(self, value: Expr) -> str:
        """Print a non-negative expression without symbols as one operand."""

    @abstractmethod
    def integer_power(self, base: Expr, exponent: int) -> str:
        """Print base**exponent, exponent > 1, as one operand."""

    def call(self, name: str, operands: Sequence[str]) -> str:
        return f"{name}({', '.join(operands)})"

    def identifier(self, symbol: Symbol) -> str:
        """No two symbols share one."""
        if symbol not in self._identifiers:
            name = self.legal_name(symbol.name)
            while name in self._taken:
                name += "_"
            self._taken.add(name)
            self._identifiers[symbol] = name
        return self._identifiers[symbol]

    def operand(self, expression: Expr) -> str:
        return self.expression(expression, _ATOM)

    def expression(self, expression: Expr, context: int = _SUM) -> str:
        if expression.is_Symbol:
            return self.identifier(expression)
        negative = expression.as_coeff_Mul()[0].is_negative
        if expression.is_number and not negative:
            return self.number(expression)
        level = _SUM if expression.is_Add or negative else _ATOM if expression.is_Function else _PRODUCT
        text = self.compound(expression)
        return f"({text})" if level < context else text

    def compound(self, expression: Expr) -> str:
        """Print a sum, a product, a power or a call from its operands."""
        if expression is S.Exp1:
            return self.call("exp", [self.number(S.One)])
        if expression.is_Add:
            return self._sum(sorted(expression.args, key=lambda term: term.as_coeff_Mul()[0].is_negative))
        if expression.is_Mul or expression.is_Pow or expression.is_Rational:
            return self.product(expression)
        name, operands = type(expression).__name__, expression.args
        if name == "cot":
            return f"({self.number(S.One)}{self.over}{self.call('tan', [self.expression(operands[0])])})"
        if name not in FUNCTIONS:
            raise ComputationError(
                f"No numeric code can be generated for {expression}. Write it another way."
            )
        if name in ("exprel", "sinc", "polygamma"):
            return self.call(name, [str(operands[0]), self.expression(operands[1])])
        return self.call(name, [self.expression(operand) for operand in operands])

    def _sum(self, terms: Sequence[Expr]) -> str:
        if len(terms) > _LONGEST_SUM:
            half = len(terms) // 2
            return f"({self._sum(terms[:half])}) + ({self._sum(terms[half:])})"
        text = self.expression(terms[0])
        for term in terms[1:]:
            sign, size = (" - ", -term) if term.as_coeff_Mul()[0].is_negative else (" + ", term)
            text += sign + self.expression(size, _PRODUCT)
        return text

    def product(self, expression: Expr) -> str:
        coefficient, factors = expression.as_coeff_mul()
        above = [] if abs(coefficient) == 1 else [self.number(abs(coefficient))]
        below = []
        for factor in factors:
            if factor.is_Pow and factor.exp.is_Rational and factor.exp.q <= 2 and factor.exp < 0:
                below.append(self._factor(factor.base, -factor.exp))
            else:
                above.append(self._factor(*factor.args) if factor.is_Pow else self.operand(factor))
        # Dividing one factor at a time keeps wide positive balls from multiplying into one that holds 0.
        text = self.over.join([self.times.join(above or [self.number(S.One)]), *below])
        return f"-{text}" if coefficient < 0 else text

    def _factor(self, base: Expr, exponent: Expr) -> str:
        if exponent == 1:
            return self.operand(base)
        if exponent.is_Integer:
            return self.integer_power(base, int(exponent))
        if exponent == S.Half:
            return self.call("sqrt", [self.expression(base)])
        return self.call("power", [self.expression(base), self.expression(exponent)])
