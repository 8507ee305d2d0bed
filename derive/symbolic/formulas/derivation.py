"""Every formula that is derived from a model, by key."""

import graphlib
import re
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property

import sympy
from sympy import Basic, Expr, ImmutableMatrix, Symbol

from derive.arithmetic.precision import PRECISION_LOCK
from derive.errors import InputError, listing, suggest
from derive.files import Json
from derive.model.model import Model
from derive.model.vary import usual_parameters
from derive.symbolic.formulas import conditions
from derive.symbolic.formulas.conservation import conserved_sums
from derive.symbolic.formulas.formula_table import FormulaTable, Number, Value
from derive.symbolic.formulas.hopf import add_normal_form
from derive.symbolic.formulas.named_functions import definitions_used
from derive.symbolic.formulas.named_system import NamedSystem
from derive.symbolic.formulas.typesetter import Typesetter
from derive.symbolic.functions import TIME
from derive.typeset.boxes import MathBox
from derive.typeset.equations import Display, MathLine

_MAIN_KEYS = r"F\[[^,]*|J\[.*|steady\[.*|f|p|q"


class NoSuchFormula(InputError, KeyError):
    """A key that is unknown, or whose formula does not apply to the model."""

    __str__ = InputError.__str__


class Derivation(Mapping[str, Basic]):
    """A model's formulas as sympy expressions, each derived when it is first asked for.

    The model's own functions stay named, as in m_inf'(V), and later formulas use the symbols of earlier
    ones; `explicit` removes both. docs/derivations.md lists the keys.
    """

    def __init__(self, model: Model, parameter: str | None = None) -> None:
        self.model = model
        with PRECISION_LOCK:  # sympy evaluates constants such as tanh(2) whenever it asks for a sign
            self.system = system = NamedSystem(model)
        self.table = table = FormulaTable(system)
        self._typesetter = Typesetter(system.glyph_of, system.states)
        self.symbols: dict[str, Symbol] = {s.name: s for s in system.states + system.parameters}
        """The states and parameters: plain symbols, without assumptions."""
        self.parameter = model.parameter(parameter).name if parameter else self._usual_parameter()
        """The parameter that alpha_prime, omega_prime, mu2 and tau2 refer to."""
        system.field.require_held_orders([self.symbols[self.parameter]] if self.parameter else [])
        self._stages: list[Callable[[], None]] = [lambda: conditions.add_field(table), self._add_equilibria]
        if system.autonomous:
            self._stages += [lambda: conditions.add_polynomial(table), self._add_bifurcations]

    def _usual_parameter(self) -> str | None:
        unfit = {TIME, *self.system.field.orders}
        used = {symbol.name for rate in self.system.rates for symbol in rate.free_symbols - unfit}
        return next(
            (n for n in (*usual_parameters(self.model), *self.model.parameter_names) if n in used), None
        )

    def _add_equilibria(self) -> None:
        if self._conserved:
            self.table.state("conserved", lambda: sympy.Tuple(*self._conserved))
        if not self.no_equilibria:
            conditions.add_equilibria(self.table)
        conditions.add_nullclines(self.table)

    def _add_bifurcations(self) -> None:
        if not self.no_hopf:
            add_normal_form(self.table, self.symbols[self.parameter] if self.parameter else None)
        if not self.no_equilibria:
            conditions.add_conditions(self.table)

    @cached_property
    def _conserved(self) -> list[Expr]:
        with PRECISION_LOCK:
            return conserved_sums(self.system.states, self.system.rates)

    @cached_property
    def no_equilibria(self) -> str:
        """Why there are no isolated equilibria, or ""."""
        try:
            self.model.require_autonomous()
        except InputError as error:
            return str(error)
        if not self._conserved:
            return ""
        sums = listing([self.typeset(total).text for total in self._conserved])
        return (
            f"The equations conserve {sums}, so no equilibrium is isolated, and the Jacobian is singular "
            "everywhere. For each sum, make its total a parameter, and in the equations replace one of its "
            "states by what the total leaves after the others."
        )

    @cached_property
    def no_hopf(self) -> str:
        """Why there can be no Hopf point, or ""."""
        if self.no_equilibria:
            return self.no_equilibria
        size = len(self.model.states)
        if size == 1:
            return "A Hopf point needs at least two states."
        feeds = {i: [j for j in range(size) if j != i and self.jacobian[i, j] != 0] for i in range(size)}
        try:
            graphlib.TopologicalSorter(feeds).prepare()
        except graphlib.CycleError:
            return ""
        return "No states form a loop, so every eigenvalue is real, and there is no Hopf point."

    def _derive_until(self, key: str | None) -> None:
        with PRECISION_LOCK:
            while self._stages and key not in self.table.formulas:
                self._stages[0]()
                del self._stages[0]

    def __contains__(self, key: object) -> bool:
        self._derive_until(str(key))
        return key in self.table.formulas

    def __getitem__(self, key: str) -> Basic:
        if key not in self:
            raise NoSuchFormula(
                f"{self.model.name} has no formula '{key}'. {suggest(str(key), self)}"
                + (f"{self.no_hopf} " if self.no_hopf else "")
                + f"Its formulas: {listing(list(self), 400)}."
            )
        with PRECISION_LOCK:
            return self.table.formulas[key]()

    def __iter__(self) -> Iterator[str]:
        self._derive_until(None)
        return iter(list(self.table.formulas))

    def __len__(self) -> int:
        return len(list(iter(self)))

    @property
    def jacobian(self) -> ImmutableMatrix:
        """The Jacobian of the rates; the same as the formula "J"."""
        return self["J"]

    def symbol(self, key: str) -> Symbol:
        """Return the symbol by which other formulas refer to a derived quantity. Its `key` leads back."""
        self._derive_until(key)
        if key not in self.table.quantities:
            raise NoSuchFormula(
                f"No formula of {self.model.name} has a symbol '{key}'. {suggest(key, self)}".strip()
            )
        return self.table.quantities[key]

    def explicit(self, formula: str | Basic) -> Basic:
        """Return a formula, or its key's, in states and parameters alone. It can be very long.

        A removable singularity stays as the model wrote it.
        """
        with PRECISION_LOCK:
            return self.table.explicit(self[formula] if isinstance(formula, str) else formula)

    def evaluate(self, key: str, values: Mapping[str, Number], digits: int = 30) -> Value:
        """Return a formula's value as an mpmath number or matrix, with guard digits.

        `values` gives the states, any parameters that differ from the model's, and any unknowns by key.
        """
        if not isinstance(formula := self[key], Expr | ImmutableMatrix):
            raise InputError(f"'{key}' is not one quantity. Evaluate the quantities in it.")
        if any(name not in self.symbols for name in values):
            self._derive_until(None)
        symbols = {"t": TIME, **self.table.quantities, **self.symbols}
        if unknown := [name for name in values if name not in symbols]:
            raise self.model.unknown(unknown[0], "state or parameter", self.symbols)
        self.model.require_values(values)
        given = {**{parameter.name: parameter.value for parameter in self.model.parameters}, **values}
        return self.table.evaluate(formula, {symbols[name]: x for name, x in given.items()}, digits)

    def typeset(self, formula: Basic) -> MathBox:
        with PRECISION_LOCK:
            return self._typesetter(formula)

    def equation(self, key: str) -> MathLine:
        """Return a formula typeset, with its symbol."""
        right, quantity = self.typeset(self[key]), self.table.quantities.get(key)
        glyphs = self.system.glyphs
        matrices = {"J": glyphs.letter("J"), "L": glyphs.single("L")}
        return MathLine(quantity.glyph if quantity else matrices.get(key), right, key)

    def show(self, *keys: str) -> Display:
        """Return formulas, by default the main ones, for reading: in Jupyter as mathematics.

        Functions that the derivation named, such as I_K*(V), are defined after them.
        """
        chosen = keys or [key for key in self if re.fullmatch(_MAIN_KEYS, key)]
        formulas, own = [self[key] for key in chosen], set(self.system.definitions.values())
        named = [f for f in definitions_used(formulas) if not (f in own or f.by or f.body in formulas)]
        definitions = [MathLine(self.typeset(f.head), self.typeset(f.body)) for f in named]
        return Display((*map(self.equation, chosen), *definitions))

    def to_json(self) -> Json:
        """Return each formula as text and as LaTeX."""
        typeset = {key: self.typeset(formula) for key, formula in self.items()}
        formulas = {key: {"text": box.text, "latex": box.latex} for key, box in typeset.items()}
        return {"format": 1, "model": self.model.name, "parameter": self.parameter, "formulas": formulas}

    def __repr__(self) -> str:
        return repr(self.show())

    def _repr_latex_(self) -> str:
        return self.show()._repr_latex_()


def derivation(model: Model, parameter: str | None = None) -> Derivation:
    """Return a model's formulas. The Hopf normal form refers to `parameter`, or to the usual one."""
    return Derivation(model, parameter)
