"""The source of a kernel. kernel.py describes its functions."""

from collections.abc import Mapping, Sequence

import sympy
from sympy import Expr, S, Symbol

from derive.codegen.emit.python_printer import PythonPrinter
from derive.codegen.render import render
from derive.model.model import Model
from derive.symbolic.program.field import VectorField
from derive.symbolic.program.lyapunov_numerator import lyapunov_numerator
from derive.symbolic.program.reduction import reduce_equilibria, solvable_parameters
from derive.symbolic.program.steps import Program

_solve = sympy.Function("solve")


class _KernelPrinter(PythonPrinter):
    """Prints for any arithmetic: every number is a named constant, to be made from `rational` and `pi`."""

    def __init__(self) -> None:
        super().__init__(["solve", "rational", "integer_power"])
        self.constants: dict[Expr, tuple[str, str]] = {}  # a name and its value
        self.functions: list[dict[str, object]] = []
        self.operations: dict[str, int] = {}

    def number(self, value: Expr) -> str:
        if value is S.Pi:
            return "pi"
        if value not in self.constants:
            # In hexadecimal, since Python limits the length of decimal literals.
            text = f"rational({value.p:#x}, {value.q:#x})" if value.is_Rational else self.compound(value)
            self.constants[value] = (f"_c{len(self.constants)}", text)
        return self.constants[value][0]

    def integer_power(self, base: Expr, exponent: int) -> str:
        if base.is_Symbol and exponent <= 3:
            return self.multiplied_out(base, exponent)
        return self.call("integer_power", [self.expression(base), str(exponent)])

    def compound(self, expression: Expr) -> str:
        if expression.func == _solve:
            state, *operands = expression.args
            return self.call("solve", [str(state), *map(self.expression, operands)])
        return super().compound(expression)

    def add(
        self,
        name: str,
        arguments: Mapping[str, Sequence[Symbol] | None],
        program: Program,
        outputs: Sequence[Expr],
        replaced: Mapping[Symbol, Expr] | None = None,
    ) -> None:
        """Print one function. Each argument is unpacked into its symbols, if it has any."""
        unpacked = {
            argument: list(map(self.identifier, symbols))
            for argument, symbols in arguments.items()
            if symbols
        }
        listing = self.listing(program, outputs, replaced)
        text = "".join([*(value for _, value in listing.lines), *listing.results])
        self.operations[name] = sum(map(text.count, "+-*/("))
        self.functions.append(
            {"name": name, "arguments": list(arguments), "unpacked": unpacked, "listing": listing}
        )


def kernel_source(model: Model, part: str) -> str:
    field, printer = VectorField(model), _KernelPrinter()
    facts = {"field": _field_part, "analysis": _analysis_part}[part](field, printer)
    facts[f"{part.upper()}_OPERATIONS"] = printer.operations
    constants = printer.constants.values()
    return render("kernel.py.j2", facts=facts, constants=constants, functions=printer.functions)


def _field_part(field: VectorField, printer: _KernelPrinter) -> dict[str, object]:
    arguments = {printer.identifier(field.time): None, "_y": field.states, "_p": field.parameters}
    printer.add("rhs", arguments, field.program, field.rates)
    printer.add("jacobian", arguments, field.program, list(field.jacobian.values()))
    printer.add("outputs", arguments, field.program, field.outputs)
    uses, inputs = {}, (*field.states, *field.parameters)
    for boundary, quantities in field.boundaries.items():
        printer.add(boundary.value, arguments, field.program, quantities)
        uses[boundary.value] = [
            [index for index, symbol in enumerate(inputs) if symbol in used]
            for used in map(field.program.inputs, quantities)
        ]
    piecewise = bool(field.switches or field.staircases)
    return {"PATTERN": tuple(field.jacobian), "PIECEWISE": piecewise, "USES": uses}


def _analysis_part(field: VectorField, printer: _KernelPrinter) -> dict[str, object]:
    program, arguments = field.program, {"_y": field.states, "_p": field.parameters}
    reduction = reduce_equilibria(field)
    solved = {
        field.states[e.state]: _solve(e.state, e.constant, e.slope, e.factor) for e in reduction.eliminations
    }
    kept = {"_u": [field.states[i] for i in reduction.kept], "_p": field.parameters, "solve": None}
    printer.add("steady", kept, reduction.program, field.states, solved)
    printer.add("residuals", arguments, program, [field.right_sides[i] for i in reduction.remaining])

    if len(reduction.kept) == 1:
        kept.pop("solve")
        state, residual = field.states[reduction.kept[0]], field.right_sides[reduction.remaining[0]]
        slope = reduction.program.derivative(residual, state)
        printer.add("fold_condition", kept, reduction.program, [slope])
        printer.add(
            "cusp_conditions", kept, reduction.program, [slope, reduction.program.derivative(slope, state)]
        )

    direction = {parameter: program.fresh(f"d{parameter.name}") for parameter in field.parameters}
    slopes = [program.directional_derivative(rate, direction, "along") for rate in field.rates]
    printer.add("parameter_slope", {**arguments, "_dp": list(direction.values())}, program, slopes)
    if len(field.states) == 2:
        printer.add("lyapunov_numerator", arguments, program, [lyapunov_numerator(field)])
    in_jacobian = set().union(*map(program.inputs, field.jacobian.values()))
    return {
        "KEPT": reduction.kept,
        "NESTED": tuple(step.state for step in reduction.eliminations if not step.alone),
        "SOLVABLE": solvable_parameters(field, reduction),
        "ADDITIVE": tuple(i for i, parameter in enumerate(field.parameters) if parameter not in in_jacobian),
    }
