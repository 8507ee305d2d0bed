"""Rewriting a model to fit XPPAUT's fixed buffers, past which it misreads a file or crashes.

Measured on xppaut 6.11b: a line holds 1,024 characters, a function about 250 cells of compiled code and
another formula about 1,000; a file holds 50 functions.
"""

from dataclasses import replace

from derive.model.formats.naming import NameRules
from derive.model.parts import Definition, M, ModelData
from derive.model.syntax.expression import Apply, Call, Expression, Name, Number, combine, names_in, walk

_FUNCTIONS = 50
_ARGUMENTS = 9
_FUNCTION_WEIGHT = 800  # a weight is at least a character, and at least a quarter of a cell
_FORMULA_WEIGHT = 960


def fit(model: M, rules: NameRules) -> tuple[M, list[str]]:
    """Return an equal model without factors, in which large formulas are cut into intermediates."""
    fitter = _Fitter(model, rules)
    for definition in model.definitions:
        fitter.define(definition)
    states = []
    for state in model.states:
        rate = state.right_side
        if state.factor is not None:
            rate = Apply("*", (rate, Apply("inv", (state.factor,))))
        states.append(replace(state, right_side=fitter.formula(rate), factor=None))
    outputs = tuple(replace(output, body=fitter.formula(output.body)) for output in model.outputs)
    names = ", ".join(fitter.written_out)
    notes = [f"Written out where they are called, to fit XPPAUT: {names}."] if names else []
    return replace(model, states=tuple(states), definitions=tuple(fitter.definitions), outputs=outputs), notes


def _weight(formula: Expression) -> int:
    return sum(map(_own_weight, walk(formula)))


def _own_weight(node: Expression) -> int:
    if isinstance(node, Number):
        value = node.value
        is_short = max(abs(value.numerator), value.denominator) < 10**4 and 10**4 % value.denominator == 0
        return 12 if is_short else 34
    if isinstance(node, Name):
        return max(4, len(node.name))
    if isinstance(node, Call):
        return 12 + len(node.operands)
    if node.operator in ("+", "*"):
        return 4 * (len(node.operands) - 1)
    return {"if": 32, "neg": 4, "^": 4}.get(node.operator, 12)


class _Fitter:
    def __init__(self, model: ModelData, rules: NameRules) -> None:
        self.rules = rules
        self.taken = {*rules.reserved, *(rules.key(part.name) for part in model.parts)}
        self.definitions: list[Definition] = []
        self.written_out: dict[str, Definition] = {}
        self.functions = 0

    def define(self, definition: Definition) -> None:
        if not definition.arguments:
            self.definitions.append(replace(definition, body=self.formula(definition.body)))
        elif (
            self.functions < _FUNCTIONS
            and len(definition.arguments) <= _ARGUMENTS
            and _weight(definition.body) <= _FUNCTION_WEIGHT
            and self.written_out.keys().isdisjoint(names_in(definition.body, definition.arguments))
        ):
            self.functions += 1
            self.definitions.append(definition)
        else:
            self.written_out[definition.name] = definition

    def formula(self, node: Expression, arguments: dict[str, Expression] | None = None) -> Expression:
        """Return a formula that fits, having defined the intermediates that it needs."""
        if isinstance(node, Name) and arguments:
            return arguments.get(node.name, node)
        if isinstance(node, Name | Number):
            return node
        operands = [self.formula(operand, arguments) for operand in node.operands]
        if isinstance(node, Call) and (function := self.written_out.get(node.name)):
            return self.formula(function.body, dict(zip(function.arguments, map(self._named, operands))))
        if _own_weight(node) + sum(map(_weight, operands)) <= _FORMULA_WEIGHT:
            return replace(node, operands=tuple(operands))
        if isinstance(node, Apply) and node.operator in ("+", "*"):
            return self._in_groups(node.operator, operands)
        return replace(node, operands=tuple(map(self._named, operands)))

    def _in_groups(self, operator: str, operands: list[Expression]) -> Expression:
        group: list[Expression] = []
        weight = 0
        for operand in operands:
            if _weight(operand) > _FORMULA_WEIGHT - 20:
                operand = self._named(operand)
            if weight + _weight(operand) > _FORMULA_WEIGHT:
                group = [self._named(combine(operator, group))]
                weight = _weight(group[0]) + 4
            group.append(operand)
            weight += _weight(operand) + 4
        return combine(operator, group)

    def _named(self, formula: Expression) -> Expression:
        if isinstance(formula, Name | Number):
            return formula
        name = self.rules.fresh(f"part{len(self.definitions) + 1}", self.taken)
        self.definitions.append(Definition(name, (), formula))
        return Name(name)
