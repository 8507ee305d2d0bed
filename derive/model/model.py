"""A model: its equations, values and ranges. Models are immutable."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from derive.model.expression import Expression, Number

Range = tuple[Fraction, Fraction]


@dataclass(frozen=True)
class State:
    """A variable with its equation, factor * d(name)/dt = right_side."""

    name: str
    right_side: Expression
    factor: Expression | None = None
    initial: Expression = Number(
        Fraction(0)
    )  # may use parameters, definitions and other states' initial values
    range: Range | None = None
    unit: str = ""
    latex: str = ""
    description: str = ""


@dataclass(frozen=True)
class Parameter:
    """A constant with an exact value. Its range is the default for varying it."""

    name: str
    value: Fraction
    range: Range | None = None
    unit: str = ""
    latex: str = ""
    description: str = ""


@dataclass(frozen=True)
class Definition:
    """A function or, with no arguments, an intermediate. Arguments shadow the model's names."""

    name: str
    arguments: tuple[str, ...]
    body: Expression
    unit: str = ""
    latex: str = ""
    description: str = ""


@dataclass(frozen=True)
class Model:
    """A system of ordinary differential equations."""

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
    claims: tuple[Mapping[str, Any], ...] = field(default=(), hash=False)
    warnings: tuple[str, ...] = field(default=(), compare=False)  # from reading the file
