"""The lines of an .ode file as XPPAUT sees them: joined, without comments, and with arrays written out."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from derive.errors import quoted
from derive.model import limits
from derive.model.syntax.pasted import typed
from derive.model.syntax.source import Excerpt, Source

_INDICES = re.compile(r"\[\s*(-?\d{1,9})\s*\.\.\s*(-?\d{1,9})\s*\]")
_BRACKET = re.compile(r"(?<!\bint)\[[^\[\]]*\]", re.IGNORECASE)  # int[...] is an integral
_SUBSCRIPT = re.compile(r"(?P<fixed>-?\d{1,9})|(?P<j>[jJ])(?:(?P<operator>[-+*])(?P<number>\d{1,9}))?")


class Line(NamedTuple):
    """One statement."""

    text: Excerpt
    in_array: bool = False
    subscripted: str = ""  # the name before a leading [n], outside any array


def read_lines(source: Source, warnings: list[str]) -> list[Line]:
    """Return the statements up to `done`."""
    lines: list[Line] = []
    size = 0
    for line in _expanded(_statements(source, warnings), warnings):
        size += len(line.text.text)
        if size > limits.FILE_BYTES or len(lines) >= limits.STATEMENTS:
            raise line.text.error(
                f"with its arrays written out, the file passes the limit of {limits.FILE_BYTES:,} characters "
                f"or {limits.STATEMENTS:,} statements here",
                "Make the model smaller.",
            )
        lines.append(line)
    return lines


def _statements(source: Source, warnings: list[str]) -> Iterator[Excerpt]:
    whole, count = source.whole(), 0
    for match in re.finditer(r"(?=\S)(?:[^\\\n]*+\\.*+\n?)*+.*+", source.text):
        # A backslash continues a line, and drops the rest of its own.
        line, continued = whole.cut(*match.span()).sub(r"\\.*\n?"), "\\" in match[0]
        if re.fullmatch(r"#include\s+\S+\.\S+\s*", line.text):
            raise line.error("#include is not supported", "Paste the text of that file in its place.")
        if re.match(r'#|"|%(?!\s*$|\s*\[[^\]]*\.\.)', line.text):
            if len(warnings) < limits.WARNINGS and (warning := _comment_warning(line, continued)):
                warnings.append(line.warning(warning))
            continue
        if len(line.text) > limits.STATEMENT_LENGTH or (count := count + 1) > limits.STATEMENTS:
            raise line.error(
                f"the file passes the limit of {limits.STATEMENTS:,} statements, of "
                f"{limits.STATEMENT_LENGTH:,} characters each, here",
                "Make the model smaller, or give names to the parts of a long formula.",
            )
        plain = typed(line)
        words = plain.text.strip()
        if words[:1] in ("", "#", '"'):
            continue
        if re.fullmatch(r"d[^\s=/'(\[]*(\s+[^\s=/'].*)?", words, re.IGNORECASE):
            if (word := words.split()[0]).lower() not in ("d", "done"):
                ends = f"like any word that starts with d, {quoted(word)} ends the file here."
                warnings.append(line.warning(ends))
            return
        start = plain.text.index(words[0])
        yield plain.cut(start, start + len(words))


def _comment_warning(line: Excerpt, continued: bool) -> str:
    later_lines = line.as_written.split("\n")[1:] if continued else []
    if any(rest.strip()[:1] not in ("", "#", "%", '"') for rest in later_lines):
        return "a backslash in this comment makes the next line part of it, here as in XPPAUT."
    if named := re.match(r"(%[^\s=/'(]+)(?:'|/dt)\s*=", line.text, re.IGNORECASE):
        return (
            f"this line is skipped as a comment; XPPAUT makes a state named {quoted(named[1])} of it. "
            "Start a comment with #."
        )
    return ""


def _expanded(lines: Iterator[Excerpt], warnings: list[str]) -> Iterator[Line]:
    for line in lines:
        indices = _INDICES.search(line.text.partition("#")[0])
        if line.text.startswith("%"):
            if indices and (block := _block(line, lines)):
                for j in _index_range(line, indices):
                    yield from (Line(_subscripted(member, j, warnings), True) for member in block)
        elif indices:
            yield from (Line(_subscripted(line, j, warnings), True) for j in _index_range(line, indices))
        elif "[" in line.text and "=" in line.text:
            lone = re.match(r"(\w+)\[\d+\]\s*=", line.text)
            yield Line(_subscripted(line, None, warnings), subscripted=lone[1] if lone else "")
        else:
            yield Line(line)


def _block(opening: Excerpt, lines: Iterator[Excerpt]) -> Sequence[Excerpt]:
    block: list[Excerpt] = []
    for line in lines:
        if line.text == "%":
            return block
        if _INDICES.search(line.text):
            raise line.error(
                "arrays cannot be nested", "Close the block above with a line that holds only %."
            )
        block.append(line)
    raise opening.error("this block is never closed", "End it with a line that holds only %.")


def _index_range(line: Excerpt, indices: re.Match[str]) -> range:
    first, last = int(indices[1]), int(indices[2])
    blame = line.cut(*indices.span()).error
    if last < first:
        raise blame("this array is empty", "Give the low index first.")
    if last - first >= limits.ARRAY_LENGTH:
        raise blame(f"this array passes the limit of {limits.ARRAY_LENGTH:,} elements", "Make it shorter.")
    return range(first, last + 1)


def _subscripted(line: Excerpt, j: int | None, warnings: list[str]) -> Excerpt:
    """Replace each bracket, as text, by its number."""
    brackets = _BRACKET.finditer(line.text.partition("#")[0])
    return line.replace([(*bracket.span(), _subscript(line, j, warnings, bracket)) for bracket in brackets])


def _subscript(line: Excerpt, j: int | None, warnings: list[str], bracket: re.Match[str]) -> str:
    place = line.cut(*bracket.span())
    form = _SUBSCRIPT.fullmatch("j" if _INDICES.fullmatch(bracket[0]) else "".join(bracket[0][1:-1].split()))
    if form is None and j is None:
        return bracket[0]  # as in aux [Ca]=c
    if form is None:
        raise place.error(
            f"cannot read the subscript {quoted(bracket[0])}",
            "Write [1..9], [j], [j+1], [j-1], [j*2] or [3], with whole numbers. "
            "Group with round parentheses.",
        )
    if form["fixed"]:
        return str(int(form["fixed"]))
    if j is None:
        raise place.error("[j] stands outside an array", "Give the line its indices, as in x[1..9]'=...")
    if form["j"] == "J" and len(warnings) < limits.WARNINGS:
        warnings.append(place.warning("[J] is read as [j]; XPPAUT reads it as 0."))
    number = int(form["number"] or 0)
    return str({"-": j - number, "*": j * number}.get(form["operator"], j + number))
