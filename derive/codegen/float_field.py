"""A model's generated code in double precision."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from derive.arithmetic.arrays import ARRAYS, Array
from derive.arithmetic.floats import FLOATS
from derive.codegen.kernel import Kernel, Part, divide
from derive.model.model import Model

Values = Sequence[float | Array] | Array

_STEP = 1e-6  # of a central difference, relative to the parameter: rounding and truncation are both small
_SMALLEST_SIZE = 1e-3  # so that a parameter at 0 has a step too


class _Bound:
    """A kernel bound to arrays, and to floats for single states."""

    def __init__(self, model: Model, part: Part) -> None:
        kernel = Kernel(model, part)
        with np.errstate(all="ignore"):
            self.arrays = kernel.bind(ARRAYS)
        try:
            self.floats = kernel.bind(FLOATS)
        except (ArithmeticError, ValueError):
            self.floats = self.arrays

    def __call__(
        self, name: str, y: ArrayLike, p: Values, before: Values = (), after: Sequence[object] = ()
    ) -> Array:
        y = np.asarray(y, dtype=float)
        if y.ndim == 1:
            try:
                values = p.tolist() if isinstance(p, np.ndarray) else p
                return np.array(getattr(self.floats, name)(*before, y.tolist(), values, *after), dtype=float)
            except (ArithmeticError, ValueError):
                pass  # numpy gives the inf or nan that Python refuses
        with np.errstate(all="ignore"):
            rows = getattr(self.arrays, name)(*map(np.float64, before), y, list(map(np.float64, p)), *after)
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
        model.require_values()
        self.model = model
        self.size = len(model.states)
        self.values = [float(parameter.value) for parameter in model.parameters]
        self._field = _Bound(model, "field")
        self.piecewise: bool = self._field.arrays.PIECEWISE
        self._entries = tuple(np.array(self._field.arrays.PATTERN, dtype=int).reshape(-1, 2).T)

    def __reduce__(self) -> tuple[type, tuple[Model]]:
        return FloatField, (self.model,)

    @cached_property
    def _analysis(self) -> _Bound:
        return _Bound(self.model, "analysis")

    def rhs(self, y: ArrayLike, p: Values, t: float | Array = 0.0) -> Array:
        return self._field("rhs", y, p, [t])

    def scalar_rhs(self, y: Array, p: Sequence[float], t: float = 0.0) -> list[float] | Array:
        """`rhs` for one state, with the least overhead, for an integrator to call. It may return a list."""
        try:
            return self._field.floats.rhs(t, y.tolist(), p)
        except (ArithmeticError, ValueError):
            return self.rhs(y, p, t)

    def jacobian(self, y: ArrayLike, p: Values, t: float | Array = 0.0) -> Array:
        """Shape (n, n, ...)."""
        entries = self._field("jacobian", y, p, [t])
        matrix = np.zeros((self.size, self.size, *entries.shape[1:]))
        matrix[self._entries] = entries
        return matrix

    def outputs(self, y: ArrayLike, p: Values, t: float | Array = 0.0) -> Array:
        return self._field("outputs", y, p, [t])

    def switches(self, y: ArrayLike, p: Values, t: float | Array = 0.0) -> Array:
        """Quantities at whose zeros the rates change formula."""
        return self._field("switches", y, p, [t])

    def staircases(self, y: ArrayLike, p: Values, t: float | Array = 0.0) -> Array:
        """Quantities at whose integer values the rates change formula."""
        return self._field("staircases", y, p, [t])

    def parameter_slope(self, y: ArrayLike, p: Values, index: int) -> Array:
        """The derivative of the rates with respect to one parameter. For autonomous models."""
        direction = [0.0] * len(self.values)
        direction[index] = 1.0
        slope = self._analysis("parameter_slope", y, p, after=[direction])
        if np.isfinite(slope).all():
            return slope
        # Another parameter's derivative can spoil the sum, as that of x**n does at x = 0.
        step = _STEP * (np.abs(p[index]) + _SMALLEST_SIZE)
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

    def steady(self, kept_values: ArrayLike, p: Values, solve: Callable[..., object] = divide) -> Array:
        """All states, from the kept ones, with the others at equilibrium."""
        return self._analysis("steady", kept_values, p, after=[solve])

    def residuals(self, y: ArrayLike, p: Values) -> Array:
        """The right sides that must vanish at `steady` states; f(V), where one state is kept."""
        return self._analysis("residuals", y, p)

    def lyapunov_numerator(self, y: ArrayLike, p: Values) -> Array:
        """At a Hopf point of a planar model, this times the Jacobian's upper right entry has the sign of l1."""
        return self._analysis("lyapunov_numerator", y, p)[0]
