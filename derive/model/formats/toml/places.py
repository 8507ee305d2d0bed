"""Where keys and values stand in TOML text, which tomllib does not tell. Used for messages alone."""

import re
import tomllib
from collections.abc import Iterator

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


def locate(text: str, keys: Keys) -> tuple[Place, Place]:
    """Return the places of a key and its value in valid TOML, or else those of the nearest table."""
    best, found = 0, ((0, 0), (0, 0))
    for path, key, value in _Scanner(text).entries():
        shared = next((i for i, (a, b) in enumerate(zip(path, keys)) if a != b), min(len(path), len(keys)))
        if path == keys:
            return key, value
        if shared > best:
            best, found = shared, (key, value if len(path) < len(keys) else key)
    return found


def string_offsets(text: str, keys: Keys) -> list[int]:
    """Return where each character of the string at `keys` stands in `text`, escapes included."""
    start, end = locate(text, keys)[1]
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
                yield from self._pair(table)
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

    def _pair(self, table: Keys) -> Iterator[tuple[Keys, Place, Place]]:
        parts, place = self._key("=")
        yield from self._value(table + parts, place)

    def _value(self, keys: Keys, key: Place | None) -> Iterator[tuple[Keys, Place, Place]]:
        start, opening = self.start, self.word
        self._advance()
        if opening in ("[", "{"):
            index = 0
            while self.word not in ("]", "}", ""):
                yield from self._value((*keys, index), None) if opening == "[" else self._pair(keys)
                index += 1
                if self.word == ",":
                    self._advance()
            self._advance()
        elif re.fullmatch(r"\d{4}-\d\d-\d\d", opening) and re.match(r"\d\d:", self.word):
            self._advance()  # a date, a space and a time are one value
        yield keys, key or (start, self.last_end), (start, self.last_end)
