"""Writing several files that belong together."""

from collections.abc import Mapping
from pathlib import Path

from derive.files import check_writable, write_output


def write_all(contents: Mapping[Path, bytes]) -> tuple[Path, ...]:
    """Write every file or, if one that derive did not generate is in the way, none."""
    for path in contents:
        check_writable(path)
    return tuple(write_output(path, content) for path, content in contents.items())
