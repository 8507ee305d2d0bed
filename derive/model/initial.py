"""The values of formulas at t = 0 and the initial state."""

from collections.abc import Mapping
from fractions import Fraction

from derive.arguments import spelled
from derive.errors import InputError
from derive.model.dependencies import in_order
from derive.model.parts import Definition, ModelData
from derive.model.syntax.constants import bit_length, compute, failure
from derive.model.syntax.expression import Call, Expression, Name, Number, names_in

_NUDGE = Fraction(1, 10**25)
_SAME_LIMIT = 1e-12  # relative; the two sides differ by more at a jump, and by less from rounding
_POLE = 1e20  # a value this large is of the order of 1/_NUDGE
_KEPT_BITS = 1500  # longer rationals are rounded to double precision


class _Evaluator:
    """Evaluates at the initial state, with every input moved by a different multiple of `nudge`."""

    def __init__(self, model: ModelData, nudge: Fraction) -> None:
        self.model, self.nudge = model, nudge
        self.missing = {p.name for p in model.parameters if not p.has_value}
        self.values: dict[str, Fraction | Exception] = {
            p.name: p.value + nudge * (i + 2) ** 2 for i, p in enumerate(model.parameters)
        }
        self.states = set(model.state_names)
        self.parts = {d.name: d for d in model.definitions}
        self.parts |= {state.name: Definition(state.name, (), state.initial) for state in model.states}
        self.uses = {name: names_in(part.body, part.arguments) for name, part in self.parts.items()}

    def evaluate(self, formula: Expression) -> Fraction:
        needed, pending = {}, names_in(formula)
        while pending:
            name = pending.pop()
            if name in self.missing:
                self.model.require_values()
            if name in self.uses and name not in needed and name not in self.values:
                needed[name] = self.uses[name]
                pending += needed[name]
        for name in in_order(needed, lambda circle: InputError(f"'{circle[0]}' is defined by itself.")):
            if not self.parts[name].arguments:
                shift = self.nudge if name in self.states else 0
                try:
                    self.values[name] = self._value(self.parts[name].body, {}) + shift
                except (ArithmeticError, ValueError) as error:
                    self.values[name] = error  # an `if` may never ask for it
        return self._value(formula, {})

    def _value(self, node: Expression, arguments: Mapping[str, Fraction]) -> Fraction:
        if isinstance(node, Number):
            return node.value
        if isinstance(node, Name):
            found = arguments[node.name] if node.name in arguments else self.values[node.name]
            if isinstance(found, Exception):
                raise found
            return found
        if isinstance(node, Call):
            function = self.parts[node.name]
            given = [self._value(operand, arguments) + self.nudge for operand in node.operands]
            return self._value(function.body, dict(zip(function.arguments, given)))
        if node.operator == "t":
            return self.nudge
        if node.operator == "if":
            test, then, otherwise = node.operands
            return self._value(then if self._value(test, arguments) else otherwise, arguments)
        value = compute(node.operator, [self._value(operand, arguments) for operand in node.operands])
        return value if bit_length(value) < _KEPT_BITS else Fraction(float(value))


def initial_values(model: ModelData, formulas: Mapping[str, Expression]) -> list[Fraction]:
    """Return the value of each formula, or its limit where it is 0/0. The keys are names for messages."""
    plain, above, below = (_Evaluator(model, nudge) for nudge in (Fraction(0), _NUDGE, -_NUDGE))
    values = []
    for name, formula in formulas.items():
        try:
            try:
                values.append(plain.evaluate(formula))
            except ZeroDivisionError:
                values.append(_limit(above.evaluate(formula), below.evaluate(formula)))
            float(values[-1])
        except InputError:
            raise
        except (ArithmeticError, ValueError) as error:
            raise InputError(
                f"The formula for '{name}' {failure(error)} at the initial state of {model.name}. "
                f"Give it a value with {spelled('set', f'{name}=VALUE')}."
            ) from None
    return values


def _limit(above: Fraction, below: Fraction) -> Fraction:
    if abs(above - below) > _SAME_LIMIT * max(1.0, abs(float(above))) or abs(above) > _POLE:
        raise ZeroDivisionError
    return Fraction(float((above + below) / 2))


def initial_state(model: ModelData) -> list[float]:
    numbers = [float(state.initial.value) for state in model.states if isinstance(state.initial, Number)]
    if len(numbers) == len(model.states):
        return numbers
    return [float(x) for x in initial_values(model, {name: Name(name) for name in model.state_names})]
