"""What is searched: a model, the parameters that vary, the box, and the model's code in each arithmetic."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from types import SimpleNamespace
from typing import Any

from flint import arb, arb_series, ctx
from mpmath import mp

from derive.arithmetic.balls import ball_arithmetic
from derive.arithmetic.jets import slopes, taylor
from derive.arithmetic.linear import Matrix, Vector, determinant
from derive.arithmetic.multiprecision import mpmath_arithmetic
from derive.arithmetic.polynomial import bezout_matrix, characteristic_polynomial, hurwitz_matrix
from derive.codegen.kernel import Kernel
from derive.errors import InputError
from derive.model.limits import ANALYSED_STATES
from derive.model.model import Model, Range

Code = SimpleNamespace
"""A model's kernels and their arithmetic, with `values` (the parameters) and `zero`."""


def ball(value: Fraction) -> Any:
    return arb(value.numerator) / value.denominator


class Problem:
    """Its coordinates are the states, then the varied parameters."""

    def __init__(self, model: Model, vary: Mapping[str, Range]) -> None:
        model.require_autonomous()
        if len(model.states) > ANALYSED_STATES:
            raise InputError(
                f"{model.name} has {len(model.states)} states, and a search is limited to {ANALYSED_STATES}. "
                "Analyse a part of it with --freeze STATE, or simulate it."
            )
        self.model = model
        self.vary = dict(vary)
        self.size = len(model.states)
        self.varied = tuple(model.parameter_names.index(name) for name in vary)
        self.names = (*model.state_names, *vary)
        self.ranges = (*(state.range for state in model.states), *vary.values())
        self.bits = 176 + 8 * min(self.size, 16)  # for searching; minors of larger matrices cancel more
        self.spare_bits = self.bits - 128  # for that cancellation, on top of any precision asked for
        self._kernels = Kernel(model, "field"), Kernel(model, "analysis")
        self._bound: dict[tuple[str, int], Code] = {}

    @property
    def balls(self) -> Code:
        """The code on balls, at Arb's precision in force."""
        key = ("balls", ctx.prec)
        if key not in self._bound:
            piecewise = self._kernels[0].bind(ball_arithmetic(True)).PIECEWISE
            code = self._bound[key] = self._bind(ball_arithmetic(piecewise))
            code.ranges = [ends and ball(ends[0]).union(ball(ends[1])) for ends in self.ranges]
        return self._bound[key]

    @property
    def multiprecision(self) -> Code:
        """The code in mpmath, at its precision in force."""
        key = ("mpmath", mp.prec)
        if key not in self._bound:
            self._bound[key] = self._bind(mpmath_arithmetic())
        return self._bound[key]

    def _bind(self, arithmetic: Mapping[str, Any]) -> Code:
        field, analysis = (vars(kernel.bind(arithmetic)) for kernel in self._kernels)
        code = SimpleNamespace(**{**field, **analysis})
        code.zero = code.rational(0, 1)
        code.values = [
            code.rational(*parameter.value.as_integer_ratio()) for parameter in self.model.parameters
        ]
        return code

    def site(self, code: Code, coordinates: Sequence[Any]) -> ModelAt:
        return ModelAt(code, list(coordinates[: self.size]), self.parameters(code, coordinates[self.size :]))

    def parameters(self, code: Code, varied: Sequence[Any]) -> Vector:
        values = list(code.values)
        for index, value in zip(self.varied, varied):
            values[index] = value
        return values

    def coordinates(self, site: ModelAt) -> Vector:
        return [*site.y, *(site.p[index] for index in self.varied)]


class ModelAt:
    """The model at one state and one set of parameters, in any arithmetic."""

    def __init__(self, code: Code, y: Vector, p: Vector) -> None:
        self.code, self.y, self.p = code, y, p

    @cached_property
    def entries(self) -> dict[tuple[int, int], Any]:
        return dict(zip(self.code.PATTERN, self.code.jacobian(self.code.zero, self.y, self.p)))

    @property
    def jacobian(self) -> Matrix:
        indices = range(len(self.y))
        return [[self.entries.get((i, j), self.code.zero) for j in indices] for i in indices]

    def polynomial(self, terms: int | None = None) -> Vector:
        """The first coefficients p0, p1, ... of det(lambda - J); all of them by default."""
        count = len(self.y) + 1 if terms is None else terms
        coefficients = characteristic_polynomial(len(self.y), self.entries, count)
        return [
            c + self.code.zero if type(c) is int else c
            for c in coefficients + [0] * (count - len(coefficients))
        ]

    def pair_sums(self, coefficients: Vector) -> Any:
        """±D_(n-1), which vanishes where two roots of the polynomial add up to zero."""
        return determinant(bezout_matrix(coefficients), self.code.zero)

    def squared_frequency(self, coefficients: Vector) -> Any:
        """The product of the two roots that add up to zero: omega**2 at a Hopf point, negative at a neutral saddle.

        It is read off the last full row of Routh's table, which is the factor that holds the pair.
        """
        degree, descending = len(coefficients) - 1, coefficients[::-1]
        above, below = (
            determinant(hurwitz_matrix(descending, max(0, degree - k)), self.code.zero) for k in (3, 2)
        )
        return coefficients[0] * above / below

    def rates(self) -> Vector:
        return self.code.rhs(self.code.zero, self.y, self.p)

    def parameter_slope(self, index: int) -> Vector:
        return slopes(lambda p: self.code.rhs(self.code.zero, self.y, p), self.p, index)

    def expansion(self, path: Sequence[Vector]) -> Vector:
        """Return the coefficient of e**(k + 1) in the rates at y + path[0] e + ... + path[k - 1] e**k."""
        code, order = self.code, len(path) + 1
        paths = [[x, *steps, code.zero] for x, *steps in zip(self.y, *path)]
        if all(type(x) is arb for values in (*paths, self.p) for x in values):
            rates = code.rhs(code.zero, [arb_series(values, prec=order + 1) for values in paths], self.p)
            return [rate[order] if type(rate) is arb_series else code.zero for rate in rates]
        return [c[order] for c in taylor(lambda y: code.rhs(code.zero, y, self.p), paths)]
