"""The source of the code that a simulation runs. solver_code.py describes it."""

from collections.abc import Iterator, Mapping, Sequence

import sympy
from sympy import Expr, Symbol

from derive.codegen.emit.python_printer import PythonPrinter
from derive.codegen.render import render
from derive.model.model import Model
from derive.symbolic.program.field import VectorField

# The role of a function's argument in shaping a stimulus; dynamics/simulation/stimuli.py resolves each kind.
_KINDS = {
    "where": "sign",
    "floor": "floor",
    **dict.fromkeys(("sin", "cos", "tan", "cot", "sinc", "besselj"), "angle"),
    **dict.fromkeys(("exp", "exprel", "logistic", "tanh", "sinh", "cosh", "erf", "erfc", "atan"), "exponent"),
}


class _ScalarPrinter(PythonPrinter):
    """Prints so that Python and numba round alike, and evaluate one side of a switch only."""

    lazy = True

    def integer_power(self, base: Expr, exponent: int) -> str:
        if base.is_Symbol and exponent <= 4:
            return self.multiplied_out(base, exponent)
        return f"power({self.expression(base)}, {float(exponent)})"

    def call(self, name: str, operands: Sequence[str]) -> str:
        if name == "where" and self.lazy:
            return "({1} if {0} >= 0 else {2})".format(*operands)
        return super().call(name, operands)


def solver_source(model: Model, slots: Mapping[str, int], huge: float) -> str:
    field, printer = VectorField(model), _ScalarPrinter()
    time = printer.identifier(field.time)
    rates = printer.listing(field.program, field.rates)
    printer.lazy = False  # the rest runs on arrays
    timing = _Timing(field)
    watched = list(dict.fromkeys(timing.watched()))
    defined = (Symbol(definition.name) for definition in model.definitions if not definition.arguments)
    stimuli = [step for step in defined if step in timing.steps and timing.is_stimulus(step)]
    return render(
        "internal/solver.py.j2",
        time=time,
        identifier=printer.identifier,
        states=[(state, index) for index, state in enumerate(field.states)],
        parameters=[(parameter, index) for index, parameter in enumerate(field.parameters)],
        rates=rates,
        kinds=tuple(kind for kind, _ in watched),
        watched=printer.listing(field.program, [timing.in_time(expression) for _, expression in watched]),
        stimulus_names=tuple(step.name for step in stimuli),
        stimuli=printer.listing(field.program, [timing.in_time(step) for step in stimuli]),
        slots=slots,
        huge=huge,
    )


class _Timing:
    """The parts of the rates that are known in advance as functions of time.

    A state whose rate is constant, such as a clock with tau' = 1, is one of them.
    """

    def __init__(self, field: VectorField) -> None:
        self._field = field
        self.steps = {step: field.program.steps[step] for step in field.program.needed(field.rates)}
        changing = {field.time, *field.states}
        self._clocks = {
            state: rate
            for state, rate in zip(field.states, field.rates)
            if not field.program.inputs(rate) & changing
        }
        self._unknown = set(field.states) - self._clocks.keys()
        self._timed = {field.time, *(state for state, rate in self._clocks.items() if rate != 0)}
        for step, body in self.steps.items():
            for dependents in (self._unknown, self._timed):
                if body.free_symbols & dependents:
                    dependents.add(step)

    def is_stimulus(self, expression: Expr) -> bool:
        symbols = expression.free_symbols
        return bool(symbols & self._timed) and not symbols & self._unknown

    def in_time(self, expression: Expr) -> Expr:
        """Write the clocks out, so that the symbol of each stands for its initial value."""
        running = {
            state: state + rate * self._field.time for state, rate in self._clocks.items() if rate != 0
        }
        return self._field.program.substitute(expression, running, "_timed") if running else expression

    def watched(self) -> Iterator[tuple[str, Expr]]:
        """Yield (kind, expression) for the stimuli themselves and the arguments of their functions."""
        for body in (*self.steps.values(), *self._field.rates):
            if not body.free_symbols & self._timed:
                continue
            if body in self._field.rates and self.is_stimulus(body):
                yield "value", body
            for node in sympy.preorder_traversal(body):
                yield from ((kind, part) for kind, part in self._roles(node) if self.is_stimulus(part))

    def _roles(self, node: Expr) -> Iterator[tuple[str, Expr]]:
        name = type(node).__name__
        if name in _KINDS:
            argument = node.args[0 if name == "where" else -1]
            if _KINDS[name] == "exponent" and (argument.is_Add or argument.is_Mul):
                argument = self._known_part(argument)
            yield _KINDS[name], argument
        elif node.is_Pow:
            yield "base", node.base
            yield "exponent", node.exp * sympy.log(node.base) if self.is_stimulus(node.exp) else node.exp
        if node.free_symbols & self._unknown:
            parts = [self._known_part(node)] if node.is_Add or node.is_Mul else node.args
            yield from (("value", part) for part in parts)

    def _known_part(self, node: Expr) -> Expr:
        """The terms of a sum, or the factors of a product, that do not depend on the solution."""
        return node.func(*(part for part in node.args if not part.free_symbols & self._unknown))
