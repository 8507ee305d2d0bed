"""Making a model from sympy expressions."""

import re
from collections.abc import Callable, Mapping
from functools import reduce

import sympy
from sympy.core.function import AppliedUndef

from derive.errors import InputError, quoted
from derive.model import limits
from derive.model.formats.toml.reader import read_tables
from derive.model.parts import ModelData
from derive.model.syntax.expression import FUNCTIONS, PI, Apply, Expression, Name, Number, combine
from derive.model.syntax.pasted import typed_text
from derive.model.syntax.printing import FormulaPrinter
from derive.model.syntax.tokens import NAME
from derive.model.values import exact

_OPERATORS = {
    **{getattr(sympy, name): name for name in FUNCTIONS if isinstance(getattr(sympy, name, None), type)},
    sympy.loggamma: "lgamma", sympy.Abs: "abs", sympy.Mod: "mod", sympy.Not: "not",
    sympy.Lt: "<", sympy.Le: "<=", sympy.Gt: ">", sympy.Ge: ">=", sympy.Eq: "==", sympy.Ne: "!=",
}  # fmt: skip
_CHAINED = {sympy.Min: "min", sympy.Max: "max", sympy.And: "and", sympy.Or: "or"}
_RECIPROCALS = {
    sympy.sec: sympy.cos, sympy.csc: sympy.sin, sympy.cot: sympy.tan,
    sympy.sech: sympy.cosh, sympy.csch: sympy.sinh, sympy.coth: sympy.tanh,
}  # fmt: skip
_BySymbol = Mapping[sympy.Basic | str, object]
_DOUBLE_BITS = 53


def read_sympy(rates: _BySymbol, parameters: _BySymbol, states: _BySymbol, **other: object) -> ModelData:
    """Return the model with these time derivatives. A state is a Symbol, x(t) or a name."""
    if not isinstance(rates, Mapping):
        raise InputError("Give the equations as a dict from each state to its time derivative: {x: -a*x}.")
    # Going through text gives the same checks and messages as any other model.
    text = FormulaPrinter().text
    lines = [f"{_name(state)}' = {text(_tree(rate))}" for state, rate in rates.items()]

    def plain(value: object) -> object:
        if isinstance(value, Mapping):
            return {key: plain(inner) for key, inner in value.items()}
        if isinstance(value, list | tuple):
            return [plain(inner) for inner in value]
        return text(_tree(value)) if isinstance(value, sympy.Basic) else value

    for key, table in (("parameters", parameters), ("states", states)):
        other[key] = {_name(symbol): value for symbol, value in table.items()}
    return read_tables({"equations": "\n".join(lines), **{key: plain(value) for key, value in other.items()}})


def _name(symbol: object) -> str:
    if isinstance(symbol, AppliedUndef) and [str(argument) for argument in symbol.args] == ["t"]:
        symbol = symbol.func.__name__
    name = re.sub(r"[\\{}]", "", typed_text(symbol.name if isinstance(symbol, sympy.Symbol) else str(symbol)))
    if not re.fullmatch(NAME, name):
        raise InputError(f"{quoted(symbol)} cannot be a name. Use a letter, then letters, digits or _.")
    return name


def _tree(value: object, depth: int = 0) -> Expression:
    if not isinstance(value, sympy.Basic):
        if isinstance(value, str):
            raise InputError(f"{quoted(value)} is text, not a sympy expression. Use Model.from_equations.")
        return Number(exact(value))
    if depth > limits.DEPTH:
        raise InputError(f"An expression passes the limit of {limits.DEPTH} operations inside one another.")
    if value.is_Rational:
        return Number(exact(value))
    if value.is_Float:
        return Number(exact(float(value) if value._prec <= _DOUBLE_BITS else str(value)))
    if value.is_Symbol or isinstance(value, AppliedUndef):
        return Name(_name(value))
    if value in (sympy.true, sympy.false):
        return Number(exact(int(bool(value))))
    if value in (sympy.pi, sympy.E):
        return PI if value == sympy.pi else Apply("exp", (Number(exact(1)),))
    return _operation(value, lambda operand: _tree(operand, depth + 1))


def _operation(value: sympy.Basic, tree: Callable[[sympy.Basic], Expression]) -> Expression:
    kind = type(value)
    if value.is_Add:
        return combine("+", [tree(term) for term in value.as_ordered_terms()])
    if value.is_Mul and value.as_coeff_Mul()[0].is_negative:
        number, rest = value.as_coeff_Mul()
        size = rest if number == -1 else sympy.Mul(-number, *sympy.Mul.make_args(rest), evaluate=False)
        return Apply("neg", (tree(size),))
    if value.is_Mul:
        factors = [tree(factor) for factor in value.args]
        return combine("*", sorted(factors, key=lambda x: isinstance(x, Apply) and x.operator == "inv"))
    if value.is_Pow:
        if value.exp.is_Rational and value.exp < 0:
            divisor = value.base if value.exp == -1 else sympy.Pow(value.base, -value.exp, evaluate=False)
            return Apply("inv", (tree(divisor),))
        if value.exp is sympy.S.Half:
            return Apply("sqrt", (tree(value.base),))
        return Apply("^", (tree(value.base), tree(value.exp)))
    if kind is sympy.Piecewise:
        *cases, (last, always) = value.args
        if always != sympy.true:
            raise InputError(f"{quoted(value)} has no value in some cases. End it with (value, True).")
        return reduce(
            lambda rest, case: Apply("if", (tree(case[1]), tree(case[0]), rest)), cases[::-1], tree(last)
        )
    if kind is sympy.Heaviside:  # its value at 0 itself becomes 1
        return Apply("heav", (tree(value.args[0]),))
    if kind in _RECIPROCALS:
        return Apply("inv", (tree(_RECIPROCALS[kind](*value.args, evaluate=False)),))
    if kind in _CHAINED:
        return reduce(lambda left, right: Apply(_CHAINED[kind], (left, right)), map(tree, value.args))
    if kind in _OPERATORS:
        return Apply(_OPERATORS[kind], tuple(map(tree, value.args)))
    if value is sympy.I:
        raise InputError("The imaginary unit sympy.I cannot be used. For a current, make Symbol('I').")
    raise InputError(
        f"{quoted(value)} cannot be used in a model. Use real numbers, symbols, "
        f"Piecewise and: {', '.join(FUNCTIONS)}."
    )
