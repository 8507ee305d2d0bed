"""How long a search may go on: counted in work, so that its result is the same on any machine.

A unit of work is what takes about a second on one core of a present-day machine. Whoever does work
estimates it from sizes alone, never from the clock.
"""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from derive.errors import InputError, quoted

SEARCH_SECONDS = 30
_SLOW_MACHINE = 3  # seconds on the clock for each unit of work that a stage is guaranteed


class _Interrupted(BaseException):
    """Like Ctrl-C, it passes every handler of errors."""


@dataclass
class Budget:
    """Work that is left and, where the user set a time limit, a deadline on the monotonic clock."""

    left: float
    deadline: float = math.inf
    whole: Budget | None = None  # of which this is a part
    cut_by_clock: bool = False  # here or in a part, the deadline came while work was left
    spent: float = 0

    @staticmethod
    def of(time_limit: TimeLimit, default: float = SEARCH_SECONDS) -> Budget:
        """Start the budget for a `time_limit` argument. Without one, the clock is never read."""
        if time_limit is None or isinstance(time_limit, Budget):
            return time_limit or Budget(default)
        if isinstance(time_limit, bool) or not (
            isinstance(time_limit, int | float | Fraction) and time_limit > 0
        ):
            raise InputError(f"The time limit {quoted(time_limit)} is not a positive number of seconds.")
        seconds = float(min(time_limit, 1e9))
        return Budget(seconds, time.monotonic() + seconds)

    def part(self, share: float, at_least: float = 0) -> Budget:
        """Return a stage's budget: a share of what is left, but `at_least` so much work, however late it is."""
        deadline = self.deadline
        if deadline < math.inf:
            now = time.monotonic()
            deadline = now + max(share * (deadline - now), _SLOW_MACHINE * at_least)
        return Budget(max(share * self.left, at_least), deadline, self)

    def spend(self, work: float) -> None:
        self.left, self.spent = self.left - work, self.spent + work
        if self.whole:
            self.whole.spend(work)

    def is_spent(self) -> bool:
        """Whether to stop. Ask only with work still to do: a yes because of the clock is recorded as a cut."""
        if self.left > 0 and self.deadline < math.inf and time.monotonic() > self.deadline:
            self._record_cut()
            return True
        return self.left <= 0

    def finishes(self, task: Callable[[], object]) -> bool:
        """Run a task that cannot watch the clock, as sympy cannot. At the deadline, interrupt it and return False."""
        if self.deadline == math.inf:
            task()
            return True
        import ctypes

        send, thread = ctypes.pythonapi.PyThreadState_SetAsyncExc, ctypes.c_ulong(threading.get_ident())
        seconds = min(self.deadline - time.monotonic(), threading.TIMEOUT_MAX)
        timer = threading.Timer(seconds, send, [thread, ctypes.py_object(_Interrupted)])
        try:
            try:
                timer.start()
                task()
            finally:
                timer.cancel()
                timer.join()  # so an interruption that is under way arrives here
        except _Interrupted:
            self._record_cut()
            return False
        return True

    def _record_cut(self) -> None:
        self.cut_by_clock = True
        if self.whole:
            self.whole._record_cut()

    @property
    def why_spent(self) -> str:
        return "the clock reached the time limit" if self.cut_by_clock else "the budget of work ran out"


TimeLimit = float | Budget | None
"""Seconds, which set both the work and the clock; a part of a caller's budget; or the default amount of work."""
