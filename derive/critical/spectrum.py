"""The eigenvalues of a Jacobian of balls, and the type of equilibrium that they make."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from flint import acb, acb_mat

from derive.critical.linear import Matrix

NON_HYPERBOLIC = "non-hyperbolic"


def eigenvalues(matrix: Matrix) -> list[Any]:
    """Enclose every eigenvalue, by falling real part. Raises ValueError if the precision is too low.

    The matrix is real, so an enclosure whose mirror image meets no other holds a real eigenvalue.
    """
    values = acb_mat(matrix).eig(multiple=True)
    real = [
        z.imag.contains(0) and sum(z.conjugate().overlaps(other) for other in values) == 1 for z in values
    ]
    values = [acb(z.real) if is_real else z for z, is_real in zip(values, real)]
    return sorted(values, key=lambda z: (-float(z.real), -float(z.imag)))


def stability(values: Sequence[Any]) -> bool | None:
    """Whether the equilibrium is linearly stable; None if a real part that is zero to this precision decides."""
    if any(z.real > 0 for z in values):
        return False
    return True if all(z.real < 0 for z in values) else None


def equilibrium_type(values: Sequence[Any]) -> str:
    """Return "node", "focus", "saddle", "saddle-focus" or NON_HYPERBOLIC. A focus has a complex pair."""
    if any(z.real.contains(0) for z in values):
        return NON_HYPERBOLIC
    turns = any(not z.imag.contains(0) for z in values)
    if len({bool(z.real > 0) for z in values}) == 2:
        return "saddle-focus" if turns else "saddle"
    return "focus" if turns else "node"
