"""What is known of limit cycles. All of it is floating-point, and none of it is proved."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from derive.arithmetic.arrays import Array
from derive.continuation.dense import TINY
from derive.continuation.float_problem import Complexes
from derive.continuation.stepper import End
from derive.dynamics.cycles.floquet import Spectrum
from derive.dynamics.cycles.orbit import Orbit
from derive.files import Json

MAX_DIGITS = 12
UNPROVED = "Cycles are computed in floating point; the digits shown agree on two meshes."
SADDLE_NODE = "A saddle-node on the cycle: the orbit is homoclinic to the fold of equilibria."
_NEGLIGIBLE = math.log(1e-8)  # beside the trivial 1, a smaller multiplier is not resolved
_REAL = 1e-12  # the sine of a real multiplier's angle, which is a rounded multiple of pi


def trusted_text(value: float, error: float) -> str:
    """Return `value` rounded so that `error` is at most half a unit of its last digit."""
    if not math.isfinite(value):
        return str(value)
    unit = 10.0 ** math.ceil(math.log10(max(2 * error, abs(value) * 10.0**-MAX_DIGITS, TINY)))
    if abs(value) < unit:
        return "0"
    digits = math.floor(math.log10(abs(value))) - round(math.log10(unit)) + 1
    return f"{value:#.{digits}g}".replace(".e", "e").rstrip(".")


@dataclass(frozen=True)
class CyclePoint:
    """A bifurcation of cycles. `errors` estimates the absolute error of each value and coefficient."""

    kind: str
    values: Mapping[str, float]
    coefficients: Mapping[str, float]
    errors: Mapping[str, float]
    minimum: Mapping[str, float]
    maximum: Mapping[str, float]
    notes: tuple[str, ...] = ()
    criticality: None = None
    proved: bool = False
    saddle_node: bool = False  # a homoclinic orbit to a fold of equilibria; the first of `notes` says so

    def text(self, name: str) -> str:
        """Return the trusted digits of one value or coefficient."""
        return trusted_text({**self.coefficients, **self.values}[name], self.errors[name])

    def __repr__(self) -> str:
        numbers = ", ".join(f"{name} = {self.text(name)}" for name in (*self.values, *self.coefficients))
        return f"<{self.title} at {numbers}; not proved>"

    @property
    def title(self) -> str:
        """The kind, but for a homoclinic orbit that has a name of its own."""
        return "saddle-node on the cycle" if self.saddle_node else self.kind

    def to_json(self) -> Json:
        return {
            "kind": self.kind,
            "values": {name: self.text(name) for name in self.values},
            "coefficients": {name: self.text(name) for name in self.coefficients},
            "proved": False,
            "notes": [*self.notes, UNPROVED],
        }


@dataclass(frozen=True, eq=False)
class Outline:
    """Enough of a cycle to recognise it. `extremes` has the states' minima, then their maxima."""

    parameter: float
    period: float
    extremes: Array


@dataclass(frozen=True, eq=False)
class Sample(Outline):
    """One cycle of a branch, without its mesh."""

    spectrum: Spectrum
    critical: bool = False  # a multiplier lies on the unit circle

    @classmethod
    def of(cls, orbit: Orbit, spectrum: Spectrum, critical: bool = False) -> Self:
        return cls(orbit.parameter, orbit.period, orbit.extremes, spectrum, critical)

    @property
    def stable(self) -> bool | None:
        return None if self.critical or not self.spectrum.reliable else self.spectrum.unstable == 0

    @property
    def multipliers(self) -> Complexes:
        """NaN where they are unreliable, and 0 for those too small to be resolved."""
        logarithms = self.spectrum.logarithms
        with np.errstate(all="ignore"):
            values = np.exp(logarithms)
        real = np.abs(np.sin(logarithms.imag)) < _REAL
        values[real] = values[real].real
        if len(values) > 1:
            values[logarithms.real < _NEGLIGIBLE] = 0
        return values if self.spectrum.reliable else np.full_like(values, np.nan)


@dataclass(frozen=True, eq=False)
class DrawnBranch:
    """What the branches of a diagram share: of equilibria, of bifurcations and of cycles."""

    kind: str
    values: Mapping[str, Array]  # the varied parameters and, but on cycles, the states
    start: End
    end: End

    def __repr__(self) -> str:
        count = len(next(iter(self.values.values())))
        return f"<{self.kind} branch of {count} points, from {self.start.reason} to {self.end.reason}>"

    def _json(self, digits: int, **columns: object) -> Json:
        ends = {"start": self.start.to_json(), "end": self.end.to_json(), "proved": False}
        return {"kind": self.kind, "values": rounded_columns(self.values, digits), **columns, **ends}


@dataclass(frozen=True, eq=False, repr=False)
class CycleBranch(DrawnBranch):
    """A connected run of cycles; each array has one entry a cycle.

    `multipliers` has a row a cycle, the largest first, without the trivial multiplier 1.
    `stable` is None at a bifurcation, and where the multipliers are unreliable (they are NaN there).
    """

    period: Array
    minimum: Mapping[str, Array]
    maximum: Mapping[str, Array]
    multipliers: Complexes
    stable: tuple[bool | None, ...]

    def to_json(self) -> Json:
        return self._json(
            10,
            period=rounded(self.period, 7),
            minimum=rounded_columns(self.minimum, 6),
            maximum=rounded_columns(self.maximum, 6),
            multipliers=complex_json(self.multipliers, 5),
            stable=list(self.stable),
        )


def rounded_columns(columns: Mapping[str, Array], digits: int) -> Json:
    return {name: rounded(column, digits) for name, column in columns.items()}


def rounded(numbers: Iterable[float], digits: int) -> list[float]:
    return [float(f"{number:.{digits}g}") for number in numbers]


def complex_json(rows: Complexes, digits: int) -> list[list[list[float] | None]]:
    """Return each complex number as [real, imaginary], or None where it is unknown or beyond floats."""
    return [[rounded([z.real, z.imag], digits) if np.isfinite(z) else None for z in row] for row in rows]
