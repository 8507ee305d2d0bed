"""The account of a solution in the making: the work left, the forms found, and what was given up."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from derive.algebra.elimination import Component, decompose
from derive.algebra.ring import Quotient, TooLarge
from derive.budget import Budget
from derive.kinds import KINDS
from derive.symbolic.closed_forms.problem import FormulaProblem
from derive.symbolic.closed_forms.results import ClosedForm, Unsolved
from derive.symbolic.closed_forms.signs import Impossible
from derive.symbolic.closed_forms.writing import EQUILIBRIUM, NoClosedForm, Writer

_SHARE = 0.2  # of the work that is left, for one step
_MOST_FORMS = 64

TOO_LONG = "its formulas would fill pages"
DEGENERATE = "some are degenerate, or not isolated"
TRANSCENDENTAL = "its equations are transcendental, and cannot be solved in closed form"


class Ledger:
    def __init__(self, problem: FormulaProblem, budget: Budget) -> None:
        self.problem, self._budget = problem, budget
        self.forms: dict[str, ClosedForm] = {}
        self.unsolved: dict[Unsolved, None] = {}

    def add(self, form: ClosedForm, writer: Writer) -> None:
        """Cases may overlap, so one form can come more than once."""
        self.forms.setdefault(
            repr((form.kind, form.values, form.equations)), replace(form, notes=tuple(writer.notes))
        )

    def give_up(self, kinds: Iterable[str], why: str) -> None:
        for kind in kinds:
            if kind == EQUILIBRIUM:
                pointer = "`derive equilibria` finds them as numbers"
            elif KINDS[kind].codimension < len(self.problem.varied):
                pointer = "`derive diagram` follows the curves, and `derive points` finds points on them"
            else:
                pointer = "`derive points` finds them as numbers"
            if kind == EQUILIBRIUM or len(self.problem.states) >= KINDS[kind].fewest_states:
                self.unsolved[Unsolved(kind, f"{why}; {pointer}")] = None

    @contextmanager
    def share(self) -> Iterator[None]:
        """Give a block its own share of the work, so that one hard case leaves some for the others."""
        ring = self.problem.ring
        before, ring.budget = ring.budget, self._budget.part(_SHARE)
        try:
            yield
        finally:
            ring.budget = before

    @contextmanager
    def step(self, *kinds: str) -> Iterator[None]:
        """If the block fails, these kinds are not solved in full."""
        try:
            with self.share():
                yield
        except Impossible:
            pass
        except (TooLarge, RecursionError):
            self.give_up(kinds, TOO_LONG)
        except ZeroDivisionError:
            self.give_up(kinds, DEGENERATE)
        except NoClosedForm as reason:
            self.give_up(kinds, reason.args[0])

    @contextmanager
    def optional(self, writer: Writer, what: str) -> Iterator[None]:
        """If the block fails, a form lacks a part, and a note says so."""
        try:
            with self.share():
                yield
        except TooLarge:
            writer.notes.append(f"too long to print: {what}")
        except ZeroDivisionError:
            writer.notes.append(f"undefined, as the point is degenerate: {what}")

    def parts(
        self, component: Component, conditions: Callable[[], Iterable[Quotient]], kinds: Sequence[str]
    ) -> list[Component]:
        """Return the parts of a component on which conditions vanish: as many as are found within the work."""
        found: list[Component] = []
        with self.step(*kinds):
            values = list(conditions())
            for part in decompose(component.without(x.below for x in values), [x.above for x in values]):
                if len(found) + len(self.forms) >= _MOST_FORMS:
                    raise TooLarge
                found.append(part)
        return found
