"""The exported module in Python: plain numpy code."""

import json
import keyword
import re
import textwrap
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from sympy import Expr, Symbol

from derive.codegen.emit.listing import cosh_from, logistic_from, sinh_from
from derive.codegen.emit.module_plan import ModulePlan, Place, Routine
from derive.codegen.emit.python_printer import PythonPrinter
from derive.codegen.emit.solution_plan import BranchPlan, Condition, SolvedRoutine
from derive.kinds import KINDS
from derive.model.parts import Parameter
from derive.model.syntax.printing import decimal_text

_LINE = 110  # characters
_RESERVED = ("np", "y", "p", "t", "out")
_HELPERS = (
    "exprel sinc logistic logistic_from cosh_from sinh_from where erf erfc loggamma polygamma besselj".split()
)
_RECORDS = {"equilibrium": "Equilibrium", "hopf": "HopfPoint"}  # any other kind is a CriticalPoint


def print_module(plan: ModulePlan) -> dict[str, object]:
    model, field = plan.model, plan.field
    fields = _field_names(field.parameters)
    printer = _NumpyPrinter({field.time: "t", **{symbol: f"p.{name}" for symbol, name in fields.items()}})
    code = {name: printer.routine(routine) for name, routine in plan.routines.items()}
    slopes: dict[str, list[str]] = {name: [] for name in fields.values()}
    _, values = code.get("parameter_derivatives", ([], {}))
    for index, row, _order in list(values)[::2]:
        parameter = field.parameters[index]
        pair = ["np.nan" if parameter in field.orders else values[index, row, order] for order in (0, 1)]
        slopes[fields[parameter]].append(f"({row}, {', '.join(pair)})")
    solved = {
        name: _solved_function(routine, fields, printer.helpers) for name, routine in plan.solved.items()
    }
    title = ": ".join(filter(None, [model.name, model.title]))
    return {
        "paragraphs": [textwrap.fill(_plain(text), _LINE - 4) for text in (title, *model.notes)],
        "left_out": textwrap.fill(_plain(plan.left_out), _LINE - 4),
        "size": len(field.states),
        "states": _names(field.states),
        "kept": _names(plan.kept),
        "parameters": list(map(_parameter_line, model.parameters, fields.values())),
        "varied": json.dumps(fields[plan.varied], ensure_ascii=False) if plan.varied else "None",
        "code": code,
        "solved": solved,
        "slopes": slopes,
        "coefficients": _coefficients(plan),
        "helpers": printer.helpers,
        "wrapped": _wrapped,
        "assigned": _assigned,
    }


class _NumpyPrinter(PythonPrinter):
    def __init__(self, fixed: Mapping[Symbol, str], reserved: Sequence[str] = ()) -> None:
        super().__init__([*_RESERVED, *reserved])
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
            return self.multiplied_out(base, exponent)  # far quicker than numpy's power
        return super().integer_power(base, exponent)

    def compound(self, expression: Expr) -> str:
        if isinstance(expression, cosh_from | sinh_from | logistic_from):
            return self.call(type(expression).__name__, list(map(self.expression, expression.args)))
        return super().compound(expression)

    def product(self, expression: Expr) -> str:
        """Put parameters and numbers first, so that they are combined before they meet an array."""
        scalars, arrays = expression.as_independent(*expression.free_symbols - set(self._fixed), as_Add=False)
        if scalars.is_number or arrays == 1:
            return super().product(expression)
        first, rest = super().product(scalars), super().product(arrays)
        return first + (rest[1:] if rest.startswith("1 / ") else f" * {rest}")

    def call(self, name: str, operands: Sequence[str]) -> str:
        if name in _HELPERS:
            self.helpers.add(name)
            return super().call(f"_{name}", operands)
        # np.power refuses whole numbers with negative exponents.
        spelling = "float_power" if name == "power" else re.sub("^a(?=sin|cos|tan)", "arc", name)
        return super().call(f"np.{spelling}", operands)

    def routine(self, routine: Routine) -> tuple[list[str], dict[Place, str]]:
        """Return the statements, which first unpack the vectors that they use, and the results."""
        listing, used, statements = routine.listing, routine.listing.used, []
        for vector, symbols in routine.vectors.items():
            if not used.isdisjoint(symbols):
                targets = [self.identifier(symbol) if symbol in used else "_" for symbol in symbols]
                names = textwrap.fill(", ".join(targets), _LINE - 20, subsequent_indent=" " * 5)
                left = f"({names},)" if len(symbols) == 1 or "\n" in names else names
                statements.append(f"{left} = {vector if vector in _RESERVED else '_' + vector}")
        for step, formula in listing.steps.items():
            statements.append(_assigned(self.identifier(step), self.expression(formula)))
        return statements, dict(zip(routine.places, map(self.expression, listing.results)))


class _SolvedFunction(NamedTuple):
    kind: str
    running: bool
    summary: str
    statements: list[str]
    branches: list[list[str]]  # the arguments of each call of _branch


