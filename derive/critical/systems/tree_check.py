"""The last check of a proof: the model's syntax tree itself, evaluated in balls.

It shares nothing with the proof that it checks: no sympy, no generated code, none of its functions.
"""

import operator
from collections.abc import Mapping
from contextlib import suppress
from enum import Enum
from fractions import Fraction
from math import prod
from typing import NamedTuple

from flint import arb, ctx

from derive.arithmetic.precision import precision
from derive.model.model import Model
from derive.model.syntax.constants import compute, is_exact
from derive.model.syntax.expression import Apply, Call, Expression, Name, Number

_COMPARISONS = {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "!=": "ne"}


class Verdict(Enum):
    SMOOTH = ""
    LIMIT = "a formula divides by zero here, and stands for its limit"
    SWITCH = "it lies on a switch of the equations, or too near one to tell, so they need not be smooth"
    EDGE = "it lies on the edge of the equations' domain, where they need not be smooth"
    NO_VALUE = "the equations as written could not be given a value here"
    NOT_ZERO = "the equations as written do not vanish here"

    @property
    def is_smooth(self) -> bool:
        return self in (Verdict.SMOOTH, Verdict.LIMIT)


class _Refusal(Exception):
    """Its argument is the verdict."""


class _Value(NamedTuple):
    ball: arb  # nan after a division by a ball that holds zero
    moves: bool = False  # it changes with a state or a varied parameter
    exact: Fraction | None = None


def _constant(value: Fraction | int) -> _Value:
    return _Value(arb(value.numerator) / value.denominator, False, Fraction(value))


def check(model: Model, point: Mapping[str, arb]) -> Verdict:
    """Whether balls for the states and varied parameters are inside the domain, off every switch, and at rest."""
    try:
        rates = _rates(model, point)
        if all(rate.is_finite() for rate in rates):
            return Verdict.SMOOTH if all(rate.contains(0) for rate in rates) else Verdict.NOT_ZERO
    except _Refusal as refusal:
        return refusal.args[0]
    except ZeroDivisionError:
        pass
    held = {p.name: _constant(p.value).ball for p in model.parameters}
    is_limit = _falls_to_zero(model, point) or _falls_to_zero(model, held | dict(point))
    return Verdict.LIMIT if is_limit else Verdict.NO_VALUE


def is_clear(model: Model, box: Mapping[str, arb]) -> bool:
    """Whether the balls meet no switch and no edge of the domain, and lie inside it but for divisions."""
    with suppress(_Refusal, ZeroDivisionError):
        return bool(_rates(model, box))
    return False


def _falls_to_zero(model: Model, point: Mapping[str, arb]) -> bool:
    """Whether the rates are smooth on both sides of the point, and shrink with the distance from it."""

    def beside(step: float) -> list[arb]:
        slant = enumerate(point.items(), 2)
        return _rates(
            model, {name: x.mid() + step * arb(k).log() * (1 + abs(x.mid())) for k, (name, x) in slant}
        )

    with precision(ctx.prec + 1000), suppress(_Refusal, ZeroDivisionError):
        pairs = (pair for sign in (1, -1) for pair in zip(beside(sign * 2.0**-70), beside(sign * 2.0**-50)))
        return all(
            near.is_finite() and (near.contains(0) or abs(near) < abs(far) / 2**10) for near, far in pairs
        )
    return False


