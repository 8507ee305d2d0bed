"""The tables of a model, from a TOML file or from Python, with typed access and located errors."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from derive.errors import InputError, listing, nearest, printable, quoted
from derive.model.formats.toml.places import Keys, locate, string_offsets
from derive.model.syntax.pasted import unify_lines
from derive.model.syntax.source import Blame, Excerpt, Source, Span


class Entry:
    """A value, with the keys that lead to it and the text of the file that holds it, if any."""

    def __init__(self, value: Any, keys: Keys = (), file: Excerpt | None = None) -> None:
        self.value = value
        self.keys = keys
        self.file = file

    @property
    def label(self) -> str:
        """The keys, as TOML joins them."""
        return printable(".".join(map(str, self.keys)))

    def error(self, problem: str, mend: str = "") -> InputError:
        """Return an error that points at the value."""
        return self._blame(at_key=False)(problem, mend)

    def key_error(self, problem: str, mend: str = "") -> InputError:
        """Return an error that points at the key."""
        return self._blame(at_key=True)(problem, mend)

    def warning(self, message: str) -> str:
        """Return a warning that names the line of the key."""
        return self._places(self.file)[0].warning(message) if self.file else f"{self.label}: {message}"

    def _blame(self, at_key: bool) -> Blame:
        if self.file is None:
            return lambda problem, mend: InputError(f"{self.label or 'model'}: {problem}. {mend}".strip())
        return self._places(self.file)[0 if at_key else 1].error

    def _places(self, file: Excerpt) -> list[Span]:
        return [file.span(*place) for place in locate(file.text, self.keys)]

    def table(self, known: Sequence[str] | None = None) -> dict[str, Entry]:
        """Return the entries of a table. With `known`, any other key is an error."""
        if not isinstance(self.value, Mapping):
            raise self.error(
                f"{quoted(self.label)} must be a table",
                f"Write [{self.label}], then a line for each key = value.",
            )
        entries = {str(k): Entry(v, (*self.keys, str(k)), self.file) for k, v in self.value.items()}
        for key, entry in entries.items():
            if known is not None and key not in known:
                raise entry.key_error(
                    f"unknown key {quoted(key)}", f"{nearest(key, known)}Keys here: {listing(known)}."
                )
        return entries

    def items(self) -> list[Entry]:
        """Return the entries of a list. Anything else counts as a list of one."""
        if not isinstance(self.value, list | tuple):
            return [self]
        return [Entry(value, (*self.keys, i), self.file) for i, value in enumerate(self.value)]

    def text(self) -> str:
        """Return a string on one line."""
        return " ".join(printable(self._string()).split())

    def excerpt(self) -> Excerpt:
        """Return a string that holds formulas."""
        text, file = self._string(), self.file
        if file is None:
            return Source(f"<{self.label}>", unify_lines(text)).whole()
        return Excerpt(file.source, text, lambda: [*map(file.origin, string_offsets(file.text, self.keys))])

    def _string(self) -> str:
        if not isinstance(self.value, str):
            raise self.error(f"{quoted(self.label)} must be text", "Put it in quotes.")
        return self.value
