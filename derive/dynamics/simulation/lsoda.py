"""Integration with LSODA, which changes between Adams and BDF methods as the problem turns stiff.

`odeint` runs LSODA's loop in C, several times faster than stepping it from Python, but reports only
the times asked for. So the right-hand side logs where it is evaluated. An evaluation replaces all
those at the same or a later time, which were earlier corrections or rejected steps. That leaves one
entry a step, within the step's own error of the accepted state. The solver
starts again from the log only after a failure.
"""

import threading
import warnings
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter

import numpy as np
from scipy.integrate import odeint

from derive.arithmetic.arrays import Array
from derive.codegen.float_field import FloatField
from derive.codegen.solver_code import Slot, solver_code
from derive.dynamics.simulation import failures
from derive.dynamics.simulation.stimuli import Segment, find_segments
from derive.model.model import Model

_FIRST_STEPS = 2_000  # enough to tell whether compiling will pay
_STEPS = 20_000  # in one call; between calls come progress and Ctrl-C
_HOPELESS_STEPS = 2e9
_MOST_VALUES = 100_000_000
_RETRIES = 6
_LEAST_STEPS_IN_RUN = 500  # so that it plots smoothly
_LEAST_STEPS_IN_SEGMENT = 8  # so that a stimulus that is zero at both ends is seen
_ONE_AT_A_TIME = threading.Lock()  # warning filters are global


@dataclass(frozen=True)
class Solution:
    """The solver's steps. `failure` says why they end early, if they do."""

    t: Array
    y: Array  # (states, samples)
    restarts: list[tuple[int, Segment]]  # the first sample of each call of the solver
    failure: str | None


class _Record:
    """A solution in the making."""

    def __init__(self, initial: Array, duration: float) -> None:
        self.initial, self.duration = initial, duration
        self.t, self.y = 0.0, initial
        self.blocks = [np.array([[0.0, *initial]])]
        self.restarts: list[tuple[int, Segment]] = []
        self.samples = 1
        self.setbacks = self.crawls = 0  # calls in a row that failed, or that got next to nowhere

    def add(self, block: Array, segment: Segment) -> None:
        """Append rows of (t, *y), but for those so close that their times round alike."""
        later = block[np.diff(block[:, 0], prepend=self.t) > 0]
        if len(later):
            later[-1] = block[-1]
            self.restarts.append((self.samples - 1, segment))
            self.blocks.append(later)
            self.samples += len(later)
            self.t, self.y = float(later[-1, 0]), later[-1, 1:]


