"""The eigenvalues of a Jacobian of balls, and the type of equilibrium that they make."""

from collections.abc import Sequence
from functools import reduce
from math import prod

from flint import acb, acb_mat, arb, ctx

NON_HYPERBOLIC = "non-hyperbolic"


def eigenvalues(matrix: list[list[arb]]) -> list[acb]:
    """Enclose every eigenvalue, by falling real part.

    The matrix is real, so an enclosure whose mirror image meets no other holds a real eigenvalue.
    """
    try:
        values = acb_mat(matrix).eig(multiple=True)
    except ValueError:
        values = []
    if not values or any(z.rad() > (1 + abs(z).mid()) * arb(2) ** (-ctx.prec // 2) for z in values):
        values = _inclusion_discs(acb_mat(matrix))
    real = [
        z.imag.contains(0) and sum(z.conjugate().overlaps(other) for other in values) == 1 for z in values
    ]
    values = [acb(z.real) if is_real else z for z, is_real in zip(values, real)]
    return sorted(values, key=lambda z: (-float(z.real), -float(z.imag)))


def _inclusion_discs(matrix: acb_mat) -> list[acb]:
    """Enclose defective eigenvalues too. One of multiplicity m is known to 1/m of the working precision.

    For distinct z_i, the discs of radius n |P(z_i) / prod(z_i - z_j)| hold all roots of P, and each
    connected group of them holds as many as it has discs (Braess and Hadeler).
    """
    size, polynomial = matrix.nrows(), matrix.charpoly()
    guesses, centres = [z.mid() for z in matrix.eig(algorithm="approx")], []
    while guesses:
        near = [
            abs(z - guesses[0]) < (1 + abs(guesses[0])) * arb(2) ** (-ctx.prec // (size + 1)) for z in guesses
        ]
        count, mean = sum(near), sum(z for z, is_near in zip(guesses, near) if is_near) / sum(near)
        spread = arb(2) ** (-ctx.prec // (count + 1)) * (count > 1)
        centres += [(mean + spread * (acb(2 * k) / count).exp_pi_i()).mid() for k in range(count)]
        guesses = [z for z, is_near in zip(guesses, near) if not is_near]
    discs = []
    for i, z in enumerate(centres):
        radius = size * abs(polynomial(z) / prod(z - other for j, other in enumerate(centres) if j != i))
        discs.append(z + acb(arb(0, radius), arb(0, radius)))
    for _ in range(size):
        discs = [reduce(acb.union, (other for other in discs if other.overlaps(disc))) for disc in discs]
    return discs


def stability(values: Sequence[acb]) -> bool | None:
    """Whether the equilibrium is linearly stable; None if a real part that is zero to this precision decides."""
    if any(z.real > 0 for z in values):
        return False
    return True if all(z.real < 0 for z in values) else None


def equilibrium_type(values: Sequence[acb]) -> str:
    """Return "node", "focus", "saddle", "saddle-focus" or NON_HYPERBOLIC. A focus has a complex pair."""
    if any(z.real.contains(0) for z in values):
        return NON_HYPERBOLIC
    turns = any(not z.imag.contains(0) for z in values)
    if len({bool(z.real > 0) for z in values}) == 2:
        return "saddle-focus" if turns else "saddle"
    return "focus" if turns else "node"
