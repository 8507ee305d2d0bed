"""Arguments named as flags: on the command line, and in generated files, which must not depend on the caller."""

from collections.abc import Iterator
from contextlib import contextmanager

from derive.arguments import SPELLING

_IRREGULAR = {"with_ranges": "--range", "with_preset": "--preset", "directory": "-o"}


@contextmanager
def spelled_as_flags() -> Iterator[None]:
    before = SPELLING.set(_as_flag)
    try:
        yield
    finally:
        SPELLING.reset(before)


def _as_flag(name: str, value: str) -> str:
    return f"{_IRREGULAR.get(name) or '--' + name.replace('_', '-')} {value}".rstrip()
