"""What the .ode format has no place for, kept in comments that XPPAUT passes over.

Each is `#derive ` and one line of TOML, as in `#derive states.V = { range = [-100, 60], unit = "mV" }`.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TypeVar

from derive.errors import quoted
from derive.model.formats.toml.entries import Entry, Fields
from derive.model.formats.toml.syntax import parse_toml
from derive.model.parts import Definition, M, Parameter, Preset, State
from derive.model.syntax.source import Source

PREFIX = "#derive "
FIELDS = {
    "states": ("range", "unit", "description"),
    "parameters": ("value", "range", "unit", "description"),
    "definitions": ("unit", "description"),
    "outputs": ("unit", "description"),
}
SETTINGS = ("title", "time_unit", "notes", "vary")

_KEYS = (*SETTINGS, "presets", *FIELDS)
_NOT_TOML = rf"(?m)^(?:{PREFIX}(?=(?:{'|'.join(_KEYS)})\b.*=)|.+)"
_MOST_WARNINGS = 20
_Part = TypeVar("_Part", State, Parameter, Definition)


def apply_annotations(model: M, source: Source, warnings: list[str]) -> M:
    """Return the model with its file's annotations. One that names nothing any more gets a warning."""
    if PREFIX not in source.text:
        return model
    tables, text = parse_toml(source.whole().sub(_NOT_TOML))
    top = Entry(tables, (), text).table(_KEYS)

    def known(entries: Iterable[tuple[str, Entry]], names: Iterable[str]) -> Fields:
        spellings, found = {name.lower(): name for name in names}, Fields()
        for name, entry in entries:
            if name.lower() in spellings:
                found[spellings[name.lower()]] = entry
            elif len(warnings) < _MOST_WARNINGS:
                skipped = f"there is no {quoted(name)} for this annotation, so it is skipped."
                warnings.append(entry.warning(skipped))
        return found

    def annotated(group: str, parts: Sequence[_Part]) -> tuple[_Part, ...]:
        entries = known(top.table(group).items(), (part.name for part in parts))
        return tuple(_annotated(part, entries.table(part.name, FIELDS[group])) for part in parts)

    def preset(table: Entry) -> Preset:
        entries = known(table.table().items(), (*model.state_names, *model.parameter_names))
        return {name: entry.number() for name, entry in entries.items()}

    model = replace(
        model,
        title=top.text("title"),
        time_unit=top.text("time_unit"),
        states=annotated("states", model.states),
        parameters=annotated("parameters", model.parameters),
        definitions=annotated("definitions", model.definitions),
        outputs=annotated("outputs", model.outputs),
        notes=tuple(note.text() for note in top.listed("notes")),
        vary=tuple(known(((entry.text(), entry) for entry in top.listed("vary")), model.parameter_names)),
        presets={**model.presets, **{key: preset(table) for key, table in top.table("presets").items()}},
    )
    if model.vary and model.parameter(model.vary[0]).range == model.default_range:
        return replace(model, default_range=None)  # parmin and parmax are that parameter's alone
    return model


def _annotated(part: _Part, fields: Fields) -> _Part:
    part = replace(part, unit=fields.text("unit"), description=fields.text("description"))
    if isinstance(part, Definition):
        return part
    part = replace(part, range=fields.range())
    if isinstance(part, State) or "value" not in fields:
        return part
    # The exact form of a rounded value, such as 1/15. It lapses when the value is edited.
    value = fields["value"].number()
    return replace(part, value=value) if float(value) == float(part.value) else part
