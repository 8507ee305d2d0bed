"""Writing several files that belong together."""

import contextlib
from collections.abc import Iterable, Mapping
from pathlib import Path

from derive.files import check_writable, is_generated, write_output


def write_all(contents: Mapping[Path, bytes], superseded: Iterable[Path] = ()) -> tuple[Path, ...]:
    """Write every file or, if one that derive did not generate is in the way, none.

    Of `superseded`, those that derive generated earlier and does not write now are deleted: they would
    pass for part of the new results.
    """
    for path in contents:
        check_writable(path)
    written = tuple(write_output(path, content) for path, content in contents.items())
    for path in set(superseded).difference(contents):
        with contextlib.suppress(OSError):
            if is_generated(path):
                path.unlink()
    return written
