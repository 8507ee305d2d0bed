"""A document as data. text.py, latex.py and html.py each lay it out in their own way."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from derive.typeset.boxes import MathBox, atom
from derive.typeset.equations import Equation


@dataclass(frozen=True)
class Digits:
    """A number so long that it may have to run over several lines."""

    text: str


Inline = str | MathBox | Digits  # a str is plain text, which each layout escapes


@dataclass(frozen=True)
class Paragraph:
    parts: Sequence[Inline]
    is_note: bool = False  # it says why something is missing


@dataclass(frozen=True)
class Equations:
    name: str  # of its LaTeX fragment
    rows: Sequence[Equation]


@dataclass(frozen=True)
class Table:
    name: str  # of its LaTeX fragment; tables of one name share it
    header: Sequence[Inline]
    rows: Sequence[Sequence[Inline]]
    shares: Sequence[float]  # of the page's width, for each column
    caption: Sequence[Inline] = ()


@dataclass(frozen=True)
class Figure:
    stem: str  # of its files
    caption: str
    files: Mapping[str, bytes]  # by extension


Block = Paragraph | Equations | Table | Figure


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    sections: Sequence[Section]


def note(text: str) -> Paragraph:
    """Return the explanation that stands in the place of a part."""
    return Paragraph([text], is_note=True)


_AS_TEXT = {
    r"\langle ": "⟨", r"\rangle": "⟩", r"\neq": "≠", r"\pm ": "±", r"\|": "‖", r"\sum": "Σ", r"\prod": "Π",
    r"\partial ": "∂", r"\partial": "∂", r"\det": "det", r"\pi": "π", r"\mathrm{i}": "i", r"\,": " ",
    r"\tfrac{1}{2}": "½", r"\quad": " ", r"\operatorname{trace}": "trace", "{": "", "}": "",
}  # fmt: skip
_PLACEHOLDER = re.compile(r"@([A-Za-z0-9]+)")


def mathematics(template: str, letters: Mapping[str, MathBox]) -> MathBox:
    """Fill each @name of a short LaTeX template. Users' text goes in `letters`, never in the template."""
    text = re.sub(r"([_^])\{([^{}@]*[-+ ][^{}@]*)\}", r"\1(\2)", template)
    for command, sign in _AS_TEXT.items():
        text = text.replace(command, sign)
    return atom(
        _PLACEHOLDER.sub(lambda match: f"{{{letters[match[1]].latex}}}", template),
        _PLACEHOLDER.sub(lambda match: letters[match[1]].text, text),
    )


def prose(template: str, letters: Mapping[str, MathBox]) -> Paragraph:
    """Return a paragraph in which what stands between dollar signs is `mathematics`."""
    pieces = enumerate(template.split("$"))
    return Paragraph(
        [mathematics(piece, letters) if index % 2 else piece for index, piece in pieces if piece]
    )
