"""Proofs that some unknowns of a root are exactly 0, or another short binary fraction.

No enclosure can show that a number is zero. But where equations vanish identically once such values are
put in, as on a trivial branch, Arb evaluates them to an exact zero, and the rest can be solved alone.
"""

from collections.abc import Mapping

from flint import arb

from derive.critical.proof.krawczyk import FAILURES, Root, is_interior, krawczyk_image, on_balls
from derive.critical.systems.charts import Box

_DENOMINATOR = 2**12


def short_fraction(value: arb) -> arb:
    """Return the nearest multiple of 2**-12, as an exact ball."""
    return (value.mid() * _DENOMINATOR + 0.5).mid().floor() / _DENOMINATOR


def exact_unknowns(root: Root) -> dict[int, arb]:
    """Return the unknowns of the root, by place, whose exact values can be proved."""
    exact = {
        j: value for j, ball in enumerate(root.enclosure) if ball.contains(value := short_fraction(ball))
    }
    states = len(root.system.chart.kept)
    zeros = {j: value for j, value in exact.items() if value.is_zero()}
    attempts = (exact, {j: value for j, value in exact.items() if j in zeros or j < states}, zeros)
    return next((pinned for pinned in attempts if pinned and _solvable_with(root, pinned)), {})


def _solvable_with(root: Root, pinned: Mapping[int, arb]) -> bool:
    """Whether the root's box holds a solution with the pinned values. Being the only one there, that is the root."""

    def values(x: Box) -> list[arb]:
        free = iter(x)
        return list(on_balls(root.system)([pinned[j] if j in pinned else next(free) for j in range(size)]))

    size, box = len(root.box), [ball for j, ball in enumerate(root.box) if j not in pinned]
    try:
        rows = [row for row, value in enumerate(values(box)) if not value.is_zero()]
        if len(rows) != len(box) or not box:
            return not rows
        image = krawczyk_image(lambda x: [value for row, value in enumerate(values(x)) if row in rows], box)
    except FAILURES:
        return False
    return is_interior(image, box) and all(pinned[j] in root.box[j] for j in pinned)
