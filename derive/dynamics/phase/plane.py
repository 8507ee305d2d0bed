"""The phase plane: nullclines, flow, equilibria, cycles and trajectories, in floating point."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from derive.arguments import Real, spelled
from derive.arithmetic.arrays import Array
from derive.budget import Budget
from derive.codegen.float_field import FloatField
from derive.continuation import work
from derive.critical.equilibria import find_equilibria
from derive.dynamics.phase.cycles import LimitCycle, planar_cycles
from derive.dynamics.phase.nullclines import zero_curves
from derive.dynamics.simulation.simulate import SimulationError, Trajectory, json_values, simulate
from derive.errors import DeriveError, InputError
from derive.files import Json
from derive.model.dependencies import time_dependent
from derive.model.model import Model
from derive.model.values import exact_range

_USUAL_TIME = 100
_EQUILIBRIA_WORK, _CYCLES_WORK = 10, 60  # the budgets of the two searches, which never read the clock
_ARROWS = 21  # along each axis
_FAR = 1e3  # times the size of all else: a trajectory that goes so far is escaping
_STILL = 1e-7  # of the window: a nullcline that moves less from one point to the next is straight
_MARGIN, _NARROW = 0.2, 1e-2  # of a true plane: room round what is found, and the least share of the ranges
_PROJECTED_MARGIN, _PROJECTED_NARROW = 0.06, 1e-9  # a projection has no nullclines to show


@dataclass(frozen=True)
class RestPoint:
    """An equilibrium in double precision. `find_equilibria` has its proved digits."""

    values: Mapping[str, float]
    type: str  # such as "stable focus" or "saddle"
    stable: bool | None  # None where the eigenvalues do not decide

    def to_json(self) -> Json:
        return {"values": dict(self.values), "type": self.type, "stable": self.stable}


@dataclass(frozen=True, eq=False)
class PhasePlane:
    """A portrait in two states. Curves have shape (2, points), with rows in the order of `window`."""

    model: Model
    window: Mapping[str, tuple[float, float]]  # the horizontal state, then the vertical one
    nullclines: Mapping[str, tuple[Array, ...]]  # the pieces on which each state's rate is zero
    flow: Array  # rows x, y, dx/dt, dy/dt
    equilibria: tuple[RestPoint, ...]
    cycles: tuple[LimitCycle, ...]
    trajectories: tuple[Trajectory, ...]
    notes: tuple[str, ...]  # what is left out, and why

    def curve(self, orbit: LimitCycle | Trajectory) -> Array:
        """Return one of the cycles or trajectories in this plane."""
        return np.array([orbit.states[name] for name in self.window])

    def to_json(self) -> Json:
        def named(rows: Array) -> Json:
            return dict(zip(self.window, json_values(rows)))

        def path(orbit: LimitCycle | Trajectory) -> Json:
            return {"t": orbit.t.tolist(), "states": named(self.curve(orbit))}

        return {
            "format": 1,
            "model": self.model.name,
            "window": {name: list(ends) for name, ends in self.window.items()},
            "nullclines": {name: list(map(named, pieces)) for name, pieces in self.nullclines.items()},
            "flow": {"states": named(self.flow[:2]), "rates": named(self.flow[2:])},
            "equilibria": [point.to_json() for point in self.equilibria],
            "cycles": [{"period": c.period, "stable": bool(c.stable), **path(c)} for c in self.cycles],
            "trajectories": list(map(path, self.trajectories)),
            "notes": list(self.notes),
        }

    def __repr__(self) -> str:
        counts = (f"{kind}: {len(getattr(self, kind))}" for kind in ("equilibria", "cycles", "trajectories"))
        return f"<PhasePlane of {self.model.name} in {', '.join(self.window)}: {'; '.join(counts)}>"


def phase_plane(
    model: Model,
    *,
    axes: Sequence[str] | None = None,
    starts: Sequence[Mapping[str, Real]] | None = None,
    time: Real | None = None,
    window: Mapping[str, object] | None = None,
) -> PhasePlane:
    """Return the portrait of a model in two of its states, by default the first two.

    A trajectory runs from each of `starts`, which override the initial state; by default from that state
    alone. `window` fixes the ends of an axis, which are otherwise fitted to what is found. With more
    states, or a stimulus, there is no flow in the plane: only what can be projected is given.
    """
    model.require_values()
    names = _axes(model, axes)
    fixed = {model.state(name).name: exact_range(ends) for name, ends in (window or {}).items()}
    model = model.with_ranges(fixed)
    trajectories, notes = _trajectories(model, starts, time)
    stimuli = time_dependent(model)
    planar = len(model.states) == 2 and not stimuli
    equilibria: tuple[RestPoint, ...] = ()
    if stimuli:
        notes.append(
            f"The flow changes with time, so only trajectories are shown. For nullclines, equilibria and "
            f"cycles, hold it still with {' '.join(spelled('freeze', name) for name in stimuli)}."
        )
    else:
        remarks: list[str] = []
        found = rest_points(model, remarks)
        if not planar:
            # Where equilibria are not isolated, as under a conserved sum, freezing gives another system.
            others = spelled("freeze", ",".join(name for name in model.state_names if name not in names))
            notes.append(
                f"This is a projection of {len(model.states)} states, with no nullclines, flow or cycles."
                + ("" if found is None else f" For a true plane, hold the others still with {others}.")
            )
        equilibria = found or ()
        notes += remarks
    rests = [[point.values[name] for name in model.state_names] for point in equilibria]
    with work.charged_to(Budget(_CYCLES_WORK)) as stage:
        cycles = planar_cycles(model, rests) if planar else []
    if stage.cut_short:
        notes.append("The budget of work ran out in the search for cycles, so some may be missing.")

    landmarks = [np.array([[point.values[name]] for name in names]) for point in equilibria]
    landmarks += [np.array([cycle.states[name] for name in names]) for cycle in cycles]
    plane = _Plane(model, names) if planar else None
    ends = _fitted_window(model, names, plane, landmarks, trajectories)
    for row, name in zip(ends, names):
        row[:] = fixed.get(name, row)
    return PhasePlane(
        model,
        dict(zip(names, map(tuple, ends.tolist()))),
        {name: tuple(plane.nullcline(index, ends)) for index, name in enumerate(names)} if plane else {},
        plane.flow(ends) if plane else np.empty((4, 0)),
        equilibria,
        tuple(cycles),
        tuple(trajectories),
        tuple(notes),
    )


def rest_points(model: Model, notes: list[str]) -> tuple[RestPoint, ...] | None:
    """Return the model's equilibria, None if they cannot be listed, and add to `notes` if some may be missing."""
    try:
        found = find_equilibria(model, digits=16, time_limit=Budget(_EQUILIBRIA_WORK))
    except DeriveError as error:
        notes.append(f"Equilibria are not shown. {error}")
        return None
    if not found.complete:
        notes.append("The list of equilibria is not proved complete; `derive equilibria` says why.")
    return tuple(
        RestPoint(
            {name: float(point.values[name]) for name in model.state_names}, point.description, point.stable
        )
        for point in found.equilibria
    )


