"""Steps of a Program as lines of Python, with shared subexpressions computed once."""

from __future__ import annotations

import keyword
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import sympy
from sympy import Expr, S, Symbol

from derive.arithmetic.types import FUNCTIONS
from derive.errors import ComputationError
from derive.symbolic.program.steps import Program

_SUM, _PRODUCT, _ATOM = range(3)
_LONGEST_SUM = 100  # terms; Python's compiler recurses once per operator


@dataclass(frozen=True)
class Listing:
    """The body of a function: assignments in order, then the values to return."""

    lines: list[tuple[str, str]]
    results: list[str]
    used: frozenset[Symbol]


class Printer:
    """Prints float arithmetic with bare function names. Subclasses change numbers, powers and calls."""

    def __init__(self, reserved: Iterable[str] = ()) -> None:
        self._taken = {*reserved, *FUNCTIONS, "pi", "__debug__", *keyword.kwlist}
        self._identifiers: dict[Symbol, str] = {}

    def identifier(self, symbol: Symbol) -> str:
        """Return the symbol's own name where Python allows it, else a near one. No two symbols share one."""
        if symbol not in self._identifiers:
            name = unicodedata.normalize("NFKC", symbol.name)
            name = name if name.isidentifier() else re.sub(r"\W", "_", name, flags=re.ASCII)
            name = f"x{name}" if name[0] == "_" or not name.isidentifier() else name
            while name in self._taken:
                name += "_"
            self._taken.add(name)
            self._identifiers[symbol] = name
        return self._identifiers[symbol]

    def listing(
        self, program: Program, outputs: Sequence[Expr], replaced: Mapping[Symbol, Expr] | None = None
    ) -> Listing:
        """Print all that `outputs` need. `replaced` gives some steps, or inputs, another formula."""
        program = program.copy()
        for symbol, body in (replaced or {}).items():
            program.bind(symbol, body)
        steps = program.needed(outputs)
        names = (program.fresh(f"s{index}") for index in range(10**9))
        shared, bodies = sympy.cse(
            [*(program.steps[step] for step in steps), *outputs], names, order="canonical"
        )
        for symbol, body in [*shared, *zip(steps, bodies)]:
            program.bind(symbol, body)
        results = bodies[len(steps) :]
        ordered = program.needed(results)
        lines = [(self.identifier(step), self.expression(program.steps[step])) for step in ordered]
        used = frozenset().union(
            *(e.free_symbols for e in [*results, *(program.steps[step] for step in ordered)])
        )
        return Listing(lines, [self.expression(result) for result in results], used)

    def expression(self, expression: Expr) -> str:
        return self._print(expression, _SUM)

    def number(self, value: Expr) -> str:
        """Print a non-negative expression without symbols as one operand."""
        if value is S.Pi:
            return "pi"
        if not value.is_Rational:
            return f"({self.compound(value)})"
        nearest = float(value)
        return repr(nearest) if nearest < float("inf") else "1e999"

    def integer_power(self, base: Expr, exponent: int) -> str:
        """Print base**exponent, exponent > 1, as one operand."""
        return f"{self._print(base, _ATOM)}**{exponent}"

    def call(self, name: str, operands: Sequence[str]) -> str:
        return f"{name}({', '.join(operands)})"

    def _print(self, expression: Expr, context: int) -> str:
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
            return self._product(expression)
        name, operands = type(expression).__name__, expression.args
        if name == "cot":
            return f"({self.number(S.One)} / {self.call('tan', [self.expression(operands[0])])})"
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
        text = self._print(terms[0], _SUM)
        for term in terms[1:]:
            sign, size = (" - ", -term) if term.as_coeff_Mul()[0].is_negative else (" + ", term)
            text += sign + self._print(size, _PRODUCT)
        return text

    def _product(self, expression: Expr) -> str:
        coefficient, factors = expression.as_coeff_mul()
        above = [] if abs(coefficient) == 1 else [self.number(abs(coefficient))]
        below = []
        for factor in factors:
            if factor.is_Pow and factor.exp.is_Rational and factor.exp.q <= 2 and factor.exp < 0:
                below.append(self._factor(factor.base, -factor.exp))
            else:
                above.append(self._factor(*factor.args) if factor.is_Pow else self._print(factor, _ATOM))
        # Dividing one factor at a time keeps wide positive balls from multiplying into one that holds 0.
        text = " / ".join([" * ".join(above or [self.number(S.One)]), *below])
        return f"-{text}" if coefficient < 0 else text

    def _factor(self, base: Expr, exponent: Expr) -> str:
        if exponent == 1:
            return self._print(base, _ATOM)
        if exponent.is_Integer:
            return self.integer_power(base, int(exponent))
        if exponent == S.Half:
            return self.call("sqrt", [self.expression(base)])
        return self.call("power", [self.expression(base), self.expression(exponent)])


class ExactPrinter(Printer):
    """Prints for any arithmetic: every number is a named constant, to be made from `rational` and `pi`."""

    def __init__(self, reserved: Iterable[str] = ()) -> None:
        super().__init__([*reserved, "rational", "integer_power"])
        self._constants: dict[Expr, tuple[str, str]] = {}

    @property
    def constants(self) -> list[tuple[str, str]]:
        return list(self._constants.values())

    def number(self, value: Expr) -> str:
        if value is S.Pi:
            return "pi"
        if value not in self._constants:
            text = (
                f"rational({_integer(value.p)}, {_integer(value.q)})"
                if value.is_Rational
                else self.compound(value)
            )
            self._constants[value] = (f"_c{len(self._constants)}", text)
        return self._constants[value][0]

    def integer_power(self, base: Expr, exponent: int) -> str:
        if base.is_Symbol and exponent <= 3:
            return f"({' * '.join([self.identifier(base)] * exponent)})"
        return self.call("integer_power", [self.expression(base), str(exponent)])


def _integer(value: int) -> str:
    return str(value) if value.bit_length() < 2000 else hex(value)  # Python limits decimal literals
