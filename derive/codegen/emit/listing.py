"""The steps of a Program that some outputs need, in order, with each shared term computed once. No language."""

import itertools
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sympy import Expr, Function, Symbol, cosh, cse, exp, ordered, sinh, tanh

from derive.symbolic.functions import logistic
from derive.symbolic.program.steps import Program


@dataclass(frozen=True)
class Listing:
    steps: dict[Symbol, Expr]
    results: list[Expr]

    @property
    def used(self) -> set[Symbol]:
        return set().union(*(formula.free_symbols for formula in [*self.steps.values(), *self.results]))


def shortest_listing(program: Program, outputs: Sequence[Expr], replaced: Mapping[Symbol, Expr]) -> Listing:
    """Regroup terms and signs to save operations. `replaced` gives some steps, or inputs, another formula."""
    program = program.copy()
    for symbol, body in replaced.items():
        program.bind(symbol, body)
    steps = program.needed(outputs)
    names = (program.fresh(f"s{index}") for index in itertools.count())
    shared, bodies = cse([*(program.steps[step] for step in steps), *outputs], names, order="canonical")
    for symbol, body in [*shared, *zip(steps, bodies)]:
        program.bind(symbol, body)
    results = bodies[len(steps) :]
    return Listing({step: program.steps[step] for step in program.needed(results)}, results)


def readable_listing(program: Program, outputs: Sequence[Expr], others: Sequence[Symbol]) -> Listing:
    """Keep the formulas recognisable, and quick on arrays. New steps avoid the names of `others`."""
    needed = program.needed(outputs)
    bodies = {step: _with_logistics(program.steps[step]) for step in needed}
    outputs = list(map(_with_logistics, outputs))
    shared = _shared_exponentials([*bodies.values(), *outputs])
    bodies = {step: body.xreplace(shared) for step, body in bodies.items()}
    outputs = [output.xreplace(shared) for output in outputs]
    uses: Counter[Expr] = Counter()
    pending = [*bodies.values(), *outputs]
    while pending:
        node = pending.pop()
        uses[node] += 1
        pending.extend(node.args if uses[node] == 1 else ())
    taken = {symbol.name for symbol in [*needed, *uses, *others] if symbol.is_Symbol}
    names = (Symbol(name) for index in itertools.count(1) if (name := f"s{index}") not in taken)
    steps: dict[Symbol, Expr] = {}
    named: dict[Expr, Symbol] = {}

    def visit(node: Expr, name: Symbol | None = None) -> Expr:
        if node in named or not node.args or node.is_number:
            return named.get(node, node)
        formula = node.func(*map(visit, node.args))
        if name is None and uses[node] > 1 and not _is_trivial(formula):
            name = next(names)
        if name is None:
            return formula
        steps[name], named[node] = formula, name
        return name

    for step, body in bodies.items():
        if (formula := visit(body, step)) != step:
            steps[step] = formula
    return Listing(steps, [visit(output) for output in outputs])


def _is_trivial(formula: Expr) -> bool:
    """Whether a formula is a sign or a divisor, and so part of the operation in which it stands."""
    negated = formula.is_Mul and formula.args[0] == -1 and len(formula.args) == 2
    return (negated and formula.args[1].is_Symbol) or (formula.is_Pow and formula.exp == -1)


def _with_logistics(expression: Expr) -> Expr:
    """Write 1 ± tanh(u) and 1 - tanh(u)**2 with the logistic function.

    That costs one exponential, far less than numpy's tanh, and loses nothing where tanh(u) is near -1.
    """

    def rewritten(total: Expr) -> Expr:
        constant, term = total.as_coeff_Add()
        weight, shape = term.as_coeff_Mul()
        base, exponent = shape.as_base_exp()
        if isinstance(base, tanh) and exponent == 1 and abs(weight) == abs(constant):
            return 2 * constant * logistic(2 * weight / constant * base.args[0])
        if isinstance(base, tanh) and exponent == 2 and weight == -constant:
            sigmoid = logistic(2 * base.args[0])
            return 4 * constant * sigmoid * (1 - sigmoid)
        return total

    return expression.replace(lambda node: node.is_Add, rewritten) if expression.has(tanh) else expression


class cosh_from(Function):
    """cosh(x), from exp(x)."""


class sinh_from(Function):
    """sinh(x), from exp(x) and x."""


class logistic_from(Function):
    """logistic(k x), from exp(x) and k."""


def _shared_exponentials(formulas: Sequence[Expr]) -> dict[Expr, Expr]:
    """Rewrite cosh(x), sinh(x) and logistic(k x) so that one exp(x) serves them all, where that saves one.

    A gate's steady state and time constant often have this form, and on arrays exponentials are the main cost.
    """
    nodes = list(ordered(set().union(*(formula.atoms(cosh, sinh, logistic) for formula in formulas))))
    rewritten: dict[Expr, Expr] = {}
    for x in (node.args[0] for node in nodes if isinstance(node, cosh)):
        growing = exp(x, evaluate=False)
        forms = {cosh(x): cosh_from(growing), sinh(x): sinh_from(growing, x)}
        forms |= {logistic(k * x): logistic_from(growing, k) for k in (1, 2, 4, -1, -2, -4)}
        if len(used := {node: form for node, form in forms.items() if node in nodes}) > 1:
            rewritten |= used
    return rewritten
