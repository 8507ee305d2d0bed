"""Sentences and short formulas, written as templates in which each @name stands for a letter."""

import re
from collections.abc import Iterator, Mapping

from derive.typeset.boxes import MathBox, atom
from derive.typeset.document import Block, MathBlock, Paragraph, Section
from derive.typeset.equations import MathLine

Prose = Iterator[Block | str]  # a text is a template for `Letters.say`

_WIDEST_MATRIX = 30  # em
_AS_TEXT = {
    r"\langle ": "⟨", r"\rangle": "⟩", r"\neq": "≠", r"\pm ": "±", r"\|": "‖", r"\sum": "Σ", r"\prod": "Π",
    r"\partial ": "∂", r"\partial": "∂", r"\det": "det", r"\pi": "π", r"\mathrm{i}": "i", r"\,": " ",
    r"\tfrac{1}{2}": "½", r"\quad": " ", r"\operatorname{trace}": "trace", "{": "", "}": "",
}  # fmt: skip
_PLACEHOLDER = re.compile(r"@([A-Za-z0-9]+)")


class Letters(dict[str, MathBox]):
    """What each @name stands for. Users' text goes here, never in a template."""

    def math(self, template: str) -> MathBox:
        text = re.sub(r"([_^])\{([^{}@]*[-+ ][^{}@]*)\}", r"\1(\2)", template)
        for command, sign in _AS_TEXT.items():
            text = text.replace(command, sign)
        return atom(
            _PLACEHOLDER.sub(lambda match: f"{{{self[match[1]].latex}}}", template),
            _PLACEHOLDER.sub(lambda match: self[match[1]].text, text),
        )

    def say(self, template: str) -> Paragraph:
        """Return a paragraph in which what stands between dollar signs is mathematics."""
        pieces = enumerate(template.split("$"))
        return Paragraph([self.math(piece) if index % 2 else piece for index, piece in pieces if piece])

    def sections(self, parts: Mapping[str, Prose]) -> list[Section]:
        """Say each text, under its title. Displays and sections that have turned out empty are left out."""
        sections = []
        for title, prose in parts.items():
            said = (self.say(part) if isinstance(part, str) else part for part in prose)
            if blocks := [block for block in said if not isinstance(block, MathBlock) or block.rows]:
                sections.append(Section(title, blocks))
        return sections

    def state(self, name: str, *templates: str) -> MathBlock:
        """Display equations, each split at its equals sign."""
        sides = (map(self.math, template.split(" = ")) for template in templates)
        return MathBlock(name, [MathLine(left, right) for left, right in sides])


def matrix_block(name: str, letter: MathBox, matrix: MathBox) -> MathBlock:
    """Display a matrix, unless it is too wide for the page."""
    return MathBlock(name, [MathLine(letter, matrix)] if matrix.width <= _WIDEST_MATRIX else [])
