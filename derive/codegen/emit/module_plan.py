"""The public module of a model: plain numpy code, for people to read and to import."""

from __future__ import annotations

import json
import keyword
import re
import textwrap
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sympy import Expr, Symbol

from derive.codegen.emit.printer import Printer
from derive.codegen.emit.readable_steps import cosh_from, logistic_from, readable_steps, sinh_from
from derive.codegen.render import render
from derive.files import MARK
from derive.model.model import Parameter
from derive.model.values import decimal_text
from derive.symbolic.formulas.derivation import Derivation
from derive.symbolic.program.field import VectorField
from derive.symbolic.program.steps import Program

_LINE = 110  # characters
_EXPANDED_UP_TO = 12  # states; beyond, the characteristic polynomial is built from the eigenvalues
_RESERVED = ("np", "y", "p", "t", "out")
_HELPERS = (
    "exprel sinc logistic logistic_from cosh_from sinh_from where erf erfc loggamma polygamma besselj".split()
)


@dataclass(frozen=True)
class Body:
    """A function's statements, and what it computes."""

    statements: list[str]
    results: list[str]


class _NumpyPrinter(Printer):
    def __init__(self, fixed: Mapping[Symbol, str]) -> None:
        super().__init__(_RESERVED)
        self._identifiers.update(fixed)
        self._fixed = list(fixed)
        self.helpers: set[str] = set()

    def number(self, value: Expr) -> str:
        if value.is_Integer and value < 2**53:
            return str(value)
        text = super().number(value)
        return "np.pi" if text == "pi" else text

    def integer_power(self, base: Expr, exponent: int) -> str:
        if base.is_Symbol and base not in self._fixed and exponent in (3, 4):
            return f"({' * '.join([self.identifier(base)] * exponent)})"  # far quicker than numpy's power
        return super().integer_power(base, exponent)

    def compound(self, expression: Expr) -> str:
        if isinstance(expression, cosh_from | sinh_from | logistic_from):
            return self.call(type(expression).__name__, list(map(self.expression, expression.args)))
        return super().compound(expression)

    def _product(self, expression: Expr) -> str:
        """Put parameters and numbers first, so that they are combined before they meet an array."""
        scalars, arrays = expression.as_independent(*expression.free_symbols - set(self._fixed), as_Add=False)
        if scalars.is_number or arrays == 1:
            return super()._product(expression)
        first, rest = super()._product(scalars), super()._product(arrays)
        return first + (rest[1:] if rest.startswith("1 / ") else f" * {rest}")

    def call(self, name: str, operands: Sequence[str]) -> str:
        if name in _HELPERS:
            self.helpers.add(name)
            return super().call(f"_{name}", operands)
        # np.power refuses whole numbers with negative exponents.
        spelling = "float_power" if name == "power" else re.sub("^a(?=sin|cos|tan)", "arc", name)
        return super().call(f"np.{spelling}", operands)

    def body(
        self, program: Program, outputs: Sequence[Expr], unpacked: Mapping[str, Sequence[Symbol]]
    ) -> Body:
        """Print what `outputs` need, after unpacking those arguments that they use."""
        steps, results = readable_steps(program, outputs, self._fixed)
        used = set().union(*(formula.free_symbols for formula in [*steps.values(), *results]))
        statements = []
        for argument, symbols in unpacked.items():
            if not used.isdisjoint(symbols):
                targets = [self.identifier(symbol) if symbol in used else "_" for symbol in symbols]
                names = textwrap.fill(", ".join(targets), _LINE - 20, subsequent_indent=" " * 5)
                left = f"({names},)" if len(symbols) == 1 or "\n" in names else names
                statements.append(f"{left} = {argument}")
        statements += [
            _assignment(self.identifier(step), self.expression(formula)) for step, formula in steps.items()
        ]
        return Body(statements, list(map(self.expression, results)))

    def filling(self, program: Program, entries: Mapping[str, Expr], states: Sequence[Symbol]) -> list[str]:
        """Print statements that write each entry into `out`, at the index that is its key."""
        body = self.body(program, list(entries.values()), {"y": states})
        assignments = [_assignment(f"out[{index}]", value) for index, value in zip(entries, body.results)]
        return body.statements + assignments or ["pass"]


def _wrapped(code: str, indent: int) -> str:
    """Break an expression between its terms if that will do, else anywhere. It must stand inside brackets."""
    width = _LINE - indent - 2
    for kept_together in (r"(?<!,) (?![-+] )", r"(?<= [-+*/]) "):
        glued = re.sub(kept_together, "\0", code)
        lines = textwrap.wrap(glued, width, break_long_words=False, break_on_hyphens=False)
        if max(map(len, lines)) <= width:
            break
    return ("\n" + " " * indent).join(lines).replace("\0", " ")


def _assignment(name: str, value: str) -> str:
    line = f"{name} = {value}"
    return line if len(line) + 4 <= _LINE else f"{name} = (\n        {_wrapped(value, 8)}\n    )"


def _plain(text: str) -> str:
    """Return users' text as one line that is safe in a comment and in a docstring."""
    printable = "".join(character if character.isprintable() else " " for character in text)
    return " ".join(printable.replace("\\", "/").replace('"', "'").split())


def _field_names(symbols: Sequence[Symbol]) -> dict[Symbol, str]:
    """Name the fields of Parameters: as in the model wherever Python allows it."""
    kept = {
        symbol: name
        for symbol in symbols
        if (name := unicodedata.normalize("NFKC", symbol.name)) == symbol.name
        and name.isidentifier()
        and not (keyword.iskeyword(name) or name.startswith("_"))
    }
    printer = Printer(kept.values())
    return {symbol: kept.get(symbol) or printer.identifier(symbol) for symbol in symbols}


