"""A polynomial that vanishes with the first Lyapunov coefficient of a planar model."""

from collections.abc import Sequence
from itertools import combinations_with_replacement, product
from math import prod
from typing import Any

import sympy
from sympy import Expr

from derive.symbolic.program.field import VectorField


def lyapunov_numerator(field: VectorField) -> Expr:
    """Return Re c1 at a Hopf point, times a factor that is not zero there.

    Having no division, it stays smooth through Bogdanov-Takens points, where Re c1 has a pole, so
    interval arithmetic can exclude their neighbourhoods. On a neutral saddle it means nothing.
    """
    program = field.program
    partials: dict[tuple[int, tuple[int, ...]], Expr] = {}
    for i, rate in enumerate(field.rates):
        partials[i, ()] = program.with_calls_named(rate)
        for order in (1, 2, 3):
            for by in combinations_with_replacement((0, 1), order):
                name = f"F{i + 1}_" + "".join(field.states[j].name for j in by)
                partials[i, by] = program.define(
                    name, program.derivative(partials[i, by[:-1]], field.states[by[-1]])
                )

    # With zero trace J = [[a, b], [c, -a]]; z stands for i*omega, so z**2 = a**2 + b*c = -q.
    ring, z, *generators = sympy.ring([f"x{k}" for k in range(len(partials) + 1)], sympy.QQ)
    d: dict[Any, Any] = dict(zip(partials, generators))
    a, b, c = d[0, (0,)], d[0, (1,)], d[1, (0,)]
    q = -(a * a + b * c)

    def form(*vectors: Sequence[Any]) -> list[Any]:
        indices = list(product((0, 1), repeat=len(vectors)))
        return [
            sum(d[i, tuple(sorted(by))] * prod(v[j] for v, j in zip(vectors, by)) for by in indices)
            for i in (0, 1)
        ]

    def shifted(shift: Any, w: Sequence[Any]) -> list[Any]:
        return [(shift + a) * w[0] + b * w[1], c * w[0] + (shift - a) * w[1]]

    # J**-1 = -J/q and (2z - J)**-1 = -(2z + J)/(3q). The left eigenvector is (z + a, b)/(2zb).
    v, v_bar = (b, z - a), (b, -z - a)
    terms = zip(
        form(v, v, v_bar), form(v, shifted(0, form(v, v_bar))), form(v_bar, shifted(2 * z, form(v, v)))
    )
    first, second = (3 * q * cubic + 6 * mean - harmonic for cubic, mean, harmonic in terms)
    odd_part = ((z + a) * first + b * second).rem(z * z + q).diff(z)
    return odd_part.exquo(b * b).as_expr(0, *partials.values())
