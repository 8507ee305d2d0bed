"""A trajectory from a model's initial state, with its spikes."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.polynomial import chebyshev

from derive.arguments import Real, finite, positive, spelled
from derive.arithmetic.arrays import Array
from derive.dynamics.simulation.lsoda import Solution
from derive.dynamics.simulation.spikes import Crossings, find_crossings, spiking_state
from derive.errors import ComputationError, InputError
from derive.files import Json
from derive.model.model import Model
from derive.progress import progress

RTOL = 1e-9
_TIGHTEST_RTOL = 1e-13
_LEAST_SCALE = 1e-12
_MOST_SAMPLES = 20_000_000
_NODES = chebyshev.chebpts2(7)


@dataclass(frozen=True, eq=False)
class Trajectory:
    """A solution, sampled at the solver's own steps unless a fixed step was asked for."""

    model: Model
    t: Array
    y: Array  # (states, samples)
    outputs: Mapping[str, Array]  # the model's outputs (aux); nan where one has no value
    stimuli: Mapping[str, Array]  # its named functions of t; at a jump, the value before it
    spikes: Array  # the times at which `spike_state` rises through `threshold`
    spike_state: str
    threshold: float | None  # None if none was given and nothing spikes
    failure: str | None = None  # why it ends early

    @property
    def states(self) -> dict[str, Array]:
        return dict(zip(self.model.state_names, self.y))

    def to_json(self) -> Json:
        return {
            "format": 1,
            "model": self.model.name,
            "t": self.t.tolist(),
            "states": json_columns(self.states),
            "outputs": json_columns(self.outputs),
            "stimuli": json_columns(self.stimuli),
            "spikes": self.spikes.tolist(),
            "spike_state": self.spike_state,
            "threshold": self.threshold,
            "failure": self.failure,
        }

    def __repr__(self) -> str:
        parts = [f"t from 0 to {self.t[-1]:g}", f"samples: {len(self.t)}", f"spikes: {len(self.spikes)}"]
        return f"<Trajectory of {self.model.name}: {'; '.join(filter(None, [*parts, self.failure]))}>"


class SimulationError(ComputationError):
    """A simulation that could not reach its end. `trajectory` is the part that was computed."""

    def __init__(self, trajectory: Trajectory) -> None:
        super().__init__(f"{trajectory.model.name}: {trajectory.failure}")
        self.trajectory = trajectory

    def __reduce__(self) -> tuple[type, tuple[Trajectory]]:
        return SimulationError, (self.trajectory,)


class Settings:
    """The options that simulations and sweeps share, checked and as floats."""

    def __init__(
        self,
        model: Model,
        time: Real | None,
        rtol: Real,
        atol: Real | None,
        spike_state: str | None,
        threshold: Real | None,
    ) -> None:
        time = model.duration if time is None else time
        if time is None:
            raise InputError(
                f"{model.name} has no duration of its own. Say how long to simulate with {spelled('time', 'T')}."
            )
        self.rtol = positive(rtol, "rtol")
        if not _TIGHTEST_RTOL <= self.rtol < 1:
            raise InputError(
                f"{spelled('rtol')} must be below 1 and at least {_TIGHTEST_RTOL:g}, the limit of double "
                f"precision; got {self.rtol:g}."
            )
        self.duration = positive(time, "time")
        self.atol = None if atol is None else positive(atol, "atol")
        self.spike_state = spiking_state(model, spike_state)
        self.threshold = None if threshold is None else finite(threshold, "threshold")


def simulate(
    model: Model,
    time: Real | None = None,
    *,
    rtol: Real = RTOL,
    atol: Real | None = None,
    step: Real | None = None,
    initial: Sequence[float] | Array | None = None,
    spike_state: str | None = None,
    threshold: Real | None = None,
) -> Trajectory:
    """Integrate from t = 0 to `time`, by default the model's own duration.

    `rtol` and `atol` bound the error of each step, not of the whole run; `atol` follows each state's
    size by default. `step` asks for evenly spaced samples and has no effect on accuracy. `initial`
    replaces the model's initial state. Raises SimulationError if the solution cannot be continued.
    """
    model.require_values()
    settings = Settings(model, time, rtol, atol, spike_state, threshold)
    spacing = None if step is None else positive(step, "step")
    if spacing and settings.duration / spacing > _MOST_SAMPLES:
        given = spelled("step", f"{spacing:g}")
        raise InputError(f"{given} gives more than {_MOST_SAMPLES:,} samples. Choose a longer one.")
    with progress(f"Simulating {model.name}") as advance:
        trajectory = run(model, settings, initial, spacing, advance)
    if trajectory.failure:
        raise SimulationError(trajectory)
    return trajectory


