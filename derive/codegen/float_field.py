"""A model's generated code in double precision."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np

from derive.arithmetic.arrays import ARRAYS, Array
from derive.arithmetic.floats import FLOATS
from derive.codegen.kernel import Kernel, Part, divide
from derive.model.model import Model


class _Bound:
    """A kernel bound to arrays, and to floats for single states."""

    def __init__(self, model: Model, part: Part) -> None:
        kernel = Kernel(model, part)
        with np.errstate(all="ignore"):
            self.arrays = kernel.bind(ARRAYS)
        self.floats: SimpleNamespace
        try:
            self.floats = kernel.bind(FLOATS)
        except (ArithmeticError, ValueError):
            self.floats = self.arrays

    def __call__(
        self, name: str, y: Any, p: Sequence[Any], before: Sequence[Any] = (), after: Sequence[Any] = ()
    ) -> Array:
        y = np.asarray(y, dtype=float)
        if y.ndim == 1:
            try:
                values = p.tolist() if isinstance(p, np.ndarray) else p
                return np.array(getattr(self.floats, name)(*before, y.tolist(), values, *after), dtype=float)
            except (ArithmeticError, ValueError):
                pass  # numpy gives the inf or nan that Python refuses
        with np.errstate(all="ignore"):
            before = [np.float64(value) for value in before]
            rows = getattr(self.arrays, name)(*before, y, [np.float64(value) for value in p], *after)
        result = np.empty((len(rows), *y.shape[1:]))
        for index, row in enumerate(rows):
            result[index] = row
        return result


class FloatField:
    """A model's generated code in double precision.

    y has shape (n,) or (n, ...). p lists every parameter's value in order; for several states, an
    entry of p, or t, may be an array of y's trailing shape. Undefined values are inf or nan, never errors.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.size = len(model.states)
        self.values = [float(parameter.value) for parameter in model.parameters]
        self._field = _Bound(model, "field")
        self.pattern: tuple[tuple[int, int], ...] = self._field.arrays.PATTERN
        self.piecewise: bool = self._field.arrays.PIECEWISE
        self._entries = tuple(np.array(self.pattern, dtype=int).reshape(-1, 2).T)

    def __reduce__(self) -> tuple[Any, ...]:
        return FloatField, (self.model,)

    @cached_property
    def _analysis(self) -> _Bound:
        return _Bound(self.model, "analysis")

    def rhs(self, y: Any, p: Any, t: Any = 0.0) -> Array:
        return self._field("rhs", y, p, [t])

    def scalar_rhs(self, y: Array, p: Sequence[float], t: float = 0.0) -> Any:
        """`rhs` for one state, with the least overhead, for an integrator to call. It may return a list."""
        try:
            return self._field.floats.rhs(t, y.tolist(), p)
        except (ArithmeticError, ValueError):
            return self.rhs(y, p, t)

    def jacobian(self, y: Any, p: Any, t: Any = 0.0) -> Array:
        """Shape (n, n, ...)."""
        entries = self._field("jacobian", y, p, [t])
        matrix = np.zeros((self.size, self.size, *entries.shape[1:]))
        matrix[self._entries] = entries
        return matrix

    def outputs(self, y: Any, p: Any, t: Any = 0.0) -> Array:
        return self._field("outputs", y, p, [t])

    def switches(self, y: Any, p: Any, t: Any = 0.0) -> Array:
        """Quantities at whose zeros the rates change formula."""
        return self._field("switches", y, p, [t])

    def staircases(self, y: Any, p: Any, t: Any = 0.0) -> Array:
        """Quantities at whose integer values the rates change formula."""
        return self._field("staircases", y, p, [t])

    def parameter_slope(self, y: Any, p: Any, index: int) -> Array:
        """The derivative of the rates with respect to one parameter. For autonomous models."""
        direction = [0.0] * len(self.values)
        direction[index] = 1.0
        slope = self._analysis("parameter_slope", y, p, after=[direction])
        if np.isfinite(slope).all():
            return slope
        # Another parameter's derivative can spoil the sum, as that of x**n does at x = 0.
        step = 1e-6 * (np.abs(p[index]) + 1e-3)
        above, below = ([*p[:index], p[index] + sign * step, *p[index + 1 :]] for sign in (1, -1))
        with np.errstate(all="ignore"):
            return np.where(np.isfinite(slope), slope, (self.rhs(y, above) - self.rhs(y, below)) / (2 * step))

    @property
    def kept(self) -> tuple[int, ...]:
        """The states that remain when the others are eliminated at equilibrium."""
        return self._analysis.arrays.KEPT

    @property
    def solvable(self) -> tuple[int, ...]:
        """The parameters that a scalar reduction can be solved for."""
        return self._analysis.arrays.SOLVABLE

    @property
    def additive(self) -> tuple[int, ...]:
        """The parameters that the Jacobian does not use, such as an applied current."""
        return self._analysis.arrays.ADDITIVE

    def steady(self, kept_values: Any, p: Any, solve: Callable[..., Any] = divide) -> Array:
        """All states, from the kept ones, with the others at equilibrium."""
        return self._analysis("steady", kept_values, p, after=[solve])

    def residuals(self, y: Any, p: Any) -> Array:
        """The right sides that must vanish at `steady` states; f(V), where one state is kept."""
        return self._analysis("residuals", y, p)

    def lyapunov_numerator(self, y: Any, p: Any) -> Array:
        """At a Hopf point of a planar model, this times the Jacobian's upper right entry has the sign of l1."""
        return self._analysis("lyapunov_numerator", y, p)[0]
