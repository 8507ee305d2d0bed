"""Where a model's formulas switch or lose their value, read off the syntax tree before sympy can cancel them.

A division that stays in the program is no boundary: it is a pole, or else a removable singularity that
singularities.py divides out, and which stands for its limit.
"""

from collections import ChainMap
from collections.abc import Callable, Iterator, Sequence
from enum import Enum
from fractions import Fraction

from sympy import Expr, Mul, Pow, S

from derive.model.dependencies import active_definitions
from derive.model.left_factors import rate
from derive.model.model import Model
from derive.model.syntax.expression import Apply, Call, Expression, Name, Number
from derive.symbolic.functions import COMPARISONS, Caller, floor, if_zero, to_sympy, where
from derive.symbolic.program.steps import Program


class Boundary(Enum):
    SWITCH = "switches"  # the formula changes where the quantity is zero
    STAIRCASE = "staircases"  # it changes where the quantity is whole
    MARGIN = "margins"  # it has no value where the quantity is negative, and an edge where it is zero
    DIVISOR = "divisors"  # it divides by the quantity, but that cancels, as in x/x
    ORDER = "orders"  # of a Bessel function, by which it cannot be differentiated


_HARMLESS = S.Half  # as a quantity of any kind
_LOGIC = ("and", "or", "not", *COMPARISONS)

Reached = dict[tuple[Boundary, Expr], Expr]
"""Each quantity, with a number that is positive where `if`, `and` and `or` lead to it, and 0 elsewhere."""


def boundaries(
    model: Model, program: Program, names: dict[str, Expr], call: Caller, regular: Callable[[Expr], Expr]
) -> dict[Boundary, tuple[Expr, ...]]:
    """Return the quantities of the differential equations. `regular` removes singularities from each."""
    functions = {d.name: d for d in model.definitions if d.arguments}
    known: dict[str | tuple[str, tuple[Expr, ...]], Reached] = {}

    def merged(parts: Sequence[Reached]) -> Reached:
        total: Reached = {}
        for key, gate in (item for part in parts for item in part.items()):
            gates = {gate, total.get(key, gate)}
            total[key] = S.One if S.One in gates else program.define("reached", sum(gates))
        return total

    def formula(body: Expression, arguments: dict[str, Expr]) -> Reached:
        powers = to_sympy(body, ChainMap(arguments, names), call).atoms(Pow)
        staying = {(Boundary.DIVISOR, power.base) for power in powers if not power.exp.is_positive}
        return {key: gate for key, gate in visit(body, arguments).items() if key not in staying}

    def visit(node: Expression, arguments: dict[str, Expr]) -> Reached:
        def convert(part: Expression) -> Expr:
            return to_sympy(part, ChainMap(arguments, names), call)

        def only_if(test: Expression, holds: bool, branch: Expression) -> Reached:
            sides = Number(Fraction(holds)), Number(Fraction(not holds))
            if (taken := program.define("taken", regular(convert(Apply("if", (test, *sides)))))) == 0:
                return {}
            return {key: gate * taken for key, gate in visit(branch, arguments).items()}

        match node:
            case Name(name) if name not in arguments:
                return known.get(name, {})
            case Call(name, operands):
                key, function = (name, tuple(map(convert, operands))), functions[name]
                if key not in known:
                    known[key] = formula(function.body, dict(zip(function.arguments, key[1])))
                return merged([*(visit(operand, arguments) for operand in operands), known[key]])
            case Apply("if", (test, yes, no)):
                parts = [visit(test, arguments), only_if(test, True, yes), only_if(test, False, no)]
            case Apply("and" | "or" as operator, (left, right)):
                second = Apply("not", (right,))  # which tests it
                parts = [visit(left, arguments), only_if(left, operator == "and", second)]
            case Apply(_, operands):
                parts = [visit(operand, arguments) for operand in operands]
            case _:
                return {}
        return merged([*parts, *({key: S.One} for key in _own(node, convert))])

    for definition in active_definitions(model):
        if not definition.arguments:
            known[definition.name] = formula(definition.body, {})
    found = merged([formula(rate(model, state), {}) for state in model.states])
    return {
        wanted: tuple(
            where(-gate, _HARMLESS, regular(quantity))
            for (kind, quantity), gate in found.items()
            if kind is wanted
            and not (quantity.is_Rational and (kind is not Boundary.MARGIN or quantity >= 0))
        )
        for wanted in Boundary
    }


def _own(node: Apply, convert: Callable[[Expression], Expr]) -> Iterator[tuple[Boundary, Expr]]:
    """Yield the quantities of one operation, without those of its operands."""
    match node.operator, node.operands:
        case "abs" | "sign" | "heav", (x,):
            yield Boundary.SWITCH, convert(x)
        case operator, (a, b) if operator in ("min", "max", *COMPARISONS):
            yield Boundary.SWITCH, convert(a) - convert(b)
        case "if" | "and" | "or" | "not", (test, *_):
            if not (isinstance(test, Apply) and test.operator in _LOGIC):
                yield Boundary.SWITCH, convert(test)
        case "inv", (x,):
            yield from _divisors(convert(x))
        case "floor", (x,):
            yield Boundary.STAIRCASE, convert(x)
        case "mod", (a, b):
            yield Boundary.STAIRCASE, convert(a) / convert(b)
        case "log" | "log10" | "sqrt", (x,):
            yield Boundary.MARGIN, convert(x)
        case "asin" | "acos", (x,):
            yield from ((Boundary.MARGIN, 1 + sign * convert(x)) for sign in (1, -1))
        case "atan2", (y, x):  # it jumps where y = 0 and x <= 0
            height = where(convert(y), convert(y), -convert(y))
            yield Boundary.MARGIN, where(convert(x) - height, convert(x), height)
        case ("^", (x, order)) | ("besselj", (order, x)):
            if (exponent := convert(order)).is_negative and node.operator == "^":
                yield from _divisors(convert(x))
            if not exponent.is_Integer:
                yield from [(Boundary.ORDER, exponent)] * (node.operator == "besselj")
                yield Boundary.MARGIN, if_zero(exponent - floor(exponent), _HARMLESS, convert(x))


def _divisors(product: Expr) -> Iterator[tuple[Boundary, Expr]]:
    for base, exponent in (factor.as_base_exp() for factor in Mul.make_args(product)):
        if not (base.is_number or exponent.is_negative):
            yield Boundary.DIVISOR, base
