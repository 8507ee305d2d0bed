"""What is searched: a model, the parameters that vary, the box, and the model's code in each arithmetic."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from types import SimpleNamespace
from typing import Generic, Protocol, cast

from flint import arb, arb_series, ctx
from mpmath import mp, mpf

from derive.arguments import spelled
from derive.arithmetic.balls import ball, ball_arithmetic, coefficient
from derive.arithmetic.jets import slopes, taylor
from derive.arithmetic.linear import determinant
from derive.arithmetic.multiprecision import mpmath_arithmetic
from derive.arithmetic.polynomial import bezout_matrix, characteristic_polynomial, hurwitz_matrix
from derive.arithmetic.types import Arithmetic, S
from derive.codegen.kernel import Kernel, Kernels
from derive.errors import InputError
from derive.model.limits import ANALYSED_STATES
from derive.model.model import Model
from derive.model.parts import Range
from derive.model.vary import started_within

_BESIDE = 2.0**-20  # far more than the error of a floating-point guess


class Code(Kernels[S], Protocol[S]):
    """A model's kernels, bound. The same code takes series or jets over its numbers."""

    zero: S
    pi: S
    values: list[S]  # of the parameters
    sqrt: Callable[[S], S]
    sin: Callable[[S], S]
    cos: Callable[[S], S]


class Problem:
    """Its coordinates are the states, then the varied parameters.

    With a `side` of 1, the formula that holds on each switch holds a little way past it too; with -1, the other
    formula does. That locates points on a switch, but it is another model, so it proves nothing.
    """

    def __init__(self, model: Model, vary: Mapping[str, Range], side: int = 0) -> None:
        self.started = started_within(model, vary)  # has every value, and so an initial state
        model.require_autonomous()
        if len(model.states) > ANALYSED_STATES:
            raise InputError(
                f"{model.name} has {len(model.states)} states, and a search is limited to {ANALYSED_STATES}. "
                f"Analyse a part of it with {spelled('freeze', 'STATE')}, or simulate it."
            )
        self.model, self.vary, self.side = model, dict(vary), side
        self.size = len(model.states)
        self.varied = tuple(model.parameter_names.index(name) for name in vary)
        self.names = (*model.state_names, *vary)
        self.ranges = (*(state.range for state in model.states), *vary.values())
        self.bits = 176 + 8 * min(self.size, 16)  # for searching; minors of larger matrices cancel more
        self.spare_bits = self.bits - 128  # for that cancellation, on top of any precision asked for
        self._balls: dict[int, Code[arb]] = {}
        self._multiprecision: dict[int, Code[mpf]] = {}

    @cached_property
    def box(self) -> list[arb | None]:
        """A ball round each range."""
        return [ball(ends[0]).union(ball(ends[1])) if ends else None for ends in self.ranges]

    @property
    def balls(self) -> Code[arb]:
        """The code on balls, at Arb's precision in force."""
        if ctx.prec not in self._balls:
            self._balls[ctx.prec] = self._bind(ball_arithmetic())
        return self._balls[ctx.prec]

    @property
    def series(self) -> Code[arb_series]:
        """The same, for series. What does not depend on one stays a ball: read results with `coefficient`."""
        return cast("Code[arb_series]", self.balls)

    @property
    def multiprecision(self) -> Code[mpf]:
        """The code in mpmath, at its precision in force."""
        if mp.prec not in self._multiprecision:
            self._multiprecision[mp.prec] = self._bind(mpmath_arithmetic())
        return self._multiprecision[mp.prec]

    @cached_property
    def _kernels(self) -> tuple[Kernel, Kernel]:
        return Kernel(self.model, "field"), Kernel(self.model, "analysis")

    def _bind(self, arithmetic: Arithmetic[S]) -> Code[S]:
        if self.side:
            plain, shift = SimpleNamespace(**arithmetic), self.side * _BESIDE
            arithmetic = {
                **arithmetic,
                "where": lambda switch, above, below: plain.where(switch + shift, above, below),
                "floor": lambda x: plain.floor(x + shift),
            }
        field, analysis = (vars(kernel.bind(arithmetic)) for kernel in self._kernels)
        code = SimpleNamespace(**{**field, **analysis})
        code.zero = code.rational(0, 1)
        code.values = [code.rational(*p.value.as_integer_ratio()) for p in self.started.parameters]
        return cast("Code[S]", code)

    def at(self, code: Code[S], coordinates: Sequence[S]) -> ModelAt[S]:
        return ModelAt(code, list(coordinates[: self.size]), self.parameters(code, coordinates[self.size :]))

    def parameters(self, code: Code[S], varied: Sequence[S]) -> list[S]:
        values = list(code.values)
        for index, value in zip(self.varied, varied):
            values[index] = value
        return values

    def coordinates(self, at: ModelAt[S]) -> list[S]:
        return [*at.y, *(at.p[index] for index in self.varied)]

    def moves(self, uses: Sequence[int]) -> bool:
        """Whether any of these places in (*y, *p) is that of a coordinate."""
        return any(place < self.size or place - self.size in self.varied for place in uses)

    def scales(self, coordinates: Sequence[arb]) -> list[float]:
        """Return the change in each coordinate that counts as large."""
        return [float(e[1] - e[0]) if e else 1 + abs(float(x)) for e, x in zip(self.ranges, coordinates)]


