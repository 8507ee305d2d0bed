"""Integration with LSODA, which changes between Adams and BDF methods as the problem turns stiff.

`odeint` runs LSODA's loop in C, several times faster than stepping it from Python, but reports only
the times asked for. So the right-hand side logs where it is evaluated. An evaluation replaces all
those at the same or a later time, which were earlier corrections or rejected steps. That leaves one
entry a step, within the step's own error of the accepted state. The log is never fed back.
"""

from __future__ import annotations

import threading
import warnings
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.integrate import odeint

from derive.codegen.arrays import Array, FloatField
from derive.codegen.compiled import HUGE, Slot, solver_code
from derive.dynamics.stimuli import Segment, find_segments
from derive.model.model import Model

_FIRST_STEPS = 2_000  # enough to tell whether compiling will pay
_STEPS = 20_000  # in one call; between calls come progress and Ctrl-C
_HOPELESS_STEPS = 2e9
_MOST_VALUES = 100_000_000
_RETRIES = 6
_LEAST_STEPS = 500, 8  # in a run, so that it plots smoothly; in a segment, so that its inside is seen
_RESTART_COST = 60  # in steps
_ONE_AT_A_TIME = threading.Lock()  # LSODA has global state in older scipy, and so have warning filters


@dataclass(frozen=True)
class Solution:
    """The solver's steps. `failure` says why they end early, if they do."""

    t: Array
    y: Array  # (states, samples)
    restarts: list[tuple[int, Segment]]  # the first sample of each call of the solver
    failure: str | None


