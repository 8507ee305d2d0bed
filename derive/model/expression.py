"""The syntax tree of a formula. Every reader produces it, and everything else starts from it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True, slots=True)
class Number:
    """An exact rational."""

    value: Fraction


@dataclass(frozen=True, slots=True)
class Name:
    """A state, a parameter, an intermediate, or an argument of the enclosing function."""

    name: str


@dataclass(frozen=True, slots=True)
class Apply:
    """One of OPERATORS or FUNCTIONS, applied."""

    operator: str
    operands: tuple[Expression, ...] = ()


@dataclass(frozen=True, slots=True)
class Call:
    """One of the model's own functions, applied."""

    name: str
    operands: tuple[Expression, ...]


Expression = Number | Name | Apply | Call

TIME = Apply("t")
PI = Apply("pi")

# Name -> number of operands; None is two or more. a - b/c is +(a, neg(*(b, inv(c)))), so that long
# sums stay shallow. Comparisons and logic give 1 or 0, and any value but 0 counts as true.
OPERATORS: dict[str, int | None] = {
    "t": 0, "pi": 0, "+": None, "*": None, "neg": 1, "inv": 1, "^": 2,
    "<": 2, "<=": 2, ">": 2, ">=": 2, "==": 2, "!=": 2, "and": 2, "or": 2, "not": 1, "if": 3,
}  # fmt: skip

# log is natural; heav(0) = 1; sign(0) = 0; mod(a, b) = a - b*floor(a/b); besselj(order, x).
FUNCTIONS: dict[str, int] = {
    "exp": 1, "log": 1, "log10": 1, "sqrt": 1, "sin": 1, "cos": 1, "tan": 1,
    "asin": 1, "acos": 1, "atan": 1, "atan2": 2, "sinh": 1, "cosh": 1, "tanh": 1,
    "erf": 1, "erfc": 1, "lgamma": 1, "besselj": 2,
    "abs": 1, "sign": 1, "heav": 1, "floor": 1, "mod": 2, "min": 2, "max": 2,
}  # fmt: skip


def walk(expression: Expression) -> Iterator[Expression]:
    """Yield every node of a tree, parents first."""
    pending = [expression]
    while pending:
        node = pending.pop()
        yield node
        if isinstance(node, Apply | Call):
            pending.extend(reversed(node.operands))
