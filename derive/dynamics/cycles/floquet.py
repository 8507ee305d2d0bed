"""Floquet multipliers that survive stiffness and strong instability.

The trivial multiplier 1 is left out. The others are kept as complex logarithms, because on a canard
or near a homoclinic orbit they pass the range of floats.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from derive.arithmetic.arrays import Array
from derive.continuation import work
from derive.continuation.float_problem import Complexes, FloatProblem
from derive.dynamics.cycles.orbit import AT_GAUSS, GAUSS_WEIGHTS, Orbit, following, preceding

_STAGES = 5
_MAX_PIECES = 64  # of one interval
_MAX_LEAK = 0.02  # the angle by which a transfer matrix may miss the direction of the flow
_SAFE_GROWTH = 1e4  # a product this large loses no more than four digits of a multiplier near 1
_SEPARATED = 1e-8  # the coupling of two groups of multipliers at which each is solved alone
_JUMP = 1e-4  # of a state's top speed: more than a continuous rate changes within a bisected gap
_LARGEST_EXPONENT = 150  # of a multiplier, so that a product of two is a float

# The Radau IIA method.
_POINTS = (legendre.legroots([0] * (_STAGES - 1) + [-1, 1]) + 1) / 2
_POWERS = np.arange(_STAGES)
_MATRIX = (_POINTS[:, None] ** (_POWERS + 1) / (_POWERS + 1)) @ np.linalg.inv(_POINTS[:, None] ** _POWERS)


@dataclass(frozen=True)
class Spectrum:
    """The logarithms of a cycle's nontrivial multipliers, the largest modulus first."""

    logarithms: Complexes
    reliable: bool

    @property
    def unstable(self) -> int:
        """How many multipliers lie outside the unit circle."""
        return int((self.logarithms.real > 0).sum())

    def bounded(self) -> Complexes:
        """Return the multipliers, their moduli clipped."""
        exponents = np.clip(self.logarithms.real, -_LARGEST_EXPONENT, _LARGEST_EXPONENT)
        return np.exp(exponents + 1j * self.logarithms.imag)


def spectrum(problem: FloatProblem, orbit: Orbit) -> Spectrum:
    """Return the multipliers of a cycle.

    Beyond the plane their error is absolute: those below about 1e-8 are only known to be small.
    They are not `reliable` across a discontinuity, nor where the direction of the flow is lost, as it is
    very near an equilibrium.
    """
    n = problem.size
    unknown = Spectrum(np.full(n - 1, np.nan, complex), False)
    if jumps_along(problem, orbit):
        return unknown
    if n == 2:
        # Liouville: the product of the multipliers is exp ∮ trace J dt, and one of the two is 1.
        jacobians = problem.jacobian(AT_GAUSS @ orbit.values, orbit.parameter)
        exponent = orbit.durations @ (jacobians[..., 0, 0] + jacobians[..., 1, 1]) @ GAUSS_WEIGHTS
        return Spectrum(np.array([exponent], complex), bool(np.isfinite(exponent)))
    try:
        pieces = _pieces(problem, orbit)
        if pieces is None:
            return unknown
        work.charge_eigenvalues(len(orbit), n)
        work.charge_collocation(int(pieces.sum()), _STAGES * n)
        maps, leak = _across_the_flow(*_transfers(problem, orbit, pieces))
        return Spectrum(product_logarithms(maps), leak < _MAX_LEAK)
    except np.linalg.LinAlgError:
        return unknown


def jumps_along(problem: FloatProblem, orbit: Orbit) -> bool:
    """Whether the orbit crosses a surface on which the rates are discontinuous."""
    if not problem.field.piecewise:
        return False

    def sides(states: Array) -> Array:
        at = problem.split(states, orbit.parameter)
        return np.vstack([problem.field.switches(*at) >= 0, np.floor(problem.field.staircases(*at))])

    near, far = orbit.points, following(orbit.points)
    crossed = (sides(near) != sides(far)).any(axis=0)
    near, far = near[crossed], far[crossed]
    for _ in range(20 if crossed.any() else 0):
        middle = (near + far) / 2
        beyond = (sides(middle) != sides(near)).any(axis=0)[:, None]
        near, far = np.where(beyond, near, middle), np.where(beyond, middle, far)
    jumps = np.abs(problem.residual(near, orbit.parameter) - problem.residual(far, orbit.parameter))
    return bool((jumps > _JUMP * np.abs(orbit.velocities).max(axis=(0, 1))).any())