class Solver:
    """Integrates one model, at its own parameters. Not to be shared between threads."""

    def __init__(self, model: Model, rtol: float, atol: Array) -> None:
        self.model, self.rtol, self.atol = model, rtol, atol
        self.code = solver_code(model)
        self.parameters = np.array([float(parameter.value) for parameter in model.parameters])
        self._log_start = Slot.PARAMETERS + len(self.parameters)
        self._width = len(model.states) + 1
        self._work: Array | list[float] = []
        self._out: Array | list[float] = []

    @cached_property
    def field(self) -> FloatField:
        """Generated only when the problem turns stiff, or has outputs."""
        return FloatField(self.model)

    def solve(self, initial: Array, duration: float, advance: Callable[[float], None]) -> Solution:
        """Integrate from t = 0, restarting at each jump and peak of a stimulus."""
        segments = find_segments(
            lambda t: self.code.in_time("watched", t, initial, self.parameters), self.code.kinds, duration
        )
        record = _Record(initial, duration)
        failure = failures.undefined_start(self.model, initial, self._rates(segments[0].earliest, initial))
        for segment in segments:
            while record.t < segment.end and not failure:
                failure = self._extend(record, segment)
                advance(record.t / duration)
        table = np.concatenate(record.blocks)
        return Solution(table[:, 0].copy(), table[:, 1:].T, record.restarts, failure)

    def states_at(self, solution: Solution, times: Array) -> Array:
        """Return the states at sorted times within a solution, by integrating again."""
        firsts = [first for first, _ in solution.restarts]
        groups = np.split(times, np.searchsorted(times, solution.t[firsts[1:]]))
        found = [self.within(solution, first, group) for first, group in zip(firsts, groups) if len(group)]
        return np.concatenate(found).T

    def within(self, solution: Solution, sample: int, times: Array) -> Array:
        """Integrate from one sample to times in the same segment; one row for each time."""
        _, segment = solution.restarts[bisect_right(solution.restarts, sample, key=itemgetter(0)) - 1]
        t, y = solution.t[sample], solution.y[:, sample]
        elapsed = np.concatenate([[0.0], np.minimum(times, segment.end) - t])
        if not elapsed[-1]:
            return np.tile(y, (len(times), 1))
        for setbacks in range(_RETRIES):
            states, reached = self._odeint(segment, t, y, elapsed, 2 * _STEPS, setbacks)
            if reached == elapsed[-1]:
                return states[1:]
        # Only on the brink of a failure, where the steps are crowded together.
        return np.array([np.interp(times, solution.t, row) for row in solution.y]).T

    def _extend(self, record: _Record, segment: Segment) -> str | None:
        """Add one call's worth of steps to the record. Return the reason, if it is time to give up."""
        start, duration = record.t, record.duration
        allowed = _FIRST_STEPS if record.samples < _FIRST_STEPS else _STEPS
        block, troubled = self._steps(record, segment, allowed)
        record.add(block, segment)
        gained, left = record.t - start, duration - record.t
        record.setbacks = 0 if not troubled else 1 if gained > 1e-9 * duration else record.setbacks + 1
        crawling = record.t < segment.end and gained / allowed < left / _HOPELESS_STEPS
        record.crawls = record.crawls + 1 if crawling else 0
        if max(record.setbacks, record.crawls) > _RETRIES:
            t, y, met_undefined = record.t, record.y, bool(self._work[Slot.TROUBLED])
            return failures.dead_end(self.model, t, y, self._rates(t, y), record.initial, met_undefined)
        if record.samples * self._width > _MOST_VALUES:
            return failures.too_long(record.t, record.samples)
        if not (troubled or crawling):
            # The first steps after a start are short, and say little of the pace to come.
            to_come = record.samples * left / record.t if record.samples >= _FIRST_STEPS else 0
            self.code.expect(to_come, taken=len(block))
        return None

    def _steps(self, record: _Record, segment: Segment, allowed: int) -> tuple[Array, bool]:
        """Take up to `allowed` steps. Return rows of (t, *y), and whether LSODA gave up."""
        t, span = record.t, segment.end - record.t
        longest = record.duration / _LEAST_STEPS_IN_RUN
        states, reached = self._odeint(segment, t, record.y, [0.0, span], allowed, record.setbacks, longest)
        log = np.array(self._work[self._log_start : int(self._work[Slot.END])]).reshape(-1, self._width)
        if reached:
            block = np.vstack([log[log[:, 0] < reached * (1 - 1e-13)], [reached, *states[1]]])
        else:
            block = log[:-1].copy()  # the last entry may be of a step that was never accepted
        block[:, 0] += t
        if reached == span:
            block[-1, 0] = segment.end
        return block, not reached

    def _odeint(
        self,
        segment: Segment,
        t: float,
        y: Array,
        elapsed: Array | list[float],
        allowed: int,
        setbacks: int,
        longest: float = np.inf,
    ) -> tuple[Array, float]:
        """Return the states at times counted from `t`, and how far LSODA got: 0 if it failed.

        Counting from `t` keeps short steps from being lost in rounding late in a run.
        """
        self._prepare(segment, t, allowed if allowed <= _STEPS else 0)
        longest = min(longest, (segment.end - segment.start) / _LEAST_STEPS_IN_SEGMENT)
        with _ONE_AT_A_TIME, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the report has the same news
            try:
                states, report = odeint(
                    self.code.compiled or self.code.callback,
                    y,
                    elapsed,
                    args=(self._work, self._out),
                    Dfun=self._jacobian,
                    rtol=self.rtol,
                    atol=self.atol,
                    tcrit=[segment.end - t],
                    # LSODA's own first step (0) can be far too long near a stiff equilibrium.
                    h0=min(longest, elapsed[-1]) * 1e-4**setbacks if setbacks else 0.0,
                    hmax=longest,
                    mxstep=allowed,
                    tfirst=True,
                    full_output=True,
                )
            except FloatingPointError:
                return y, 0.0
        if self._work[Slot.UNDEFINED] < np.inf or not np.isfinite(states[-1]).all():
            return states, 0.0
        if report["message"] == "Integration successful.":
            return states, elapsed[-1]
        return states, min(float(report["tcur"][0]), elapsed[-1]) if report["nst"][0] == allowed else 0.0

    def _prepare(self, segment: Segment, t: float, logged_steps: int) -> None:
        """Set up the callback's workspace: an array for compiled code, a list for Python."""
        size = self._log_start + self._width * (logged_steps + 4)
        if len(self._work) < size or isinstance(self._work, list) == bool(self.code.compiled):
            self._work = np.empty(size) if self.code.compiled else [0.0] * size
            self._out = self._work[: self._width - 1].copy()
            self._work[Slot.PARAMETERS : self._log_start] = self.parameters.tolist()
        slots = self._log_start, float(t), segment.earliest, segment.latest, np.inf, 0.0
        self._work[: Slot.PARAMETERS] = slots

    def _jacobian(self, elapsed: float, y: Array, work: Array | list[float], _: object) -> Array:
        t = float(min(max(work[Slot.ORIGIN] + elapsed, work[Slot.EARLIEST]), work[Slot.LATEST]))
        matrix = self.field.jacobian(y, self.field.values, t)
        # It only guides Newton's method, so an entry with no value, as of sqrt at 0, can be left out.
        matrix[~np.isfinite(matrix)] = 0.0
        return matrix

    def _rates(self, t: float, y: Array) -> Array:
        return self.code.rates(t, y, np.append(np.zeros(Slot.PARAMETERS), self.parameters))
