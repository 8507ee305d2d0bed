"""The function that the solver calls: plain Python for short jobs, machine code for long ones.

The generated module has:

    callback(elapsed, y, work, out)   fills out with the rates at work[ORIGIN] + elapsed; logs (elapsed, y)
    rates(t, y, work)                 the rates alone
    KINDS, watched(t, y0, p)          the expressions in t from which switching times are found
    STIMULI, stimuli(t, y0, p)        the model's named functions of t

`work` holds the slots, then the parameters, then the log.
"""

from __future__ import annotations

import contextlib
import hashlib
import shutil
import sys
import tempfile
from collections.abc import Callable, Sequence
from enum import IntEnum
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from derive.arithmetic.arrays import ARRAYS, Array
from derive.arithmetic.floats import FLOATS
from derive.codegen.cache import cache_key, cached_source
from derive.files import cache_directory
from derive.model.model import Model

Callback = Callable[..., Sequence[float]]

HUGE = 1e200
"""A rate beyond this counts as infinite."""

_SIGNATURE = "(float64, float64[::1], float64[::1], float64[::1])"
_NOT_IN_NUMBA = {"besselj", "polygamma"}
_REMEMBERED = 32
_loaded: dict[str, SolverCode] = {}


class Slot(IntEnum):
    """The places at the start of `work`."""

    END = 0  # of the log, as an index into `work`
    ORIGIN = 1
    EARLIEST = 2  # the equations see times clamped to [EARLIEST, LATEST]
    LATEST = 3
    UNDEFINED = 4  # the elapsed time of a step with a rate that is not finite; inf once it is taken back
    TROUBLED = 5  # 1 if there has been such a step
    PARAMETERS = 6


def solver_code(model: Model) -> SolverCode:
    """Return the model's code. Models with the same equations share it, compiled or not."""

    def build() -> str:
        from derive.arithmetic.precision import PRECISION_LOCK
        from derive.codegen.emit.solver_source import solver_source  # imports sympy

        with PRECISION_LOCK:
            return solver_source(model, {slot.name: slot.value for slot in Slot}, HUGE)

    key = cache_key(model, "solver")
    if key not in _loaded:
        if len(_loaded) >= _REMEMBERED:
            _loaded.clear()
        _loaded[key] = SolverCode(key, cached_source(model, "solver", build))
    return _loaded[key]


class SolverCode:
    """One model's generated module. `callback` works on lists, and `compiled` on arrays."""

    def __init__(self, key: str, source: str) -> None:
        self._key, self._source = key, source
        code = compile(source, f"<{key}>", "exec")
        self._floats: dict[str, Any] = dict(FLOATS)
        self._arrays: dict[str, Any] = dict(ARRAYS)
        exec(code, self._floats)
        exec(code, self._arrays)
        self.kinds: tuple[str, ...] = self._floats["KINDS"]
        self.stimulus_names: tuple[str, ...] = self._floats["STIMULI"]
        self.compiled: Callback | None = None
        self._plain_rates, self._floats["rates"] = self._floats["rates"], self._tolerant_rates
        self._steps_taken = 0

    def callback(self, elapsed: float, y: Array, work: list[float], out: list[float]) -> Sequence[float]:
        return self._floats["callback"](elapsed, y.tolist(), work, out)

    def _tolerant_rates(self, t: float, y: list[float], work: list[float]) -> Sequence[float]:
        try:
            return self._plain_rates(t, y, work)
        except (ArithmeticError, ValueError):
            # Python raises where machine code goes on with inf, as it must in 1/cosh(1000).
            return self.rates(t, y, _AsNumpy(work)).tolist()

    def rates(self, t: float, y: ArrayLike, work: Array | list[float] | _AsNumpy) -> Array:
        """Return the rates, with inf or nan where they have no value."""
        with np.errstate(all="ignore"):
            return np.array(self._arrays["rates"](np.float64(t), np.asarray(y), work), dtype=float)

    def in_time(self, function: str, t: Array, initial: Array, parameters: Array) -> Array:
        """Evaluate "watched" or "stimuli" at many times; one row for each expression."""
        with np.errstate(all="ignore"):
            values = self._arrays[function](t, initial, parameters)
        rows = np.empty((len(values), len(t)))
        for row, value in zip(rows, values):
            row[:] = value
        return rows

    def expect(self, steps: float, taken: int = 0) -> None:
        """Compile if that would pay, given the `steps` still to come and those just `taken`.

        Steps taken in earlier runs count too: many short runs are likely to be followed by more.
        """
        self._steps_taken += taken
        rates = self._plain_rates.__code__
        if self.compiled or _NOT_IN_NUMBA & set(rates.co_names):
            return
        # Rough seconds, from the length of the bytecode. Compiling is charged at a quarter,
        # since later runs share it.
        saving = (steps + self._steps_taken) * (4e-6 + 6e-9 * len(rates.co_code))
        loading = 0.05 if "numba" in sys.modules else 0.4
        compiling = (0.4 + 4e-4 * len(rates.co_code)) / 4
        if saving > loading + compiling or (saving > loading and self._folder().is_dir()):
            self.compile()

    def compile(self) -> None:
        """Load the machine code from the cache; if it is absent or damaged, compile and store it."""
        folder = self._folder()
        with contextlib.suppress(OSError):
            if (folder / "seal").read_bytes() == _seal(folder):
                self.compiled = self._jit(folder)
                return
        with contextlib.suppress(OSError):
            folder.parent.mkdir(parents=True, exist_ok=True)
            # Built aside and moved in whole, so that another process never sees half of it.
            with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
                draft = Path(scratch) / "draft"
                draft.mkdir()
                (draft / "solver.py").write_text(self._source, encoding="utf-8")
                self.compiled = self._jit(draft)
                (draft / "seal").write_bytes(_seal(draft))
                shutil.rmtree(folder, ignore_errors=True)
                draft.rename(folder)
        self.compiled = self.compiled or self._jit(None)

    def _folder(self) -> Path:
        return cache_directory() / "compiled" / f"{self._key}_{sys.implementation.cache_tag}"

    def _jit(self, folder: Path | None) -> Callback:
        """Compile with numba, which keeps its cache beside the source file in `folder`."""
        import numba

        jit = numba.njit(error_model="numpy")
        namespace: dict[str, Any] = {
            n: jit(f) if isinstance(f, FunctionType) else f for n, f in FLOATS.items()
        }
        namespace.update(__name__=__name__, floor=np.floor)
        exec(compile(self._source, str((folder or Path()) / "solver.py"), "exec"), namespace)
        for name in ("rates", "callback"):
            namespace[name].__qualname__ = f"{name}_{self._key}"  # linked by name, so no two may share one
        namespace["rates"] = jit(namespace["rates"])
        # The callback allocates nothing, and counting references (_nrt) would cost more than a small model.
        callback = numba.njit(
            namespace["callback"], error_model="numpy", _nrt=False, cache=folder is not None
        )
        if not hasattr(callback, "compile"):  # NUMBA_DISABLE_JIT is set
            return callback
        # The entry point itself: going through the dispatcher would check the types on every call.
        return callback.compile(_SIGNATURE)


class _AsNumpy:
    """A list seen as numpy floats, without the cost of converting all of it."""

    def __init__(self, values: list[float]) -> None:
        self._values = values

    def __getitem__(self, index: int) -> np.float64:
        return np.float64(self._values[index])


def _seal(folder: Path) -> bytes:
    """A checksum of all that numba reads. Damaged machine code would crash the process."""
    digest = hashlib.sha256()
    for path in sorted(folder.rglob("*.*")):
        digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest().encode()