class _Plane:
    """The flow of a planar model, with its two states in a chosen order."""

    def __init__(self, model: Model, names: Sequence[str]) -> None:
        self._field = FloatField(model)
        self._order = [model.state_names.index(name) for name in names]  # its own inverse

    def rates(self, points: Array) -> Array:
        return self._field.rhs(points[self._order], self._field.values)[self._order]

    def nullcline(self, index: int, window: Array) -> list[Array]:
        return zero_curves(lambda points: self.rates(points)[index], window)

    def flow(self, window: Array) -> Array:
        centres = (np.arange(_ARROWS) + 0.5) / _ARROWS
        points = np.reshape(np.meshgrid(*(low + (high - low) * centres for low, high in window)), (2, -1))
        return np.vstack([points, self.rates(points)])

    def knees(self, window: Array) -> list[Array]:
        """Return the points at which a nullcline turns back, horizontally or vertically."""
        found = []
        for piece in (*self.nullcline(0, window), *self.nullcline(1, window)):
            for row, width in zip(piece, np.ptp(window, axis=1)):
                moving = np.flatnonzero(np.abs(np.diff(row)) > _STILL * width)
                found.append(piece[:, moving[1:][np.diff(np.diff(row)[moving] > 0)]])
        return found


def spelled_view(view: str, function: str) -> str:
    """Name another view: it is a flag on the command line, and a function of its own in Python."""
    return flag if (flag := spelled("view", view)).startswith("--") else function


