"""The section that states a model: its equations as they were written, its states and its parameters."""

from collections.abc import Iterator

from derive.model.model import Model
from derive.model.parts import Definition, Parameter, Range, State
from derive.typeset import boxes
from derive.typeset.boxes import MathBox
from derive.typeset.document import Block, Inline, MathBlock, Paragraph, Section, Table, note
from derive.typeset.equations import MathLine
from derive.typeset.glyphs import Glyphs, leibniz
from derive.typeset.names import latex_unit
from derive.typeset.written import written

_HEADER = ("Unit", "Range", "Meaning")
_SHARES = (0.17, 0.2, 0.16, 0.2, 0.27)


def model_section(model: Model) -> Section:
    return Section("The model", list(_blocks(model, Glyphs(model))))


def rate(state: str, glyphs: Glyphs) -> MathBox:
    return leibniz(glyphs.name(state), [glyphs.single("t")], total=True)


def _blocks(model: Model, glyphs: Glyphs) -> Iterator[Block]:
    yield from map(note, model.notes)
    yield MathBlock("model", [_equation(state, glyphs) for state in model.states])
    for opening, name, definitions in (
        ("where", "model", model.definitions),
        ("Simulations also record", "outputs", model.outputs),
    ):
        if definitions:
            yield from (Paragraph([opening]), MathBlock(name, [_definition(d, glyphs) for d in definitions]))
    if model.time_unit:
        yield Paragraph([f"Time is in {model.time_unit}."])

    def row(part: State | Parameter, value: Inline) -> list[Inline]:
        return [glyphs.name(part.name), value, _unit(part.unit), _range(part.range), part.description]

    states = [row(state, written(state.initial, glyphs)) for state in model.states]
    yield Table("states", ("State", "Initial value", *_HEADER), states, _SHARES)
    if parameters := [row(p, boxes.number(p.value) if p.has_value else "") for p in model.parameters]:
        yield Table("parameters", ("Parameter", "Value", *_HEADER), parameters, _SHARES)


def _equation(state: State, glyphs: Glyphs) -> MathLine:
    factors = [] if state.factor is None else [written(state.factor, glyphs)]
    return MathLine(boxes.product([*factors, rate(state.name, glyphs)]), written(state.right_side, glyphs))


def _definition(definition: Definition, glyphs: Glyphs) -> MathLine:
    name, arguments = glyphs.name(definition.name), [glyphs.name(a) for a in definition.arguments]
    return MathLine(boxes.call(name, arguments) if arguments else name, written(definition.body, glyphs))


def _unit(unit: str) -> Inline:
    words = [boxes.atom(latex_unit(word), word) for word in unit.split()]
    return boxes.joined(words, boxes.atom(r"\,", " ")) if words else ""


def _range(ends: Range | None) -> Inline:
    if ends is None:
        return ""
    inner = boxes.joined(list(map(boxes.number, ends)), boxes.atom(r",\,", ", "))
    return boxes.bracketed(inner, ("[", "]"), "[]")
