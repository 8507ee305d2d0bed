"""Kernels: a model's generated code, written once for every kind of number.

A kernel calls the functions of printer.FUNCTIONS, `integer_power`, `rational` and `pi`, and gets them
from the arithmetic that it is bound to: floats, arrays, mpmath or balls. Sequences go in, lists come out.

Part "field":
    PATTERN, PIECEWISE            the (row, column) of each entry of `jacobian`; whether it has switches
    rhs, jacobian, outputs        (t, y, p)
    switches, staircases          (t, y, p): the rates change formula where these are zero, or whole
Part "analysis", for autonomous models:
    KEPT, SOLVABLE                the states that the reduction keeps; the parameters f can be solved for
    ADDITIVE                      the parameters that the Jacobian does not use, such as a current
    steady(u, p, solve)           all states from the kept ones; solve(state, constant, slope, factor) divides
    residuals(y, p)               the equations that the reduction leaves
    fold_condition(u, p)          f', where one state is kept; cusp_conditions gives f' and f''
    parameter_slope(y, p, dp)     the derivative of the rates along dp
    lyapunov_numerator(y, p)      planar models only
"""

from collections.abc import Mapping
from types import CodeType, SimpleNamespace
from typing import Any, Literal

from derive.codegen.cache import cache_key, cached_source
from derive.model.model import Model

Part = Literal["field", "analysis"]

_REMEMBERED = 64
_compiled: dict[str, CodeType] = {}


def divide(state: int, constant: Any, slope: Any, factor: Any) -> Any:
    """The plain `solve` for a kernel's `steady`."""
    return -constant / slope


class Kernel:
    """One part of a model's code, compiled, and not yet bound to an arithmetic."""

    def __init__(self, model: Model, part: Part) -> None:
        def build() -> str:
            from derive.codegen.emit.kernel_source import kernel_source  # imports sympy

            return kernel_source(model, part)

        key = cache_key(model, part)
        code = _compiled.get(key) or compile(cached_source(model, part, build), f"<{key}>", "exec")
        if len(_compiled) >= _REMEMBERED:
            _compiled.clear()
        self._code = _compiled[key] = code

    def bind(self, arithmetic: Mapping[str, Any]) -> SimpleNamespace:
        """Return the kernel's functions. Constants are rounded now, to the precision in force."""
        namespace = dict(arithmetic)
        exec(self._code, namespace)
        return SimpleNamespace(**namespace)
