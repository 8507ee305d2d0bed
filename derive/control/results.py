"""What the design of a washout controller returns."""

from collections.abc import Mapping
from dataclasses import dataclass

from mpmath import mpf

from derive.control.closed_loop import Washout
from derive.critical.results import Numbers, Point, rest_of_box, settings_json
from derive.files import Json
from derive.model.model import Model
from derive.model.parts import Range
from derive.model.syntax.printing import decimal_text
from derive.typeset.names import latex_name
from derive.typeset.notebook import latex_table, scientific, words

SIDES = {"above": ">", "below": "<"}


@dataclass(frozen=True)
class Condition:
    """One of Liu's inequalities, or transversality. `holds` is None if the value is zero to the precision reached."""

    quantity: str  # such as "D_1"
    relation: str  # ">" or "!=", with zero
    value: str | None
    holds: bool | None

    def __str__(self) -> str:
        return f"{self.quantity} {self.relation} 0"

    def to_json(self) -> Json:
        return {"condition": str(self), "value": self.value, "holds": self.holds}


@dataclass(frozen=True)
class Gain:
    """A k_1 at which the last minor may vanish. An admissible one has the other `numbers`, and a closed loop."""

    numbers: Numbers  # k_1; omega, alpha_prime, re_c1 (at k_3 = 0), re_c1_slope (in k_3), k_3_threshold
    conditions: tuple[Condition, ...]
    supercritical: str | None = None  # "above" or "below" the threshold
    closed_loop: Model | None = None

    @property
    def admissible(self) -> bool:
        return all(condition.holds for condition in self.conditions)

    @property
    def obstacle(self) -> Condition | None:
        """The first condition that fails or, if none does, the first that is undecided."""
        unmet = [condition for condition in self.conditions if not condition.holds]
        return min(unmet, key=lambda condition: condition.holds is None, default=None)

    def to_json(self) -> Json:
        conditions = [condition.to_json() for condition in self.conditions]
        return {**self.numbers.text, "admissible": self.admissible, "conditions": conditions}


@dataclass(frozen=True)
class OperatingPoint:
    """An equilibrium at the target. Polynomials in k_1 are their coefficients, from the constant term up.

    There are none where the model is not smooth.
    """

    values: Numbers
    description: str  # of the open loop there
    proved: bool
    coefficients: tuple[tuple[str, ...], ...]  # p_0 ... p_n
    minors: tuple[tuple[str, ...], ...]  # D_1 ... D_(n-1)
    gains: tuple[Gain, ...] = ()
    obstacle: str = ""  # why no gain is admissible, where that is the same for every gain
    notes: tuple[str, ...] = ()  # each is a reason why an admissible gain may have been missed

    @property
    def gains_proved(self) -> bool:
        """Whether the gains rest on enclosures alone. A note may record that a coefficient was taken as zero."""
        return self.proved and not self.notes

    def to_json(self) -> Json:
        return {
            "values": dict(self.values.text),
            "open_loop": self.description,
            "proved": self.proved,
            "coefficients": {f"p_{k}": list(p) for k, p in enumerate(self.coefficients)},
            "minors": {f"D_{k}": list(minor) for k, minor in enumerate(self.minors, 1)},
            "roots": [gain.to_json() for gain in self.gains],
            "obstacle": self.obstacle,
            "notes": list(self.notes),
        }


@dataclass(frozen=True)
class Controller:
    """An admissible gain, and what else it does to the model."""

    equilibrium: OperatingPoint
    gain: Gain
    closed_loop: Model  # with this k_1, and k_3 = 0
    other_hopf_points: tuple[Point, ...]
    warnings: tuple[str, ...]

    @property
    def k_1(self) -> mpf:
        return self.gain.numbers["k_1"]

    @property
    def k_3_threshold(self) -> mpf | None:
        """None if it could not be enclosed."""
        return self.gain.numbers.get("k_3_threshold")

    @property
    def supercritical(self) -> str | None:
        """Whether the Hopf point is supercritical for k_3 "above" or "below" the threshold."""
        return self.gain.supercritical

    def to_json(self) -> Json:
        return {
            **self.gain.to_json(),
            "supercritical": self.supercritical,
            "equilibrium": dict(self.equilibrium.values.text),
            "proved": self.equilibrium.gains_proved,
            "other_hopf_points": [point.to_json() for point in self.other_hopf_points],
            "warnings": list(self.warnings),
        }


@dataclass(frozen=True)
class WashoutDesign:
    """Every admissible controller, the smallest gain first. `complete`: it is proved that there is no other."""

    washout: Washout
    vary: Mapping[str, Range]  # where other Hopf points were sought
    digits: int
    designs: tuple[Controller, ...]
    equilibria: tuple[OperatingPoint, ...]
    complete: bool
    open_loop_hopf_points: tuple[Point, ...] = ()
    cut_by_clock: bool = False  # so another run may give another result

    @property
    def model(self) -> Model:
        return self.washout.model

    def to_json(self) -> Json:
        washout, designs = self.washout, [design.to_json() for design in self.designs]
        first = designs[0] if designs else {}
        return {
            "format": 1,
            "model": self.model.name,
            **{key: first.get(key) for key in ("k_1", "k_3_threshold", "supercritical")},
            "measure": washout.measure,
            "hopf_at": {washout.parameter: decimal_text(washout.target)},
            "filter_rate": decimal_text(washout.rate),
            "names": washout.names._asdict(),
            "complete": self.complete,
            "designs": designs,
            "equilibria": [point.to_json() for point in self.equilibria],
            "open_loop_hopf_points": [point.to_json() for point in self.open_loop_hopf_points],
            **({"cut_by_clock": True} if self.cut_by_clock else {}),
            "digits": self.digits,
            **settings_json(self.model, self.vary),
        }

    def __repr__(self) -> str:
        gains = ", ".join(f"k_1 = {design.gain.numbers.text['k_1']}" for design in self.designs)
        target = f"{self.washout.parameter} = {decimal_text(self.washout.target)}"
        return f"<WashoutDesign of {self.model.name} for {target}: {gains or 'no admissible gain'}>"

    def _repr_latex_(self) -> str:
        names, measure, rows = self.washout.names, self.model.state(self.washout.measure), []
        for design in self.designs:
            text, region = design.gain.numbers.text, words("undecided")
            if side := design.supercritical:
                region = f"{latex_name(names.k_3)} {SIDES[side]} {scientific(text['k_3_threshold'])}"
            place = design.equilibrium.values.text[measure.name]
            rows.append([scientific(text["k_1"]), region, scientific(place)])
        header = [latex_name(names.k_1), words("supercritical for"), latex_name(measure.name, measure.latex)]
        return latex_table(header, rows, [rest_of_box(self.complete)])
