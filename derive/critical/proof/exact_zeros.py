"""Proofs that some coordinates of a root are exactly 0, or another short binary fraction.

No enclosure can show that a number is zero. But where equations vanish identically once such values are
put in, as on a trivial branch, Arb evaluates them to an exact zero, and the rest can be solved alone.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from derive.arithmetic.linear import Vector
from derive.critical.proof.krawczyk import FAILURES, OnBalls, Root, krawczyk_image

_DENOMINATOR = 2**12


def short_fraction(value: Any) -> Any:
    """Return the nearest multiple of 2**-12, as an exact ball."""
    return (value.mid() * _DENOMINATOR + 0.5).mid().floor() / _DENOMINATOR


@dataclass(frozen=True)
class _Restricted:
    """Some of a system's equations, in the unknowns that are not pinned."""

    whole: OnBalls
    pinned: Mapping[int, Any]
    rows: Sequence[int]

    def filled(self, x: Sequence[Any]) -> Vector:
        free = iter(x)
        return [self.pinned[j] if j in self.pinned else next(free) for j in range(len(x) + len(self.pinned))]

    def values(self, x: Sequence[Any]) -> Vector:
        values = self.whole.values(self.filled(x))
        return [values[row] for row in self.rows]


def is_exactly_zero(root: Root, index: int) -> bool:
    """Whether it can be proved that one unknown of the root is zero."""
    exact = {
        j: value for j, ball in enumerate(root.enclosure) if ball.contains(value := short_fraction(ball))
    }
    states = len(root.system.chart.kept)
    zeros = {j: value for j, value in exact.items() if value.is_zero()}
    attempts = (zeros, {j: value for j, value in exact.items() if j in zeros or j < states}, exact)
    return index in zeros and any(_solvable_with(root, pinned) for pinned in attempts)


def _solvable_with(root: Root, pinned: Mapping[int, Any]) -> bool:
    """Whether the root's box holds a solution with the pinned values. Being the only one there, that is the root."""
    whole = OnBalls(root.system)
    box = [ball for j, ball in enumerate(root.box) if j not in pinned]
    try:
        values = whole.values(_Restricted(whole, pinned, ()).filled(box))
        rows = [row for row, value in enumerate(values) if not value.is_zero()]
        if len(rows) != len(box) or not box:
            return not rows
        image = krawczyk_image(_Restricted(whole, pinned, rows), box)
    except FAILURES:
        return False
    return all(ball.contains_interior(inner) for ball, inner in zip(box, image))
