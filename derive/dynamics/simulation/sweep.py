"""The firing rate over one parameter or a grid of two."""

import itertools
import os
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ALL_COMPLETED, FIRST_COMPLETED, Executor, Future, wait
from contextvars import copy_context
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial

import numpy as np

from derive.arguments import SPELLING, Real, finite, spelled
from derive.arithmetic.arrays import Array
from derive.codegen.solver_code import solver_code
from derive.dynamics.simulation.simulate import Settings, json_columns, run
from derive.dynamics.simulation.workers import Inline, Processes
from derive.errors import DeriveError, InputError
from derive.files import Json
from derive.model.model import Model
from derive.model.vary import Vary, resolve_vary
from derive.progress import progress

Values = dict[str, Fraction]

RTOL = 1e-8
DIRECTIONS = {"both": ("up", "down"), "up": ("up",), "down": ("down",), "fresh": ("fresh",)}
_USUAL_POINTS = {1: 51, 2: 21}
_USUAL_TIME = 1000
_USUAL_STEPS = 3000  # in a run; only decides whether to compile before the workers start
_MOST_RUNS = 1_000_000
_PER_SECOND = {"s": 1.0, "ms": 1e3, "µs": 1e6, "us": 1e6}


@dataclass(frozen=True)
class SweepRun:
    """One simulation of a sweep, measured after its transient. A failed run has None for each measure."""

    values: Mapping[str, float]
    direction: str
    rate: float | None = None
    spike_count: int | None = None
    minimum: float | None = None  # of the spiking state, over the solver's steps
    maximum: float | None = None
    failure: str | None = None


@dataclass(frozen=True, eq=False)
class Sweep:
    """Runs by direction, then by rising values with the first parameter changing fastest."""

    model: Model
    values: Mapping[str, Array]  # of each varied parameter
    directions: tuple[str, ...]
    runs: tuple[SweepRun, ...]
    rate_unit: str  # "Hz" where the model's unit of time is known
    time: float
    transient: float
    spike_state: str

    @property
    def failures(self) -> tuple[SweepRun, ...]:
        return tuple(one for one in self.runs if one.failure)

    @property
    def rates(self) -> dict[str, Array]:
        """For each direction, the rates with one axis for each parameter; nan where a run failed."""
        rates = np.array([one.rate for one in self.runs], dtype=float)
        shape = [len(values) for values in self.values.values()]
        return {way: grid.T for way, grid in zip(self.directions, rates.reshape(-1, *shape[::-1]))}

    def to_json(self) -> Json:
        return {
            "format": 1,
            "model": self.model.name,
            "values": {name: values.tolist() for name, values in self.values.items()},
            "rates": json_columns(self.rates),
            "rate_unit": self.rate_unit,
            "time": self.time,
            "transient": self.transient,
            "spike_state": self.spike_state,
            "runs": [dict(vars(one)) for one in self.runs],
        }

    def __repr__(self) -> str:
        counts = f"runs: {len(self.runs)}; failed: {len(self.failures)}"
        return f"<Sweep of {self.model.name} in {', '.join(self.values)}: {counts}>"


_Batch = tuple[list[SweepRun], Array | None]
"""A worker's runs, and the state to go on from: the end of the last good run."""


@dataclass(frozen=True)
class _Protocol:
    """All that a worker needs, but for the parameter values."""

    model: Model
    settings: Settings
    transient: float
    spelling: Callable[[str, str], str] = field(default_factory=SPELLING.get)  # a worker does not inherit it

    def run_batch(self, direction: str, points: list[Values], state: Array | None) -> _Batch:
        runs, context = [], copy_context()
        context.run(SPELLING.set, self.spelling)
        for point in points:
            outcome = partial(SweepRun, _floats(point), direction)
            try:
                trajectory = context.run(run, context.run(self.model.set, point), self.settings, state)
            except DeriveError as error:
                runs.append(outcome(failure=str(error)))
                continue
            if trajectory.failure:
                runs.append(outcome(failure=trajectory.failure))
                continue
            settled = trajectory.states[trajectory.spike_state][trajectory.t >= self.transient]
            rate = firing_rate(self.model, trajectory.spikes, self.transient, self.settings.duration)
            count = int(np.count_nonzero(trajectory.spikes >= self.transient))
            runs.append(outcome(rate, count, float(settled.min()), float(settled.max())))
            state = None if direction == "fresh" else trajectory.y[:, -1].copy()
        return runs, state


