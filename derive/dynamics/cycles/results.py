"""What is known of limit cycles. All of it is floating-point, and none of it is proved."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from derive.dynamics.cycles.floquet import Spectrum
from derive.dynamics.cycles.orbit import Array, Orbit

MAX_DIGITS = 12
UNPROVED = "Cycles are computed in floating point; the digits shown agree on two meshes."
SADDLE_NODE = "A saddle-node on the cycle: the orbit is homoclinic to the fold of equilibria."
_NEGLIGIBLE = math.log(1e-8)


def trusted_text(value: float, error: float) -> str:
    """Return `value` rounded so that `error` is at most half a unit of its last digit."""
    if not math.isfinite(value):
        return str(value)
    unit = 10.0 ** math.ceil(math.log10(max(2 * error, abs(value) * 10.0**-MAX_DIGITS, 1e-300)))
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

    def to_json(self) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "values": {name: self.text(name) for name in self.values},
            "coefficients": {name: self.text(name) for name in self.coefficients},
            "proved": False,
            "notes": [*self.notes, UNPROVED],
        }


@dataclass(frozen=True)
class End:
    """Why a branch goes no further. docs/diagrams.md lists the reasons."""

    reason: str
    detail: str

    @property
    def unfinished(self) -> bool:
        """Whether the method gave up, though the branch may go on."""
        return self.reason in ("time-limit", "step-limit", "mesh-limit", "no-convergence", "long-period")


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
    def of(cls, orbit: Orbit, spectrum: Spectrum, critical: bool = False) -> Sample:
        return cls(orbit.parameter, orbit.period, orbit.extremes, spectrum, critical)

    @property
    def stable(self) -> bool | None:
        return None if self.critical or not self.spectrum.reliable else self.spectrum.unstable == 0

    @property
    def multipliers(self) -> Array:
        """NaN where they are unreliable, and 0 for those too small to be resolved."""
        logarithms = self.spectrum.logarithms
        with np.errstate(all="ignore"):
            values = np.exp(logarithms)
        real = np.abs(np.sin(logarithms.imag)) < 1e-12
        values[real] = values[real].real
        if len(values) > 1:
            values[logarithms.real < _NEGLIGIBLE] = 0
        return values if self.spectrum.reliable else np.full_like(values, np.nan)


@dataclass(frozen=True, eq=False)
class CycleBranch:
    """A connected run of cycles; each array has one entry a cycle.

    `multipliers` has a row a cycle, the largest first, without the trivial multiplier 1.
    `stable` is None at a bifurcation, and where the multipliers are unreliable (they are NaN there).
    """

    values: Mapping[str, Array]  # the varied parameter
    period: Array
    minimum: Mapping[str, Array]
    maximum: Mapping[str, Array]
    multipliers: Array
    stable: tuple[bool | None, ...]
    start: End
    end: End
    kind: str = "cycle"

    @classmethod
    def of(
        cls, samples: Sequence[Sample], parameter: str, states: Sequence[str], start: End, end: End
    ) -> CycleBranch:
        low, high = np.array([sample.extremes for sample in samples]).transpose(1, 2, 0)
        return cls(
            {parameter: np.array([sample.parameter for sample in samples])},
            np.array([sample.period for sample in samples]),
            dict(zip(states, low)),
            dict(zip(states, high)),
            np.array([sample.multipliers for sample in samples]),
            tuple(sample.stable for sample in samples),
            start,
            end,
        )

    def __repr__(self) -> str:
        return branch_repr(self)

    def to_json(self) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "values": {name: rounded(column, 10) for name, column in self.values.items()},
            "period": rounded(self.period, 7),
            "minimum": {name: rounded(column, 6) for name, column in self.minimum.items()},
            "maximum": {name: rounded(column, 6) for name, column in self.maximum.items()},
            "multipliers": complex_json(self.multipliers, 5),
            "stable": list(self.stable),
            "start": vars(self.start),
            "end": vars(self.end),
            "proved": False,
        }


def branch_repr(branch: Any) -> str:
    """One line for any kind of branch, in place of its arrays."""
    count = len(next(iter(branch.values.values())))
    return f"<{branch.kind} branch of {count} points, from {branch.start.reason} to {branch.end.reason}>"


def rounded(numbers: Any, digits: int) -> list[float]:
    return [float(f"{number:.{digits}g}") for number in numbers]


def complex_json(rows: Any, digits: int) -> list[list[list[float] | None]]:
    """Return each complex number as [real, imaginary], or None where it is unknown or beyond floats."""
    return [[rounded([z.real, z.imag], digits) if np.isfinite(z) else None for z in row] for row in rows]
