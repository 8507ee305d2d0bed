"""A progress bar on stderr, for work that turns out to be long, and only on a terminal."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_QUIET_SECONDS = 0.7
_LAYOUT = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}"


@contextmanager
def progress(description: str) -> Iterator[Callable[[float], None]]:
    """Yield a function to call with the fraction done so far."""
    shown_from = time.monotonic() + _QUIET_SECONDS
    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    bar: Any = None

    def advance(fraction: float) -> None:
        nonlocal bar
        if bar is None:
            if not on_terminal or time.monotonic() < shown_from:
                return
            from tqdm import tqdm

            bar = tqdm(desc=description, total=1000, leave=False, miniters=0, bar_format=_LAYOUT)
        bar.update(max(0, min(1000, int(1000 * fraction)) - bar.n))

    try:
        yield advance
    finally:
        if bar is not None:
            bar.close()
