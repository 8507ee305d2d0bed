"""The tables of a model, from a TOML file or from Python, with typed access and located errors."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

from derive.errors import InputError, listing, nearest, printable, quoted
from derive.model.parts import Range
from derive.model.syntax.pasted import unify_lines
from derive.model.syntax.source import Excerpt, Source, about
from derive.model.values import exact, exact_range

STRING = (
    r'"""(?:[^"\\]++|\\[\s\S]|"{1,2}+(?!"))*+"{3,5}'
    r"|'''(?:[^']++|'{1,2}+(?!'))*+'{3,5}"
    r'|"(?!"")(?:[^"\\\n]++|\\.)*+"'
    r"|'(?!'')[^'\n]*+'"
)
# Patterns for messages are compiled when used: most runs need none.
_TOKEN = rf"#.*|{STRING}|[\[\]{{}},=]|[^\s\[\]{{}},=#\"']+"
_CHARACTER = r"(?P<skipped>\\[ \t]*\n\s*)|\\u.{4}|\\U.{8}|\\.|[\s\S]"

Keys = tuple[str | int, ...]
Place = tuple[int, int]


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
        blame = self._places(self.file)[0].error if self.file else about(self.label or "model")
        return blame(problem, mend)

    def warning(self, message: str) -> str:
        """Return a warning that names the line of the key."""
        return self._places(self.file)[0].warning(message) if self.file else f"{self.label}: {message}"

    def _places(self, file: Excerpt) -> list[Excerpt]:
        return [file.cut(*place) for place in _locate(file.text, self.keys)]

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
        return exact(self.value, self.error)

    def text(self) -> str:
        """Return a string on one line."""
        return " ".join(printable(self._string()).split())

    def excerpt(self) -> Excerpt:
        """Return a string that holds formulas."""
        text, file = self._string(), self.file
        if file is None:
            return Source(f"<{self.label}>", unify_lines(text)).whole()
        return Excerpt(file.source, text, lambda: [*map(file.origin, _string_offsets(file.text, self.keys))])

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


# Where keys and values stand in the text, which tomllib does not tell. Used for messages alone.


def _locate(text: str, keys: Keys) -> tuple[Place, Place]:
    """Return the places of a key and its value in valid TOML, or else those of the nearest table."""
    best, found = 0, ((0, 0), (0, 0))
    for path, key, value in _Scanner(text).entries():
        shared = next((i for i, (a, b) in enumerate(zip(path, keys)) if a != b), min(len(path), len(keys)))
        if path == keys:
            return key, value
        if shared > best:
            best, found = shared, (key, value if len(path) < len(keys) else key)
    return found


def _string_offsets(text: str, keys: Keys) -> list[int]:
    """Return where each character of the string at `keys` stands in `text`, escapes included."""
    start, end = _locate(text, keys)[1]
    quote = 3 if text.startswith(('"""', "'''"), start) else 1
    first = start + quote + text.startswith("\n", start + quote)
    if text.startswith("'", start):
        return list(range(first, end))
    return [
        first + match.start() for match in re.finditer(_CHARACTER, text[first:end]) if not match["skipped"]
    ]


class _Scanner:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = (match for match in re.finditer(_TOKEN, text) if match[0][0] != "#")
        self.word, self.start, self.end, self.last_end = "", 0, 0, 0
        self._advance()

    def _advance(self) -> None:
        self.last_end = self.end
        match = next(self.tokens, None)
        self.word, self.start, self.end = (match[0], *match.span()) if match else ("", self.end, self.end)

    def entries(self) -> Iterator[tuple[Keys, Place, Place]]:
        """Yield the keys, key's place and value's place of every entry."""
        table: Keys = ()
        counts: dict[Keys, int] = {}  # the last index of each [[array of tables]]
        while self.word:
            if self.word != "[":
                yield from self._value(table, *self._key("="))
                continue
            self._advance()
            if repeated := self.word == "[":
                self._advance()
            parts, place = self._key("]")
            table = ()
            for part in parts:
                table += (counts[table], part) if table in counts else (part,)
            if repeated:
                self._advance()
                counts[table] = counts.get(table, -1) + 1
                table += (counts[table],)
            yield table, place, place

    def _key(self, closing: str) -> tuple[Keys, Place]:
        start = self.start
        while self.word not in (closing, ""):
            self._advance()
        place = start, self.last_end
        self._advance()
        key = self.text[slice(*place)]
        if "'" not in key and '"' not in key:
            return tuple(part.strip() for part in key.split(".")), place
        parts, table = [], tomllib.loads(f"{key} = 0")
        while table:
            ((part, table),) = table.items()
            parts.append(part)
        return tuple(parts), place

    def _value(self, table: Keys, parts: Keys, key: Place | None) -> Iterator[tuple[Keys, Place, Place]]:
        keys, start, opening = table + parts, self.start, self.word
        self._advance()
        if opening in ("[", "{"):
            index = 0
            while self.word not in ("]", "}", ""):
                inner, place = ((index,), None) if opening == "[" else self._key("=")
                yield from self._value(keys, inner, place)
                index += 1
                if self.word == ",":
                    self._advance()
            self._advance()
        elif re.fullmatch(r"\d{4}-\d\d-\d\d", opening) and re.match(r"\d\d:", self.word):
            self._advance()  # a date, a space and a time are one value
        yield keys, key or (start, self.last_end), (start, self.last_end)
