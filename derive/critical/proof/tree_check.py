"""The last check of a proof: the model's syntax tree itself, evaluated in balls.

It shares nothing with the proof that it checks: no sympy, no generated code, none of its functions.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping
from contextlib import suppress
from enum import Enum
from math import prod
from typing import NamedTuple

from flint import arb, ctx

from derive.arithmetic.precision import precision
from derive.model.model import Model
from derive.model.syntax.expression import Apply, Call, Expression, Name, Number


class Verdict(Enum):
    SMOOTH = ""
    LIMIT = "a formula is 0/0 here, and stands for its limit"
    SWITCH = "it lies on a switch of the equations, where they need not be smooth"
    EDGE = "it lies on the edge of the equations' domain, where they need not be smooth"
    NO_VALUE = "the equations as written could not be given a value here"
    NOT_ZERO = "the equations as written do not vanish here"

    @property
    def is_smooth(self) -> bool:
        return self in (Verdict.SMOOTH, Verdict.LIMIT)


class _Refusal(Exception):
    """Its argument is the verdict."""


class _Value(NamedTuple):
    ball: arb
    moves: bool  # it uses a state or a varied parameter


def check(model: Model, point: Mapping[str, arb]) -> Verdict:
    """Whether balls for the states and varied parameters are inside the domain, off every switch, and at rest."""
    try:
        return Verdict.SMOOTH if all(rate.contains(0) for rate in _rates(model, point)) else Verdict.NOT_ZERO
    except _Refusal as refusal:
        return refusal.args[0]
    except ZeroDivisionError:
        return Verdict.LIMIT if _falls_to_zero(model, point) else Verdict.NO_VALUE


def _falls_to_zero(model: Model, point: Mapping[str, arb]) -> bool:
    """Whether the rates are smooth on both sides of the point, and shrink with the distance from it."""

    def beside(step: float) -> list[arb]:
        slant = enumerate(point.items(), 2)
        return _rates(
            model, {name: x.mid() + step * arb(k).log() * (1 + abs(x.mid())) for k, (name, x) in slant}
        )

    with precision(ctx.prec + 1000), suppress(_Refusal, ZeroDivisionError):
        pairs = (pair for sign in (1, -1) for pair in zip(beside(sign * 2.0**-70), beside(sign * 2.0**-50)))
        return all(near.contains(0) or abs(near) < abs(far) / 2**10 for near, far in pairs)
    return False


def _rates(model: Model, point: Mapping[str, arb]) -> list[arb]:
    functions = {d.name: d for d in model.definitions if d.arguments}
    known: dict[str, _Value | Exception] = {name: _Value(ball, True) for name, ball in point.items()}

    def value(node: Expression, arguments: Mapping[str, _Value]) -> _Value:
        match node:
            case Number(number):
                return _Value(arb(number.numerator) / number.denominator, False)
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
                return _Value(
                    arb(true if true == (name == "or") else abs(_sign(value(right, arguments)))), False
                )
        result = _apply(node.operator, [value(operand, arguments) for operand in node.operands])
        if not result.ball.is_finite():
            raise _Refusal(Verdict.NO_VALUE)
        return result

    for parameter in model.parameters:
        known.setdefault(parameter.name, value(Number(parameter.value), {}))
    for intermediate in (d for d in model.definitions if not d.arguments):
        try:
            known[intermediate.name] = value(intermediate.body, {})
        except (_Refusal, ZeroDivisionError) as failure:  # which counts only where it is used
            known[intermediate.name] = failure
    return [
        value(
            s.right_side if s.factor is None else Apply("*", (s.right_side, Apply("inv", (s.factor,)))), {}
        ).ball
        for s in model.states
    ]


def _sign(x: _Value, at_zero: Verdict = Verdict.SWITCH) -> int:
    if x.ball.contains(0) and (x.moves or not x.ball.is_zero()):
        raise _Refusal(at_zero)
    return (x.ball > 0) - (x.ball < 0)


_COMPARISONS: dict[str, Callable[[int, int], bool]] = {
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "==": operator.eq, "!=": operator.ne,
}  # fmt: skip


def _apply(name: str, operands: list[_Value]) -> _Value:
    """Apply an operator. What is constant on each side of a switch does not move."""
    moves, balls = any(x.moves for x in operands), [x.ball for x in operands]

    def inside(margin: arb) -> None:
        if _sign(_Value(margin, moves), Verdict.EDGE) < 0:
            raise _Refusal(Verdict.NO_VALUE)

    match name, balls:
        case "sign" | "heav" | "not", _:
            sign = _sign(operands[0])
            return _Value(arb({"sign": sign, "heav": sign >= 0, "not": sign == 0}[name]), False)
        case _, [a, b] if name in _COMPARISONS:
            return _Value(arb(_COMPARISONS[name](_sign(_Value(a - b, moves)), 0)), False)
        case "floor", [x]:
            _sign(_Value(x - (x.mid() + 0.5).mid().floor(), moves))
            if not x.floor().is_exact():
                raise _Refusal(Verdict.SWITCH)
            return _Value(x.floor(), False)
        case "min" | "max", [a, b]:
            return operands[(_sign(_Value(a - b, moves)) > 0) == (name == "min")]
        case "mod", [a, b]:
            result = a - b * _apply("floor", [_Value(a * _inverse(b), moves)]).ball
        case "abs", [x]:
            result = x * _sign(operands[0])
        case "+" | "*", _:
            result = sum(balls, arb(0)) if name == "+" else prod(balls, start=arb(1))
        case "inv", [x]:
            result = _inverse(x)
        case ("^", [x, order]) | ("besselj", [order, x]):
            base, exponent = operands if name == "^" else operands[::-1]
            whole = not exponent.moves and order.is_integer()
            if not whole and _sign(_Value(x, base.moves), Verdict.EDGE) < 0:
                raise _Refusal(Verdict.NO_VALUE)
            if name == "besselj":
                result = x.bessel_j(order)
            elif whole and x.contains(0) and order:  # which Arb's own power refuses
                result = arb(0, x.abs_upper() ** order) if order > 0 else _inverse(x)
            else:
                result = x**order if order else arb(1)
        case "atan2", [y, x]:
            inside(x.max(abs(y)))
            result = arb.atan2(y, x)
        case "pi", _:
            result = arb.pi()
        case _, [x]:
            if name in ("log", "log10", "sqrt", "asin", "acos"):
                inside(1 - abs(x) if name in ("asin", "acos") else x)
            result = x.log_base(10) if name == "log10" else getattr(x, name)()
    return _Value(result, moves)


def _inverse(x: arb) -> arb:
    if x.contains(0):
        raise ZeroDivisionError
    return 1 / x
