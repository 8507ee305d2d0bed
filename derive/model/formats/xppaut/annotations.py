"""What the .ode format has no place for, kept in comments that XPPAUT passes over.

Each is `#derive ` and one line of TOML, as in `#derive states.V = { range = [-100, 60], unit = "mV" }`.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, TypeVar

from derive.errors import quoted
from derive.model.formats.toml.entries import Entry
from derive.model.parts import Definition, M, Parameter, State
from derive.model.syntax.source import Source
from derive.model.values import exact, exact_range

PREFIX = "#derive "
FIELDS = {
    "states": ("range", "unit", "description"),
    "parameters": ("value", "range", "unit", "description"),
    "definitions": ("unit", "description"),
    "outputs": ("unit", "description"),
}
TEXTS = ("title", "time_unit")

_KEYS = (*TEXTS, "notes", "vary", "presets", *FIELDS)
_NOT_TOML = re.compile(rf"^(?:{PREFIX}(?=(?:{'|'.join(_KEYS)})\b.*=)|.+)", re.MULTILINE)
_MOST_WARNINGS = 20
_Part = TypeVar("_Part", State, Parameter, Definition)


def apply_annotations(model: M, source: Source, warnings: list[str]) -> M:
    """Return the model with its file's annotations. One that names nothing any more gets a warning."""
    if PREFIX not in source.text:
        return model
    from derive.model.formats.toml.syntax import parse_toml

    others = [(*match.span(), "") for match in _NOT_TOML.finditer(source.text)]
    tables, text = parse_toml(source.whole().replace(others))
    top = Entry(tables, (), text).table(_KEYS)

    def known(entries: Iterable[tuple[str, Entry]], names: Iterable[str]) -> Iterator[tuple[str, Entry]]:
        spellings = {name.lower(): name for name in names}
        for name, entry in entries:
            if name.lower() in spellings:
                yield spellings[name.lower()], entry
            elif len(warnings) < _MOST_WARNINGS:
                warnings.append(
                    entry.warning(f"there is no {quoted(name)} for this annotation, so it is skipped.")
                )

    changes: dict[str, Any] = {key: top[key].text() for key in TEXTS if key in top}
    for group in FIELDS.keys() & top.keys():
        parts = getattr(model, group)
        entries = dict(known(top[group].table().items(), (part.name for part in parts)))
        changes[group] = tuple(
            _annotated(part, entries[part.name].table(FIELDS[group])) if part.name in entries else part
            for part in parts
        )
    if "notes" in top:
        changes["notes"] = tuple(note.text() for note in top["notes"].items())
    if "vary" in top:
        usual = ((entry.text(), entry) for entry in top["vary"].items())
        changes["vary"] = tuple(dict(known(usual, model.parameter_names)))
    if "presets" in top:
        names = (*model.state_names, *model.parameter_names)
        changes["presets"] = dict(model.presets) | {
            key: {
                name: exact(entry.value, entry.error) for name, entry in known(table.table().items(), names)
            }
            for key, table in top["presets"].table().items()
        }
    model = replace(model, **changes)
    if model.vary and model.parameter(model.vary[0]).range == model.default_range:
        return replace(model, default_range=None)  # parmin and parmax are that parameter's alone
    return model


def _annotated(part: _Part, fields: dict[str, Entry]) -> _Part:
    changes: dict[str, Any] = {key: fields[key].text() for key in ("unit", "description") if key in fields}
    if "range" in fields:
        changes["range"] = exact_range(fields["range"].value, fields["range"].error)
    if "value" in fields and isinstance(part, Parameter):
        # The exact form of a rounded value, such as 1/15. It lapses when the value is edited.
        value = exact(fields["value"].value, fields["value"].error)
        if float(value) == float(part.value):
            changes["value"] = value
    return replace(part, **changes)
