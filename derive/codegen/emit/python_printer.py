"""Python's spelling, for the code that derive runs itself. languages/python.py builds on it."""

import keyword
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from sympy import Expr, S, Symbol

from derive.arithmetic.types import FUNCTIONS
from derive.codegen.emit.listing import shortest_listing
from derive.codegen.emit.printer import Printer
from derive.symbolic.program.steps import Program


class PrintedListing(NamedTuple):
    lines: list[tuple[str, str]]  # a name and its value
    results: list[str]
    used: set[Symbol]


class PythonPrinter(Printer):
    """Prints float arithmetic with bare function names."""

    def __init__(self, reserved: Iterable[str] = ()) -> None:
        super().__init__([*reserved, *FUNCTIONS, "pi", "__debug__", *keyword.kwlist])

    def legal_name(self, name: str) -> str:
        name = unicodedata.normalize("NFKC", name)
        name = name if name.isidentifier() else re.sub(r"\W", "_", name, flags=re.ASCII)
        return f"x{name}" if name[0] == "_" or not name.isidentifier() else name

    def number(self, value: Expr) -> str:
        if value is S.Pi:
            return "pi"
        if not value.is_Rational:
            return f"({self.compound(value)})"
        nearest = float(value)
        return repr(nearest) if nearest < float("inf") else "1e999"

    def integer_power(self, base: Expr, exponent: int) -> str:
        return f"{self.operand(base)}**{exponent}"

    def multiplied_out(self, base: Symbol, exponent: int) -> str:
        return f"({' * '.join([self.identifier(base)] * exponent)})"

    def listing(
        self, program: Program, outputs: Sequence[Expr], replaced: Mapping[Symbol, Expr] | None = None
    ) -> PrintedListing:
        listing = shortest_listing(program, outputs, replaced or {})
        lines = [(self.identifier(step), self.expression(formula)) for step, formula in listing.steps.items()]
        return PrintedListing(lines, list(map(self.expression, listing.results)), listing.used)
