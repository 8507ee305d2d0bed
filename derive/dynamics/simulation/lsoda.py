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
from functools import cached_property
from operator import itemgetter
from typing import Self

import numpy as np
from scipy.integrate import odeint

from derive.arguments import spelled
from derive.arithmetic.arrays import Array
from derive.codegen.float_field import FloatField
from derive.codegen.solver_code import HUGE, Slot, solver_code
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
_CAUSES = "there is a division by zero, an overflow, or a root or logarithm of a number that has none"
_LISTED_STATES = 8
_BLOWN_UP = 1e6  # times the initial size of a state


class Solution:
    """One run of a model, at the solver's steps. Not to be shared between threads.

    `failure` says why they end early, if they do, in words that follow the model's name and a colon.
    """

    t: Array
    y: Array  # (states, samples)
    failure: str | None

    def __init__(self, model: Model, initial: Array, duration: float, rtol: float, atol: Array) -> None:
        model.require_values()
        self.model, self.initial, self.duration = model, initial, duration
        self.rtol, self.atol = rtol, atol
        self.code = solver_code(model)
        self.parameters = np.array([float(parameter.value) for parameter in model.parameters])
        self._log_start = Slot.PARAMETERS + len(self.parameters)
        self._width = len(model.states) + 1
        self._work: Array | list[float] = []
        self._out: Array | list[float] = []
        self._time, self._state = 0.0, initial  # reached so far
        self._blocks, self._samples = [np.array([[0.0, *initial]])], 1
        self._restarts: list[tuple[int, Segment]] = []  # the first sample of each call of the solver
        self._setbacks = self._crawls = 0  # calls in a row that failed, or that got next to nowhere

    @cached_property
    def field(self) -> FloatField:
        """Generated only when the problem turns stiff, or has outputs."""
        return FloatField(self.model)

    def solve(self, advance: Callable[[float], None]) -> Self:
        """Integrate from t = 0, restarting at each jump and peak of a stimulus."""
        segments = find_segments(
            lambda t: self.code.in_time("watched", t, self.initial, self.parameters),
            self.code.kinds,
            self.duration,
        )
        self.failure = self._undefined_start(segments[0].earliest)
        for segment in segments:
            while self._time < segment.end and not self.failure:
                self.failure = self._extend(segment)
                advance(self._time / self.duration)
        table, self._blocks = np.concatenate(self._blocks), []
        self.t, self.y = table[:, 0].copy(), table[:, 1:].T
        return self

    def states_at(self, times: Array) -> Array:
        """Return the states at sorted times within the run, by integrating again."""
        firsts = [first for first, _ in self._restarts]
        groups = np.split(times, np.searchsorted(times, self.t[firsts[1:]]))
        return np.concatenate(
            [self.within(first, group) for first, group in zip(firsts, groups) if len(group)]
        ).T

    def within(self, sample: int, times: Array) -> Array:
        """Integrate from one sample to times in the same segment; one row for each time."""
        _, segment = self._restarts[bisect_right(self._restarts, sample, key=itemgetter(0)) - 1]
        t, y = self.t[sample], self.y[:, sample]
        elapsed = np.concatenate([[0.0], np.minimum(times, segment.end) - t])
        if not elapsed[-1]:
            return np.tile(y, (len(times), 1))
        for setbacks in range(_RETRIES):
            states, reached = self._odeint(segment, t, y, elapsed, 2 * _STEPS, setbacks)
            if reached == elapsed[-1]:
                return states[1:]
        # Only on the brink of a failure, where the steps are crowded together.
        return np.array([np.interp(times, self.t, row) for row in self.y]).T

    def _extend(self, segment: Segment) -> str | None:
        """Add one call's worth of steps. Return the reason, if it is time to give up."""
        start, duration = self._time, self.duration
        allowed = _FIRST_STEPS if self._samples < _FIRST_STEPS else _STEPS
        block, troubled = self._steps(segment, allowed)
        self._add(block, segment)
        gained, left = self._time - start, duration - self._time
        self._setbacks = 0 if not troubled else 1 if gained > 1e-9 * duration else self._setbacks + 1
        crawling = self._time < segment.end and gained / allowed < left / _HOPELESS_STEPS
        self._crawls = self._crawls + 1 if crawling else 0
        if max(self._setbacks, self._crawls) > _RETRIES:
            return self._dead_end()
        if self._samples * self._width > _MOST_VALUES:
            return (
                f"the run is stopped at t = {self._time:.7g}, since its {self._samples:,} steps fill the memory "
                f"allowed. Shorten {spelled('time')} or loosen {spelled('rtol')}."
            )
        if not (troubled or crawling):
            # The first steps after a start are short, and say little of the pace to come.
            to_come = self._samples * left / self._time if self._samples >= _FIRST_STEPS else 0
            self.code.expect(to_come, taken=len(block))
        return None

    def _add(self, block: Array, segment: Segment) -> None:
        """Append rows of (t, *y), but for those so close that their times round alike."""
        later = block[np.diff(block[:, 0], prepend=self._time) > 0]
        if len(later):
            later[-1] = block[-1]
            self._restarts.append((self._samples - 1, segment))
            self._blocks.append(later)
            self._samples += len(later)
            self._time, self._state = float(later[-1, 0]), later[-1, 1:]

    def _steps(self, segment: Segment, allowed: int) -> tuple[Array, bool]:
        """Take up to `allowed` steps. Return rows of (t, *y), and whether LSODA gave up."""
        t, span = self._time, segment.end - self._time
        longest = self.duration / _LEAST_STEPS_IN_RUN
        states, reached = self._odeint(segment, t, self._state, [0.0, span], allowed, self._setbacks, longest)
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

    def _rates(self, t: float) -> Array:
        return self.code.rates(t, self._state, np.append(np.zeros(Slot.PARAMETERS), self.parameters))

    def _undefined_start(self, t: float) -> str | None:
        """Name the rates that have no value at the initial state, if any."""
        names = [name for name, rate in zip(self.model.state_names, self._rates(t)) if not abs(rate) < HUGE]
        if not names:
            return None
        return (
            f"the rate of {', '.join(names)} has no value at the initial state (t = 0; {self._state_text()}): "
            f"{_CAUSES}. Start elsewhere with {spelled('set', 'STATE=VALUE')}, or check the parameters."
        )

    def _dead_end(self) -> str:
        """Say why the solver cannot go on."""
        t, y, rates = self._time, self._state, self._rates(self._time)
        sizes = np.maximum(np.abs(self.initial), 1)
        with np.errstate(over="ignore"):
            growth, speed = np.abs(y) / sizes, np.nan_to_num(np.abs(rates)) * t / np.maximum(sizes, np.abs(y))
        if growth.max() > _BLOWN_UP:
            what = f"{self.model.state_names[growth.argmax()]} has reached {y[growth.argmax()]:.3g}"
        elif speed.max() > _BLOWN_UP:
            what = f"the rate of {self.model.state_names[speed.argmax()]} grows without bound"
        elif self._work[Slot.TROUBLED]:
            return (
                f"the equations have no value beyond t = {t:.7g} ({self._state_text()}): {_CAUSES}. "
                "Check the parameters, or stop before then."
            )
        else:
            return (
                f"the solver stalls at t = {t:.7g} ({self._state_text()}): its steps are too short ever to "
                "finish. If the solution slides along a switch, smooth the switch (tanh for sign or heav); "
                f"otherwise shorten {spelled('time')} or loosen {spelled('rtol')}."
            )
        return (
            f"the solution blows up at t = {t:.7g}: {what}. Check parameters and signs, or stop before then."
        )

    def _state_text(self) -> str:
        values = [f"{name} = {value:.6g}" for name, value in zip(self.model.state_names, self._state)]
        return ", ".join(values[:_LISTED_STATES] + ["..."] * (len(values) > _LISTED_STATES))