def _pieces(problem: FloatProblem, orbit: Orbit) -> NDArray[np.intp] | None:
    """Return how many pieces of each interval resolve its leading modes; None if growth would need too many."""
    rates = np.sort_complex(np.linalg.eigvals(problem.jacobian(orbit.values[:, 0], orbit.parameter)))
    exponents = rates * orbit.durations[:, None]
    leading = exponents.real > -2
    leading[:, -2:] = True
    fastest = np.abs(rates * leading).max(axis=1)
    needed = np.ceil(np.maximum(fastest, following(fastest)) * orbit.durations / 2)
    return np.clip(needed, 1, _MAX_PIECES).astype(int) if exponents.real.max() < 4 * _MAX_PIECES else None


def _transfers(problem: FloatProblem, orbit: Orbit, pieces: NDArray[np.intp]) -> tuple[Array, Array]:
    """Return the variational equation's transfer matrix over each piece, and the flow at its start.

    Collocation's own matrices will not do: Gauss methods leave very fast modes undamped, which puts
    false multipliers near the unit circle. Radau's method damps them. It would damp fast growth too,
    hence the pieces.
    """
    n, value, scale = problem.size, orbit.parameter, orbit.scale(problem.sizes)
    fractions = np.repeat(1 / pieces, pieces)
    starts = fractions.cumsum() - fractions
    states = orbit.at(starts[:, None] + fractions[:, None] * _POINTS)
    steps = (orbit.durations.repeat(pieces) * fractions)[:, None, None, None]
    jacobians = problem.jacobian(states, value) * (scale / scale[:, None]) * steps
    # The stages solve inv(A) (Y - Y₀) = h J Y, and the last of them is the end of the piece.
    inverse = np.linalg.inv(_MATRIX)
    blocks = np.tile(np.kron(inverse, np.eye(n)), (len(starts), 1, 1))
    for stage in range(_STAGES):
        rows = slice(stage * n, (stage + 1) * n)
        blocks[:, rows, rows] -= jacobians[:, stage]
    first = np.kron(inverse.sum(axis=1)[:, None], np.eye(n))
    transfers = np.linalg.solve(blocks, first[None])[:, -n:]
    return transfers, problem.residual(preceding(states[:, -1]), value) / scale


def _across_the_flow(transfers: Array, flow: Array) -> tuple[Array, float]:
    """Return the maps between planes normal to the flow, and the worst angle by which it is missed.

    Removing the trivial multiplier from each factor keeps it from mixing with one that passes 1.
    """
    # Stiffness magnifies the orbit's error in f(u); one transfer damps that part again.
    flow = preceding(_unit(np.einsum("jab,jb->ja", transfers, flow)))
    mirror = flow.copy()
    mirror[:, 0] += np.copysign(1, flow[:, 0])
    mirror = _unit(mirror)
    frames = np.eye(flow.shape[1]) - 2 * mirror[:, :, None] * mirror[:, None, :]  # Householder
    turned = following(frames) @ transfers @ frames
    return turned[:, 1:, 1:], float(np.abs(_unit(turned[:, :, 0])[:, 1:]).max())


def _unit(vectors: Array) -> Array:
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def product_logarithms(factors: Array) -> Complexes:
    """Return the logarithms of the eigenvalues of factors[-1] @ ... @ factors[0], the largest first.

    The product is never formed, for a huge eigenvalue would drown the others. Orthogonal iteration
    round the factors separates eigenvalues of very different moduli, and each group is solved alone.
    """
    blocks = _partial_products(factors)
    size = factors.shape[1]
    frame = np.eye(size)
    for _ in range(12):
        start, triangles = frame, []
        for block in blocks:
            frame, triangle = np.linalg.qr(block @ frame)
            triangles.append(triangle)
        turn = start.T @ frame
        cuts = [0, *(k for k in range(1, size) if np.abs(turn[k:, :k]).max() < _SEPARATED), size]
        groups = [_group_logarithms(turn, triangles, slice(*ends)) for ends in zip(cuts, cuts[1:])]
        if all(g.real.max() - max(g.real.min(), 0) < np.log(_SAFE_GROWTH) for g in groups):
            break
    logarithms = np.concatenate(groups)
    return logarithms[np.argsort(-logarithms.real, kind="stable")]


def _partial_products(factors: Array) -> list[Array]:
    """Multiply neighbouring factors for as long as that is safe."""
    blocks = [factors[0]]
    for factor in factors[1:]:
        if _SAFE_GROWTH**-2 < np.vdot(blocks[-1], blocks[-1]) < _SAFE_GROWTH**2:
            blocks[-1] = factor @ blocks[-1]
        else:
            blocks.append(factor)
    return blocks


def _group_logarithms(turn: Array, triangles: list[Array], group: slice) -> Complexes:
    tiny = np.finfo(float).tiny
    product, exponent = np.eye(group.stop - group.start), 0.0
    for triangle in triangles:
        product = triangle[group, group] @ product
        largest = np.abs(product).max() + tiny
        product, exponent = product / largest, exponent + np.log(largest)
    return np.log(np.linalg.eigvals(turn[group, group] @ product).astype(complex) + tiny) + exponent