def run(
    model: Model,
    settings: Settings,
    initial: Sequence[float] | Array | None = None,
    step: float | None = None,
    advance: Callable[[float], None] = lambda fraction: None,
) -> Trajectory:
    """Simulate with checked settings. A failure is left in the trajectory, not raised."""
    own_start = np.array(model.initial_state(), dtype=float)
    start = own_start if initial is None else np.array(initial, dtype=float)
    if start.shape != own_start.shape or not np.isfinite(start).all():
        raise InputError(f"`initial` must be one finite number for each of {', '.join(model.state_names)}.")
    solution = _solve(model, settings, start, advance)

    state = settings.spike_state
    index = model.state_names.index(state.name)
    crossings = find_crossings(solution.y[index], state, own_start[index], settings.threshold)
    spikes = _crossing_times(solution, index, crossings)

    t, y = (solution.t, solution.y) if step is None else _resampled(solution, step)
    outputs = solution.field.outputs(y, solution.parameters, t) if model.outputs else np.empty(0)
    stimuli = solution.code.in_time("stimuli", t * (1 - 1e-13), start, solution.parameters)
    return Trajectory(
        model,
        t,
        y,
        dict(zip((output.name for output in model.outputs), outputs)),
        dict(zip(solution.code.stimulus_names, stimuli)),
        spikes,
        state.name,
        crossings.threshold,
        solution.failure,
    )


def _solve(model: Model, settings: Settings, start: Array, advance: Callable[[float], None]) -> Solution:
    """Integrate, with an absolute tolerance of rtol/100 times each state's size, taken as 1 at most.

    The size is guessed from the initial state. A state that starts at zero and then stays tiny was
    not resolved, so the run is repeated with the size that was seen.
    """

    def attempt(sizes: Array) -> Solution:
        atol = np.full(len(sizes), settings.atol) if settings.atol else settings.rtol * sizes / 100
        return Solution(model, start, settings.duration, settings.rtol, atol).solve(advance)

    sizes = np.where(start == 0, 1.0, np.clip(np.abs(start), _LEAST_SCALE, 1.0))
    solution = attempt(sizes)
    seen = np.array([np.abs(row).max() for row in solution.y])
    unresolved = (seen > _LEAST_SCALE) & (seen < 1e-4 * sizes)
    if unresolved.any() and not (settings.atol or solution.failure):
        finer = attempt(np.where(unresolved, seen, sizes))
        if not finer.failure:
            return finer
    return solution


def _crossing_times(solution: Solution, index: int, crossings: Crossings) -> Array:
    """Integrate again over each step that holds a crossing, and solve for it on a Chebyshev interpolant."""
    if not len(crossings.before):
        return np.empty(0)
    left = solution.t[crossings.before]
    width = solution.t[crossings.before + 1] - left
    times = left[:, None] + width[:, None] * (_NODES + 1) / 2
    values = [solution.within(sample, row)[:, index] for sample, row in zip(crossings.before, times)]
    series = chebyshev.chebfit(_NODES, np.transpose(values) - crossings.levels, len(_NODES) - 1)
    x = np.zeros(len(left))
    for halving in range(1, 45):
        x -= np.sign(chebyshev.chebval(x, series, tensor=False)) / 2**halving
    return left + width * (x + 1) / 2


def _resampled(solution: Solution, step: float) -> tuple[Array, Array]:
    """Sample at the multiples of `step`, and at the end."""
    end = solution.t[-1]
    if end == 0:
        return solution.t, solution.y
    ratio = Fraction(repr(step))  # 3 * 1/10 rounds to 0.3, where 3 * 0.1 does not
    t = np.arange(math.ceil(end / step * (1 - 1e-12))) * float(ratio.numerator) / float(ratio.denominator)
    return np.append(t, end), np.column_stack([solution.states_at(t), solution.y[:, -1]])


def json_columns(columns: Mapping[str, Array]) -> Json:
    return {name: json_values(values) for name, values in columns.items()}


def json_values(values: Array) -> list[object]:
    """Return an array as nested lists, with None for inf and nan, which JSON lacks."""
    return np.ma.masked_invalid(values).tolist()