def _solved_function(
    routine: SolvedRoutine, fields: Mapping[Symbol, str], helpers: set[str]
) -> _SolvedFunction:
    record = _RECORDS.get(routine.kind, "CriticalPoint")
    printer = _NumpyPrinter({symbol: f"p.{name}" for symbol, name in fields.items()}, [record, "assumed"])
    running = " = ".join(map(printer.identifier, routine.running))
    statements = [f"{running} = np.asarray(u, dtype=float)"] * bool(running)
    for step, formula in routine.listing.steps.items():
        statements.append(_assigned(printer.identifier(step), printer.expression(formula)))
    results = routine.listing.results
    texts = list(map(printer.expression, results))

    def test(condition: Condition) -> str:
        value = results[condition.result]
        if condition.relation == "!=":
            return f"np.abs({texts[condition.result]}) > 0"  # which nan is not
        return f"{printer.expression(-value)} < 0" if (-value).is_Symbol else f"{texts[condition.result]} > 0"

    def arguments(branch: BranchPlan) -> list[str]:
        solved = ", ".join(f'"{fields[x]}": {texts[place]}' for x, place in branch.parameters.items())
        where = ["*assumed"] * (branch.needs_assumptions and bool(routine.assumed)) + [
            *map(test, branch.where)
        ]
        found = [f"{record}, p", f"y=[{', '.join(texts[place] for place in branch.states)}]"]
        found += [f"solved={{{solved}}}"] * bool(solved) + [f"where=[{', '.join(where)}]"] * bool(where)
        found += [
            f"{name}=({texts[i]})" if len(name + texts[i]) > _LINE - 16 else f"{name}={texts[i]}"
            for name, i in branch.coefficients.items()
        ]
        for name, conditions in branch.verdicts.items():
            operands = ["assumed" if routine.assumed else "[]"]
            for word, relation in (("positive", ">"), ("nonzero", "!=")):
                if values := [texts[one.result] for one in conditions if one.relation == relation]:
                    operands.append(f"{word}=[{', '.join(values)}]")
            found.append(f"{name}=_verdict({', '.join(operands)})")
            helpers.add("verdict")
        return found

    if routine.assumed:
        statements.append(f"assumed = [{_wrapped(', '.join(map(test, routine.assumed)), 15)}]")
    branches = list(map(arguments, routine.branches))
    helpers |= printer.helpers
    return _SolvedFunction(routine.kind, bool(running), _summary(routine, fields), statements, branches)


def _summary(routine: SolvedRoutine, fields: Mapping[Symbol, str]) -> str:
    """Return the text of a docstring."""
    varied = next((fields[x] for branch in routine.branches for x in branch.parameters), None)
    if routine.kind != "equilibrium":
        text = f"Return each {KINDS[routine.kind].title.removesuffix(' point')} point in {varied}"
    elif routine.running:
        along = [_plain(branch.along or "") for branch in routine.branches]
        text = f"Return each curve of equilibria at {along[0]} = u"
        if len(set(along)) > 1:
            text = f"Return each curve of equilibria at u, which is in turn {', '.join(along)}"
        text += f", with its {varied}" if varied else ""
    else:
        text = "Return each branch of equilibria"
    text += "." if routine.is_complete else ". There may be others, whose formulas are not here."
    lines = textwrap.wrap(text, _LINE - 10)
    return "\n    ".join([*lines, ""] if lines[1:] else lines)


def _coefficients(plan: ModulePlan) -> list[str]:
    if not (listing := plan.characteristic):
        return []
    steps = {step: step.key for step in listing.steps}
    printer = _NumpyPrinter(steps | {entry: f"J[{i}, {j}]" for entry, (i, j) in plan.entries.items()})
    targets = [*steps.values(), *(f"out[{k}]" for k in range(len(listing.results)))]
    return list(map(_assigned, targets, map(printer.expression, [*listing.steps.values(), *listing.results])))


def _wrapped(code: str, indent: int) -> str:
    """Break an expression between its terms if that will do, else anywhere. It must stand inside brackets."""
    width = _LINE - indent - 2
    for kept_together in (r"(?<!,) (?![-+] )", r"(?<= [-+*/]) "):
        glued = re.sub(kept_together, "\0", code)
        lines = textwrap.wrap(glued, width, break_long_words=False, break_on_hyphens=False)
        if max(map(len, lines)) <= width:
            break
    return ("\n" + " " * indent).join(lines).replace("\0", " ")


def _assigned(name: str, value: str) -> str:
    line = f"{name} = {value}"
    return line if len(line) + 4 <= _LINE else f"{name} = (\n        {_wrapped(value, 8)}\n    )"


def _plain(text: str) -> str:
    """Return users' text as one line that is safe in a comment and in a docstring."""
    printable = "".join(character if character.isprintable() else " " for character in text)
    return " ".join(printable.replace("\\", "/").replace('"', "'").split())


def _field_names(symbols: Sequence[Symbol]) -> dict[Symbol, str]:
    """Name the fields of Parameters: as in the model wherever Python allows it."""
    legal_name = PythonPrinter().legal_name
    kept = {s: s.name for s in symbols if legal_name(s.name) == s.name and not keyword.iskeyword(s.name)}
    printer = PythonPrinter(kept.values())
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


def _names(symbols: Sequence[Symbol]) -> str:
    names = ", ".join(json.dumps(symbol.name, ensure_ascii=False) for symbol in symbols)
    if len(names) > _LINE - 12:
        return f"(\n    {_wrapped(names, 4)},\n)"
    return f"({names},)" if len(symbols) == 1 else f"({names})"
