"""Typeset mathematics: boxes that know their LaTeX, their plain text, their width and where they break.

Widths are in em, estimated for Computer Modern. TeX does not break displayed formulas itself.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from enum import IntEnum
from fractions import Fraction
from operator import attrgetter

from derive.model.syntax.printing import decimal_text


class Level(IntEnum):
    """How tightly a box holds together."""

    RELATION = 0
    SUM = 1
    PRODUCT = 2
    FRACTION = 3  # a product in plain text, but closed in LaTeX
    POWER = 4
    ATOM = 5


@dataclass(frozen=True)
class MathBox:
    """A piece of a formula."""

    latex: str
    text: str
    width: float
    level: Level = Level.ATOM
    tall: bool = False
    parts: tuple[MathBox, ...] = ()  # the same mathematics in pieces, for when it fits on no line
    may_start_line: bool = False


Signed = tuple[bool, MathBox]  # whether it is negated, and its size

_WIDTHS = (
    dict.fromkeys("0123456789", 0.5)
    | dict.fromkeys("ijlt()[]|',.", 0.39)
    | dict.fromkeys("mwMWN", 0.95)
    | dict.fromkeys(["+", "-", r"\times", r"\pm", r"\mp"], 1.23)
    | dict.fromkeys(["=", "<", ">", r"\leq", r"\geq", r"\neq"], 1.34)
    | dict.fromkeys([r"\mathrm", r"\mathit", r"\mathtt", r"\text", r"\operatorname", r"\overline"], 0.0)
    | dict.fromkeys([r"\bar", r"\tilde", r"\hat", r"\dot", " "], 0.0)
    | dict.fromkeys([r"\ldots", r"\cdots"], 1.4)
    | {r"\,": 0.17, r"\prime": 0.35, r"\infty": 1.0, r"\quad": 1.0, r"\qquad": 2.0}
)
_SCRIPT_SCALE = 0.8
_BRACKET = {False: 0.48, True: 0.85}  # by tallness
_FRACTION_PADDING = 0.26
_WIDEST_DIVISOR = 20  # of a long fraction that is set as 1/divisor times the rest
_WIDEST_EXPONENT = 12  # a superscript cannot break, so a wider one is set as pow(base, exponent)
_GAP = MathBox(r"\,", " ", 0.34)  # between factors
_RELATIONS = {"==": ("=", "="), "!=": (r"\neq", "≠"), "<=": (r"\leq", "≤"), ">=": (r"\geq", "≥")}


def atom(latex: str, text: str | None = None, level: Level = Level.ATOM) -> MathBox:
    """Return a box that never breaks."""
    width, scales, in_script = 0.0, [1.0], False
    for token in re.findall(r"\\[A-Za-z]+|\\.|.", latex):
        scale = scales[-1] * (_SCRIPT_SCALE if in_script else 1)
        in_script = token in "^_"
        if token == "{":
            scales.append(scale)
        elif token == "}":
            scales.pop()
        elif not in_script:
            width += scale * _WIDTHS.get(token, 0.82 if token.isupper() else 0.6)
    return MathBox(latex, latex if text is None else text, width, level)


def row(parts: Sequence[MathBox], level: Level = Level.ATOM, may_start_line: bool = False) -> MathBox:
    """Set boxes side by side."""
    return MathBox(
        " ".join(part.latex for part in parts if part.latex),
        "".join(part.text for part in parts),
        sum(part.width for part in parts),
        level,
        any(part.tall for part in parts),
        tuple(parts),
        may_start_line,
    )


def joined(items: Sequence[MathBox], separator: MathBox, level: Level = Level.ATOM) -> MathBox:
    """Set boxes in a list; a line may break after each separator."""
    closed = [row([item, separator], may_start_line=i > 0) for i, item in enumerate(items[:-1])]
    return row([*closed, replace(items[-1], may_start_line=bool(closed))], level)


def bracketed(inner: MathBox, latex: tuple[str, str] = ("(", ")"), text: Sequence[str] = "()") -> MathBox:
    """Enclose a box. Its pieces use brackets of a fixed size, as those may stand on different lines."""
    sizes = (r"\biggl", r"\biggr") if inner.tall else (r"\bigl", r"\bigr")
    left, right = (MathBox(s + sign, t, _BRACKET[inner.tall]) for s, sign, t in zip(sizes, latex, text))
    pieces = row([left, inner, right])
    if inner.tall:
        return replace(pieces, latex=rf"\left{latex[0]} {inner.latex} \right{latex[1]}")
    return pieces if "(" in inner.latex else replace(pieces, latex=f"{latex[0]}{inner.latex}{latex[1]}")


def at_least(level: Level, box: MathBox) -> MathBox:
    """Bracket a box unless it holds together as tightly as `level`."""
    return box if box.level >= level else bracketed(box)


def number(value: Fraction) -> MathBox:
    """Return a rational exactly: as a decimal where it has one, with a power of ten where that is shorter."""
    if value < 0:
        return total([(True, number(-value))])
    if not is_decimal(value):
        return product([atom(str(value.numerator))], [atom(str(value.denominator))])
    exact = Decimal(decimal_text(value))
    mantissa, exponent = f"{exact:e}".split("e")
    if not value or -4 <= int(exponent) <= 6:
        return atom(f"{exact:f}")
    mantissa = mantissa.rstrip("0").rstrip(".")
    scale = f"10^{{{int(exponent)}}}"
    latex = scale if mantissa == "1" else rf"{mantissa} \times {scale}"
    return atom(latex, f"{mantissa}e{int(exponent)}", Level.FRACTION)


def is_decimal(value: Fraction) -> bool:
    """Whether the decimal expansion ends."""
    return pow(10, value.denominator.bit_length(), value.denominator) == 0


def total(terms: Sequence[Signed]) -> MathBox:
    if len(terms) == 1 and not terms[0][0]:
        return terms[0][1]
    parts: list[MathBox] = []
    for subtracted, term in terms:
        sign = "-" if subtracted else "+"
        body = at_least(Level.PRODUCT if subtracted or term.text[0] == "-" else Level.SUM, term)
        if parts:
            parts.append(row([atom(sign, f" {sign} "), body], may_start_line=True))
        else:
            parts.append(row([MathBox("-", "-", 0.78), body]) if subtracted else body)
    return row(parts, Level.SUM)


def product(above: Sequence[MathBox], below: Sequence[MathBox] = ()) -> MathBox:
    """Return the product of `above` over the product of `below`."""
    top = _factors(above)
    if not below:
        return top
    bottom = _factors(below)
    closed_top = at_least(Level.PRODUCT, top)
    inverse = power(bottom, atom("-1"))
    if bottom.width < min(top.width, _WIDEST_DIVISOR):
        in_pieces = _factors([product([], below), closed_top])
    else:
        in_pieces = _factors([closed_top, inverse])
    return MathBox(
        rf"\frac{{{top.latex}}}{{{bottom.latex}}}",
        f"{closed_top.text}/{at_least(Level.POWER, bottom).text}",
        max(top.width, bottom.width) + _FRACTION_PADDING,
        Level.FRACTION,
        True,
        in_pieces.parts if above else (inverse,),
    )


def _factors(factors: Sequence[MathBox]) -> MathBox:
    if len(factors) <= 1:
        return factors[0] if factors else atom("1")
    parts: list[MathBox] = []
    for factor in factors:
        body = at_least(Level.PRODUCT, factor)
        if "/" in body.text and body.level == Level.FRACTION:
            body = replace(body, text=f"({body.text})")
        if parts:
            gap = MathBox(r"\cdot", "·", 0.73) if body.text[0].isdigit() else _GAP
            body = row([gap, body], may_start_line=True)
        parts.append(body)
    return row(parts, Level.PRODUCT)


def power(base: MathBox, exponent: MathBox) -> MathBox:
    closed = at_least(Level.ATOM, base)
    if not closed.parts and ("^" in closed.latex or "'" in closed.latex):
        closed = bracketed(closed)
    raised = exponent.text if exponent.tall and re.fullmatch(r"-?\d+/\d+", exponent.text) else exponent.latex
    script = MathBox(
        f"^{{{raised}}}", f"^{at_least(Level.ATOM, exponent).text}", _SCRIPT_SCALE * exponent.width + 0.1
    )
    whole = replace(row([closed, script], Level.POWER), latex=closed.latex + script.latex)
    if exponent.width > _WIDEST_EXPONENT:
        return replace(whole, parts=(call(operator("pow"), [base, exponent]),))
    return whole


def square_root(inner: MathBox) -> MathBox:
    parts = power(inner, atom("1/2")).parts
    return MathBox(
        rf"\sqrt{{{inner.latex}}}", f"sqrt({inner.text})", inner.width + 1.1, Level.POWER, inner.tall, parts
    )


def operator(name: str) -> MathBox:
    """Return the upright name of a standard function."""
    return atom(rf"\operatorname{{{name}}}", name)


def call(function: MathBox, arguments: Sequence[MathBox]) -> MathBox:
    if function.level == Level.FRACTION:  # a derivative
        function = replace(function, text=f"({function.text})")
    return row([function, bracketed(joined(arguments, atom(r",\,", ", ")))])


def absolute(inner: MathBox) -> MathBox:
    return bracketed(inner, ("|", "|"), "||")


def relation(left: MathBox, sign: str, right: MathBox) -> MathBox:
    """Compare two boxes by one of Python's signs."""
    latex, text = _RELATIONS.get(sign, (sign, sign))
    other_side = row([atom(latex, f" {text} "), at_least(Level.SUM, right)], may_start_line=True)
    return row([at_least(Level.SUM, left), other_side], Level.RELATION)


