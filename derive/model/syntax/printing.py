"""Numbers and formulas as the text of a model file."""

import math
from collections.abc import Sequence
from fractions import Fraction

from derive.model import limits
from derive.model.syntax.expression import Apply, Call, Expression, Name, Number
from derive.model.syntax.parser import COMPARISONS

# How tightly printed text holds together.
LOGIC, COMPARISON, SUM, PRODUCT, POWER, ATOM = range(6)

Printed = tuple[str, int]


def decimal_text(value: Fraction) -> str:
    """Return text that `exact` reads back: 0.15 or 7.5e-7 where the decimal ends, and otherwise 1/15."""
    twos = (value.denominator & -value.denominator).bit_length() - 1
    fives = round(math.log(value.denominator >> twos, 5))
    places = max(twos, fives)
    if value.denominator != 2**twos * 5**fives or places > limits.DIGITS:
        return str(value)
    sign, digits = "-" * (value < 0), str(abs(value.numerator) * 10**places // value.denominator)
    exponent = len(digits) - 1 - places
    if not -5 < exponent < 16:
        return f"{sign}{digits[0]}.{digits[1:]}".rstrip("0").rstrip(".") + f"e{exponent}"
    digits = digits.zfill(places + 1)
    return f"{sign}{digits[:-places]}.{digits[-places:]}" if places else sign + digits


class FormulaPrinter:
    """Prints text that `Parser` reads back to the same value, and to the same tree if it made that tree."""

    GAP = " "  # around + and -, and after a comma

    def text(self, node: Expression, at_least: int = LOGIC) -> str:
        """Return a formula, in parentheses if it holds together less tightly than `at_least`."""
        text, tightness = self.printed(node)
        return text if tightness >= at_least else f"({text})"

    def printed(self, node: Expression) -> Printed:
        if isinstance(node, Number):
            text = self.number(node.value)
            return text, PRODUCT if node.value < 0 or "/" in text else ATOM
        if isinstance(node, Name):
            return node.name, ATOM
        if isinstance(node, Call):
            return self.call(node.name, node.operands)
        operator, operands = node.operator, node.operands
        if not operands:
            return operator, ATOM
        if operator == "+":
            return self.text(operands[0], PRODUCT) + "".join(map(self._later_term, operands[1:])), SUM
        if operator == "*":
            is_product = isinstance(operands[0], Apply) and operands[0].operator == "*"
            first = self.text(operands[0], POWER if is_product else PRODUCT)
            return first + "".join(map(self._later_factor, operands[1:])), PRODUCT
        if operator in ("neg", "inv"):
            return ("-" if operator == "neg" else "1/") + self.text(operands[0], POWER), PRODUCT
        if operator == "^":
            return "^".join(self.text(operand, ATOM) for operand in operands), POWER
        return self.other(operator, operands)

    def number(self, value: Fraction) -> str:
        return decimal_text(value)

    def call(self, name: str, operands: Sequence[Expression]) -> Printed:
        return f"{name}({f',{self.GAP}'.join(map(self.text, operands))})", ATOM

    def other(self, operator: str, operands: Sequence[Expression]) -> Printed:
        """Print comparisons, logic and the built-in functions."""
        if operator in COMPARISONS:
            return f" {operator} ".join(self.text(operand, SUM) for operand in operands), COMPARISON
        if operator in ("and", "or"):
            return f" {operator} ".join(self.text(operand, COMPARISON) for operand in operands), LOGIC
        if operator == "not":
            return f"not {self.text(operands[0], ATOM)}", LOGIC
        return self.call(operator, operands)

    def _later_term(self, term: Expression) -> str:
        sign = "+"
        if isinstance(term, Apply) and term.operator == "neg":
            sign, term = "-", term.operands[0]
        text = self.text(term, PRODUCT)
        return f"{self.GAP}{sign}{self.GAP}" + (f"({text})" if text.startswith("-") else text)

    def _later_factor(self, factor: Expression) -> str:
        if isinstance(factor, Apply) and factor.operator == "inv":
            return f"/{self.text(factor.operands[0], POWER)}"
        return f"*{self.text(factor, POWER)}"
