"""Writing a model as TOML."""

import json
import re
from collections.abc import Collection, Iterable, Mapping
from decimal import Decimal
from fractions import Fraction

from derive.model.dependencies import all_formulas
from derive.model.formats.toml.reader import FORMAT
from derive.model.parts import Definition, ModelData, Parameter, Part, State
from derive.model.rewriting import NameRules, mend_names
from derive.model.syntax.expression import FUNCTIONS, Apply, Number, walk
from derive.model.syntax.parser import KEYWORDS
from derive.model.syntax.printing import PRODUCT, FormulaPrinter, decimal_text

_SETTINGS = ("name", "title", "notes", "vary", "default_range", "time_unit", "duration")
_formula = FormulaPrinter().text


def write_toml(model: ModelData) -> tuple[str, list[str]]:
    """Return the text of a model file, and notes on the names that had to change."""
    used = {x.operator for formula in all_formulas(model) for x in walk(formula) if isinstance(x, Apply)}
    hiding = {"t", "pi", *(d.name for d in model.definitions if d.arguments and d.name in FUNCTIONS)} & used
    model, changes = mend_names(model, NameRules(reserved={*KEYWORDS, *hiding}))
    sections = [
        pairs({"format": FORMAT, **fields(model, _SETTINGS)}),
        ['equations = """', *equation_lines(model), '"""'],
        _table("[states]", model.states, "initial"),
        _table("[parameters]", model.parameters, "value"),
        _table("[definitions]", model.definitions),
        _table("[outputs]", model.outputs, "formula"),
        *([f"[presets.{toml_key(name)}]", *pairs(values)] for name, values in model.presets.items()),
        *(["[[claims]]", *pairs(claim)] for claim in model.claims),
    ]
    return "\n\n".join("\n".join(lines) for lines in sections if lines) + "\n", changes


def equation_lines(model: ModelData) -> list[str]:
    """Return the differential equations, then the definitions."""
    factors = ("" if s.factor is None else f"{_formula(s.factor, PRODUCT)} * " for s in model.states)
    lines = [f"{factor}d{s.name}/dt = {_formula(s.right_side)}" for factor, s in zip(factors, model.states)]
    return lines + [f"{left_side(d)} = {_formula(d.body)}" for d in model.definitions]


def fields(part: Part | ModelData, keys: Collection[str]) -> dict[str, object]:
    """Return those of `keys` that a part or a model has a value for."""
    return {key: value for key in keys if (value := getattr(part, key, None))}


def pairs(table: Mapping[str, object]) -> list[str]:
    return [f"{toml_key(key)} = {toml_value(value)}" for key, value in table.items()]


def toml_key(key: str) -> str:
    """Return a key, in quotes if it needs them."""
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else toml_value(key)


def toml_value(value: object) -> str:
    """Return a value on one line. A rational that no short decimal holds is a string: "1/15"."""
    if isinstance(value, Fraction):
        text = decimal_text(value)
        return f'"{text}"' if "/" in text or len(text) > 18 else text
    if isinstance(value, str):
        if "\\" in value and "'" not in value and value.isprintable():
            return f"'{value}'"
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    if isinstance(value, Mapping):
        return f"{{ {', '.join(pairs(value))} }}" if value else "{}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, bool | Decimal):
        return str(value).lower().replace("infinity", "inf")
    return str(value)


def left_side(definition: Definition, comma: str = ", ") -> str:
    """Return `name` or `name(a, b)`."""
    return definition.name + (f"({comma.join(definition.arguments)})" if definition.arguments else "")


def _table(header: str, parts: Iterable[Part], main: str = "") -> list[str]:
    """Return a table in which a part with only its `main` field is written bare."""
    entries: dict[str, object] = {}
    for part in parts:
        others = fields(part, ("range", "unit", "latex", "description"))
        if isinstance(part, Parameter) and not part.has_value:
            entries[part.name] = others
        elif others:
            entries[part.name] = {main: _main_value(part), **others} if main else others
        elif main:
            entries[part.name] = _main_value(part)
    return [header, *pairs(entries)] if entries else []


def _main_value(part: Part) -> Fraction | str:
    if isinstance(part, Parameter):
        return part.value
    if isinstance(part, State):
        return part.initial.value if isinstance(part.initial, Number) else _formula(part.initial)
    return _formula(part.body)
