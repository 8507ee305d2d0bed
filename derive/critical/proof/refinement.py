"""From an isolated root to any number of digits: mpmath finds them, and Arb encloses the root round them."""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import Any

from flint import arb, arb_mat
from mpmath import mp

from derive.arithmetic.decimals import printed_range
from derive.arithmetic.linear import Vector
from derive.arithmetic.precision import precision
from derive.critical.proof.krawczyk import OnBalls, Root, jacobian, newton_step, unique_in
from derive.critical.search.subdivision import Findings, Subdivision

_KNOWN_BITS = 110  # of a Root's enclosure
_OVERLAP = 24  # bits that a Newton step may lose to the system's condition
_SECONDS_FOR_PRINTED_BOX = 1.0


def to_mpmath(value: Any) -> Any:
    """Return a ball's midpoint exactly, whatever mpmath's precision."""
    mantissa, exponent = value.mid().man_exp()
    with mp.workprec(max(2, mantissa.bit_length())):
        return mp.mpf((int(mantissa), int(exponent)))


def refine(root: Root, bits: int) -> Vector:
    """Return the root's unknowns in mpmath, by Newton steps that each about double the precision.

    The residual is mpmath's. The derivatives need only half the digits, and come from Arb's series.
    """
    system, problem = root.system, root.system.chart.problem
    schedule = [bits]
    while schedule[0] > 2 * _KNOWN_BITS:
        schedule.insert(0, schedule[0] // 2 + _OVERLAP)
    x = [to_mpmath(ball) for ball in root.enclosure]
    spare = problem.spare_bits
    for target in schedule:
        with mp.workprec(target + spare), precision(target // 2 + spare + _OVERLAP):
            residuals = [arb(value) for value in system.equations(problem.multiprecision, x)]
            step = newton_step(jacobian(OnBalls(system), [arb(value) for value in x]), residuals)
            x = [value - to_mpmath(change) for value, change in zip(x, step)]
    return x


def enclose(root: Root, x: Sequence[Any]) -> Vector:
    """Enclose the root by one interval Newton step from x, at Arb's precision in force.

    By the mean value theorem the root is x - A**-1 F(x), for some A in the Jacobian's enclosure on any box
    that holds both. That enclosure needs few digits.
    """
    equations, centre = OnBalls(root.system), [arb(value) for value in x]
    with precision(root.system.chart.problem.bits):
        both = [ball.union(value) for ball, value in zip(root.enclosure, centre)]
        equations.check_smooth(both)
        inverse = jacobian(equations, both).inv()
    step = inverse * arb_mat([[value] for value in equations.values(centre)])
    return [value - change for value, change in zip(centre, step.entries())]


def is_alone_within(root: Root, enclosure: Sequence[Any], digits: int) -> bool:
    """Whether it is proved that no other solution lies within a unit of the last digits printed."""
    system, count = root.system, len(root.system.chart.unknowns)
    printed = [printed_range(ball, digits) for ball in enclosure[:count]]
    if all(ball.contains(inner) for ball, inner in zip(root.box, printed)):
        return True
    with precision(system.chart.problem.bits):
        box = [*(inner.union(ball) for inner, ball in zip(printed, root.enclosure)), *root.box[count:]]
        if unique_in(OnBalls(system), box):
            return True
        if len(box) > count:
            return False
        findings = Findings([root])
        Subdivision(system, box, findings, bounded=False).run(
            [box], time.monotonic() + _SECONDS_FOR_PRINTED_BOX
        )
        others = [
            other for other in findings.roots[1:] if all(a.overlaps(b) for a, b in zip(other.enclosure, box))
        ]
        return not (others or findings.gaps)
