"""Sympy objects that stand for a formula by its name, so that what is derived stays short."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar

import sympy
from sympy import Basic, Expr, Symbol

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

    def __getnewargs_ex__(self) -> tuple[tuple[str, MathBox], dict[str, Any]]:
        return (self.key, self.glyph), {}

    def _hashable_content(self) -> tuple[Any, ...]:
        return (*super()._hashable_content(), self.key, self.glyph.latex)

    def _latex(self, printer: Any) -> str:
        return self.glyph.latex if self.glyph.level == boxes.Level.ATOM else f"{{{self.glyph.latex}}}"


class NamedFormula:
    """A named function with its formula: the model's own, a value at equilibrium, or a derivative.

    Its inputs are its `arguments`, then the `variables` (states, time) and `constants` (parameters) that
    the formula rests on. So `subs` and `diff` see all that it depends on, though it prints as m_inf(V).
    """

    def __init__(
        self,
        base: MathBox,
        body: Expr,
        arguments: Sequence[Symbol],
        variables: Sequence[Symbol],
        constants: Sequence[Symbol],
        glyphs: Mapping[Symbol, MathBox],
        star: bool = False,
        origin: NamedFormula | None = None,
        by: tuple[int, ...] = (),
    ) -> None:
        self.base, self.body, self.star, self.by = base, body, star, by
        self.arguments, self.variables, self.constants = tuple(arguments), tuple(variables), tuple(constants)
        self.inputs = self.arguments + self.variables + self.constants
        self.origin = origin or self  # what this is the derivative of, by the inputs numbered in `by`
        self._glyphs = glyphs
        self._derivatives: dict[tuple[int, ...], NamedFormula] = {}
        self._arity = len(self.arguments) + len(self.variables)
        primes = by.count(0) if self._arity == 1 else 0
        others = [getattr(self.inputs[i], "glyph", None) or glyphs[self.inputs[i]] for i in by[primes:]]
        self.glyph = leibniz(marked(base, star, primes), others) if others else marked(base, star, primes)
        # Primes always stay, except on what is constant; other derivatives only if they are long.
        constant = body.free_symbols.isdisjoint(self.arguments + self.variables)
        self._inline = bool(by) and size(body) <= (READABLE if others else SHORT if constant else 0)
        self._function = type(self.glyph.text, (NamedFunction,), {"rule": self})

    @property
    def head(self) -> Expr:
        """The left side of the definition."""
        return self._function(*self.inputs)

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
            lower = self.origin
            for earlier in by[:-1]:
                lower = lower.derivative(earlier)
            body = differentiate(lower.body, self.inputs[by[-1]])
            signature = (self.arguments, self.variables, self.constants)
            known[by] = NamedFormula(self.base, body, *signature, self._glyphs, self.star, self.origin, by)
        return known[by]

    def shown(self, inputs: Sequence[Expr]) -> Sequence[Expr]:
        """Return the inputs that are printed: those that cannot be taken for granted."""
        if tuple(inputs[self._arity :]) != self.constants:
            return inputs
        unchanged = tuple(inputs[len(self.arguments) : self._arity]) == self.variables
        return inputs[: len(self.arguments) if unchanged and self._arity > 1 else self._arity]


class NamedFunction(sympy.Function):
    """A NamedFormula, applied. `doit()` replaces it by its formula."""

    rule: ClassVar[NamedFormula]

    def fdiff(self, argindex: int = 1) -> Expr:
        return self.rule.derivative(argindex - 1).at(self.args)

    def doit(self, **hints: Any) -> Expr:
        return self.rule.opened(self.args).doit(**hints)

    def _eval_evalf(self, prec: int) -> Expr | None:
        return self.doit()._evalf(prec) if self.is_number else None

    def _sympystr(self, printer: Any) -> str:
        shown = ", ".join(map(printer._print, self.rule.shown(self.args)))
        return boxes.at_least(boxes.Level.ATOM, self.rule.glyph).text + (f"({shown})" if shown else "")

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        shown = ", ".join(map(printer._print, self.rule.shown(self.args)))
        latex = self.rule.glyph.latex + (rf"\left({shown}\right)" if shown else "")
        return latex if exp is None else f"{{{latex}}}^{{{exp}}}"


def differentiate(expression: Expr, variable: Symbol) -> Expr:
    """Apply the chain rule, and nothing else."""
    return Program().derivative(expression, variable)


def visible(expression: Basic) -> Iterator[Basic]:
    """Yield the nodes that are printed, parents first."""
    yield expression
    named = isinstance(expression, NamedFunction)
    for part in expression.rule.shown(expression.args) if named else expression.args:
        if not (named and part.is_Symbol):
            yield from visible(part)


def size(expression: Basic) -> int:
    """Count the nodes that are printed."""
    return sum(1 for _ in visible(expression))


def rules_used(expressions: Sequence[Basic]) -> list[NamedFormula]:
    """Return the rules that the expressions rest on, in the order in which they first appear."""
    found: dict[NamedFormula, None] = {}
    pending = list(expressions)
    for expression in pending:
        for node in visible(expression):
            if isinstance(node, NamedFunction) and node.rule not in found:
                found[node.rule] = None
                pending.append(node.rule.body)
    return list(found)
