"""Solving the conditions of each kind exactly. Whatever is given up is listed with its reason."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace

from derive.algebra.elimination import Component, decompose
from derive.algebra.ring import Quotient, TooLarge, degree
from derive.arguments import spelled
from derive.arithmetic.precision import precision
from derive.budget import Budget
from derive.errors import InputError
from derive.kinds import KINDS
from derive.model.model import Model
from derive.model.vary import Vary, usual_parameters, varied_names
from derive.symbolic.closed_forms.forms import branches, is_transcendental
from derive.symbolic.closed_forms.local import HopfForm, LocalModel
from derive.symbolic.closed_forms.problem import FormulaProblem, with_values
from derive.symbolic.closed_forms.results import IMPLICIT, ClosedForm, Solution, Unsolved
from derive.symbolic.closed_forms.signs import Impossible
from derive.symbolic.closed_forms.writing import EXCEPTED, NoClosedForm, Writer
from derive.symbolic.formulas.conservation import conserved_sums
from derive.symbolic.formulas.named_system import NamedSystem
from derive.symbolic.program.boundaries import Boundary

EQUILIBRIUM = "equilibrium"
_ON_FOLDS, _ON_HOPFS = ("cusp", "bogdanov-takens"), ("generalized-hopf", "hopf-turning-point")

WORK = 8.0
_SHARE = 0.2  # of the work that is left, for one step
_MOST_STATES = 12
_BITS = 128

_TOO_LONG = "its formulas would fill pages"
_DEGENERATE = "some are degenerate, or not isolated"
_TRANSCENDENTAL = "its equations are transcendental, and cannot be solved in closed form"


def solve(
    model: Model,
    vary: Vary = None,
    *,
    keep: str | Iterable[str] | None = None,
    assume: str | Iterable[str] = (),
) -> Solution:
    """Return the equilibria, and the critical points in one or two parameters, as formulas in the others.

    `vary` is the model's usual parameter by default, if it has one; ranges play no part. `keep` names the
    parameters that stay symbols besides those varied, or is "none"; by default all do. `assume` has
    inequalities such as "a > 0". A parameter that is not varied otherwise keeps the sign of its range or value.
    """
    return solve_within(model, vary, keep, assume, Budget(WORK))


def solve_within(
    model: Model, vary: Vary, keep: str | Iterable[str] | None, assume: str | Iterable[str], budget: Budget
) -> Solution:
    """As `solve`, with another amount of work."""
    model.require_autonomous()
    varied = tuple(varied_names(model, vary)) if vary or usual_parameters(model) else ()
    if len(varied) > 2:
        raise InputError(f"{len(varied)} parameters are varied. Vary one, or two.")
    kept = model.parameter_names
    if keep is not None:
        names = [keep] if isinstance(keep, str) else keep
        kept = (
            *varied,
            *(model.parameter(name).name for name in names if name != "none" or model.find(name)),
        )
    with precision(_BITS):
        system = NamedSystem(with_values(model, kept))
        try:
            problem = FormulaProblem(system, varied, [assume] if isinstance(assume, str) else assume, budget)
            solver = _Solver(problem, budget)
            solver.run()
        except ZeroDivisionError:
            raise InputError(
                f"The equations of {model.name} have no real value for these parameters. Change a value with "
                f"{spelled('set')}, or a sign with {spelled('assume')}."
            ) from None
    held = {p.name: p.value for p in model.parameters if p.name not in kept}
    forms = sorted(solver.forms.values(), key=lambda form: [EQUILIBRIUM, *KINDS].index(form.kind))
    equilibria, points = (
        tuple(f for f in forms if (f.kind == EQUILIBRIUM) == wanted) for wanted in (True, False)
    )
    return Solution(
        model, varied, held, problem.assumptions, equilibria, points, tuple(solver.unsolved), system
    )


class _Solver:
    def __init__(self, problem: FormulaProblem, budget: Budget) -> None:
        self.problem, self.ring, self.budget = problem, problem.ring, budget
        self.varied = tuple(map(self.ring.index, problem.varied))
        self.forms: dict[str, ClosedForm] = {}
        self.unsolved: dict[Unsolved, None] = {}
        self.on_singular = ("fold", "branch-point", *_ON_FOLDS[: 2 * (len(self.varied) - 1)]) * bool(
            self.varied
        )
        self.on_hopf = ("hopf", *_ON_HOPFS[: 2 * (len(self.varied) - 1)]) * bool(self.varied)

    def give_up(self, kinds: Iterable[str], why: str) -> None:
        for kind in kinds:
            if kind == EQUILIBRIUM or len(self.problem.states) >= KINDS[kind].fewest_states:
                is_curve = kind != EQUILIBRIUM and KINDS[kind].codimension < len(self.varied)
                command = "equilibria" if kind == EQUILIBRIUM else "diagram" if is_curve else "points"
                more = "; `derive points` proves points on them" * is_curve
                self.unsolved[Unsolved(kind, f"{why}; `derive {command}` finds them as numbers{more}")] = None

    @contextmanager
    def _own_budget(self) -> Iterator[None]:
        before, self.ring.budget = self.ring.budget, self.budget.part(_SHARE)
        try:
            yield
        finally:
            self.ring.budget = before

    @contextmanager
    def step(self, *kinds: str) -> Iterator[None]:
        """If a step fails, these kinds are not solved in full."""
        try:
            with self._own_budget():
                yield
        except Impossible:
            pass
        except (TooLarge, RecursionError):
            self.give_up(kinds, _TOO_LONG)
        except ZeroDivisionError:
            self.give_up(kinds, _DEGENERATE)
        except NoClosedForm as reason:
            self.give_up(kinds, reason.args[0])

    def run(self) -> None:
        system, every = self.problem.system, (EQUILIBRIUM, *self.on_singular, *self.on_hopf)
        if len(system.states) > _MOST_STATES:
            return self.give_up(every, _TOO_LONG)
        if system.field.switches or system.field.staircases:
            return self.give_up(every, "the equations have switches, so no one formula holds")
        if conserved_sums(system.states, system.rates):
            reason = (
                "a sum of states is conserved, so none is isolated until one state is replaced by a formula"
            )
            return self.give_up(every, reason)
        if any(margin.has(*system.states) for margin in self.problem.boundary(Boundary.MARGIN)):
            self.give_up(
                every, "any at which a root, a logarithm or a power has no positive operand are left out"
            )
        for component in self._equilibria((), [EQUILIBRIUM]):
            with self.step(EQUILIBRIUM):
                self._add_equilibria(component)
        for component in self._equilibria(self.varied, every[1:]) if self.varied else ():
            local = self._local(component)
            for part in self._parts(local, lambda at: at.polynomial[0], self.on_singular):
                self._add_points(part, self._singular, self.on_singular[:2])
                self._add_points_on_folds(part)
            for part in (
                self._parts(local, lambda at: at.pair_sums, self.on_hopf) if len(system.states) > 1 else ()
            ):
                self._add_points(part, self._hopf, ["hopf"])
                self._add_points_on_hopfs(part)
        return None

    def _local(self, component: Component) -> LocalModel:
        return LocalModel(self.problem, component)

    def _equilibria(self, varied: Sequence[int], kinds: Sequence[str]) -> list[Component]:
        found: list[Component] = []
        with self.step(*kinds):
            rates, states = self.problem.rates(), list(map(self.ring.index, self.problem.states))
            nonlinear = [x for x in states if any(degree(rate.above, x) > 1 for rate in rates)]
            whole = Component(self.ring, (*states[::-1], *varied), nonlinear=nonlinear)
            whole = whole.without(rate.below for rate in rates)
            for component in decompose(whole, [rate.above for rate in rates]):
                found.append(component)
        return found

    def _parts(
        self, local: LocalModel, condition: Callable[[LocalModel], Quotient], kinds: Sequence[str]
    ) -> list[Component]:
        """Return the parts of a component on which a condition vanishes; as many as are found within the work."""
        found: list[Component] = []
        with self.step(*kinds):
            value = condition(local)
            for part in decompose(local.component, [value.above]):
                found.append(part)
        return found

    def _add(self, form: ClosedForm, writer: Writer) -> None:
        self.forms.setdefault(
            repr((form.kind, form.values, form.equations)), replace(form, notes=tuple(writer.notes))
        )

    def _add_equilibria(self, component: Component) -> None:
        if component.dimension > 1 or component.tangled:
            raise NoClosedForm(_TRANSCENDENTAL if component.tangled else _DEGENERATE)
        found = branches(self.ring, component)
        if self.varied and not component.dimension and any(branch.equations for branch in found):
            with suppress(TooLarge):  # no formula in the parameter, but perhaps the parameter along a state
                freed = decompose(replace(component, unknowns=(*component.unknowns, self.varied[0])))
                parts = list(freed)
                curves = [b for part in parts if part.dimension == 1 for b in branches(self.ring, part)]
                if curves and not any(curve.equations for curve in curves):
                    found = curves
        for branch in found:
            with self.step(EQUILIBRIUM):
                writer = Writer(local := self._local(branch))
                form = writer.form(EQUILIBRIUM)
                if form.form == IMPLICIT:
                    why = (
                        _TRANSCENDENTAL
                        if is_transcendental(branch)
                        else "some are the roots of a cubic or worse"
                    )
                    self.give_up([EQUILIBRIUM], why)
                with self._optional(writer, "its conditions of stability"):
                    form = replace(form, stable_where=writer.inequalities(list(local.stability())))
                self._add(form, writer)

    @contextmanager
    def _optional(self, writer: Writer, what: str) -> Iterator[None]:
        try:
            with self._own_budget():
                yield
        except TooLarge:
            writer.notes.append(f"too long to print: {what}")
        except ZeroDivisionError:
            writer.notes.append(f"undefined, as the point is degenerate: {what}")

    def _add_points(self, part: Component, add: Callable[[LocalModel], None], kinds: Sequence[str]) -> None:
        """Write each branch of a part that has the dimension of its kind."""
        expected = len(self.varied) - KINDS[kinds[0]].codimension
        with self.step(*kinds):
            if part.tangled:
                raise NoClosedForm(_TRANSCENDENTAL)
            if part.dimension > expected:
                if add == self._hopf:  # neutral saddles may fill a branch
                    self.ring.signs.narrowed().require([self._local(part).squared_frequency])
                raise NoClosedForm(_DEGENERATE)
            for branch in branches(self.ring, part, self.varied) if part.dimension == expected else ():
                with self.step(*kinds):
                    add(self._local(branch))

    def _point(
        self, kind: str, local: LocalModel, positive: Sequence[Quotient], *regular: Quotient
    ) -> tuple[ClosedForm, Writer]:
        """Write a point. It is degenerate where one of `regular` vanishes."""
        writer = Writer(local, positive, [value for value in regular if value])
        if not all(regular):
            raise NoClosedForm(_DEGENERATE)
        if is_transcendental(local.component):
            self.give_up([kind], _TRANSCENDENTAL)
        return writer.form(kind), writer

    def _unfolds(self, local: LocalModel) -> bool:
        """Whether, at a zero eigenvalue, branches turn and do not cross."""
        return any(local.unfolding(parameter) for parameter in self.problem.varied)

    def _singular(self, local: LocalModel) -> None:
        Writer(local)  # which raises Impossible if the point is never real
        first, *_ = varied = self.problem.varied
        if self._unfolds(local) and self.problem.keeps_names:
            form, writer = self._point("fold", local, ())
            writer.notes.append(EXCEPTED)
            self._add(form, writer)
        elif self._unfolds(local):
            regular = [local.unfolding(first)] * (len(varied) == 1)
            self._add(*self._point("fold", local, (), local.curvature, *regular))
        elif crossing := next(filter(None, map(local.crossing, varied)), None):
            self._add(*self._point("branch-point", local, [crossing]))
        else:
            raise NoClosedForm(_DEGENERATE)

    def _hopf(self, local: LocalModel) -> None:
        positive, parameter = [local.squared_frequency], self.problem.varied[0]
        Writer(local, positive)
        if self.problem.keeps_names:  # the normal form would fill pages, and `derive show` has it in steps
            return self._add(*self._with_frequency("hopf", local))
        normal, slopes = None, list[Quotient]()
        with suppress(TooLarge), self._own_budget():
            slopes = (normal := HopfForm(local)).slopes(parameter)
        form, writer = self._with_frequency("hopf", local, *slopes[: len(self.varied) == 1])
        omega, found = self.ring.square_root(positive[0], writer.signs), dict[str, Callable[[], Quotient]]()
        if normal and slopes:
            found = {
                "alpha_prime": lambda: slopes[0],
                "l1": lambda: normal.re_c1,
                "gamma2": lambda: normal.gamma2,
            }
            if slopes[0]:
                found["mu2"] = lambda: -normal.gamma2 / (2 * slopes[0])
                found["tau2"] = lambda: normal.tau2(found["mu2"](), slopes[1])
            with self._optional(writer, "its criticality"):
                form = _with_criticality(form, writer, normal.gamma2)
            if normal.amplitude:
                name = self.problem.states[normal.amplitude]
                writer.notes.append(
                    f"mu2, gamma2 and tau2 refer to the amplitude of {name}, the first state to oscillate"
                )
        else:
            writer.notes.append("too long to print: its normal form")
        coefficients = dict(form.coefficients)
        for name in (name for name in KINDS["hopf"].coefficients if name in found):
            with self._optional(writer, name):
                value = found[name]()
                is_rational = all(x not in omega.variables for x, _ in self.ring.radicals)
                if name != "l1" or is_rational:
                    coefficients[name] = writer.formula(value / omega if name == "l1" else value)
                else:
                    coefficients[name] = writer.formula(value) / coefficients["omega"]
        return self._add(replace(form, coefficients=coefficients), writer)

    def _with_frequency(self, kind: str, local: LocalModel, *regular: Quotient) -> tuple[ClosedForm, Writer]:
        form, writer = self._point(kind, local, [local.squared_frequency], *regular)
        omega = self.ring.square_root(local.squared_frequency, writer.signs)
        return replace(form, coefficients={"omega": writer.formula(omega)}), writer

    def _add_points_on_folds(self, curve: Component) -> None:
        if len(self.varied) < 2 or self._declines(curve, _ON_FOLDS):
            return
        local = self._local(curve)
        with suppress(TooLarge, ZeroDivisionError), self._own_budget():
            if not self._unfolds(local):
                return  # branches cross all along it
        conditions = {"cusp": lambda at: at.curvature, "bogdanov-takens": lambda at: at.polynomial[1]}
        for kind, condition in conditions.items():

            def add(at: LocalModel, kind: str = kind) -> None:
                Writer(at)
                if self._unfolds(at) and not conditions[kind](at):
                    self._add(*self._point(kind, at, ()))

            for part in self._parts(local, condition, [kind]):
                self._add_points(part, add, [kind])

    def _add_points_on_hopfs(self, curve: Component) -> None:
        if len(self.varied) < 2:
            return
        local, first = self._local(curve), self.problem.varied[0]
        try:
            with suppress(TooLarge, ZeroDivisionError), self._own_budget():
                self.ring.signs.narrowed().require([local.squared_frequency])
        except Impossible:
            return
        conditions: dict[str, Callable[[LocalModel], Quotient]] = {
            "generalized-hopf": lambda at: HopfForm(at).re_c1,
            "hopf-turning-point": lambda at: HopfForm(at).slopes(first)[0],
        }
        for kind, condition in () if self._declines(curve, _ON_HOPFS) else conditions.items():

            def add(at: LocalModel, kind: str = kind) -> None:
                form, writer = self._with_frequency(kind, at)
                if not conditions[kind](at):
                    self._add(form, writer)

            for part in self._parts(local, condition, [kind]):
                self._add_points(part, add, [kind])

    def _declines(self, curve: Component, kinds: Sequence[str]) -> bool:
        if declines := self.problem.keeps_names or curve.dimension > 1 or bool(curve.tangled):
            self.give_up(kinds, _DEGENERATE if curve.dimension > 1 else _TRANSCENDENTAL)
        return declines


def _with_criticality(form: ClosedForm, writer: Writer, gamma2: Quotient) -> ClosedForm:
    if not gamma2:
        writer.notes.append("l1 is zero all along, so it decides nothing")
        return form
    below, above = writer.inequalities([-gamma2]), writer.inequalities([gamma2])
    if not below or not above:
        return replace(form, criticality="subcritical" if below else "supercritical")
    return replace(form, criticality="depends", supercritical_where=below)
