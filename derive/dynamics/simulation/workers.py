"""Executors on this machine: the calling thread, or worker processes that are replaced if they die."""

import multiprocessing
import signal
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")


class Inline(Executor):
    def submit(self, function: Callable[P, T], /, *arguments: P.args, **named: P.kwargs) -> Future[T]:
        future: Future[T] = Future()
        try:
            future.set_result(function(*arguments, **named))
        except Exception as error:
            future.set_exception(error)
        return future


class Processes(Executor):
    """On an exception in its `with` block the workers are stopped, not waited for."""

    def __init__(self, count: int) -> None:
        self._count, self._strangers = count, set(multiprocessing.active_children())
        self._pool = self._new_pool()

    def _new_pool(self) -> ProcessPoolExecutor:
        # Ctrl-C is the parent's to handle; each worker would print a traceback.
        return ProcessPoolExecutor(
            self._count, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN)
        )

    def submit(self, function: Callable[P, T], /, *arguments: P.args, **named: P.kwargs) -> Future[T]:
        try:
            return self._pool.submit(function, *arguments, **named)
        except BrokenExecutor:
            self._pool = self._new_pool()
            return self._pool.submit(function, *arguments, **named)

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        if error:
            for worker in set(multiprocessing.active_children()) - self._strangers:
                worker.terminate()
        self._pool.shutdown()
