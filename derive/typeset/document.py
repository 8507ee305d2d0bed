"""A document as data. reading.py and the files of report/layout/ lay it out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from derive.typeset.boxes import MathBox
from derive.typeset.equations import MathLine


@dataclass(frozen=True)
class Digits:
    """A number so long that it may have to run over several lines."""

    text: str


Inline = str | MathBox | Digits  # a str is plain text, which each layout escapes


@dataclass(frozen=True)
class Paragraph:
    parts: Sequence[Inline]
    is_note: bool = False  # it says why something is missing
    name: str = ""  # of its LaTeX fragment, if it belongs in one
    is_opening: bool = False  # of a result, which a page sets off from the one before


@dataclass(frozen=True)
class MathBlock:
    name: str  # of its LaTeX fragment
    rows: Sequence[MathLine]


@dataclass(frozen=True)
class Table:
    name: str  # of its LaTeX fragment; tables of one name share it
    header: Sequence[Inline]
    rows: Sequence[Sequence[Inline]]
    shares: Sequence[float] = ()  # of the page's width, for each column
    caption: Sequence[Inline] = ()


@dataclass(frozen=True)
class Picture:
    stem: str  # of its files
    caption: str
    files: Mapping[str, bytes]  # by extension


Block = Paragraph | MathBlock | Table | Picture


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    sections: Sequence[Section]

    @property
    def blocks(self) -> list[Block]:
        return [block for section in self.sections for block in section.blocks]


def note(text: str) -> Paragraph:
    """Return the explanation that stands in the place of a part."""
    return Paragraph([text], is_note=True)
