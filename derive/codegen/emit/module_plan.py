"""What the exported module of a model holds, in any language."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from sympy import Expr, Symbol

from derive.codegen.emit.listing import Listing, readable_listing
from derive.codegen.emit.solution_plan import SolvedRoutine, solved_routines
from derive.symbolic.closed_forms.quick import quick_solution
from derive.symbolic.formulas.derivation import Derivation
from derive.symbolic.program.field import VectorField
from derive.symbolic.program.steps import Program

Place = tuple[int, ...]

_EXPANDED_UP_TO = 12  # states; beyond, the characteristic polynomial is built from the eigenvalues


class Routine(NamedTuple):
    """A function of time, the parameters and some vectors. It gives an array that is zero but at `places`."""

    vectors: Mapping[str, Sequence[Symbol]]
    listing: Listing
    places: list[Place]  # of each result, counted from 0


class ModulePlan:
    """The routines that apply to a model, by name. docs/derivations.md says what they give."""

    def __init__(self, d: Derivation) -> None:
        self.model, self.field = d.model, VectorField(d.model)
        self.autonomous = d.system.autonomous
        self.left_out = d.no_hopf  # why there is no normal form, if there is none
        self.varied = d.symbols[d.parameter] if d.parameter else None  # by default, in the normal form
        self.kept: list[Symbol] = []
        self.routines: dict[str, Routine] = {}
        self.solved: dict[str, SolvedRoutine] = {}
        self.characteristic: Listing | None = None  # its results are p0 ... pn
        self.entries: dict[Symbol, Place] = {}  # of the Jacobian: the inputs of `characteristic`

        field, y = self.field, {"y": self.field.states}
        self._add("rhs", field.program, y, _vector(field.rates))
        self._add("jacobian", field.program, y, dict(field.jacobian.items()))
        if not d.no_equilibria:
            self._add_equilibria(d)
        if solution := quick_solution(d, [d.parameter] if d.parameter else []):
            self.solved = dict(solved_routines(solution))
        if self.autonomous and len(field.states) <= _EXPANDED_UP_TO:
            self._add_characteristic(d)
        if not d.no_hopf:
            self._add_higher_derivatives()

    def _add(
        self, name: str, program: Program, vectors: Mapping[str, Sequence[Symbol]], values: dict[Place, Expr]
    ) -> None:
        listing = readable_listing(program, list(values.values()), [self.field.time, *self.field.parameters])
        self.routines[name] = Routine(vectors, listing, list(values))

    def _add_equilibria(self, d: Derivation) -> None:
        field, reduction = self.field, d.system.reduction
        self.kept = kept = [field.states[index] for index in reduction.kept]
        program, residuals = reduction.program, [field.right_sides[index] for index in reduction.remaining]
        if len(kept) == 1:
            for _ in range(2):
                residuals.append(program.derivative(residuals[-1], kept[0]))
            for name, residual in zip(("f", "f_prime", "f_second"), residuals):
                self._add(name, program, {"y": kept}, {(): residual})
        else:
            self._add("f", program, {"y": kept}, _vector(residuals))
        self._add("steady_state", program, {"y": kept}, _vector(field.states))

    def _add_characteristic(self, d: Derivation) -> None:
        """Take the derivation's own formulas."""
        names = self.model.state_names
        self.entries = {d.symbol(f"J[{names[i]},{names[j]}]"): (i, j) for i, j in d.jacobian.todok()}
        steps = {d.symbol(key): d[key] for key in d if re.fullmatch(r"A\d+", key)}
        self.characteristic = Listing(steps, [d[f"p{k}"] for k in range(len(names) + 1)])

    def _add_higher_derivatives(self) -> None:
        """The derivatives of the rates along a, b and c in turn, and by the parameters."""
        field, program = self.field, self.field.program
        vectors = {letter: [program.fresh(f"{letter}_{x.name}") for x in field.states] for letter in "abc"}
        forms = [list(field.rates)]
        for letter, direction in vectors.items():
            slopes = dict(zip(field.states, direction))
            forms.append([program.directional_derivative(value, slopes, letter) for value in forms[-1]])
        vectors = {"y": list(field.states), **vectors}
        inputs = [program.inputs(rate) for rate in field.rates]
        by_parameter: dict[Place, Expr] = {
            (index, row, order): program.derivative(forms[order][row], parameter)
            for index, parameter in enumerate(field.parameters)
            for row, used in enumerate(inputs)
            if parameter in used
            for order in (0, 1)  # the rate, and its row of J a
        }
        self._add("parameter_derivatives", program, vectors, by_parameter)
        self._add("second_derivative", program, vectors, _vector(forms[2]))
        self._add("third_derivative", program, vectors, _vector(forms[3]))


def _vector(values: Sequence[Expr]) -> dict[Place, Expr]:
    return {(row,): value for row, value in enumerate(values)}
