"""Curves along the one state that is left when the others are put at equilibrium: f(V), and (p, q)."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from derive.arguments import Real, spelled
from derive.arithmetic.arrays import Array
from derive.codegen.float_field import FloatField, Values
from derive.continuation.dense import FloatSystem
from derive.continuation.newton import newton
from derive.dynamics.phase.plane import RestPoint, rest_points, spelled_view
from derive.dynamics.simulation.simulate import json_columns
from derive.errors import ComputationError, InputError
from derive.files import Json
from derive.model.model import Model
from derive.model.values import exact
from derive.model.vary import varied_names

Columns = dict[str, Array]
Compare = Mapping[str, Sequence[Real]] | None

_SAMPLES = 2001
_MOST_CURVES = 12
_DIFFERENCE = 3e-8  # of a parameter's scale; the derivative only steers
_VANISHED = 1e-14  # of its own value: a mere factor of f is solved by zero, where the model may be undefined


@dataclass(frozen=True, eq=False)
class SteadyCurve:
    """One curve. `columns` has "state" with "f", or "state" with "parameter", "p" and "q"."""

    setting: Mapping[str, float]  # the compared parameter's value, if there is one
    columns: Mapping[str, Array]
    equilibria: tuple[RestPoint, ...]  # at the model's own parameters
    marks: Mapping[str, Array]  # the same columns at those equilibria


@dataclass(frozen=True, eq=False)
class SteadyCurves:
    """One curve for each compared value. Entries are nan where a curve has no value."""

    model: Model
    state: str
    parameter: str | None  # that moves the equilibrium along a (p, q) curve; None for f
    curves: tuple[SteadyCurve, ...]
    notes: tuple[str, ...]

    def to_json(self) -> Json:
        curves = [
            {
                "set": dict(curve.setting),
                **json_columns(curve.columns),
                "equilibria": [point.to_json() for point in curve.equilibria],
            }
            for curve in self.curves
        ]
        names = {"model": self.model.name, "state": self.state, "parameter": self.parameter}
        return {"format": 1, **names, "curves": curves, "notes": list(self.notes)}

    def __repr__(self) -> str:
        view = "q against p" if self.parameter else f"f({self.state})"
        return f"<SteadyCurves of {self.model.name}: {view}; curves: {len(self.curves)}>"


def f_curves(model: Model, *, compare: Compare = None) -> SteadyCurves:
    """Return f(V): the right side that remains, as written, with the other states at equilibrium.

    Its zeros are the equilibria; in a neuron it is the total current. `compare` gives one parameter
    several values, each with its own curve.
    """

    def columns(field: FloatField, x: Array) -> Columns:
        return {"state": x, "f": _residual(field, x, field.values)}

    return _curves(model, compare, None, columns)


def qp_curves(model: Model, vary: str | None = None, *, compare: Compare = None) -> SteadyCurves:
    """Return p = -trace J and q = det J of a planar model, as the parameter `vary` moves its equilibrium.

    The curve covers the range of the remaining state, whatever values of the parameter that takes.
    """
    if len(model.states) != 2:
        raise InputError(
            f"The q-p plane needs two states, and {model.name} has {len(model.states)}. "
            f"Hold the others still with {spelled('freeze')}, or see the eigenvalues with `derive equilibria`."
        )
    (name,) = varied_names(model, vary)
    index = model.parameter_names.index(name)

    def columns(field: FloatField, x: Array) -> Columns:
        values = _Balance(field, index).parameters(x)
        (a, b), (c, d) = field.jacobian(field.steady(x[None], values), values)
        undefined = 0 * values[index]  # the Jacobian may not depend on the parameter
        p, q = undefined - a - d, undefined + a * d - b * c
        return {"state": x, "parameter": np.asarray(values[index]), "p": p, "q": q}

    result = _curves(model, compare, name, columns)
    if not any(np.isfinite(curve.columns["q"]).sum() > 2 for curve in result.curves):
        raise ComputationError(
            f"{model.name}: {name} does not move the equilibrium along {result.state}. "
            f"Choose another parameter with {spelled('vary')}."
        )
    return result


def _curves(
    model: Model, compare: Compare, parameter: str | None, columns: Callable[[FloatField, Array], Columns]
) -> SteadyCurves:
    model.require_autonomous()
    settings = _settings(model, compare)
    valued = model.set({key: x for key, x in settings[0].items() if not model.parameter(key).has_value})
    kept = [model.states[index] for index in FloatField(valued).kept]
    if len(kept) != 1:
        raise InputError(
            f"The equilibria of {model.name} do not reduce to one equation in one state, so there is no such "
            f"curve. Use {spelled_view('plane', 'phase_plane')}."
        )
    name = kept[0].name
    notes: list[str] = []
    rests = [rest_points(model.set(setting), notes) or () for setting in settings]
    if kept[0].range:
        low, high = map(float, kept[0].range)
    else:
        seen = [point.values[name] for points in rests for point in points]
        seen = seen or [valued.initial_state()[model.state_names.index(name)]]
        margin = max(np.ptp(seen), np.abs(seen).max()) / 2 or 1.0
        low, high = min(seen) - margin, max(seen) + margin
    curves = []
    with np.errstate(all="ignore"):
        for setting, points in zip(settings, rests):
            field = FloatField(model.set(setting))
            along = columns(field, np.linspace(low, high, _SAMPLES))
            marks = columns(field, np.array([point.values[name] for point in points]))
            curves.append(SteadyCurve({key: float(x) for key, x in setting.items()}, along, points, marks))
    return SteadyCurves(model, name, parameter, tuple(curves), tuple(dict.fromkeys(notes)))


def _settings(model: Model, compare: Compare) -> list[dict[str, Fraction]]:
    if not compare:
        return [{}]
    (name, values), *others = compare.items()
    if others or not 1 <= len(values) <= _MOST_CURVES:
        raise InputError(
            f"{spelled('compare')} takes one parameter and 1 to {_MOST_CURVES} values, as in {name}=1,2,3."
        )
    return [{model.parameter(name).name: exact(value)} for value in values]


def _residual(field: FloatField, x: Array, values: Values) -> Array:
    return field.residuals(field.steady(x[None], values), values)[0]


@dataclass(frozen=True)
class _Balance(FloatSystem):
    """f = 0 as an equation for one parameter. Rows hold the kept state, which stays, and that parameter."""

    field: FloatField
    index: int

    def parameters(self, x: Array) -> Values:
        """Return them with the one solved for, so that each x is an equilibrium; nan where that fails."""
        start = self.field.values[self.index]
        roots = newton(self, np.column_stack([x, np.full(len(x), start)]), iterations=40, halvings=6)
        found = np.array([roots[row][1] if row in roots else np.nan for row in range(len(x))])
        return self._with(np.where(np.abs(found) < _VANISHED * abs(start), 0, found))

    def _with(self, value: Array) -> Values:
        return [*self.field.values[: self.index], value, *self.field.values[self.index + 1 :]]

    def residual(self, z: Array) -> Array:
        return _residual(self.field, z[:, 0], self._with(z[:, 1]))[:, None]

    def derivative(self, z: Array) -> Array:
        nudge = _DIFFERENCE * self.scale(z) * [0, 1]
        slope = (self.residual(z + nudge) - self.residual(z)) / nudge[:, 1:]
        slope[slope == 0] = np.nan  # where it has no effect, it solves nothing
        return (slope * [0, 1])[:, None]

    def scale(self, z: Array) -> Array:
        return 3 * (np.abs(z) + (abs(self.field.values[self.index]) or 1))
