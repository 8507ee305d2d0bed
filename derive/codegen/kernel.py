"""Kernels: a model's generated code, written once for every kind of number.

A kernel gets its functions and constants from the arithmetic that it is bound to: floats, arrays,
mpmath or balls. Sequences go in, lists come out.
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from types import CodeType, SimpleNamespace
from typing import Literal, Protocol, get_args

from derive.arithmetic.types import S
from derive.budget import Budget
from derive.codegen.cache import cache_key, cached_source
from derive.model.model import Model

Part = Literal["field", "analysis"]

_REMEMBERED = 64
_compiled: dict[str, CodeType] = {}


class Kernels(Protocol[S]):
    """What the two parts hold once bound. y has the states, u the kept ones, and p all parameters."""

    # Part "field". It has a function like `switches` for each Boundary of symbolic/program/boundaries.py.
    PATTERN: tuple[tuple[int, int], ...]  # the row and column of each entry of `jacobian`
    PIECEWISE: bool
    USES: Mapping[str, Sequence[Sequence[int]]]  # for each of those quantities, its places in (*y, *p)
    FIELD_OPERATIONS: Mapping[str, int]  # in each function

    def rhs(self, t: S, y: Sequence[S], p: Sequence[S]) -> list[S]: ...
    def jacobian(self, t: S, y: Sequence[S], p: Sequence[S]) -> list[S]: ...
    def outputs(self, t: S, y: Sequence[S], p: Sequence[S]) -> list[S]: ...
    def switches(self, t: S, y: Sequence[S], p: Sequence[S]) -> list[S]: ...

    # Part "analysis", for autonomous models.
    KEPT: tuple[int, ...]  # the states that the reduction keeps
    NESTED: tuple[int, ...]  # those eliminated whose division goes into the formulas of others
    SOLVABLE: tuple[int, ...]  # the parameters that f can be solved for
    ADDITIVE: tuple[int, ...]  # the parameters that the Jacobian does not use, such as a current
    ANALYSIS_OPERATIONS: Mapping[str, int]

    def steady(self, u: Sequence[S], p: Sequence[S], solve: Callable[[int, S, S, S], S]) -> list[S]:
        """All states. `solve` is as `divide`."""

    def residuals(self, y: Sequence[S], p: Sequence[S]) -> list[S]:
        """The equations that the reduction leaves."""

    def fold_condition(self, u: Sequence[S], p: Sequence[S]) -> list[S]:
        """f', where one state is kept."""

    def cusp_conditions(self, u: Sequence[S], p: Sequence[S]) -> list[S]:
        """f' and f''."""

    def parameter_slope(self, y: Sequence[S], p: Sequence[S], dp: Sequence[S]) -> list[S]:
        """The derivative of the rates along dp."""

    def lyapunov_numerator(self, y: Sequence[S], p: Sequence[S]) -> list[S]:
        """For planar models."""


def divide(state: int, constant: S, slope: S, factor: S) -> S:
    """Solve factor * (constant + slope * x) = 0 for a state, with no check."""
    return -constant / slope


class Kernel:
    """One part of a model's code, compiled, and not yet bound to an arithmetic."""

    def __init__(self, model: Model, part: Part, budget: Budget | None = None) -> None:
        """Raises TimeoutError if the code is not in the cache, and the budget's clock stops its derivation."""

        def build() -> str:
            from derive.arithmetic.precision import PRECISION_LOCK
            from derive.codegen.emit.kernel_source import kernel_source  # imports sympy

            sources: list[str] = []
            with PRECISION_LOCK:
                stage = (budget or Budget.of(None)).part(1, at_least=1)
                if not stage.finishes(lambda: sources.append(kernel_source(model, part))):
                    raise TimeoutError
            return sources[0]

        key = cache_key(model, part)
        code = _compiled.get(key) or compile(cached_source(model, part, build), f"<{key}>", "exec")
        if len(_compiled) >= _REMEMBERED:
            _compiled.clear()
        self._code = _compiled[key] = code

    def bind(self, arithmetic: Mapping[str, object]) -> SimpleNamespace:
        """Return the kernel's functions. Constants are rounded now, to the precision in force."""
        namespace = dict(arithmetic)
        exec(self._code, namespace)
        return SimpleNamespace(**namespace)


def derive_within(model: Model, budget: Budget) -> bool:
    """Have both kernels ready, unless the clock stops their derivation."""
    with suppress(TimeoutError):
        return all(Kernel(model, part, budget) for part in get_args(Part))
    return False