@dataclass
class _Chain:
    """Runs to be done in order. Unless the direction is "fresh", each starts where the last one ended."""

    direction: str
    points: list[Values]
    state: Array | None = None
    runs: list[SweepRun] = field(default_factory=list)

    def next_points(self, count: int) -> list[Values]:
        return self.points[len(self.runs) : len(self.runs) + count]

    def accept(self, result: _Batch) -> None:
        runs, self.state = result
        self.runs += runs


def sweep(
    model: Model,
    vary: Vary = None,
    *,
    points: int | Sequence[int] | None = None,
    direction: str | None = None,
    time: Real | None = None,
    transient: Real | None = None,
    rtol: Real = RTOL,
    atol: Real | None = None,
    spike_state: str | None = None,
    threshold: Real | None = None,
    jobs: int = 1,
    executor: Executor | None = None,
) -> Sweep:
    """Simulate at evenly spaced values of one or two parameters, and measure the firing rate.

    `direction` "up" and "down" step the first parameter, carrying the state from run to run; "both",
    the default for one parameter, so shows bistability. "fresh", the default for two, starts every run
    from the initial state. Work goes to `executor`, or else to `jobs` local processes; the results are
    the same. A failed run is recorded in the result, and is not raised.
    """
    axes = _axes(model, vary, points)
    direction = direction or ("both" if len(axes) == 1 else "fresh")
    if direction not in DIRECTIONS:
        raise InputError(f"{spelled('direction')} must be one of {', '.join(DIRECTIONS)}; got {direction!r}.")
    if not isinstance(jobs, int) or jobs < 1:
        raise InputError(f"{spelled('jobs')} must be a whole number, 1 or more; got {jobs}.")
    if time is None:  # a neuron needs a second to show its low rates, whatever its model's own duration
        time = max(model.duration or _USUAL_TIME, _USUAL_TIME if model.time_unit == "ms" else 0)
    settings = Settings(model, time, rtol, atol, spike_state, threshold)
    skipped = settings.duration / 2 if transient is None else finite(transient, "transient")
    if not 0 <= skipped < settings.duration:
        raise InputError(
            f"{spelled('transient')} must be 0 or more, and less than the time of a run, {settings.duration:g}."
        )

    grid = [dict(zip(axes, point[::-1])) for point in itertools.product(*reversed(axes.values()))]
    total = len(grid) * len(DIRECTIONS[direction])
    batch = min(max(total // 40, 1), 8)  # runs in a task: enough to outweigh sending it
    length = batch if direction == "fresh" else len(next(iter(axes.values())))
    chains = [
        _Chain(way, grid[start : start + length][:: -1 if way == "down" else 1])
        for way in DIRECTIONS[direction]
        for start in range(0, len(grid), length)
    ]
    solver_code(model).expect(total * _USUAL_STEPS)
    workers = min(jobs, len(chains), 4 * (os.cpu_count() or 1))
    local = Inline() if executor or workers == 1 else Processes(workers)
    with local, progress("Sweeping") as advance:
        at_once = len(chains) if executor else 2 * workers - 1
        protocol = _Protocol(model, settings, skipped)
        _complete(chains, protocol, executor or local, batch, at_once, lambda done: advance(done / total))
    return Sweep(
        model,
        {name: np.array(values, dtype=float) for name, values in axes.items()},
        DIRECTIONS[direction],
        tuple(one for chain in chains for one in chain.runs[:: -1 if chain.direction == "down" else 1]),
        rate_unit(model),
        settings.duration,
        skipped,
        settings.spike_state.name,
    )


def rate_unit(model: Model) -> str:
    """Return the unit of `firing_rate`."""
    return "Hz" if model.time_unit in _PER_SECOND else f"per {model.time_unit or 'unit time'}"


def firing_rate(model: Model, spikes: Array, transient: float, end: float) -> float:
    """Return the reciprocal of the mean interval between the spikes after `transient`.

    A lone late spike is paired with the one before it. The rate is 0 if firing has stopped: that is,
    if the final silence is over twice the longest interval.
    """
    late = int(np.count_nonzero(spikes >= transient))
    if not late or len(spikes) < 2 or end - spikes[-1] > 2 * np.diff(spikes).max():
        return 0.0
    return _PER_SECOND.get(model.time_unit, 1.0) / float(np.diff(spikes[-max(late, 2) :]).mean())


def _axes(model: Model, vary: Vary, points: int | Sequence[int] | None) -> dict[str, list[Fraction]]:
    ranges = resolve_vary(model, vary)
    if len(ranges) not in _USUAL_POINTS:
        raise InputError(
            f"A sweep varies one or two parameters, not {len(ranges)}. Give {spelled('vary')} once or twice."
        )
    counts = [_USUAL_POINTS[len(ranges)]] if points is None else np.ravel(points).tolist()
    counts *= len(ranges) if len(counts) == 1 else 1
    if len(counts) != len(ranges) or not all(isinstance(count, int) and count >= 2 for count in counts):
        raise InputError(
            f"{spelled('points')} must be a whole number, 2 or more: "
            f"one in all, or one for each {spelled('vary')}."
        )
    if np.prod(counts, dtype=float) > _MOST_RUNS:
        raise InputError(f"A sweep is limited to {_MOST_RUNS:,} points. Give a smaller {spelled('points')}.")
    return {
        name: [low + (high - low) * Fraction(index, count - 1) for index in range(count)]
        for (name, (low, high)), count in zip(ranges.items(), counts)
    }


def _complete(
    chains: list[_Chain],
    protocol: _Protocol,
    executor: Executor,
    batch: int,
    at_once: int,
    tell: Callable[[int], None],
) -> None:
    """Work through the chains, a batch of each at a time, with at most `at_once` tasks under way."""

    def submit(chain: _Chain, count: int) -> Future[_Batch]:
        try:
            return executor.submit(protocol.run_batch, chain.direction, chain.next_points(count), chain.state)
        except RuntimeError as error:  # the executor is broken or shut down
            refused: Future[_Batch] = Future()
            refused.set_exception(error)
            return refused

    def retry_singly(chain: _Chain) -> None:
        for point in chain.next_points(batch):
            try:
                chain.accept(submit(chain, 1).result())
            except Exception as error:
                failure = f"{type(error).__name__}: {error}"
                chain.runs.append(SweepRun(_floats(point), chain.direction, failure=failure))

    waiting, done = deque(chains), 0
    running: dict[Future[_Batch], _Chain] = {}
    try:
        while waiting or running:
            while waiting and len(running) < at_once:
                chain = waiting.popleft()
                running[submit(chain, batch)] = chain
            finished = wait(running, return_when=FIRST_COMPLETED).done
            if any(map(_lost, finished)):
                # A dying worker takes other tasks with it. Let all end, then try each run alone.
                finished = wait(running, return_when=ALL_COMPLETED).done
            for future in finished:
                chain = running.pop(future)
                done += len(chain.next_points(batch))
                if _lost(future):
                    retry_singly(chain)
                else:
                    chain.accept(future.result())
                if chain.next_points(1):
                    waiting.appendleft(chain)
            tell(done)
    finally:
        for future in running:
            future.cancel()


def _lost(future: Future[_Batch]) -> bool:
    return future.cancelled() or future.exception() is not None


def _floats(point: Values) -> dict[str, float]:
    return {name: float(value) for name, value in point.items()}
