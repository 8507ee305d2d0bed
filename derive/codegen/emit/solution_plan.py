"""The closed forms of a Solution as listings, in any language."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sympy import Expr, Function, Rel, Symbol, log, preorder_traversal

from derive.codegen.emit.listing import Listing, readable_listing
from derive.symbolic.closed_forms.results import EXPLICIT, PARAMETRIC, ClosedForm, Solution
from derive.symbolic.closed_forms.writing import NEVER
from derive.symbolic.formulas.named_functions import NamedFormula, NamedFunction
from derive.symbolic.functions import exprel, sinc
from derive.symbolic.program.boundaries import Boundary
from derive.symbolic.program.singularities import Regulariser
from derive.symbolic.program.steps import Program

_FUNCTIONS = {
    "equilibria": ("equilibrium", EXPLICIT),
    "equilibrium_curves": ("equilibrium", PARAMETRIC),
    "fold_points": ("fold", EXPLICIT),
    "branch_points": ("branch-point", EXPLICIT),
    "hopf_points": ("hopf", EXPLICIT),
}


class Condition(NamedTuple):
    result: int
    relation: str  # to zero: ">" or "!="


class BranchPlan(NamedTuple):
    """One closed form. Its integers are places among the results of a listing."""

    along: str | None
    states: list[int]
    parameters: dict[Symbol, int]  # those that are solved for
    coefficients: dict[str, int]
    where: list[Condition]
    verdicts: dict[str, list[Condition]]  # "stable" or "supercritical", where the solution decides it
    needs_assumptions: bool  # if not, only its verdicts do


class SolvedRoutine(NamedTuple):
    """A function of the parameters, and of one value if its branches run along something."""

    kind: str
    running: list[Symbol]  # each of these takes that value
    listing: Listing
    assumed: list[Condition]
    branches: list[BranchPlan]
    is_complete: bool  # whether there is no other of its kind


def solved_routines(solution: Solution) -> Iterator[tuple[str, SolvedRoutine]]:
    """Yield a routine, with its name, for each kind that has explicit or parametric forms."""
    for name, (kind, form) in _FUNCTIONS.items():
        of_kind = [one for one in (*solution.equilibria, *solution.points) if one.kind == kind]
        if forms := [one for one in of_kind if one.form == form]:
            is_complete = len(forms) == len(of_kind) and all(part.kind != kind for part in solution.unsolved)
            yield name, _Planner(solution).routine(forms, is_complete)


class _Planner:
    def __init__(self, solution: Solution) -> None:
        self._solution, self._system = solution, solution.system
        self._symbols = {x.name: x for x in (*self._system.states, *self._system.parameters)}
        self._program = Program(self._symbols.values())
        self._variables = list(self._system.states)
        self._regular = Regulariser(self._program, self._variables)
        self._names = {definition: name for name, definition in self._system.definitions.items()}
        self._running: dict[Symbol, Symbol] = {}  # a parameter that runs is not the one given
        self._calls: dict[NamedFunction, Expr] = {}
        self._results: list[Expr] = []

    def routine(self, forms: Sequence[ClosedForm], is_complete: bool) -> SolvedRoutine:
        for x in (self._symbols[form.along] for form in forms if form.along):
            if x not in self._running:
                self._running[x] = x if x in self._system.states else self._program.fresh(x.name)
        branches = list(map(self._branch, forms))
        is_needed = any(branch.needs_assumptions or branch.verdicts for branch in branches)
        assumed = self._conditions(self._solution.assumptions if is_needed else ())
        running = list(self._running.values())
        listing = readable_listing(self._program, self._results, [*self._symbols.values(), *running])
        return SolvedRoutine(forms[0].kind, running, listing, assumed, branches, is_complete)

    def _branch(self, form: ClosedForm) -> BranchPlan:
        values = {self._symbols[name]: value for name, value in form.values.items()}
        if form.along:
            along = self._symbols[form.along]
            form = form.changed(lambda formula: formula.xreplace({along: self._running[along]}))
            values = {x: form.values[x.name] for x in values} | {along: self._running[along]}
        return BranchPlan(
            form.along,
            [self._result(values[x]) for x in self._system.states],
            {x: self._result(values[x]) for x in self._system.parameters if x in values},
            {name: self._result(value) for name, value in form.coefficients.items()},
            self._conditions(form.where),
            {
                name: self._conditions(conditions)
                for name, conditions in _verdicts(form)
                if not self._may_cancel(conditions)
            },
            not self._holds_for_any_signs(form),
        )

    def _holds_for_any_signs(self, form: ClosedForm) -> bool:
        """Without a root or a logarithm in the model or in the formulas, an equilibrium is an identity."""
        nodes = (node for value in form.values.values() for node in preorder_traversal(value))
        return (
            form.kind == "equilibrium"
            and not self._system.field.boundaries[Boundary.MARGIN]
            and not any(isinstance(node, log) or (node.is_Pow and not node.exp.is_Integer) for node in nodes)
        )

    def _may_cancel(self, conditions: Sequence[Rel]) -> bool:
        """Where the solver multiplied out a removable singularity, rounding decides the sign near it."""
        field = self._system.field
        calls = (call for one in conditions for call in one.atoms(Function))
        return any(not isinstance(call, NamedFunction) for call in calls) and any(
            formula.has(exprel, sinc) for formula in (*field.rates, *field.program.steps.values())
        )

    def _conditions(self, relations: Sequence[Rel]) -> list[Condition]:
        return [
            Condition(self._result(one.lhs - one.rhs), "!=")
            if one.rel_op == "!="
            else Condition(self._result(one.gts - one.lts), ">")
            for one in relations
        ]

    def _result(self, formula: Expr) -> int:
        self._results.append(self._in_steps(formula))
        return len(self._results) - 1

    def _in_steps(self, formula: Expr) -> Expr:
        """Make a step of each named function, and take out removable singularities."""

        def visit(node: Expr) -> Expr:
            if not isinstance(node, NamedFunction):
                return node.func(*map(visit, node.args)) if node.has(NamedFunction) else node
            if node not in self._calls:
                self._calls[node] = self._call(node.definition, list(map(self._in_steps, node.args)))
            return self._calls[node]

        return self._regular(visit(formula)) if formula.has(Function) else formula

    def _call(self, definition: NamedFormula, operands: Sequence[Expr]) -> Expr:
        """Regularise first, then differentiate, and only then put in operands that are more than a symbol."""
        program, origin, inputs, standing_for = self._program, definition.origin, list[Symbol](), {}
        for operand in operands:
            is_plain = operand.is_Symbol and operand not in program.steps and operand not in inputs
            inputs.append(operand if is_plain else program.fresh("x"))
            if not is_plain:
                standing_for[inputs[-1]] = operand
        self._variables += standing_for
        name = self._names.get(origin) or f"{origin.base.text}_steady"
        value = program.define(name, self._in_steps(origin.opened(inputs)))
        for index in definition.by:
            value = program.derivative(value, inputs[index])
        return program.substitute(value, standing_for, "_at")


def _verdicts(form: ClosedForm) -> Iterator[tuple[str, Sequence[Rel]]]:
    if form.stable_where is not None:
        yield "stable", form.stable_where
    if form.criticality:
        yield "supercritical", NEVER if form.criticality == "subcritical" else form.supercritical_where
