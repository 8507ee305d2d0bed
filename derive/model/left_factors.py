"""What the factor on the left of an equation means: 1/N * dN/dt = r - N is dN/dt = N*(r - N), also at N = 0."""

from fractions import Fraction

from derive.model.dependencies import used_names
from derive.model.parts import Definition, ModelData, State
from derive.model.syntax.expression import TIME, Apply, Call, Expression, Name, Number, combine, rewrite, walk


def balance(model: ModelData, state: State) -> tuple[Expression, Expression | None]:
    """Write a state's rate as side/scale, and return both. The side is what vanishes at equilibrium.

    The scale is the part of the left factor that is finite and constant, such as a capacitance. The rest
    belongs to the side, since it can add equilibria or take them away.
    """
    parts = (
        [part for part in _factors(model, state.factor) if part != Number(Fraction(1))]
        if state.factor
        else []
    )
    scale = [part for part in parts if _is_scale(model, part)]
    side = combine("*", [state.right_side, *(_reciprocal(part) for part in parts if part not in scale)])
    return side, combine("*", scale) if scale else None


def rate(model: ModelData, state: State) -> Expression:
    side, scale = balance(model, state)
    return Apply("*", (side, Apply("inv", (scale,)))) if scale else side


def _factors(model: ModelData, node: Expression) -> list[Expression]:
    """Split a product. A name for a quotient is opened, so that its divisor can multiply."""
    if isinstance(node, Name | Call) and isinstance(found := model.find(node.name), Definition):
        given = dict(zip(found.arguments, node.operands if isinstance(node, Call) else ()))
        body = rewrite(
            found.body, lambda part: given.get(part.name, part) if isinstance(part, Name) else part
        )
        return _factors(model, body) if any(map(_may_be_infinite, walk(body))) else [node]
    if isinstance(node, Apply) and node.operator == "*":
        return [factor for part in node.operands for factor in _factors(model, part)]
    return [node]


def _reciprocal(part: Expression) -> Expression:
    match part:
        case Apply("inv", (divisor,)):
            return divisor
        case Apply("^", (base, exponent)):
            return Apply("^", (base, Apply("neg", (exponent,))))
    return Apply("inv", (part,))


def _is_scale(model: ModelData, part: Expression) -> bool:
    used = used_names(model, [part])
    formulas = [part, *(d.body for d in model.definitions if d.name in used)]
    nodes = (node for formula in formulas for node in walk(formula))
    return used.isdisjoint(model.state_names) and not any(map(_may_be_infinite, nodes))


def _may_be_infinite(node: Expression) -> bool:
    match node:
        case Apply("inv", (Number(),)) | Apply("^", (Number(), _)):
            return False
        case Apply("^", (_, exponent)):
            return not (isinstance(exponent, Number) and exponent.value >= 0)
    return node == TIME or (isinstance(node, Apply) and node.operator in ("inv", "tan"))
