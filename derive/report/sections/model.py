"""The section that states a model: its equations as they were written, its states and its parameters."""

from __future__ import annotations

from collections.abc import Sequence

from derive.model.model import Definition, Model, Range
from derive.symbolic.formulas.typesetter import written
from derive.typeset import boxes
from derive.typeset.document import Block, Equations, Inline, Paragraph, Section, Table, note
from derive.typeset.equations import Equation
from derive.typeset.glyphs import Glyphs, leibniz
from derive.typeset.names import latex_unit

_HEADER = ("Unit", "Range", "Meaning")
_SHARES = (0.17, 0.2, 0.16, 0.2, 0.27)


def model_section(model: Model) -> Section:
    glyphs = Glyphs(model)
    blocks: list[Block] = [note(text) for text in model.notes]
    equations = []
    for state in model.states:
        rate = leibniz(glyphs.name(state.name), [glyphs.single("t")], total=True)
        left = rate if state.factor is None else boxes.product([written(state.factor, glyphs), rate])
        equations.append(Equation(left, written(state.right_side, glyphs)))
    blocks.append(Equations("model", equations))
    if model.definitions:
        blocks += [Paragraph(["where"]), Equations("model", _definitions(model.definitions, glyphs))]
    if model.outputs:
        blocks += [
            Paragraph(["Simulations also record"]),
            Equations("outputs", _definitions(model.outputs, glyphs)),
        ]
    if model.time_unit:
        blocks.append(Paragraph([f"Time is in {model.time_unit}."]))
    states = [
        [glyphs.name(s.name), written(s.initial, glyphs), _unit(s.unit), _range(s.range), s.description]
        for s in model.states
    ]
    parameters = [
        [glyphs.name(p.name), boxes.number(p.value), _unit(p.unit), _range(p.range), p.description]
        for p in model.parameters
    ]
    blocks.append(Table("states", ("State", "Initial value", *_HEADER), states, _SHARES))
    if parameters:
        blocks.append(Table("parameters", ("Parameter", "Value", *_HEADER), parameters, _SHARES))
    return Section("The model", blocks)


def _definitions(definitions: Sequence[Definition], glyphs: Glyphs) -> list[Equation]:
    equations = []
    for definition in definitions:
        name, arguments = glyphs.name(definition.name), [glyphs.name(a) for a in definition.arguments]
        equations.append(
            Equation(boxes.call(name, arguments) if arguments else name, written(definition.body, glyphs))
        )
    return equations


def _unit(unit: str) -> Inline:
    words = [boxes.atom(latex_unit(word), word) for word in unit.split()]
    return boxes.joined(words, boxes.atom(r"\,", " ")) if words else ""


def _range(ends: Range | None) -> Inline:
    if ends is None:
        return ""
    return boxes.bracketed(
        boxes.joined(list(map(boxes.number, ends)), boxes.atom(r",\,", ", ")), ("[", "]"), "[]"
    )
