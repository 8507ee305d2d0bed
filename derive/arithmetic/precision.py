"""Working precision. Arb and mpmath each keep one for the whole process, so threads take turns."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from flint import ctx

_LONGEST_SERIES = 32

PRECISION_LOCK = threading.RLock()
"""Held by whoever changes mpmath's precision, or relies on it. sympy does both."""


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Take the lock, and set Arb's precision for a block."""
    with PRECISION_LOCK:
        saved = ctx.prec, ctx.cap
        ctx.prec, ctx.cap = bits, _LONGEST_SERIES
        try:
            yield
        finally:
            ctx.prec, ctx.cap = saved