class ModelAt(Generic[S]):
    """The model at one state and one set of parameters, in any arithmetic."""

    def __init__(self, code: Code[S], y: list[S], p: list[S]) -> None:
        self.code, self.y, self.p = code, y, p

    @cached_property
    def entries(self) -> dict[tuple[int, int], S]:
        return dict(zip(self.code.PATTERN, self.code.jacobian(self.code.zero, self.y, self.p)))

    @property
    def jacobian(self) -> list[list[S]]:
        indices = range(len(self.y))
        return [[self.entries.get((i, j), self.code.zero) for j in indices] for i in indices]

    def times_jacobian(self, v: Sequence[S]) -> list[S]:
        product = [self.code.zero] * len(v)
        for (i, j), entry in self.entries.items():
            product[i] = entry * v[j] + product[i]
        return product

    def polynomial(self, terms: int | None = None) -> list[S]:
        """The first coefficients p0, p1, ... of det(lambda - J); all of them by default."""
        count = len(self.y) + 1 if terms is None else terms
        found = characteristic_polynomial(len(self.y), self.entries, count)
        found += [self.code.zero] * (count - len(found))
        return [self.code.zero + c if isinstance(c, int) else c for c in found]

    def pair_sums(self, coefficients: list[S]) -> S:
        """±D_(n-1), which vanishes where two roots of the polynomial add up to zero."""
        return determinant(bezout_matrix(coefficients), self.code.zero)

    def squared_frequency(self, coefficients: list[S]) -> S:
        """The product of the two roots that add up to zero: omega**2 at a Hopf point, negative at a neutral saddle.

        It is read off the last full row of Routh's table, which is the factor that holds the pair.
        """
        degree, descending = len(coefficients) - 1, coefficients[::-1]
        above, below = (
            determinant(hurwitz_matrix(descending, max(0, degree - k)), self.code.zero) for k in (3, 2)
        )
        return coefficients[0] * above / below

    def rates(self) -> list[S]:
        return self.code.rhs(self.code.zero, self.y, self.p)

    def parameter_slope(self, index: int) -> list[S]:
        return slopes(lambda p: self.code.rhs(self.code.zero, self.y, p), self.p, index)

    def expansion(self, path: Sequence[Sequence[S]]) -> list[S]:
        """Return the coefficient of e**(k + 1) in the rates at y + path[0] e + ... + path[k - 1] e**k."""
        code, order = self.code, len(path) + 1
        paths = [[x, *steps, code.zero] for x, *steps in zip(self.y, *path)]
        if all(type(x) is arb for values in (*paths, self.p) for x in values):  # Arb's series are quicker
            series = [arb_series(values, prec=order + 1) for values in cast("list[list[arb]]", paths)]
            rates = cast("list[arb_series]", code.rhs(code.zero, cast("list[S]", series), self.p))
            return cast("list[S]", [coefficient(rate, order) for rate in rates])
        return [c[order] for c in taylor(lambda y: code.rhs(code.zero, y, self.p), paths)]
