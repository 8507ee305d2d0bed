"""Text that knows where it came from, so that an error can point at it."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from derive.errors import InputError, printable

_SHOWN_BEFORE, _SHOWN_WIDTH = 80, 120  # characters of a long line


class Source(NamedTuple):
    """A whole file, or a formula from the command line. Lines end in "\\n"."""

    label: str
    text: str
    path: Path | None = None

    def whole(self) -> Excerpt:
        return Excerpt(self, self.text, lambda: range(len(self.text) + 1))


class Excerpt:
    """Text taken from a source, perhaps with changes.

    `find_offsets` gives the place in the source of each character. It is called only for a message.
    """

    def __init__(self, source: Source, text: str, find_offsets: Callable[[], Sequence[int]]) -> None:
        self.source = source
        self.text = text
        self._find_offsets = find_offsets

    @cached_property
    def _offsets(self) -> Sequence[int]:
        return self._find_offsets() or (0,)

    def origin(self, index: int) -> int:
        """Return the offset in the source of character `index`."""
        return self._offsets[index] if index < len(self._offsets) else self._offsets[-1] + 1

    def cut(self, start: int, end: int | None = None) -> Excerpt:
        text = self.text[start:end]
        return Excerpt(
            self.source, text, lambda: self._offsets[start : start + len(text) + 1] or [self.origin(start)]
        )

    def sub(self, pattern: str, new: str = "") -> Excerpt:
        """Return this text with `new` in place of each match."""
        changes = [(*match.span(), new) for match in re.finditer(pattern, self.text)]
        return self.replace(changes) if changes else self

    def replace(self, changes: Sequence[tuple[int, int, str]]) -> Excerpt:
        """Return this text with each (start, end, new text) applied. They are in order and disjoint."""
        pieces, done = [], 0
        for start, end, new in changes:
            pieces += [self.text[done:start], new]
            done = end

        def find_offsets() -> list[int]:
            indices: list[int] = []
            done = 0
            for start, end, new in changes:
                indices += range(done, start)
                indices += (min(start + i, max(start, end - 1)) for i in range(len(new)))
                done = end
            return [self.origin(i) for i in (*indices, *range(done, len(self.text) + 1))]

        return Excerpt(self.source, "".join(pieces) + self.text[done:], find_offsets)

    @property
    def as_written(self) -> str:
        return self.source.text[self.origin(0) : self.origin(len(self.text))]

    @property
    def line(self) -> int:
        """The line of the source on which it starts."""
        return self.source.text.count("\n", 0, self.origin(0)) + 1

    def error(self, problem: str, mend: str = "") -> InputError:
        """Return an error that shows the line, with carets under this text."""
        source, start, end = self.source, self.origin(0), self.origin(max(0, len(self.text) - 1)) + 1
        column = start - source.text.rfind("\n", 0, start)
        line = source.text[start - column + 1 :].partition("\n")[0].rstrip()
        skipped = column - 1 - _SHOWN_BEFORE if column > _SHOWN_WIDTH else 0
        lead = "... " if skipped else ""
        tail = " ..." if len(line) > skipped + _SHOWN_WIDTH else ""
        shown = printable(line[skipped : skipped + _SHOWN_WIDTH])
        indent = column - 1 - skipped
        carets = " " * (len(lead) + indent) + "^" * max(1, min(end - start, len(shown) - indent))
        text = f"{source.label}:{self.line}:{column}: {problem}\n    {lead}{shown}{tail}\n    {carets}"
        error = InputError(f"{text}\n{mend.strip()}".rstrip())
        error.problem = problem
        return error

    def warning(self, message: str) -> str:
        """Return a one-line warning that names this line."""
        return printable(f"{self.source.label}:{self.line}: {message}")


Blame = Callable[[str, str], InputError]
"""Makes the error for a (problem, mend) at some place, as `Excerpt.error` does."""


def about(subject: str) -> Blame:
    """Blame a named thing, such as an argument, that has no text to point at."""
    return lambda problem, mend: InputError(f"{subject}: {problem}. {mend}".rstrip())


def unlocated(problem: str, mend: str = "") -> InputError:
    """Return the error for input that has no text to point at."""
    return InputError(f"{problem[:1].upper()}{problem[1:]}. {mend}".strip())
