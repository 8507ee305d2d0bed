"""Changing a model's values and ranges, and holding parts of it constant. `Model` describes each edit."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from derive.arguments import spelled
from derive.errors import InputError, quoted
from derive.model.dependencies import sole_calls, uses_time
from derive.model.initial import initial_values
from derive.model.parts import Definition, M, ModelData, Parameter, Part, State
from derive.model.rewriting import fresh_name, rename_arguments, rewrite_model, with_parts
from derive.model.syntax.constants import bit_length
from derive.model.syntax.expression import TIME, Call, Expression, Name, Number, names_in, walk
from derive.model.syntax.parser import Scope, parse_formula
from derive.model.syntax.source import Blame, Source, about
from derive.model.syntax.tokens import within_limits
from derive.model.validation.checks import checked
from derive.model.values import exact, exact_range, rational_value

_CLOCK = Definition("t", (), TIME)  # stands for time itself
_ROUNDED_BITS = 48  # so long a rational has come through floating point: only its first digits mean anything


def set_values(model: M, values: Mapping[str, object]) -> M:
    for name, value in values.items():
        part = _find(model, name)
        if not isinstance(value, str):
            model = _set_number(model, part, exact(value, about(f"Cannot set {part.name}")))
            continue
        text = Source(f"value of {part.name}", value).whole()
        formula = parse_formula(text, _scope(model), part.arguments if isinstance(part, Definition) else ())
        if (number := rational_value(formula)) is not None:
            model = _set_number(model, part, within_limits(number, text.error))
        else:
            model = _set_formula(model, part, formula, text.error)
    return model


def set_ranges(model: M, ranges: Mapping[str, object]) -> M:
    for name, ends in ranges.items():
        part = model.find(name)
        if not isinstance(part, State | Parameter):
            raise model.unknown(name, "state or parameter", (*model.state_names, *model.parameter_names))
        model = _swap(model, replace(part, range=exact_range(ends, about(f"Range of {part.name}"))))
    return model


def freeze(model: M, names: Sequence[str]) -> M:
    parts = {part.name: part for name in names if not isinstance(part := _find(model, name), Parameter)}
    values = initial_values(model, {name: _present_value(model, part) for name, part in parts.items()})
    for part, value in zip(parts.values(), values):
        as_written = isinstance(part, State) and isinstance(part.initial, Number)
        is_exact = as_written or bit_length(value) < _ROUNDED_BITS
        model = _hold(model, part, value if is_exact else exact(float(value)))
    if not model.states:
        raise InputError(f"Freezing every state of {model.name} leaves no equation. Leave at least one.")
    return model


def _find(model: ModelData, name: str) -> Part:
    if part := model.find(name):
        return part
    if str(name).strip() in (("t", "T") if model.ignore_case else ("t",)):
        if uses_time(model):
            return _CLOCK
        raise InputError(f"{model.name} does not depend on time t, so there is nothing to hold constant.")
    known = (*model.parameter_names, *model.state_names, *(d.name for d in model.definitions))
    raise model.unknown(name, "parameter, state or definition", known)


def _scope(model: ModelData) -> Scope:
    scope = Scope(model.ignore_case, parameters=list(model.parameter_names))
    for part in model.parts:
        scope.declare(part.name, len(part.arguments) if isinstance(part, Definition) else 0)
    return scope


def _present_value(model: ModelData, part: Part) -> Expression:
    """Return a formula for the value at which to hold `part`: for a function, its only call."""
    if part is _CLOCK:
        return TIME
    if not isinstance(part, Definition) or not part.arguments:
        return Name(part.name)
    if call := sole_calls(model).get(part.name):
        return call
    give = spelled("set", f"{part.name}=VALUE")
    raise InputError(f"The function {quoted(part.name)} has no one value to be held at. Give it one: {give}.")


def _set_number(model: M, part: Part, value: Fraction) -> M:
    if isinstance(part, Parameter):
        return _swap(model, replace(part, value=value, has_value=True))
    if isinstance(part, State):
        return _swap(model, replace(part, initial=Number(value)))
    return _hold(model, part, value)


def _set_formula(model: M, part: Part, formula: Expression, blame: Blame) -> M:
    if part is _CLOCK:
        raise blame("time can only be held at a number", "Write, for example, t=0.")
    if isinstance(part, State):
        if TIME in walk(formula):
            mend = f"To make it follow this formula, add {spelled('freeze', part.name)}."
            raise blame(f"'{part.name}' is a state, and its initial value cannot depend on t", mend)
        model = _swap(model, replace(part, initial=formula))
    elif isinstance(part, Definition):
        model = _swap(model, replace(part, body=formula))
    else:
        definition = Definition(part.name, (), formula, part.unit, part.latex, part.description)
        model = replace(_without(model, part.name), definitions=(definition, *model.definitions))
    return checked(model, {}, blame)


def _swap(model: M, new: Part) -> M:
    return with_parts(model, [new if part.name == new.name else part for part in model.parts])


def _without(model: M, name: str) -> M:
    model = with_parts(model, [part for part in model.parts if part.name != name])
    return replace(model, vary=tuple(usual for usual in model.vary if usual != name))


def _hold(model: M, part: Part, value: Fraction) -> M:
    """Turn a state, a definition or time into a parameter."""
    if part is _CLOCK:
        model = _read_as_name(model, "t", lambda node: node == TIME)
    elif isinstance(part, Definition) and part.arguments:
        model = _read_as_name(model, part.name, lambda x: isinstance(x, Call) and x.name == part.name)
    ends = part.range if isinstance(part, State) else None
    unit = model.time_unit if part is _CLOCK else part.unit
    parameter = Parameter(part.name, value, ends, unit, part.latex, part.description)
    return replace(_without(model, part.name), parameters=(*model.parameters, parameter))


def _read_as_name(model: M, name: str, matches: Callable[[Expression], bool]) -> M:
    """Put `name` in place of every node that `matches`, renaming arguments that would hide it."""
    definitions = []
    for definition in model.definitions:
        if name in definition.arguments and any(map(matches, walk(definition.body))):
            taken = {*definition.arguments, *names_in(definition.body)}
            definition = rename_arguments(definition, {name: fresh_name(name, taken)})
        definitions.append(definition)
    model = replace(model, definitions=tuple(definitions))
    return rewrite_model(model, lambda node: Name(name) if matches(node) else node)