def cases(condition: MathBox, then: MathBox, otherwise: MathBox) -> MathBox:
    """Return a choice between two values."""
    flat = call(operator("if"), [condition, then, otherwise])
    latex = (
        rf"\begin{{cases}} {then.latex} & \text{{if }} {condition.latex} \\ "
        rf"{{}} {otherwise.latex} & \text{{otherwise}} \end{{cases}}"
    )
    width = max(then.width, otherwise.width) + max(condition.width + 1, 4.2) + 2.2
    return replace(flat, latex=latex, width=width, level=Level.SUM, tall=True)


def matrix(rows: Sequence[Sequence[MathBox]]) -> MathBox:
    """Return a matrix; in plain text it takes several lines."""
    columns = list(zip(*rows))
    lengths = [max(len(cell.text) for cell in column) for column in columns]
    body = r" \\ {} ".join(" & ".join(cell.latex for cell in line) for line in rows)
    return MathBox(
        rf"\left(\begin{{array}}{{{'c' * len(columns)}}} {body} \end{{array}}\right)",
        "\n".join(f"[ {'  '.join(c.text.ljust(n) for c, n in zip(line, lengths))} ]" for line in rows),
        sum(max(cell.width for cell in column) + 1 for column in columns) + 2,
        tall=True,
    )


def break_lines(
    box: MathBox, limit: float, measure: Callable[[MathBox], float] = attrgetter("width")
) -> list[MathBox]:
    """Return a box in lines that measure at most `limit`, broken as near the surface as can be."""
    lines: list[list[MathBox]] = [[]]
    used = 0.0

    def place(piece: MathBox) -> None:
        nonlocal used
        if used + measure(piece) > limit and piece.may_start_line and used > limit / 4:
            lines.append([])
            used = 0.0
            if piece.parts and piece.parts[0] == _GAP:
                piece = row([atom(r"\times", "× "), *piece.parts[1:]])
        if used + measure(piece) <= limit or not _can_break(piece):
            lines[-1].append(piece)
            used += measure(piece)
        else:
            for part in piece.parts:
                place(part)

    place(box)
    return [row(line) for line in lines]


def _can_break(box: MathBox) -> bool:
    return any(part.may_start_line or _can_break(part) for part in box.parts)
