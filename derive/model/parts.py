"""What a model is made of: its equations, values and ranges. All of it is immutable."""

import hashlib
import keyword
import re
import sys
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TypeVar

from derive.arguments import spelled
from derive.errors import InputError, listing, nearest, quoted
from derive.model.syntax.expression import Expression, Number
from derive.model.syntax.pasted import typed_text

Range = tuple[Fraction, Fraction]

_ZERO = Number(Fraction(0))


@dataclass(frozen=True)
class State:
    """A variable with its equation, factor * d(name)/dt = right_side."""

    name: str
    right_side: Expression
    factor: Expression | None = None
    initial: Expression = _ZERO  # may use parameters, definitions and other states' initial values
    range: Range | None = None
    unit: str = ""
    latex: str = ""
    description: str = ""


@dataclass(frozen=True)
class Parameter:
    """A constant, with an exact value or none. Its range is the default for varying it."""

    name: str
    value: Fraction
    range: Range | None = None
    unit: str = ""
    latex: str = ""
    description: str = ""
    has_value: bool = True  # if not, `value` is a 0 that nothing may compute with


@dataclass(frozen=True)
class Definition:
    """A function or, with no arguments, an intermediate. Arguments shadow the model's names."""

    name: str
    arguments: tuple[str, ...]
    body: Expression
    unit: str = ""
    latex: str = ""
    description: str = ""


Part = State | Parameter | Definition
Preset = Mapping[str, Fraction]  # values of parameters, and initial values of states


@dataclass(frozen=True, repr=False)
class ModelData:
    """What readers produce, and what edits and writers work on. `Model`, above them all, adds the methods."""

    name: str
    states: tuple[State, ...]
    parameters: tuple[Parameter, ...]
    definitions: tuple[Definition, ...] = ()  # each uses only earlier ones
    outputs: tuple[Definition, ...] = ()  # recorded by simulations; formulas cannot use them
    title: str = ""
    notes: tuple[str, ...] = ()  # shown to whoever uses the model
    vary: tuple[str, ...] = ()  # the usual bifurcation parameters
    time_unit: str = ""
    duration: Fraction | None = None  # the default length of a simulation
    claims: tuple[Mapping[str, object], ...] = field(default=(), hash=False)
    warnings: tuple[str, ...] = field(default=(), compare=False)  # from reading the file
    presets: Mapping[str, Preset] = field(default_factory=dict, hash=False)
    default_range: Range | None = None  # for varying a parameter that has no range of its own
    ignore_case: bool = field(default=False, compare=False)  # in the names that users give
    source: str | None = field(default=None, compare=False)  # the path of its file
    # For each parameter that was not declared, the start of an error that points at its first use.
    undeclared: Mapping[str, str] = field(default_factory=dict, compare=False)

    @property
    def state_names(self) -> tuple[str, ...]:
        """The states, in the order of their equations."""
        return tuple(state.name for state in self.states)

    @property
    def parameter_names(self) -> tuple[str, ...]:
        """The parameters, in the order of their declarations."""
        return tuple(parameter.name for parameter in self.parameters)

    @property
    def parts(self) -> tuple[Part, ...]:
        """What formulas can use: the states, parameters and definitions."""
        return (*self.states, *self.parameters, *self.definitions)

    @property
    def file_stem(self) -> str:
        """The name made safe as a file's stem and as a Python module: ASCII letters, digits and _."""
        stem = re.sub(r"[^A-Za-z0-9_]+", "_", typed_text(self.name))[:80].strip("_") or "model"
        hides = stem in sys.stdlib_module_names or stem in ("numpy", "scipy", "derive")
        device = re.fullmatch(r"con|prn|aux|nul|com\d|lpt\d", stem.lower())
        return f"model_{stem}" if stem[0].isdigit() or keyword.iskeyword(stem) or hides or device else stem

    def find(self, name: str) -> Part | None:
        """Return whatever has this name, in any case if the model's format ignores case."""
        parts = {part.name: part for part in self.parts}
        return parts.get(self._match(name, parts) or "")

    def parameter(self, name: str) -> Parameter:
        """Return a parameter, or raise InputError with a suggestion."""
        found = self.find(name)
        if isinstance(found, Parameter):
            return found
        if found is None:
            raise self.unknown(name, "parameter", self.parameter_names)
        kind = "a state" if isinstance(found, State) else "defined by a formula"
        freeze = spelled("freeze", found.name)
        raise InputError(f"'{found.name}' is {kind}, not a parameter. Make it a parameter with {freeze}.")

    def state(self, name: str) -> State:
        """Return a state, or raise InputError with a suggestion."""
        found = self.find(name)
        if isinstance(found, State):
            return found
        raise self.unknown(name, "state", self.state_names)

    def unknown(self, name: str, kind: str, known: Iterable[str]) -> InputError:
        """Return the error for a `name` that is not among the `known` ones of its kind."""
        names = list(known)
        choices = f"Choose from: {listing(names)}." if names else "It has none."
        return InputError(f"{self.name} has no {kind} {quoted(name)}. {nearest(str(name), names)}{choices}")

    def require_values(self, besides: Collection[str] = (), advice: str = "") -> None:
        """Raise InputError, naming them all, if parameters other than `besides` have no value."""
        missing = [p.name for p in self.parameters if not p.has_value and p.name not in besides]
        if not missing:
            return
        place = next((f"{self.undeclared[name]}\n" for name in missing if name in self.undeclared), "")
        what, them = ("values", "each") if missing[1:] else ("a value", "it")
        raise InputError(
            f"{place}{self.name} needs {what} for {', '.join(missing)}. Give {them} one under [parameters], "
            f"or as in {spelled('set', f'{missing[0]}=VALUE')}. {advice}".rstrip()
        )

    def fingerprint(self) -> str:
        """Return a digest of the equations and the names in them, but not of values, ranges or units."""
        parts = (
            [(state.name, state.factor, state.right_side) for state in self.states],
            self.parameter_names,
            [[(d.name, d.arguments, d.body) for d in group] for group in (self.definitions, self.outputs)],
        )
        return hashlib.sha256(repr(parts).encode()).hexdigest()

    def _match(self, name: str, known: Iterable[str]) -> str | None:
        fold = str.lower if self.ignore_case else str
        spellings = {fold(spelling): spelling for spelling in known}
        return spellings.get(fold(str(name))) or spellings.get(fold(typed_text(str(name)).strip()))

    def __repr__(self) -> str:
        states, parameters = listing(self.state_names), listing(self.parameter_names)
        return f"<Model {self.name}: states {states}; parameters {parameters}>"


M = TypeVar("M", bound=ModelData)
"""An edit returns a model of the class that it was given."""