def _parameter_line(parameter: Parameter, name: str) -> str:
    remarks = [parameter.name] * (name != parameter.name) + [parameter.description, parameter.unit]
    exact = decimal_text(parameter.value)
    value = exact.replace("/", " / ") if "/" in exact and len(exact) < 16 else float(parameter.value)
    line = f"{name}: float = {value}"
    comment = _plain(", ".join(filter(None, remarks)))
    room = _LINE - len(line) - 8
    return (
        f"{line}  # {textwrap.shorten(comment, room, placeholder=' ...')}" if comment and room > 10 else line
    )


def module_source(d: Derivation) -> str:
    """Return the source of the module. The same model always gives the same bytes."""
    model, field = d.model, VectorField(d.model)
    fields = _field_names(field.parameters)
    printer = _NumpyPrinter({field.time: "t", **{symbol: f"p.{name}" for symbol, name in fields.items()}})
    program, states = field.program, field.states
    rates = {str(row): rate for row, rate in enumerate(field.rates)}
    entries = {f"{row}, {column}": entry for (row, column), entry in field.jacobian.items()}
    title = ": ".join(filter(None, [model.name, model.title]))
    context = {
        "mark": MARK,
        "paragraphs": [textwrap.fill(_plain(text), _LINE - 4) for text in (title, *model.notes)],
        "left_out": textwrap.fill(_plain(d.no_hopf), _LINE - 4),
        "size": len(states),
        "states": _names(states),
        "parameters": [_parameter_line(*pair) for pair in zip(model.parameters, fields.values())],
        "rhs": printer.filling(program, rates, states),
        "jacobian": printer.filling(program, entries, states),
        "equilibria": None if d.no_equilibria else _equilibria(d, field, printer),
        "autonomous": d.system.autonomous,
        "coefficients": _coefficients(d) if d.system.autonomous and len(states) <= _EXPANDED_UP_TO else None,
        "hopf": None if d.no_hopf else _hopf(d, field, printer, fields),
    }
    return render("module.py.j2", helpers=printer.helpers, wrapped=_wrapped, **context)


def _names(symbols: Sequence[Symbol]) -> str:
    names = ", ".join(json.dumps(symbol.name, ensure_ascii=False) for symbol in symbols)
    if len(names) > _LINE - 12:
        return f"(\n    {_wrapped(names, 4)},\n)"
    return f"({names},)" if len(symbols) == 1 else f"({names})"


def _equilibria(d: Derivation, field: VectorField, printer: _NumpyPrinter) -> dict[str, Any]:
    reduction = d.system.reduction
    program, kept = reduction.program, [field.states[index] for index in reduction.kept]
    residuals = [field.right_sides[index] for index in reduction.remaining]
    if len(kept) == 1:
        for _ in range(2):
            residuals.append(program.derivative(residuals[-1], kept[0]))
        functions = [printer.filling(program, {"...": residual}, kept) for residual in residuals]
    else:
        functions = [
            printer.filling(program, {str(i): residual for i, residual in enumerate(residuals)}, kept)
        ]
    return {
        "kept": _names(kept),
        "count": len(kept),
        "steady": printer.filling(program, {str(i): state for i, state in enumerate(field.states)}, kept),
        "functions": functions,
    }


def _coefficients(d: Derivation) -> list[str]:
    """Print the derivation's own formulas for the characteristic polynomial."""
    size, names = len(d.model.states), d.model.state_names
    targets = {key: key for key in d if re.fullmatch(r"A\d+", key)} | {
        f"p{k}": f"out[{k}]" for k in range(size + 1)
    }
    entries = {f"J[{names[i]},{names[j]}]": f"J[{i}, {j}]" for i, j in d.jacobian.todok()}
    printer = _NumpyPrinter({d.symbol(key): name for key, name in (targets | entries).items()})
    return [_assignment(name, printer.expression(d[key])) for key, name in targets.items()]


def _hopf(
    d: Derivation, field: VectorField, printer: _NumpyPrinter, fields: Mapping[Symbol, str]
) -> dict[str, Any]:
    program, states = field.program, field.states
    directions = {letter: [program.fresh(f"{letter}_{state.name}") for state in states] for letter in "abc"}
    forms = [list(field.rates)]
    for letter, direction in directions.items():
        slopes = dict(zip(states, direction))
        forms.append([program.directional_derivative(value, slopes, letter) for value in forms[-1]])
    arguments = {"y": states, **{f"_{letter}": direction for letter, direction in directions.items()}}

    # For each parameter and each rate that it enters: the derivatives of the rate, and of its row of J a.
    inputs = [program.inputs(rate) for rate in field.rates]
    places = [
        (symbol, row) for symbol in field.parameters for row, used in enumerate(inputs) if symbol in used
    ]
    derivatives = [program.derivative(form[row], symbol) for symbol, row in places for form in forms[:2]]
    by_parameter = printer.body(program, derivatives, arguments)
    rows: dict[str, list[str]] = {name: [] for name in fields.values()}
    for (symbol, row), rate, jacobian in zip(places, by_parameter.results[::2], by_parameter.results[1::2]):
        rows[fields[symbol]].append(f"({row}, {rate}, {jacobian})")
    return {
        "second": printer.body(program, forms[2], arguments),
        "third": printer.body(program, forms[3], arguments),
        "slope_statements": by_parameter.statements,
        "slopes": rows,
        "parameter": json.dumps(fields[d.symbols[d.parameter]], ensure_ascii=False)
        if d.parameter
        else "None",
    }
