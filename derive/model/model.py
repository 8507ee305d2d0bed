"""The public face of a model, above the readers and the edits."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from derive.model.dependencies import require_autonomous
from derive.model.edits import freeze, set_ranges, set_values
from derive.model.formats.toml.reader import read_tables
from derive.model.initial import initial_state
from derive.model.parts import ModelData


@dataclass(frozen=True, init=False, repr=False, eq=False)  # those three are inherited
class Model(ModelData):
    """A system of ordinary differential equations. It is immutable."""

    @staticmethod
    def from_equations(
        equations: str,
        parameters: Mapping[str, object] | None = None,
        states: Mapping[str, object] | None = None,
        name: str = "model",
        **other: object,
    ) -> Model:
        """Make a model from the text of its equations. The arguments are the keys of a model file."""
        tables = {"parameters": parameters or {}, "states": states or {}, **other}
        return Model(**vars(read_tables({"name": name, "equations": equations, **tables})))

    @staticmethod
    def from_sympy(
        rates: Mapping[Any, object],
        parameters: Mapping[Any, object] | None = None,
        states: Mapping[Any, object] | None = None,
        name: str = "model",
        **other: object,
    ) -> Model:
        """Make a model from {state: its time derivative}. Symbols are matched by name, and t is time."""
        from derive.model.formats.sympy_reader import read_sympy

        return Model(**vars(read_sympy(rates, parameters or {}, states or {}, name=name, **other)))

    def set(self, values: Mapping[str, object] | None = None, /, **named: object) -> Model:
        """Return the model with other values of parameters, or other initial values of states.

        A formula such as "2*sin(t)" turns a parameter into an intermediate. A number turns an
        intermediate, a function or t into a parameter.
        """
        return set_values(self, {**(values or {}), **named})

    def with_ranges(self, ranges: Mapping[str, object] | None = None, /, **named: object) -> Model:
        """Return the model with other ranges, each a pair or "LO:HI", for states or parameters."""
        return set_ranges(self, {**(ranges or {}), **named})

    def with_preset(self, name: str) -> Model:
        """Return the model with one of its named sets of values applied."""
        found = self._match(name, self.presets)
        if found is None:
            raise self.unknown(name, "preset", self.presets)
        return self.set(self.presets[found])

    def freeze(self, *names: str) -> Model:
        """Return the model with states, definitions or t turned into parameters, at their initial values."""
        return freeze(self, names)

    def initial_state(self) -> list[float]:
        """Return the states' initial values. A formula that is 0/0 there gives its limit."""
        return initial_state(self)

    def require_autonomous(self) -> None:
        """Raise InputError, naming the quantity and how to hold it, if the equations depend on time."""
        require_autonomous(self)

    def _repr_html_(self) -> str:
        from derive.model.display import model_html

        return model_html(self)
