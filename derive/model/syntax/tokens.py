"""Splitting a formula into numbers, names and symbols."""

import re
from fractions import Fraction
from typing import NamedTuple

from derive.errors import quoted
from derive.model import limits
from derive.model.syntax.source import Blame, Excerpt

NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
NAME = r"[A-Za-z_][A-Za-z0-9_]*"
SYMBOL = r"\*\*|[<>=!]=|\S"

_TOKEN = re.compile(
    rf"(?P<comment>#.*)|(?P<newline>\n)|(?P<number>{NUMBER})|(?P<name>{NAME})|(?P<symbol>{SYMBOL})"
)
_LARGEST = 10**limits.DECIMAL_EXPONENT

TOO_LONG = (
    limits.Passed(f"the formulas pass the limit of {limits.TOKENS:,} names, numbers and operators"),
    "Make the model smaller.",
)
DECIMAL_COMMA = "For a decimal comma write a point; do not group thousands."
_MANY_DIGITS = limits.Passed(f"this number passes the limit of {limits.DIGITS:,} digits"), "Round it."


class Token(NamedTuple):
    """A piece of text; `kind` is number, name, symbol, newline or end."""

    kind: str
    text: str
    start: int
    end: int


def tokenize(excerpt: Excerpt, pattern: re.Pattern[str] = _TOKEN) -> list[Token]:
    """Return the tokens of `excerpt`, without comments. The groups of `pattern` name their kinds."""
    tokens: list[Token] = []
    for match in pattern.finditer(excerpt.text):
        if match.lastgroup != "comment":
            tokens.append(Token(match.lastgroup or "", match[0], *match.span()))
        if len(tokens) > limits.TOKENS:
            raise excerpt.cut(*match.span()).error(*TOO_LONG)
    return tokens


def decimal_value(text: str, blame: Blame) -> Fraction:
    """Return the exact value of text that matches NUMBER, with or without a sign."""
    digits, _, exponent = text.lower().partition("e")
    if len(digits) > limits.DIGITS + 2:
        raise blame(*_MANY_DIGITS)
    if len(exponent) > 6 or abs(int(exponent or 0)) > limits.DECIMAL_EXPONENT + limits.DIGITS:
        raise blame(*_out_of_range(quoted(text)))
    return within_limits(Fraction(text), blame)


def within_limits(value: Fraction, blame: Blame) -> Fraction:
    """Return `value`, if it is neither too long nor too large or small for floating point."""
    above, below = abs(value.numerator), value.denominator
    if above > _LARGEST * below or 0 < above * _LARGEST < below:
        raise blame(*_out_of_range("this number"))
    if max(above, below).bit_length() > limits.CONSTANT_BITS:
        raise blame(*_MANY_DIGITS)
    return value


def _out_of_range(what: str) -> tuple[str, str]:
    ends = f"1e-{limits.DECIMAL_EXPONENT} to 1e{limits.DECIMAL_EXPONENT}"
    return limits.Passed(f"{what} is outside the limits of {ends} in size"), "Change the model's units."
