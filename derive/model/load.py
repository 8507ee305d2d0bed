"""Finding, reading and saving model files."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path

from derive.errors import InputError, printable, quoted, suggest
from derive.model import limits
from derive.model.model import Model
from derive.model.syntax.pasted import decode
from derive.model.syntax.source import Source

_BUILTIN = Path(__file__).with_name("builtin")
_SUFFIXES = (".toml", ".ode")


def builtin_names() -> list[str]:
    """Return the names of the built-in models, sorted."""
    return sorted(name.removesuffix(".toml") for name in os.listdir(_BUILTIN) if name.endswith(".toml"))


def load_model(name_or_path: str | os.PathLike[str]) -> Model:
    """Return a built-in model, or the one in a .toml or .ode file.

    A built-in name wins over a file of that name; write ./NAME for the file. A file with another
    extension is read as TOML if it has a line `equations = ...`, and otherwise as .ode.
    """
    if not isinstance(name_or_path, str | os.PathLike):
        raise InputError(f"Cannot load {quoted(name_or_path)}. Give a built-in name or the path of a file.")
    is_builtin = isinstance(name_or_path, str) and name_or_path in builtin_names()
    path = _BUILTIN / f"{name_or_path}.toml" if is_builtin else Path(os.path.expanduser(name_or_path))
    label = printable(path.name if is_builtin else os.fspath(name_or_path))
    source = Source(label, decode(_read(path, label), label))
    name = printable(path.stem).strip() or "model"
    if _is_toml(path, source.text):
        from derive.model.formats.toml.reader import read_toml

        model = read_toml(source, name)
    else:
        from derive.model.formats.xppaut.reader import read_ode

        model = read_ode(source, name)
    return Model(**vars(replace(model, source=str(path))))


def save_model(model: Model, path: str | os.PathLike[str]) -> tuple[str, ...]:
    """Write a model as .toml or .ode, by the extension of `path`. Return notes on what had to change."""
    from derive.files import write_output

    suffix = Path(path).suffix.lower()
    if suffix == ".toml":
        from derive.model.formats.toml.writer import write_toml as write
    elif suffix == ".ode":
        from derive.model.formats.xppaut.writer import write_ode as write
    else:
        raise InputError(f"Cannot tell which format to write to {path}. End its name in .toml or .ode.")
    text, changes = write(model)
    write_output(path, text)
    return tuple(changes)


def _is_toml(path: Path, text: str) -> bool:
    if path.suffix.lower() in _SUFFIXES:
        return path.suffix.lower() == ".toml"
    return any(line.partition("=")[0].strip() in ("equations", "[parameters]") for line in text.split("\n"))


def _read(path: Path, label: str) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(limits.FILE_BYTES + 1)
    except (FileNotFoundError, ValueError):
        raise _not_found(path, label) from None
    except OSError as error:
        raise InputError(
            f"Cannot read {label}: {error.strerror}. Give a built-in name, or a .toml or .ode file."
        ) from None
    if len(content) > limits.FILE_BYTES:
        raise InputError(
            f"{label} is larger than the limit of {limits.FILE_BYTES:,} bytes for a model file. "
            "Is it the right file?"
        )
    return content


def _not_found(path: Path, label: str) -> InputError:
    try:
        nearby = [str(other) for other in path.parent.iterdir() if other.suffix.lower() in _SUFFIXES]
    except (OSError, ValueError):
        nearby = []
    names = builtin_names()
    return InputError(
        f"There is no built-in model or file '{label}'. {suggest(label, [*names, *nearby])}"
        f"Built-in models: {', '.join(names)}."
    )