def _rates(model: Model, point: Mapping[str, arb]) -> list[arb]:
    functions = {d.name: d for d in model.definitions if d.arguments}
    known: dict[str, _Value | Exception] = {p.name: _constant(p.value) for p in model.parameters}
    known |= {name: _Value(ball, True) for name, ball in point.items()}

    def value(node: Expression, arguments: Mapping[str, _Value]) -> _Value:
        match node:
            case Number(number):
                return _constant(number)
            case Name(name):
                if isinstance(found := arguments.get(name) or known[name], Exception):
                    raise found
                return found
            case Call(name, operands):
                given = [value(operand, arguments) for operand in operands]
                return value(functions[name].body, dict(zip(functions[name].arguments, given)))
            case Apply("if", (test, yes, no)):
                return value(yes if _sign(value(test, arguments)) else no, arguments)
            case Apply("and" | "or" as name, (left, right)):
                true = bool(_sign(value(left, arguments)))
                return _constant(true if true == (name == "or") else abs(_sign(value(right, arguments))))
        return _apply(node.operator, [value(operand, arguments) for operand in node.operands])

    for intermediate in (d for d in model.definitions if not d.arguments):
        try:
            known[intermediate.name] = value(intermediate.body, {})
        except (_Refusal, ZeroDivisionError) as failure:  # which counts only where it is used
            known[intermediate.name] = failure
    return [
        value(s.right_side, {}).ball / (value(s.factor, {}).ball if s.factor else 1) for s in model.states
    ]


def _sign(x: _Value, at_zero: Verdict = Verdict.SWITCH) -> int:
    if not x.ball.is_finite():
        raise ZeroDivisionError
    if x.ball.contains(0) and (x.moves or not x.ball.is_zero()):
        raise _Refusal(at_zero)
    return (x.ball > 0) - (x.ball < 0)


def _inside(margin: _Value) -> None:
    if _sign(margin, Verdict.EDGE) < 0:
        raise _Refusal(Verdict.NO_VALUE)


def _apply(name: str, operands: list[_Value]) -> _Value:
    """Apply an operator: exactly to rationals, else to balls. What is constant between switches does not move."""
    moves, balls = any(x.moves for x in operands), [x.ball for x in operands]
    rationals = [x.exact for x in operands if x.exact is not None]
    with suppress(ArithmeticError):
        if len(rationals) == len(operands) and is_exact(name, rationals):
            return _constant(compute(name, rationals))
    match name, balls:
        case "sign" | "heav" | "not", _:
            return _constant(compute(name, [Fraction(_sign(operands[0]))]))
        case _, [a, b] if name in _COMPARISONS:
            return _constant(getattr(operator, _COMPARISONS[name])(_sign(_Value(a - b, moves)), 0))
        case "floor", [x]:
            _sign(_Value(x - (x.mid() + 0.5).mid().floor() if x.is_finite() else x, moves))
            if not x.floor().is_exact():
                raise _Refusal(Verdict.SWITCH)
            return _constant(int(x.floor().fmpz()))
        case "min" | "max", [a, b]:
            return operands[(_sign(_Value(a - b, moves)) > 0) == (name == "min")]
        case "mod", [a, b]:
            result = a - b * _apply("floor", [_Value(a / b, moves)]).ball
        case "abs", [x]:
            result = x * _sign(operands[0])
        case "+", _:
            result = sum(balls, arb(0))
        case "*", _:
            result = prod(balls, start=arb(1))
            moves &= 0 not in rationals
        case "inv", [x]:
            result = arb.nan() if x.contains(0) else 1 / x
        case "^", [x, order] if order.is_integer() and not operands[1].moves:
            if not x.contains(0):
                result = x**order
            else:  # which Arb's own power refuses
                result = arb(0, x.abs_upper() ** order) if order > 0 else arb.nan() if order else arb(1)
        case "^", [x, order]:
            _inside(operands[0])
            result = x**order
        case "besselj", [order, x]:
            if operands[0].moves or not order.is_integer():
                _inside(operands[1])
            result = x.bessel_j(order)
        case "atan2", [y, x]:
            _inside(_Value(x.max(abs(y)), moves))
            result = arb.atan2(y, x)
        case "lgamma", [x]:
            result = -abs(x.rgamma()).log()
        case "pi", _:
            result = arb.pi()
        case _, [x]:
            if name in ("log", "log10", "sqrt", "asin", "acos"):
                _inside(_Value(1 - abs(x) if name in ("asin", "acos") else x, moves))
            result = x.log_base(10) if name == "log10" else getattr(x, name)()
    return _Value(result if result.is_finite() else arb.nan(), moves)
