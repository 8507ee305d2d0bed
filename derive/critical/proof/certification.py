"""From a root to a result: raise the precision until every digit and every sign is known."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

from flint import arb

from derive.arithmetic.balls import ball
from derive.arithmetic.decimals import best_decimal, bits_for, decimal, is_tied
from derive.arithmetic.precision import precision
from derive.critical.problem import ModelAt
from derive.critical.proof.exact_zeros import exact_unknowns
from derive.critical.proof.krawczyk import FAILURES, Root
from derive.critical.proof.refinement import enclose, is_alone_within, refine, to_mpmath
from derive.critical.results import Numbers, Point
from derive.critical.systems.branch_point import BranchPoint
from derive.critical.systems.charts import Box
from derive.critical.systems.system import Classification, Undecided
from derive.critical.systems.tree_check import Verdict, check

_MOST_DIGITS_TO_SEPARATE = 60
_GUARD_BITS = 48
_LEAST_LAST_BITS = 1400  # a value is called zero only if it is below the smallest double
_ATTEMPTS = 3
_INEXACT_MEETING = (
    "not proved: the branches meet to the precision reached, "
    "but no interval test can show an exact meeting here"
)

Result = TypeVar("Result")


@dataclass(frozen=True)
class Enclosed:
    """A root at one precision, which is in force while it is in use."""

    root: Root
    unknowns: Box
    at: ModelAt[arb]
    asked: int  # digits
    digits: int  # those, or more where the root has a neighbour within them
    alone: bool

    @cached_property
    def values(self) -> dict[str, arb]:
        problem = self.root.system.problem
        return dict(zip(problem.names, problem.coordinates(self.at)))

    @cached_property
    def verdict(self) -> Verdict:
        """That of the model as written."""
        problem = self.root.system.problem
        verdict = check(problem.model, self.values)
        if problem.side and verdict.is_smooth:  # the search met a boundary that the check does not
            return Verdict.EDGE if verdict is Verdict.LIMIT else Verdict.SWITCH
        return verdict

    @property
    def is_proved(self) -> bool:
        return self.alone and self.verdict.is_smooth

    def margins(self) -> Iterator[tuple[str, arb]]:
        """Yield how far each coordinate lies inside each end of its range."""
        for (name, value), ends in zip(self.values.items(), self.root.system.problem.ranges):
            if ends:
                yield from ((name, value - ball(ends[0])), (name, ball(ends[1]) - value))

    def knows(self, numbers: Mapping[str, arb]) -> bool:
        """Whether more precision would tell no more of these numbers, nor of the root's place."""
        return (
            all(decimal(value, self.digits) for value in (*self.values.values(), *numbers.values()))
            and all(margin > 0 or margin.is_zero() for _, margin in self.margins())
            and self.verdict is Verdict.SMOOTH
        )

    def notes(self, numbers: Mapping[str, arb]) -> list[str]:
        notes = [] if self.verdict.is_smooth else [f"not proved: {self.verdict.value}"]
        if edges := [name for name, margin in self.margins() if not margin > 0]:
            notes.append(f"it lies on the edge of the box in {', '.join(edges)}")
        if not self.alone:
            notes.append("not proved: another solution within the digits printed could not be ruled out")
        elif self.digits > self.asked:
            notes.append(
                f"{self.digits} digits are printed, as it was not proved to be alone within {self.asked}"
            )
        if self.verdict is Verdict.LIMIT:
            notes.append(self.verdict.value)
        return notes + _unresolved([*self.values.items(), *numbers.items()], self.digits)


def _unresolved(named: list[tuple[str, arb]], digits: int) -> list[str]:
    """Name the numbers whose text rests on a ball that the highest precision did not resolve."""
    zeros = [name for name, x in named if not x.is_zero() and best_decimal(x, digits) == "0"]
    ties = [name for name, x in named if is_tied(x, digits)]
    return [
        f"{doubt}: {', '.join(dict.fromkeys(names))}"
        for doubt, names in (
            ("zero to the precision reached, and so of undecided sign", zeros),
            ("half-way between two decimals to the precision reached, and so of undecided last digit", ties),
        )
        if names
    ]


def numbers(balls: Mapping[str, arb], digits: int) -> Numbers:
    """Return those balls of which at least one digit is known."""
    texts = {name: text for name, value in balls.items() if (text := best_decimal(value, digits))}
    return Numbers(
        {name: to_mpmath(arb(0) if text == "0" else balls[name]) for name, text in texts.items()}, texts
    )


def certify(
    root: Root, asked: int, describe: Callable[[Enclosed], tuple[Result | None, bool]]
) -> tuple[Result | None, Verdict]:
    """Describe a root at rising precisions, until `describe` says that its result is settled.

    The result is None if the root lies outside the box. Raises Undecided if even the last precision gives none.
    """
    problem, alone, digits, bits = root.system.problem, False, asked, bits_for(asked) + _GUARD_BITS
    exact = exact_unknowns(root)
    for attempt in range(1, _ATTEMPTS + 1):
        try:
            with precision(max(bits + problem.spare_bits, problem.bits)):
                unknowns = [exact.get(j, x) for j, x in enumerate(enclose(root, refine(root, bits)))]
                while not (alone := alone or bool(problem.side) or is_alone_within(root, unknowns, digits)):
                    if digits >= _MOST_DIGITS_TO_SEPARATE or digits > asked + 40:
                        digits = asked
                        break
                    digits += 5
                at = root.system.chart.lift(problem.balls, unknowns)[0]
                found = Enclosed(root, unknowns, at, asked, digits, alone)
                if any(margin < 0 for _, margin in found.margins()):
                    return None, Verdict.SMOOTH
                result, settled = describe(found)
                if settled or (
                    attempt == _ATTEMPTS and len(numbers(found.values, digits)) == len(found.values)
                ):
                    return result, found.verdict
        except (Undecided, *FAILURES):
            pass
        bits = max(2 * bits, 2 * bits_for(digits), _LEAST_LAST_BITS * (attempt - 1))
    raise Undecided


def as_point(found: Enclosed) -> tuple[Point | None, bool]:
    """Return the critical point, or None if the root is none; and whether that is settled."""
    system, proved = found.root.system, found.is_proved
    result = system.classify(found.at, found.unknowns)
    if (kind := result.kind) is None:
        return None, True
    if not found.verdict.is_smooth:
        result = Classification(kind)
    elif isinstance(system, BranchPoint) and not found.unknowns[system.imperfection].is_zero():
        proved = False
        result.doubt(_INEXACT_MEETING)
    values, coefficients = (numbers(part, found.digits) for part in (found.values, result.coefficients))
    notes = (*result.notes, *found.notes(result.coefficients))
    point = Point(kind, values, coefficients, result.criticality, proved, notes)
    return point, result.settled and found.knows(result.coefficients)
