"""Taylor models: a system's equations on a box, each as an affine function and a rigorous error.

Plain ball arithmetic overestimates in proportion to the box's width, which is hopeless for the Hurwitz
minors of a stiff model. Here only the last term of a Taylor polynomial is evaluated on the whole box.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import product
from math import prod

from flint import arb, arb_mat, arb_series, ctx, fmpq_mat

from derive.arithmetic.balls import coefficient
from derive.critical.systems.charts import Box
from derive.critical.systems.system import System


@dataclass(slots=True)
class TaylorModel:
    """At centre + radius * s, for s in [-1, 1]**k, the equation lies in constant + linear.s + error."""

    constant: arb
    linear: list[arb]
    error: arb
    variation: arb  # bounds the Taylor polynomial without its constant
    remainder: arb  # bounds what lies beyond the polynomial
    influence: list[float]  # each unknown's share in the polynomial's variation; all 0 if it is constant

    def excludes_zero(self) -> bool:
        return bool(abs(self.constant) > self.variation + self.remainder)

    def is_vague(self) -> bool:
        """Whether the remainder, which overestimates, says more than the polynomial does."""
        return bool(self.remainder > self.variation)


def _degree(dimension: int, states: int) -> int:
    """Higher degrees allow larger boxes, but in k unknowns they take about degree**(k - 1) evaluations."""
    return {1: min(max(6, states + 2), 16), 2: 3 if states < 4 else 6, 3: 2}.get(dimension, 1)


@cache
def _lattice(dimension: int, degree: int) -> list[tuple[int, ...]]:
    """The tuples of dimension - 1 natural numbers with sum at most `degree`, by increasing sum."""
    if dimension == 1:
        return [()]
    smaller = _lattice(dimension - 1, degree)
    return sorted(
        (a + (b,) for a, b in product(smaller, range(degree + 1)) if sum(a) + b <= degree), key=_by_sum
    )


def _by_sum(powers: tuple[int, ...]) -> tuple[int, ...]:
    return (sum(powers), *(-power for power in powers))


@cache
def _interpolation(dimension: int, degree: int, bits: int) -> tuple[arb_mat, list[list[int]]]:
    """Return the matrix that gives a homogeneous polynomial's coefficients from its values at (1, lattice point).

    Also returns, for each coefficient, the unknowns in its monomial.
    """
    lattice = _lattice(dimension, degree)
    values = fmpq_mat(
        [[prod(a**k for a, k in zip(point, powers)) for powers in lattice] for point in lattice]
    )
    members = [[j for j, k in enumerate((degree - sum(powers), *powers)) if k] for powers in lattice]
    return arb_mat(values.inv()), members


def evaluations(system: System) -> int:
    """Return how many series make the Taylor models on one box."""
    dimension = len(system.chart.unknowns)
    return 1 + len(_lattice(dimension, _degree(dimension, system.problem.size)))


def remainders(system: System, box: Box) -> Iterator[arb]:
    """Yield Lagrange's bound for each equation: the next coefficient along any ray, anywhere in the box."""
    order = _degree(len(box), system.problem.size) + 1
    rays = [arb_series([b, arb(0, b.rad()) if len(box) > 1 else b.rad()], prec=order + 1) for b in box]
    for value in system.equations(system.problem.series, rays):
        if not (coefficient(value, 0) + coefficient(value, order)).is_finite():
            raise ArithmeticError
        yield coefficient(value, order).abs_upper()


def taylor_models(system: System, box: Box) -> Iterator[TaylorModel]:
    """Yield a model of each equation in turn. The box must have passed `survey`."""
    code, dimension = system.problem.series, len(box)
    degree = _degree(dimension, system.problem.size)
    rays = [
        [arb_series([ball.mid(), a * ball.rad()], prec=degree + 1) for ball, a in zip(box, (1, *point))]
        for point in _lattice(dimension, degree)
    ]
    for remainder, *samples in zip(remainders(system, box), *(system.equations(code, ray) for ray in rays)):
        linear: list[arb] = []
        curved, shares = arb(0), [arb(0)] * dimension
        for order in range(1, degree + 1):
            inverse, members = _interpolation(dimension, order, ctx.prec)
            terms = [coefficient(sample, order) for sample in samples[: len(members)]]
            if dimension > 1:
                terms = (inverse * arb_mat(len(terms), 1, terms)).entries()
            linear = linear or terms
            for term, unknowns in zip(map(abs, terms), members):
                curved += term if order > 1 else 0
                for j in unknowns:
                    shares[j] += term
        constant, variation, total = coefficient(samples[0], 0), curved + sum(map(abs, linear)), sum(shares)
        if not (constant + variation).is_finite():
            raise ArithmeticError
        influence = [float(share / total) if share > 0 else 0.0 for share in shares]
        yield TaylorModel(constant, linear, arb(0, curved + remainder), variation, remainder, influence)
