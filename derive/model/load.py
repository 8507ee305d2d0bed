"""Finding, reading and saving model files."""

import os
import re
from dataclasses import replace
from pathlib import Path
from pkgutil import resolve_name

from derive.errors import InputError, either, printable, quoted, suggest
from derive.files import write_output
from derive.model import limits
from derive.model.formats import FORMATS, READ_SUFFIXES, WRITERS, Format
from derive.model.model import Model
from derive.model.syntax.pasted import decode
from derive.model.syntax.source import Source

_BUILTIN = Path(__file__).with_name("builtin")
_A_FILE = f"a {either(READ_SUFFIXES)} file"


def builtin_names() -> list[str]:
    """Return the names of the built-in models, sorted."""
    return sorted(name.removesuffix(".toml") for name in os.listdir(_BUILTIN) if name.endswith(".toml"))


def load_model(name_or_path: str | os.PathLike[str]) -> Model:
    """Return a built-in model, or the one in a file.

    A built-in name wins over a file of that name; write ./NAME for the file. The format is that of the
    extension or, if that names none or several, the one that the content shows.
    """
    if not isinstance(name_or_path, str | os.PathLike):
        raise InputError(f"Cannot load {quoted(name_or_path)}. Give a built-in name or the path of a file.")
    is_builtin = isinstance(name_or_path, str) and name_or_path in builtin_names()
    path = _BUILTIN / f"{name_or_path}.toml" if is_builtin else Path(os.path.expanduser(name_or_path))
    label = printable(path.name if is_builtin else os.fspath(name_or_path))
    text = decode(_read(path, label), label, f"A model is {_A_FILE} of plain text.")
    read = resolve_name(f"derive.model.formats.{_format_of(path, text).reader}")
    data = read(Source(label, text, path), printable(path.stem).strip() or "model")
    return Model(**vars(replace(data, source=str(path))))


def save_model(model: Model, path: str | os.PathLike[str]) -> tuple[str, ...]:
    """Write a model in the format of the extension of `path`. Return notes on what had to change."""
    if not (writer := WRITERS.get(Path(path).suffix.lower())):
        raise InputError(f"Cannot tell which format to write to {path}. End its name in {either(WRITERS)}.")
    text, changes = resolve_name(f"derive.model.formats.{writer}")(model)
    write_output(path, text)
    return tuple(changes)


def _by_suffix(path: Path) -> list[Format]:
    return [row for row in FORMATS if path.suffix.lower() in row.suffixes]


def _format_of(path: Path, text: str) -> Format:
    """Where no sniffer knows the text, the reader of the last candidate says what is wrong with it."""
    *others, last = _by_suffix(path) or FORMATS
    return next((row for row in others if re.search(row.sniffer, text)), last)


def _read(path: Path, label: str) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(limits.FILE_BYTES + 1)
    except (FileNotFoundError, ValueError):
        raise _not_found(path, label) from None
    except OSError as error:
        raise InputError(
            f"Cannot read {label}: {error.strerror}. Give a built-in name, or {_A_FILE}."
        ) from None
    if len(content) > limits.FILE_BYTES:
        most = f"the limit of {limits.FILE_BYTES:,} bytes for a model file"
        raise InputError(f"{label} is larger than {most}. Is it the right file?")
    return content


def _not_found(path: Path, label: str) -> InputError:
    try:
        nearby = [str(other) for other in path.parent.iterdir() if _by_suffix(other)]
    except (OSError, ValueError):
        nearby = []
    names = builtin_names()
    return InputError(
        f"There is no built-in model or file '{label}'. {suggest(label, [*names, *nearby])}"
        f"Built-in models: {', '.join(names)}."
    )
