"""The tables of a model, from a TOML file or from Python, with typed access and located errors."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction

from derive.errors import InputError, listing, nearest, printable, quoted
from derive.model.formats.toml.places import Keys, locate, string_offsets
from derive.model.parts import Range
from derive.model.syntax.pasted import unify_lines
from derive.model.syntax.source import Excerpt, Source, Span, about
from derive.model.values import exact, exact_range


class Entry:
    """A value, with the keys that lead to it and the text of the file that holds it, if any."""

    def __init__(self, value: object, keys: Keys = (), file: Excerpt | None = None) -> None:
        self.value = value
        self.keys = keys
        self.file = file

    @property
    def label(self) -> str:
        """The keys, as TOML joins them."""
        return printable(".".join(map(str, self.keys)))

    def error(self, problem: str, mend: str = "") -> InputError:
        """Return an error that points at the value."""
        return self._places(self.file)[1].error(problem, mend) if self.file else self.key_error(problem, mend)

    def key_error(self, problem: str, mend: str = "") -> InputError:
        """Return an error that points at the key."""
        return (self._places(self.file)[0].error if self.file else about(self.label or "model"))(
            problem, mend
        )

    def warning(self, message: str) -> str:
        """Return a warning that names the line of the key."""
        return self._places(self.file)[0].warning(message) if self.file else f"{self.label}: {message}"

    def _places(self, file: Excerpt) -> list[Span]:
        return [file.span(*place) for place in locate(file.text, self.keys)]

    def table(self, known: Sequence[str] | None = None) -> Fields:
        """Return the entries of a table. With `known`, any other key is an error."""
        if not isinstance(self.value, Mapping):
            mend = f"Write [{self.label}], then a line for each key = value."
            raise self.error(f"{quoted(self.label)} must be a table", mend)
        entries = Fields({str(k): Entry(v, (*self.keys, str(k)), self.file) for k, v in self.value.items()})
        for key, entry in entries.items():
            if known is not None and key not in known:
                mend = f"{nearest(key, known)}Keys here: {listing(known)}."
                raise entry.key_error(f"unknown key {quoted(key)}", mend)
        return entries

    def items(self) -> list[Entry]:
        """Return the entries of a list. Anything else counts as a list of one."""
        if not isinstance(self.value, list | tuple):
            return [self]
        return [Entry(value, (*self.keys, i), self.file) for i, value in enumerate(self.value)]

    def number(self) -> Fraction:
        """Return an exact number."""
        return exact(self.value, self.error)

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


class Fields(dict[str, Entry]):
    """The entries of a table. To these methods, a key that is absent has an empty value."""

    def text(self, key: str) -> str:
        return self[key].text() if key in self else ""

    def listed(self, key: str) -> list[Entry]:
        return self[key].items() if key in self else []

    def table(self, key: str, known: Sequence[str] | None = None) -> Fields:
        return self[key].table(known) if key in self else Fields()

    def range(self, key: str = "range") -> Range | None:
        return exact_range(self[key].value, self[key].error) if key in self else None
