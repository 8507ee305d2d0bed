"""Displayed equations: aligned and broken to a width in LaTeX, wrapped in plain text."""

from collections.abc import Sequence
from dataclasses import dataclass

from derive.typeset.boxes import MathBox, break_lines
from derive.typeset.plain import TEXT_WIDTH

_NOTEBOOK_WIDTH = 45  # em
_EQUALS_WIDTH, _INDENT, _COLUMN_GAP = 1.4, 1.0, 2.0  # em


@dataclass(frozen=True)
class MathLine:
    """left = right, or a statement that stands alone if there is no left side."""

    left: MathBox | None
    right: MathBox
    key: str = ""

    @property
    def text(self) -> str:
        head = f"{self.left.text} = " if self.left else ""
        if "\n" in self.right.text:
            return head + self.right.text.replace("\n", "\n" + " " * len(head))
        lines = break_lines(self.right, max(TEXT_WIDTH - 6 - len(head), 40), lambda box: len(box.text))
        return head + f"\n{' ' * (len(head) + 2)}".join(line.text.strip() for line in lines)


def aligned(equations: Sequence[MathLine], width: float) -> str:
    """Return the body of an `align` environment, `width` em wide at most. Short equations share a line."""
    left_width = max(equation.left.width + _EQUALS_WIDTH if equation.left else 0 for equation in equations)
    room = max(width - left_width - _INDENT, width / 3)
    rows = []
    for equation in equations:
        first, *rest = (line.latex for line in break_lines(equation.right, room))
        rows.append(f"{equation.left.latex} &= {first}" if equation.left else f"&{first}")
        rows.extend(rf"&\quad {line}" for line in rest)
    widest = left_width + max(equation.right.width for equation in equations)
    columns = min(3, int((width + _COLUMN_GAP) // (widest + _COLUMN_GAP))) if len(equations) > 3 else 1
    if columns > 1:
        rows = [" & ".join(rows[start : start + columns]) for start in range(0, len(rows), columns)]
    return " \\\\\n".join(rows)


@dataclass(frozen=True)
class Display:
    """Equations that print as text, and as mathematics in Jupyter."""

    equations: tuple[MathLine, ...]

    @property
    def latex(self) -> str:
        """An `aligned` environment, for use in math mode."""
        return f"\\begin{{aligned}}\n{aligned(self.equations, _NOTEBOOK_WIDTH)}\n\\end{{aligned}}"

    def __repr__(self) -> str:
        return "\n".join(equation.text for equation in self.equations)

    def _repr_latex_(self) -> str:
        return f"$${self.latex}$$"