def _axes(model: Model, axes: Sequence[str] | None) -> list[str]:
    if len(model.states) < 2:
        view = spelled_view("f", "f_curves")
        raise InputError(f"{model.name} has one state, so no phase plane. Draw its phase line with {view}.")
    axes = axes.split(",") if isinstance(axes, str) and "," in axes else axes  # as the message below has it
    names = [model.state(name).name for name in axes or model.state_names[:2]]
    if len(names) != 2 or names[0] == names[1]:
        example = spelled("axes", ",".join(model.state_names[:2]))
        raise InputError(f"{spelled('axes')} needs two different states, as in {example}.")
    return names


def _trajectories(
    model: Model, starts: Sequence[Mapping[str, Real]] | None, time: Real | None
) -> tuple[list[Trajectory], list[str]]:
    trajectories, notes = [], []
    for start in [{}] if starts is None else starts:
        started = model.set({model.state(name).name: value for name, value in start.items()})
        try:
            trajectories.append(simulate(started, (model.duration or _USUAL_TIME) if time is None else time))
        except SimulationError as error:
            trajectories.append(error.trajectory)
            notes.append(f"A trajectory ends early: {error.trajectory.failure}")
    return trajectories, notes


def _fitted_window(
    model: Model,
    names: Sequence[str],
    plane: _Plane | None,
    landmarks: list[Array],
    trajectories: list[Trajectory],
) -> Array:
    """Return rows (low, high) that hold the landmarks, the trajectories and the knees of the nullclines."""
    paths = [np.array([trajectory.states[name] for name in names]) for trajectory in trajectories]
    start = dict(zip(model.state_names, model.initial_state()))
    points = np.hstack([*landmarks, *(path[:, :1] for path in paths)] or [np.c_[[start[n] for n in names]]])
    size = np.maximum(np.abs(points).max(axis=1), 1)
    ended = [path for path, one in zip(paths, trajectories) if not one.failure]
    bounded = [path for path in ended if (_FAR * size > np.abs(path).T).all()]
    points = np.hstack([points, *bounded])
    low, high = points.min(axis=1), points.max(axis=1)
    reach = np.maximum(high - low, np.where(np.maximum(-low, high) > 0, np.maximum(-low, high), 1))
    guessed = np.transpose([low - reach, high + reach])
    search = np.array([model.state(name).range or guess for name, guess in zip(names, guessed)], dtype=float)
    points = np.hstack([points, *(plane.knees(search) if plane else [])])
    low, high = points.min(axis=1), points.max(axis=1)
    margin = (_MARGIN if plane else _PROJECTED_MARGIN) * (high - low)
    fitted = np.transpose([low - margin, high + margin])
    too_narrow = high - low < (_NARROW if plane else _PROJECTED_NARROW) * np.ptp(search, axis=1)
    whole = np.transpose([np.minimum(search[:, 0], fitted[:, 0]), np.maximum(search[:, 1], fitted[:, 1])])
    return np.where(too_narrow[:, None], whole, fitted)
