"""Sympy objects that stand for a formula by its name, so that what is derived stays short."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import ClassVar

import sympy
from sympy import Basic, Expr, Symbol
from sympy.printing.printer import Printer

from derive.symbolic.program.steps import Program
from derive.typeset import boxes
from derive.typeset.boxes import MathBox
from derive.typeset.glyphs import leibniz, marked

SHORT = 8  # nodes; an expression this short is not worth a name
READABLE = 30  # nodes; an expression this short may stand inside another


class Quantity(Symbol):
    """The symbol of a derived quantity. It never equals a model's own symbol, whatever their names."""

    __slots__ = ("key", "glyph")
    key: str
    glyph: MathBox

    def __new__(cls, key: str, glyph: MathBox) -> Quantity:
        symbol = Symbol.__xnew__(cls, glyph.text)
        symbol.key, symbol.glyph = key, glyph
        return symbol

    def __getnewargs_ex__(self) -> tuple[tuple[str, MathBox], dict[str, object]]:
        return (self.key, self.glyph), {}

    def _hashable_content(self) -> tuple[object, ...]:
        return (*super()._hashable_content(), self.key, self.glyph.latex)

    def _latex(self, printer: Printer) -> str:
        return self.glyph.latex if self.glyph.level == boxes.Level.ATOM else f"{{{self.glyph.latex}}}"


@dataclass(eq=False, repr=False)
class NamedFormula:
    """A named function with its formula: the model's own, a value at equilibrium, or a derivative.

    Its inputs are its `arguments`, then the `variables` (states, time) and `constants` (parameters) that
    the formula rests on. So `subs` and `diff` see all that it depends on, though it prints as m_inf(V).
    """

    base: MathBox
    body: Expr
    arguments: tuple[Symbol, ...]
    variables: tuple[Symbol, ...]
    constants: tuple[Symbol, ...]
    glyphs: Mapping[Symbol, MathBox]
    star: bool = False
    derived_from: NamedFormula | None = None
    by: tuple[int, ...] = ()  # the places among the inputs of those that it is a derivative by

    def __post_init__(self) -> None:
        self.inputs, self.origin = self.arguments + self.variables + self.constants, self.derived_from or self
        self._derivatives: dict[tuple[int, ...], NamedFormula] = {}
        self._arity = len(self.arguments) + len(self.variables)
        primes = self.by.count(0) if self._arity == 1 else 0
        others = [
            getattr(self.inputs[i], "glyph", None) or self.glyphs[self.inputs[i]] for i in self.by[primes:]
        ]
        primed = marked(self.base, self.star, primes)
        self.glyph = leibniz(primed, others) if others else primed
        # Primes always stay, except on what is constant; other derivatives only if they are long.
        constant = self.body.free_symbols.isdisjoint(self.arguments + self.variables)
        self._inline = bool(self.by) and size(self.body) <= (READABLE if others else SHORT if constant else 0)
        self._function = type(self.glyph.text, (NamedFunction,), {"definition": self})

    @property
    def head(self) -> Expr:
        """The left side of the definition."""
        return self._function(*self.inputs)

    @cached_property
    def algebraic(self) -> bool:
        return is_algebraic(self.body)

    def __call__(self, *arguments: Expr) -> Expr:
        return self.at([*arguments, *self.variables, *self.constants])

    def at(self, inputs: Sequence[Expr]) -> Expr:
        """Apply the function to values for all of its inputs."""
        return self.opened(inputs) if self._inline else self._function(*inputs)

    def opened(self, inputs: Sequence[Expr]) -> Expr:
        """Return the formula at these inputs."""
        return self.body.xreplace(dict(zip(self.inputs, inputs)))

    def derivative(self, index: int) -> NamedFormula:
        by, known = tuple(sorted((*self.by, index))), self.origin._derivatives
        if by not in known:
            # Always in one order, so that the formula does not depend on what was asked for first.
            lower = reduce(NamedFormula.derivative, by[:-1], self.origin)
            body = differentiate(lower.body, self.inputs[by[-1]])
            known[by] = replace(self, body=body, derived_from=self.origin, by=by)
        return known[by]

    def shown(self, inputs: Sequence[Expr]) -> Sequence[Expr]:
        """Return the inputs that are printed: those that cannot be taken for granted."""
        if tuple(inputs[self._arity :]) != self.constants:
            return inputs
        unchanged = tuple(inputs[len(self.arguments) : self._arity]) == self.variables
        return inputs[: len(self.arguments) if unchanged and self._arity > 1 else self._arity]


class NamedFunction(sympy.Function):
    """A NamedFormula, applied. `doit()` replaces it by its formula."""

    definition: ClassVar[NamedFormula]

    def fdiff(self, argindex: int = 1) -> Expr:
        return self.definition.derivative(argindex - 1).at(self.args)

    def doit(self, **hints: object) -> Expr:
        return self.definition.opened(self.args).doit(**hints)

    def _eval_evalf(self, prec: int) -> Expr | None:
        return self.doit()._evalf(prec) if self.is_number else None

    def _sympystr(self, printer: Printer) -> str:
        shown = ", ".join(map(printer._print, self.definition.shown(self.args)))
        return boxes.at_least(boxes.Level.ATOM, self.definition.glyph).text + (f"({shown})" if shown else "")

    def _latex(self, printer: Printer, exp: str | None = None) -> str:
        shown = ", ".join(map(printer._print, self.definition.shown(self.args)))
        latex = self.definition.glyph.latex + (rf"\left({shown}\right)" if shown else "")
        return latex if exp is None else f"{{{latex}}}^{{{exp}}}"


def differentiate(expression: Expr, variable: Symbol) -> Expr:
    """Apply the chain rule, and nothing else."""
    return Program().derivative(expression, variable)


def is_algebraic(expression: Basic) -> bool:
    """Whether it is made of sums, products and powers alone, inside its names too."""
    known = (
        expression.definition.algebraic
        if isinstance(expression, NamedFunction)
        else not expression.is_Function
    )
    return known and all(map(is_algebraic, expression.args))


def visible(expression: Basic) -> Iterator[Basic]:
    """Yield the nodes that are printed, parents first."""
    yield expression
    named = isinstance(expression, NamedFunction)
    for part in expression.definition.shown(expression.args) if named else expression.args:
        if not (named and part.is_Symbol):
            yield from visible(part)


def size(expression: Basic) -> int:
    """Count the nodes that are printed."""
    return sum(1 for _ in visible(expression))


def definitions_used(expressions: Sequence[Basic]) -> list[NamedFormula]:
    """Return the named formulas that the expressions rest on, in the order in which they first appear."""
    found: dict[NamedFormula, None] = {}
    pending = list(expressions)
    for expression in pending:
        for node in visible(expression):
            if isinstance(node, NamedFunction) and node.definition not in found:
                found[node.definition] = None
                pending.append(node.definition.body)
    return list(found)
