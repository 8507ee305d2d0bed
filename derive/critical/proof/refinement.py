"""From an isolated root to any number of digits: mpmath finds them, and Arb encloses the root round them."""

from flint import arb
from mpmath import libmp, mp, mpf

from derive.arithmetic.decimals import printed_range
from derive.arithmetic.precision import precision
from derive.budget import Budget
from derive.critical.proof.krawczyk import Root, column, jacobian, newton_step, on_balls, unique_in
from derive.critical.proof.subdivision import Findings, Subdivision
from derive.critical.systems.charts import Box

_KNOWN_BITS = 110  # of a Root's enclosure
_OVERLAP = 24  # bits that a Newton step may lose to the system's condition
_WORK_FOR_PRINTED_BOX = 1.0


def to_mpmath(value: arb) -> mpf:
    """Return a ball's midpoint exactly, whatever mpmath's precision."""
    mantissa, exponent = value.mid().man_exp()
    return mp.make_mpf(libmp.from_man_exp(int(mantissa), int(exponent)))


def refine(root: Root, bits: int) -> list[mpf]:
    """Return the root's unknowns in mpmath, by Newton steps that each about double the precision.

    The residual is mpmath's. The derivatives need only half the digits, and come from Arb's series.
    """
    system, problem = root.system, root.system.problem
    schedule = [bits]
    while schedule[0] > 2 * _KNOWN_BITS:
        schedule.insert(0, schedule[0] // 2 + _OVERLAP)
    x = [to_mpmath(ball) for ball in root.enclosure]
    spare = problem.spare_bits
    for target in schedule:
        with precision(target // 2 + spare + _OVERLAP), mp.workprec(target + spare):
            residuals = [arb(value) for value in system.equations(problem.multiprecision, x)]
            step = newton_step(jacobian(on_balls(system), [arb(value) for value in x]), residuals)
            x = [value - to_mpmath(change) for value, change in zip(x, step)]
    return x


def enclose(root: Root, x: list[mpf]) -> list[arb]:
    """Enclose the root by one interval Newton step from x, at Arb's precision in force.

    By the mean value theorem the root is x - A**-1 F(x), for some A in the Jacobian's enclosure on any box
    that holds both. That enclosure needs few digits.
    """
    centre = [arb(value) for value in x]
    with precision(root.system.problem.bits):
        both = [ball.union(value) for ball, value in zip(root.enclosure, centre)]
        root.system.survey(both, bounded=False)
        inverse = jacobian(on_balls(root.system), both).inv()
    step = inverse * column(on_balls(root.system)(centre))
    return [value - change for value, change in zip(centre, step.entries())]


def is_alone_within(root: Root, enclosure: Box, digits: int) -> bool:
    """Whether it is proved that no other solution lies within a unit of the last digits printed."""
    system, count = root.system, len(root.system.chart.unknowns)
    printed = [printed_range(ball, digits) for ball in enclosure[:count]]
    if all(ball.contains(inner) for ball, inner in zip(root.box, printed)):
        return True
    with precision(system.problem.bits):
        box = [*(inner.union(ball) for inner, ball in zip(printed, root.enclosure)), *root.box[count:]]
        if unique_in(system, box):
            return True
        if len(box) > count:
            return False
        findings, budget = Findings([root]), Budget(_WORK_FOR_PRINTED_BOX)
        search = Subdivision(system, box, [box], findings, budget, bounded=False)
        while not (search.is_done or findings.gaps or budget.is_spent()):
            search.step()
        others = (all(a.overlaps(b) for a, b in zip(other.enclosure, box)) for other in findings.roots[1:])
        return search.is_done and not (findings.gaps or any(others))
