"""The cache of generated code, keyed by the equations and by the generator itself."""

import contextlib
import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path

from derive.files import cache_directory, write_atomically
from derive.model.model import Model

_PACKAGE = Path(__file__).parent.parent
# The wheel carries templates/ inside the package; a checkout has it beside the package.
TEMPLATES = _PACKAGE / "templates" if (_PACKAGE / "templates").is_dir() else _PACKAGE.parent / "templates"
# Everything that can change generated code. numba compiles an arithmetic into its own cache, too.
_GENERATOR = ("arithmetic", "model", "symbolic", "codegen")


@cache
def _generator_digest() -> bytes:
    sources = [path for folder in _GENERATOR for path in sorted((_PACKAGE / folder).rglob("*.py"))]
    digest = hashlib.sha256()
    for path in [*sources, *sorted(TEMPLATES.rglob("*.py.j2"))]:
        digest.update(hashlib.sha256(path.read_bytes()).digest())
    return digest.digest()


def cache_key(model: Model, part: str) -> str:
    """Name one part of a model's code. Values, ranges and units do not enter."""
    return f"{part}_{hashlib.sha256(_generator_digest() + model.fingerprint().encode()).hexdigest()[:32]}"


def cached_source(model: Model, part: str, build: Callable[[], str]) -> str:
    """Return Python source from the cache, or from `build` if it is absent or fails its checksum.

    A cache that cannot be written only costs time.
    """
    key = cache_key(model, part)
    path = cache_directory() / "code" / f"{key}.py"
    with contextlib.suppress(OSError):
        seal, _, stored = path.read_bytes().partition(b"\n")
        if seal == _seal(key, stored):
            return stored.decode()
    source = build()
    with contextlib.suppress(OSError):
        write_atomically(path, _seal(key, source.encode()) + b"\n" + source.encode())
    return source


def _seal(key: str, source: bytes) -> bytes:
    return b"# sha256 " + hashlib.sha256(key.encode() + source).hexdigest().encode()
