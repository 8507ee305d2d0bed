"""The syntax tree of a formula. Every reader produces it, and everything else starts from it."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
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
    """One of FUNCTIONS, or an operator, applied.

    Operators: t and pi (no operands); neg, inv and not (one); ^, the comparisons, and, or (two); if (three);
    + and * (two or more). a - b/c is +(a, neg(*(b, inv(c)))), so that long sums stay shallow.
    Comparisons and logic give 1 or 0, and any value but 0 counts as true.
    """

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

# Name -> number of operands.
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
        if isinstance(node, (Apply, Call)):  # a union would be built anew for each node
            pending.extend(reversed(node.operands))


def rewrite(expression: Expression, change: Callable[[Expression], Expression]) -> Expression:
    """Return a tree with `change` applied to every node, operands first."""
    if isinstance(expression, Apply | Call) and expression.operands:
        expression = replace(expression, operands=tuple(rewrite(x, change) for x in expression.operands))
    return change(expression)


def names_in(expression: Expression, arguments: Collection[str] = ()) -> list[str]:
    """Return the model's names that a tree reads or calls, in order. `arguments` shadow those it reads."""
    found = (
        node.name
        for node in walk(expression)
        if isinstance(node, Call) or (isinstance(node, Name) and node.name not in arguments)
    )
    return list(dict.fromkeys(found))


def combine(operator: str, operands: Sequence[Expression]) -> Expression:
    """Return the sum or product of one or more operands."""
    return operands[0] if len(operands) == 1 else Apply(operator, tuple(operands))
