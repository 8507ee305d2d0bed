"""A model's own formulas as boxes, exactly as they were written."""

from collections.abc import Sequence

from derive.model.syntax.expression import Apply, Call, Expression, Name, Number
from derive.model.syntax.parser import COMPARISONS
from derive.typeset import boxes
from derive.typeset.boxes import Level, MathBox, Signed, atom
from derive.typeset.glyphs import Glyphs

PI = atom(r"\pi", "π")
_SPELLINGS = {"re": "Re", "im": "Im", "Determinant": "det", "loggamma": "lgamma", "log": "ln"}


def standard_function(name: str, operands: Sequence[MathBox]) -> MathBox:
    """Apply one of the functions that every model may use."""
    if name in ("abs", "Abs"):
        return boxes.absolute(operands[0])
    if name == "sqrt":
        return boxes.square_root(operands[0])
    return boxes.call(boxes.operator(_SPELLINGS.get(name, name)), operands)


def written(expression: Expression, glyphs: Glyphs) -> MathBox:
    """Typeset a syntax tree, keeping the order of its terms and factors."""

    def box(node: Expression) -> MathBox:
        match node:
            case Number(value):
                return boxes.number(value)
            case Name(name):
                return glyphs.name(name)
            case Call(name, operands):
                return boxes.call(glyphs.name(name), [box(operand) for operand in operands])
            case Apply("+", terms):
                return boxes.total([signed(term) for term in terms])
            case Apply("*" | "neg" | "inv"):
                return boxes.total([signed(node)])
        return _applied(node.operator, [box(operand) for operand in node.operands], glyphs)

    def signed(node: Expression) -> Signed:
        negative, above, below, pending = False, [], [], [node]
        while pending:
            match factor := pending.pop():
                case Apply("*", factors):
                    pending.extend(reversed(factors))
                case Apply("neg", (inner,)):
                    negative = not negative
                    pending.append(inner)
                case Apply("inv", (inner,)):
                    below.append(box(inner))
                case _:
                    above.append(box(factor))
        return negative, boxes.product([factor for factor in above if factor.text != "1"], below)

    return box(expression)


def _applied(operator: str, operands: Sequence[MathBox], glyphs: Glyphs) -> MathBox:
    if operator in COMPARISONS:
        return boxes.relation(operands[0], operator, operands[1])
    match operator:
        case "t":
            return glyphs.single("t")
        case "pi":
            return PI
        case "^":
            return boxes.power(*operands)
        case "if":
            return boxes.cases(*operands)
        case "and" | "or":
            closed = [boxes.at_least(Level.PRODUCT, operand) for operand in operands]
            return boxes.joined(closed, atom(rf"\text{{ {operator} }}", f" {operator} "), Level.RELATION)
    return standard_function(operator, operands)
