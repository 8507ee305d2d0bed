"""Executors on this machine: the calling thread, or worker processes that are replaced if they die."""

import multiprocessing
import signal
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")


class _Inline(Executor):
    def submit(self, function: Callable[P, T], /, *arguments: P.args, **named: P.kwargs) -> Future[T]:
        future: Future[T] = Future()
        try:
            future.set_result(function(*arguments, **named))
        except Exception as error:
            future.set_exception(error)
        return future


class _Processes(Executor):
    def __init__(self, count: int) -> None:
        self._count = count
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

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._pool.shutdown(wait, cancel_futures=cancel_futures)


@contextmanager
def local_executor(jobs: int) -> Iterator[Executor]:
    """Yield an executor with `jobs` workers. On an exception they are stopped, not waited for."""
    if jobs == 1:
        yield _Inline()
        return
    strangers = set(multiprocessing.active_children())
    with _Processes(jobs) as executor:
        try:
            yield executor
        except BaseException:
            for worker in set(multiprocessing.active_children()) - strangers:
                worker.terminate()
            raise