class Solver:
    """Integrates one model, at its own parameters. Not to be shared between threads."""

    def __init__(self, model: Model, rtol: float, atol: Array) -> None:
        self.model, self.rtol, self.atol = model, rtol, atol
        self.code = solver_code(model)
        self.parameters = np.array([float(parameter.value) for parameter in model.parameters])
        self._log_start = Slot.PARAMETERS + len(self.parameters)
        self._width = len(model.states) + 1
        self._work: Any = []

    @cached_property
    def field(self) -> FloatField:
        """Generated only when the problem turns stiff, or has outputs."""
        return FloatField(self.model)

    def solve(self, initial: Array, duration: float, advance: Callable[[float], None]) -> Solution:
        """Integrate from t = 0, restarting at each jump and peak of a stimulus."""
        segments = find_segments(
            lambda t: self.code.in_time("watched", t, initial, self.parameters), self.code.kinds, duration
        )
        blocks, restarts = [np.array([[0.0, *initial]])], []
        samples, setbacks, hopeless, failure = 1, 0, 0, None
        t, y = 0.0, initial
        for segment in segments:
            longest = min(duration / _LEAST_STEPS[0], (segment.end - segment.start) / _LEAST_STEPS[1])
            failure = self._undefined(segment.earliest, y) if t == 0 else None
            while t < segment.end and not failure:
                budget = _FIRST_STEPS if samples < _FIRST_STEPS else _STEPS
                block, solved = self._steps(segment, t, y, budget, longest, setbacks)
                gained, start = block[-1, 0] - t, t
                t, y = float(block[-1, 0]), block[-1, 1:]
                block = block[np.diff(block[:, 0], prepend=start) > 0]
                restarts.append((samples - 1, segment))
                blocks.append(block)
                samples += len(block)
                setbacks = 0 if solved else 1 if gained > 1e-9 * duration else setbacks + 1
                crawling = t < segment.end and gained / budget < (duration - t) / _HOPELESS_STEPS
                hopeless = hopeless + 1 if crawling else 0
                if max(setbacks, hopeless) > _RETRIES:
                    failure = self._diagnosis(t, y, initial)
                elif samples * self._width > _MOST_VALUES:
                    failure = _TOO_LONG.format(t=t, samples=samples)
                elif samples >= _FIRST_STEPS or len(restarts) > 20 or t == duration:
                    to_come = (samples + _RESTART_COST * len(restarts)) * (duration - t) / t if t else 0
                    self.code.expect(0 if crawling or setbacks else to_come, taken=len(block))
                advance(t / duration)
            if failure:
                break
        table = np.concatenate(blocks)
        return Solution(table[:, 0].copy(), table[:, 1:].T, restarts, failure)

    def states_at(self, solution: Solution, times: Array) -> Array:
        """Return the states at sorted times within a solution, by integrating again."""
        starts = solution.t[[first for first, _ in solution.restarts]]
        groups = np.split(times, np.searchsorted(times, starts[1:]))
        found = [
            self.within(solution, first, group)
            for (first, _), group in zip(solution.restarts, groups)
            if len(group)
        ]
        return np.concatenate(found).T

    def within(self, solution: Solution, sample: int, times: Array) -> Array:
        """Integrate from one sample to times in the same segment; one row for each time."""
        _, segment = solution.restarts[
            bisect_right(solution.restarts, sample, key=lambda entry: entry[0]) - 1
        ]
        t, y = solution.t[sample], solution.y[:, sample]
        elapsed = np.append(0.0, times - t)
        longest = (segment.end - segment.start) / _LEAST_STEPS[1]
        for setbacks in range(_RETRIES):
            first = _first_step(longest, setbacks)
            states, report = self._odeint(segment, t, y, elapsed, mxstep=10 * _STEPS, hmax=longest, h0=first)
            if _succeeded(report) or not elapsed[-1]:
                return states[1:]
        return np.array([np.interp(times, solution.t, row) for row in solution.y]).T

    def _steps(
        self, segment: Segment, t: float, y: Array, budget: int, longest: float, setbacks: int
    ) -> tuple[Array, bool]:
        """Take up to `budget` steps. Return rows of (t, *y), and whether LSODA met no trouble."""
        span = segment.end - t
        first = _first_step(min(longest, span), setbacks)
        states, report = self._odeint(segment, t, y, [0.0, span], mxstep=budget, hmax=longest, h0=first)
        log = np.array(self._work[self._log_start : int(self._work[Slot.END])]).reshape(-1, self._width)
        solved = _succeeded(report) or report["nst"][0] == budget
        reached = span if _succeeded(report) else float(report["tcur"][0])
        if not (0 < reached <= span and np.abs(states[1]).max() < HUGE):
            return np.array([[t, *y]]), False
        block = np.vstack([log[log[:, 0] < reached * (1 - 1e-13)], [reached, *states[1]]])
        block[:, 0] += t
        if reached == span:
            block[-1, 0] = segment.end
        return block, solved

    def _odeint(
        self, segment: Segment, t: float, y: Array, elapsed: Any, **options: Any
    ) -> tuple[Array, Any]:
        """Time is counted from `t`, so that short steps are not lost in rounding late in a run."""
        compiled = self.code.compiled
        size = self._log_start + self._width * (min(options["mxstep"], _STEPS) + 4)
        if options["mxstep"] > _STEPS:
            size = self._log_start  # nobody reads this log
        if len(self._work) < size or isinstance(self._work, list) == bool(compiled):
            self._work = np.empty(size) if compiled else [0.0] * size
            self._work[Slot.PARAMETERS : self._log_start] = self.parameters.tolist()
        self._work[: Slot.PARAMETERS] = self._log_start, float(t), segment.earliest, segment.latest, -1.0
        with _ONE_AT_A_TIME, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the report has the same news
            return odeint(
                compiled or self.code.callback,
                y,
                elapsed,
                args=(self._work,),
                Dfun=self._jacobian,
                rtol=self.rtol,
                atol=self.atol,
                tcrit=[segment.end - t],
                tfirst=True,
                full_output=True,
                **options,
            )

    def _jacobian(self, elapsed: float, y: Array, work: Any) -> Array:
        t = float(min(max(work[Slot.ORIGIN] + elapsed, work[Slot.EARLIEST]), work[Slot.LATEST]))
        matrix = self.field.jacobian(y, self.field.values, t)
        # It only guides Newton's method, so an entry with no value, as of sqrt at 0, can be left out.
        matrix[~np.isfinite(matrix)] = 0.0
        return matrix

    def _rates(self, t: float, y: Array) -> Array:
        return self.code.rates(t, y, np.append(np.zeros(Slot.PARAMETERS), self.parameters))

    def _undefined(self, t: float, y: Array) -> str | None:
        """Say which rates have no value at the initial state, if any."""
        names = [
            name for name, rate in zip(self.model.state_names, self._rates(t, y)) if not abs(rate) < HUGE
        ]
        return (
            _UNDEFINED_AT_START.format(names=", ".join(names), state=self._state_text(y)) if names else None
        )

    def _diagnosis(self, t: float, y: Array, initial: Array) -> str:
        """Say why the solver cannot pass time t."""
        growth = np.abs(y) / np.maximum(np.abs(initial), 1)
        speed = np.nan_to_num(np.abs(self._rates(t, y)) / np.maximum(np.abs(y), self.atol / self.rtol))
        if growth.max() > 1e6:
            index = int(growth.argmax())
            return _BLOW_UP.format(t=t, what=f"{self.model.state_names[index]} has reached {y[index]:.3g}")
        if speed.max() * t > 1e8 and np.abs(self._rates(t, y)).max() * t > 1e6 * np.abs(initial).max():
            what = f"the rate of {self.model.state_names[int(speed.argmax())]} grows without bound"
            return _BLOW_UP.format(t=t, what=f"{what}, at {self._state_text(y)}")
        message = _UNDEFINED if self._work[Slot.UNDEFINED] >= 0 else _STALLED
        return message.format(t=t, state=self._state_text(y))

    def _state_text(self, y: Array) -> str:
        values = [f"{name} = {value:.6g}" for name, value in zip(self.model.state_names, y)]
        return ", ".join(values[:8] + ["..."] * (len(values) > 8))


def _succeeded(report: Any) -> bool:
    return report["message"] == "Integration successful."


def _first_step(longest: float, setbacks: int) -> float:
    """LSODA's own choice (0) can be far too long near a stiff equilibrium; each setback shortens it."""
    return longest * 1e-4**setbacks if setbacks else 0.0


_UNDEFINED_AT_START = (
    "the rate of {names} has no value at the initial state (t = 0; {state}): there is a division by zero, "
    "an overflow, or a root or logarithm of a number that has none. Start elsewhere with --set STATE=VALUE, "
    "or check the parameters."
)
_BLOW_UP = (
    "the solution blows up at t = {t:.9g}: {what}. Check the parameters and signs, or stop before then."
)
_UNDEFINED = (
    "the equations have no value beyond t = {t:.9g} ({state}): there is a division by zero, an overflow, "
    "or a root or logarithm of a negative number. Check the parameters, or stop before then."
)
_STALLED = (
    "the solver stalls at t = {t:.9g} ({state}): its steps are too short ever to finish. If the solution "
    "slides along a switch, smooth the switch (tanh for sign or heav); otherwise shorten --time or loosen --rtol."
)
_TOO_LONG = (
    "the run is stopped at t = {t:.9g}, since its {samples} steps fill the memory allowed. "
    "Shorten --time or loosen --rtol."
)
