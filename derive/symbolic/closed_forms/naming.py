"""Names for the parts that recur in formulas, and formulas in the syntax of model files."""

from collections import Counter
from collections.abc import Mapping, Sequence
from graphlib import TopologicalSorter

import sympy
from sympy import Basic, Expr, Symbol
from sympy.printing.str import StrPrinter

from derive.model.rewriting import fresh_name
from derive.symbolic.formulas.named_functions import NamedFunction, Quantity, size, visible
from derive.symbolic.formulas.named_system import NamedSystem

_MOST_NAMES = 16
_SHORTEST_ROOT, _SHORTEST_SUM = 8, 16  # nodes
_LEAST_SAVED = 20


def abbreviations(formulas: Sequence[Basic], system: NamedSystem) -> tuple[dict[Symbol, Expr], list[Basic]]:
    """Name long roots and sums that recur. Return the definitions, each before its use, and the formulas."""
    shortened, bodies = list(formulas), dict[Symbol, Expr]()
    while len(bodies) < _MOST_NAMES:
        uses = Counter(
            filter(None, (_part(node) for x in {*shortened, *bodies.values()} for node in visible(x)))
        )
        saved = {part: (count - 1) * size(part) for part, count in uses.items()}
        best = max(sorted(saved, key=str), key=saved.__getitem__, default=None)
        if best is None or saved[best] < _LEAST_SAVED:
            break
        symbol = sympy.Dummy()
        shortened = [_replaced(x, best, symbol) for x in shortened]
        bodies = {**{name: _replaced(body, best, symbol) for name, body in bodies.items()}, symbol: best}
    order = TopologicalSorter({name: [x for x in bodies if body.has(x)] for name, body in bodies.items()})
    taken, names = {part.name for part in system.model.parts}, {}
    for number, symbol in enumerate(order.static_order(), 1):
        names[symbol] = Quantity(fresh_name(f"s_{number}", taken), system.glyphs.letter("s", number))
    return {names[x]: _rebuilt(bodies[x], names) for x in names}, [_rebuilt(x, names) for x in shortened]


def _part(node: Basic) -> Expr | None:
    if node.is_Pow and node.exp.is_Rational and node.exp.q == 2:
        return sympy.sqrt(node.base) if size(node) >= _SHORTEST_ROOT else None
    return node if node.is_Add and size(node) >= _SHORTEST_SUM else None


def _replaced(formula: Basic, part: Expr, symbol: Symbol) -> Basic:
    nodes = (node for node in visible(formula) if (node.is_Pow or node == part) and _part(node) == part)
    return _rebuilt(formula, {node: symbol ** (2 * node.exp) if node.is_Pow else symbol for node in nodes})


def _rebuilt(node: Basic, changes: Mapping[Basic, Basic]) -> Basic:
    """As xreplace, but no inequality is evaluated, and 2*(a + b) stays a product."""
    if node in changes or not changes:
        return changes.get(node, node)
    parts = tuple(_rebuilt(part, changes) for part in node.args)
    if parts == node.args:
        return node
    if node.is_Relational or (node.is_Mul and len(parts) == 2 and parts[0].is_Rational and parts[1].is_Add):
        return node.func(*parts, evaluate=False)
    return node.func(*parts)


class ModelSyntax(StrPrinter):
    """Prints formulas, and collects in `definitions` those of the names in them."""

    printmethod = "_as_in_model_files"  # which nothing has

    def __init__(self, system: NamedSystem, abbreviated: Mapping[Symbol, Expr]) -> None:
        super().__init__()
        self.definitions: dict[str, str] = {}
        self._abbreviated = abbreviated
        self._own = {definition: name for name, definition in system.definitions.items()}
        self._states = {system.glyph_of[state]: state.name for state in system.states}
        self._taken = {symbol.name for symbol in (*system.states, *system.parameters)}
        self._taken |= {symbol.key for symbol in abbreviated}
        self._names: dict[Basic, str] = {}

    def _defined(self, node: Basic, name: str, body: Expr) -> str:
        if node not in self._names:
            text = self.doprint(body)  # which defines what it uses
            self._names[node] = name if isinstance(node, Quantity) else fresh_name(name, self._taken)
            self.definitions[self._names[node]] = text
        return self._names[node]

    def _print(self, node: Basic, **options: object) -> str:
        if isinstance(node, Quantity):
            return self._defined(node, node.key, self._abbreviated[node])
        if isinstance(node, NamedFunction):
            origin = node.definition.origin
            name = (self._own.get(origin) or f"{self._states[origin.base]}_steady") + "_prime" * len(
                node.definition.by
            )
            return self._defined(node, name, node.definition.opened(node.args))
        if isinstance(node, sympy.Rel):
            return f"{self._print(node.lhs)} {node.rel_op} {self._print(node.rhs)}"
        if node is sympy.E:
            return "exp(1)"
        return super()._print(node, **options).replace("**", "^").replace("loggamma(", "lgamma(")

    def _as_ordered_terms(self, total: Expr, order: str | None = None) -> list[Expr]:
        return sorted(total.as_ordered_terms(), key=lambda term: term.could_extract_minus_sign())
