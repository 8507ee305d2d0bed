"""Writing a model as an .ode file that XPPAUT runs."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

from derive.arguments import spelled
from derive.errors import InputError
from derive.model.dependencies import time_dependent
from derive.model.formats.toml.writer import fields, left_side, toml_key, toml_value
from derive.model.formats.xppaut.annotations import FIELDS, PREFIX, SETTINGS
from derive.model.initial import initial_state
from derive.model.left_factors import rate
from derive.model.parts import Definition, M, ModelData
from derive.model.rewriting import NameRules, mend_names
from derive.model.syntax.expression import FUNCTIONS, Apply, Call, Expression, Name, Number, combine, walk
from derive.model.syntax.parser import COMPARISONS
from derive.model.syntax.printing import ATOM, LOGIC, FormulaPrinter, Printed, decimal_text
from derive.model.values import rational_value

_RESERVED = (
    "t pi ln flr if then else not sum of shift ishift delay del_shft ran normal poisson besseli "
    "besselis bessely start end set hom_bcs nxxqq mouse_x mouse_y mouse_vx mouse_vy"
)
_RULES = NameRules(
    reserved={*_RESERVED.split(), *FUNCTIONS, *(f"arg{i}" for i in range(1, 21))},
    ignore_case=True,
    longest=10,
    leading_digit=True,
)

# Past its fixed buffers XPPAUT misreads a file or crashes. Measured on xppaut 6.11b: a line holds 1,024
# characters, a function about 250 cells of compiled code and another formula about 1,000; a file holds 50 functions.
_MOST_FUNCTIONS = 50
_ARGUMENTS = 9
_FUNCTION_WEIGHT = 800  # a weight is at least a character, and at least a quarter of a cell
_FORMULA_WEIGHT = 960
_LINE_BYTES = 1000
_NUMBER_LENGTH = 30
_PARAMETERS = 290  # the rest are written as fixed variables
_NAMES = 1900


def write_ode(model: ModelData) -> tuple[str, list[str]]:
    """Return the text of an .ode file, and notes on what had to change or be left out."""
    model.require_values()
    initial = [
        state.initial.value if isinstance(state.initial, Number) else Fraction(repr(value))
        for state, value in zip(model.states, initial_state(model))
    ]
    notes = list(_losses(model))
    model, renamed = mend_names(model, _RULES)
    model, reshaped = _fit(model)
    if len(model.parts) > _NAMES:
        raise InputError(
            f"{model.name} needs more than the {_NAMES:,} names that XPPAUT holds. Write it as .toml."
        )
    formula = _Printer().text
    sections = [
        _comments([model.name, *renamed]),
        [f"{'par ' * (i < _PARAMETERS)}{p.name}={_plain(p.value)}" for i, p in enumerate(model.parameters)],
        [f"{left_side(d, ',')}={formula(d.body)}" for d in model.definitions],
        [f"{state.name}'={formula(state.right_side)}" for state in model.states],
        [f"aux {output.name}={formula(output.body)}" for output in model.outputs],
        [f"init {name}={_plain(value)}" for name, value in zip(model.state_names, initial)],
        _options(model),
        [line for line in _annotations(model) if len(line.encode()) < _LINE_BYTES and "\\" not in line],
        ["done"],
    ]
    return "\n\n".join("\n".join(lines) for lines in sections if lines) + "\n", [*renamed, *reshaped, *notes]


class _Printer(FormulaPrinter):
    """Comparisons and logic bind oddly in XPPAUT, so they and their operands get parentheses."""

    GAP = ""

    def number(self, value: Fraction) -> str:
        text = decimal_text(value)
        return text if len(text) <= _NUMBER_LENGTH else repr(float(value))

    def other(self, operator: str, operands: Sequence[Expression]) -> Printed:
        if operator == "!=":  # xppaut 6.11b cannot read it
            return self.other("not", [Apply("==", tuple(operands))])
        if operator in (*COMPARISONS, "and", "or"):
            symbol = {"and": "&", "or": "|"}.get(operator, operator)
            return symbol.join(self.text(operand, ATOM) for operand in operands), LOGIC
        if operator == "not":
            return f"not({self.text(operands[0])})", LOGIC
        if operator == "if":
            return "if({})then({})else({})".format(*map(self.text, operands)), ATOM
        if operator == "mod" and (rational_value(operands[1]) or 0) < 0:  # XPPAUT's needs a positive divisor
            return self.printed(Apply("neg", (Apply("mod", tuple(Apply("neg", (x,)) for x in operands)),)))
        if operator == "besselj" and (rational_value(operands[0]) or Fraction(0)).denominator != 1:
            raise InputError("XPPAUT has Bessel functions of whole order only. Write this model as .toml.")
        return self.call({"log": "ln", "floor": "flr"}.get(operator, operator), operands)


def _plain(value: Fraction) -> str:
    """Return a value for a list, in which XPPAUT would read 1/15 as 1."""
    text = decimal_text(value)
    return text if "/" not in text and len(text) <= _NUMBER_LENGTH else repr(float(value))


def _losses(model: ModelData) -> Iterator[str]:
    if formulas := [state.name for state in model.states if not isinstance(state.initial, Number)]:
        yield f"The initial values of {', '.join(formulas)} are written as numbers, not as formulas."
    if len(model.parameters) > _PARAMETERS:
        yield f"Parameters after the first {_PARAMETERS} are written as fixed variables, to fit XPPAUT."
    if model.presets:
        preset = spelled("with_preset", "NAME")
        yield f"Presets are kept in comments, which XPPAUT does not read. To apply one, add {preset}."
    if any(part.latex for part in (*model.parts, *model.outputs)):
        yield "The latex of names is left out."
    if model.claims:
        yield "The published claims are left out."


def _comments(texts: Sequence[str]) -> list[str]:
    """A backslash would swallow the next line, and a long line would overflow."""
    return [f"# {line}" for text in texts for line in textwrap.wrap(text.replace("\\", "/"), 100)]


def _options(model: ModelData) -> list[str]:
    total = model.duration or Fraction(20)
    # XPPAUT gives up on a step dt that takes much work, so dt is at most 0.1 where the rows allow.
    magnitude = math.floor(math.log10(total))
    step = Fraction(10) ** max(min(magnitude - 3, -1), magnitude - 5)
    # cvode would stride over a short stimulus; stiff takes no step longer than dt.
    solver = "stiff, toler=1e-9, atoler=1e-9" if time_dependent(model) else "cvode, toler=1e-10, atoler=1e-12"
    length = f"total={_plain(total)}, " if model.duration else ""
    rows = max(200_000, int(total / step) + 10)
    lines = [f"@ {length}dt={_plain(step)}, maxstor={rows}, bound=1e30", f"@ meth={solver}"]
    if ends := model.default_range or (model.parameter(model.vary[0]).range if model.vary else None):
        lines.append(f"@ parmin={_plain(ends[0])}, parmax={_plain(ends[1])}")
    return lines


def _annotations(model: ModelData) -> Iterator[str]:
    entries = fields(model, SETTINGS)
    for group, keys in FIELDS.items():
        for part in getattr(model, group):
            found = fields(part, keys)
            if "value" in found and Fraction(_plain(part.value)) == part.value:
                del found["value"]
            entries[f"{group}.{part.name}"] = found
    entries |= {f"presets.{toml_key(name)}": values for name, values in model.presets.items()}
    return (f"{PREFIX}{key} = {toml_value(value)}" for key, value in entries.items() if value)


def _fit(model: M) -> tuple[M, list[str]]:
    """Return an equal model without factors, in which large formulas are cut into intermediates."""
    fitter = _Fitter(model)
    for definition in model.definitions:
        fitter.define(definition)
    states = [replace(s, right_side=fitter.formula(rate(model, s)), factor=None) for s in model.states]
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
    def __init__(self, model: ModelData) -> None:
        self.taken = {*_RULES.reserved, *(_RULES.key(part.name) for part in model.parts)}
        self.definitions: list[Definition] = []
        self.written_out: dict[str, Definition] = {}
        self.functions = 0

    def define(self, definition: Definition) -> None:
        if not definition.arguments:
            self.definitions.append(replace(definition, body=self.formula(definition.body)))
        elif (
            self.functions < _MOST_FUNCTIONS
            and len(definition.arguments) <= _ARGUMENTS
            and _weight(definition.body) <= _FUNCTION_WEIGHT
            and not any(isinstance(x, Call) and x.name in self.written_out for x in walk(definition.body))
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
        name = _RULES.fresh(f"part{len(self.definitions) + 1}", self.taken)
        self.definitions.append(Definition(name, (), formula))
        return Name(name)
