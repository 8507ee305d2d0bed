"""What a claim says, and the quantities that each kind of claim can speak of."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from derive.claims.printed_numbers import PrintedNumber
from derive.control.closed_loop import Washout
from derive.critical.results import ONE_PARAMETER_KINDS, TWO_PARAMETER_KINDS
from derive.model.model import Model, Range
from derive.model.values import decimal_text

EQUILIBRIUM, WASHOUT, SIMULATION = "equilibrium", "washout", "simulation"
POINT_KINDS = (*ONE_PARAMETER_KINDS, *TWO_PARAMETER_KINDS)
CYCLE_KINDS = ("cycle-fold", "period-doubling", "torus", "homoclinic")
KINDS = (*POINT_KINDS, *CYCLE_KINDS, EQUILIBRIUM, WASHOUT, SIMULATION)

_LYAPUNOV = ("omega", "period", "l1", "re_c1", "criticality")
QUANTITIES = {
    "fold": ("a",),
    "hopf": (*_LYAPUNOV, "alpha_prime", "omega_prime", "mu2", "gamma2", "tau2"),
    "cusp": ("c",),
    "bogdanov-takens": ("a", "b"),
    "generalized-hopf": ("omega", "period", "l2"),
    "hopf-turning-point": _LYAPUNOV,
    "zero-hopf": ("omega", "period"),
    "double-hopf": ("omega_1", "omega_2"),
    "cycle-fold": ("period",),
    "period-doubling": ("period",),
    "torus": ("period", "angle"),
    EQUILIBRIUM: ("eigenvalues", "stability", "type"),
    WASHOUT: ("k_1", "k_3_threshold", "omega", "period"),
    SIMULATION: ("spikes", "first_spike", "period", "activity"),
}
"""Besides states, varied parameters and `count`."""

WORDS = {
    "criticality": ("supercritical", "subcritical"),
    "stability": ("stable", "unstable"),
    "type": ("node", "focus", "saddle", "saddle-focus"),
    "activity": ("rest", "oscillation"),
}

CONVENTIONS: dict[str, dict[str, str]] = {
    "auto": {},
    "kuznetsov": {},
    "matcont": {"l1": "re_c1"},
    "hassard": {"beta2": "gamma2"},
}
"""For each, the names that it uses differently, with derive's name for what they mean."""


def own(name: str) -> str:
    """Return the key of one of derive's quantities. No name in a model has a dot, so none can clash."""
    return f".{name}"


def assignments(values: Mapping[str, str]) -> str:
    return ", ".join(f"{name} = {text}" for name, text in values.items())


COUNT = own("count")


@dataclass(frozen=True)
class Statement:
    """One printed value. For a part of an eigenvalue, `eigenvalue` numbers it and `key` is "real" or "imag"."""

    label: str
    key: str
    printed: PrintedNumber | str
    expected: str
    reason: str
    eigenvalue: int | None = None

    @property
    def is_location(self) -> bool:
        """Whether it is a state or a varied parameter."""
        return self.eigenvalue is None and not self.key.startswith(".")


@dataclass(frozen=True, eq=False)
class Claim:
    """Values that were printed together, about one point, under one set of settings."""

    number: int  # of its table in the file, from 1
    kind: str
    what: str
    where: str
    model: Model  # with the settings applied
    settings: Mapping[str, str]
    also: Mapping[str, str]  # those of the settings that an `also` added
    statements: tuple[Statement, ...]
    vary: Mapping[str, Range] = field(default_factory=dict)
    near: Mapping[str, Fraction] = field(default_factory=dict)
    time: Fraction | None = None  # of a simulation
    measure: str = ""  # this and the rest are a washout controller's
    target: Mapping[str, Fraction] = field(default_factory=dict)
    filter_rate: Fraction = Fraction(1)

    @property
    def title(self) -> str:
        """What it is about, and at which settings; the same under each `also`."""
        held = {name: decimal_text(value) for name, value in self.target.items()}
        held |= {name: text for name, text in self.settings.items() if name not in self.also}
        return f"{self.what} at {assignments(held)}" if held else self.what

    @property
    def washout(self) -> Washout:
        ((parameter, value),) = self.target.items()
        return Washout(self.model.set({parameter: value}), self.measure, parameter, self.filter_rate)

    @property
    def location(self) -> dict[str, PrintedNumber]:
        """The states and varied parameters that were printed."""
        return {
            s.key: s.printed
            for s in self.statements
            if s.is_location and isinstance(s.printed, PrintedNumber)
        }

    @property
    def marks(self) -> dict[str, PrintedNumber]:
        """What says which point is meant: `near`, or else the printed location."""
        near = {
            key: PrintedNumber(decimal_text(value), value, Fraction(0)) for key, value in self.near.items()
        }
        return near or self.location
