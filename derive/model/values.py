"""Exact numbers and ranges from what users give. Every decimal is a rational: 0.15 is 3/20."""

import numbers
import re
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction

from derive.errors import InputError, quoted
from derive.model import limits
from derive.model.parts import Range
from derive.model.syntax.constants import compute, is_exact
from derive.model.syntax.expression import Apply, Expression, Number
from derive.model.syntax.parser import Parser, Scope
from derive.model.syntax.pasted import typed_text
from derive.model.syntax.printing import decimal_text
from derive.model.syntax.source import Blame, Source, unlocated
from derive.model.syntax.tokens import DECIMAL_COMMA, NUMBER, decimal_value, tokenize, within_limits

_DECIMAL = re.compile(rf"[-+]?{NUMBER}")
_EXAMPLES = "Write a decimal or a fraction, such as -0.15, 2e-4 or 1/15."


def exact(value: object, blame: Blame = unlocated) -> Fraction:
    """Return an int, Fraction, Decimal or string exactly, and a float as the decimal that it prints as.

    A string is a decimal or plain arithmetic, such as "1/15" or "7.5×10⁻⁷".
    """
    if isinstance(value, list | tuple):
        raise blame("this is a list, not a number", "A range has a key of its own, as in { range = [0, 1] }.")
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real | Decimal):
        raise blame(f"{quoted(value)} is not a number", _EXAMPLES)
    if isinstance(value, numbers.Rational):
        return within_limits(Fraction(int(value.numerator), int(value.denominator)), blame)
    text = typed_text(str(value)).strip()
    if _DECIMAL.fullmatch(text):
        return decimal_value(text, blame)
    if re.fullmatch(r"[-+]?[0-9.]+,[0-9,.]+([eE][-+]?[0-9]+)?", text):
        raise blame(f"{quoted(value)} has a comma in it", DECIMAL_COMMA)
    try:
        excerpt = Source("", text).whole()
        result = rational_value(Parser(excerpt, tokenize(excerpt), Scope()).parse())
    except InputError as error:
        if isinstance(error.problem, limits.Passed):
            raise blame(error.problem, _EXAMPLES) from None
        result = None
    if result is None or "#" in text:
        raise blame(f"{quoted(value)} is not a number", _EXAMPLES)
    return within_limits(result, blame)


def rational_value(expression: Expression, depth: int = 0) -> Fraction | None:
    """Return the value of a formula of numbers alone, or None if it is not plainly rational."""
    if isinstance(expression, Number):
        return expression.value
    if not isinstance(expression, Apply) or depth > limits.DEPTH:
        return None
    operands = []
    for operand in expression.operands:
        if (value := rational_value(operand, depth + 1)) is None:
            return None
        operands.append(value)
    try:
        return compute(expression.operator, operands) if is_exact(expression.operator, operands) else None
    except ArithmeticError:
        return None


def exact_range(value: object, blame: Blame = unlocated) -> Range:
    """Return the ends of "LO:HI" or of a pair. The low end comes first."""
    ends = value.split(":") if isinstance(value, str) else list(value) if isinstance(value, Iterable) else []
    if len(ends) != 2 or isinstance(value, dict):
        form = "LO:HI, such as -30:0" if isinstance(value, str) else "its two ends, such as [-30, 0]"
        shown = f"[{', '.join(map(str, ends))}]" if isinstance(value, list) else value
        raise blame(f"{quoted(shown)} is not a range", f"Give {form}.")
    low, high = exact(ends[0], blame), exact(ends[1], blame)
    if low >= high:
        empty = f"the range from {decimal_text(low)} to {decimal_text(high)} is empty"
        raise blame(empty, "Give the low end first, and a higher end after it.")
    return low, high


def range_text(ends: Range) -> str:
    """Return "LO:HI"."""
    return f"{decimal_text(ends[0])}:{decimal_text(ends[1])}"
