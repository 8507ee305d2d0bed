"""What a claim says, and the quantities that each kind of claim can speak of."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from derive.claims.printed_numbers import AGREES, PrintedNumber
from derive.control.closed_loop import Washout
from derive.kinds import CYCLE_KINDS, KINDS
from derive.model.model import Model
from derive.model.parts import Range
from derive.model.syntax.printing import decimal_text

EQUILIBRIUM, WASHOUT, SIMULATION = "equilibrium", "washout", "simulation"
_IMPLIED = {"omega": ("period",), "re_c1": ("criticality",)}
QUANTITIES = {
    **{
        name: tuple(quantity for c in kind.coefficients for quantity in (c, *_IMPLIED.get(c, ())))
        for name, kind in KINDS.items()
    },
    EQUILIBRIUM: ("eigenvalues", "stability", "type"),
    WASHOUT: ("k_1", "k_3_threshold", "omega", "period"),
    SIMULATION: ("spikes", "first_spike", "period", "activity"),
}
"""Each kind of claim, with what it can print besides states, varied parameters and `count`."""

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
    eigenvalue: int | None = None
    expected: str = AGREES
    reason: str = ""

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

    def depends_on(self, name: str) -> bool:
        """Whether the model's value of it matters: the claim neither sets nor varies it."""
        return not any(name in names for names in (self.settings, self.vary, self.target))

    @property
    def washout(self) -> Washout:
        ((parameter, value),) = self.target.items()
        return Washout(self.model.set({parameter: value}), self.measure, parameter, self.filter_rate)

    @property
    def is_dynamic(self) -> bool:
        """Whether it is held against cycles or a simulation, which are floating-point."""
        return self.kind in (*CYCLE_KINDS, SIMULATION)

    @property
    def numbers(self) -> dict[Statement, PrintedNumber]:
        """The statements that are not words or counts."""
        return {s: s.printed for s in self.statements if isinstance(s.printed, PrintedNumber)}

    @property
    def location(self) -> dict[str, PrintedNumber]:
        """The states and varied parameters that were printed."""
        return {s.key: number for s, number in self.numbers.items() if s.is_location}

    @property
    def marks(self) -> dict[str, PrintedNumber]:
        """What says which point is meant: `near`, or else the printed location."""
        near = {key: PrintedNumber(decimal_text(x), x, Fraction(0)) for key, x in self.near.items()}
        return near or self.location
