"""From a root to a result: raise the precision until every digit and every sign is known."""

from __future__ import annotations

from collections.abc import Generator, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from flint import arb

from derive.arithmetic.decimals import best_decimal, bits_for, decimal
from derive.arithmetic.linear import Vector
from derive.arithmetic.precision import precision
from derive.critical.problem import ModelAt, ball
from derive.critical.proof.exact_zeros import is_exactly_zero
from derive.critical.proof.krawczyk import FAILURES, Root
from derive.critical.proof.refinement import enclose, is_alone_within, refine, to_mpmath
from derive.critical.results import Numbers, Point
from derive.critical.systems.classification import Classification, Undecided, classify

_MOST_DIGITS_TO_SEPARATE = 60
_LEAST_LAST_BITS = 1400  # a value is called zero only if it is below the smallest double


@dataclass(frozen=True)
class Enclosed:
    """A root at one precision, which is in force while it is in use."""

    root: Root
    unknowns: Vector
    site: ModelAt
    digits: int  # those asked for, or more where the root has a neighbour within them
    alone: bool
    last: bool  # no higher precision will follow

    @property
    def values(self) -> dict[str, Any]:
        problem = self.root.system.chart.problem
        return dict(zip(problem.names, problem.coordinates(self.site)))

    def is_outside(self) -> bool:
        return any(value < low or value > high for _, value, low, high in self._limits())

    def notes(self, asked: int) -> list[str]:
        edges = [name for name, value, low, high in self._limits() if not low < value < high]
        notes = [f"it lies on the edge of the box in {', '.join(edges)}"] if edges else []
        if not self.alone:
            notes.append("not proved: another solution within the digits printed could not be ruled out")
        elif self.digits > asked:
            notes.append(f"{self.digits} digits are printed, as it was not proved to be alone within {asked}")
        return notes

    def _limits(self) -> Iterator[tuple[str, Any, Any, Any]]:
        for (name, value), ends in zip(self.values.items(), self.root.system.chart.problem.ranges):
            if ends:
                yield name, value, ball(ends[0]), ball(ends[1])

    def knows(self, numbers: Mapping[str, Any]) -> bool:
        return all(decimal(value, self.digits) for value in numbers.values())


def numbers(balls: Mapping[str, Any], digits: int) -> Numbers:
    """Return those balls of which at least one digit is known."""
    texts = {name: text for name, value in balls.items() if (text := best_decimal(value, digits))}
    return Numbers(
        {name: to_mpmath(arb(0) if text == "0" else balls[name]) for name, text in texts.items()}, texts
    )


def enclosures(root: Root, digits: int) -> Generator[Enclosed, None, None]:
    """Yield the root at rising precisions. Close the iterator to restore Arb's precision."""
    problem, alone = root.system.chart.problem, False
    bits = bits_for(digits) + 48
    for attempt in range(3):
        try:
            x = refine(root, bits)
            with precision(max(bits + problem.spare_bits, problem.bits)):
                unknowns = enclose(root, x)
                site = root.system.chart.lift(problem.balls, unknowns)[0]
                asked = digits
                while not (alone := alone or is_alone_within(root, unknowns, digits)):
                    if digits >= _MOST_DIGITS_TO_SEPARATE or digits > asked + 40:
                        digits = asked
                        break
                    digits += 5
                yield Enclosed(root, unknowns, site, digits, alone, last=attempt == 2)
        except FAILURES:
            pass
        bits = max(2 * bits, 2 * bits_for(digits), _LEAST_LAST_BITS * attempt)


def certify(root: Root, digits: int) -> Point | None:
    """Return the critical point, or None if the root is none or lies outside the box. May raise Undecided."""
    with closing(enclosures(root, digits)) as attempts:
        for found in attempts:
            if found.is_outside():
                return None
            try:
                verdict = classify(root.system, found.site, found.unknowns)
            except Undecided:
                continue
            proved = found.alone
            if root.system.kind == "branch-point":
                proved &= _settle_imperfection(found, verdict)
            if verdict.kind is None:
                return None
            if found.last or (
                verdict.settled and found.knows(found.values) and found.knows(verdict.coefficients)
            ):
                values, coefficients = (
                    numbers(part, found.digits) for part in (found.values, verdict.coefficients)
                )
                if len(values) == len(found.values):
                    notes = (*verdict.notes, *found.notes(digits))
                    return Point(verdict.kind, values, coefficients, verdict.criticality, proved, notes)
    raise Undecided


def _settle_imperfection(found: Enclosed, verdict: Classification) -> bool:
    """Return whether the two branches are proved to meet, and do not merely pass very close."""
    system = found.root.system
    assert system.pivot is not None
    index = len(system.chart.unknowns) + system.pivot[0]
    if not found.unknowns[index].contains(0):
        verdict.kind = None
        return False
    with precision(system.chart.problem.bits):
        if is_exactly_zero(found.root, index):
            return True
    verdict.notes.append(
        "not proved: the branches meet to the precision reached, but no interval test can show an exact meeting here"
    )
    verdict.settled = False
    return False
