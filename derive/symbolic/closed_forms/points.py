"""Critical points and their curves, on a component of the equilibria in the states and the varied parameters."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from derive.algebra.elimination import Component
from derive.algebra.ring import Quotient, TooLarge
from derive.arithmetic.polynomial import determinant
from derive.kinds import KINDS
from derive.symbolic.closed_forms.forms import along_state, branches, is_transcendental
from derive.symbolic.closed_forms.ledger import DEGENERATE, TRANSCENDENTAL, Ledger
from derive.symbolic.closed_forms.local import HopfForm, LocalModel
from derive.symbolic.closed_forms.results import ClosedForm
from derive.symbolic.closed_forms.signs import Impossible
from derive.symbolic.closed_forms.writing import EXCEPTED, NEVER, NoClosedForm, Writer
from derive.symbolic.formulas.named_functions import differentiate

Condition = Callable[[LocalModel], Quotient]

_SINGULAR = ("fold", "branch-point")
_ON_FOLDS: dict[str, Condition] = {
    "cusp": lambda at: at.curvature,
    "bogdanov-takens": lambda at: at.polynomial[1],
}
_ON_HOPFS: dict[str, Condition] = {
    "generalized-hopf": lambda at: HopfForm(at).re_c1,
    "hopf-turning-point": lambda at: HopfForm(at).slopes(at.problem.varied[0])[0],
}
_LONGEST_REDUCED = 40  # terms
_TURNING = "; a cusp is where the fold curve turns back in both parameters"


def kinds_solved(varied: int) -> tuple[str, ...]:
    return (*_SINGULAR, "hopf", *_ON_FOLDS, *_ON_HOPFS) if varied == 2 else (*_SINGULAR, "hopf") * varied


class Points:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._problem, self._ring = ledger, ledger.problem, ledger.problem.ring
        self._in_plane = len(self._problem.varied) == 2

    def add_on(self, equilibria: Component) -> None:
        ledger, local = self._ledger, LocalModel(self._problem, equilibria)
        on_folds, on_hopfs = (_ON_FOLDS, _ON_HOPFS) if self._in_plane else ({}, {})
        for part in ledger.parts(equilibria, lambda: [local.singularity], [*_SINGULAR, *on_folds]):
            self._add_branches(part, self._add_singular, _SINGULAR)
            if on_folds and self._may_be(part, self._unfolds):
                self._add_special(part, on_folds)
        if len(self._problem.states) > 1:
            for part in ledger.parts(equilibria, lambda: [local.pair_sums], ["hopf", *on_hopfs]):
                if self._may_be(part, lambda at: bool(Writer(at, [at.squared_frequency]))):
                    self._add_branches(part, partial(self._add_hopf, part), ["hopf"])
                    self._add_special(part, on_hopfs)

    def _may_be(self, part: Component, test: Callable[[LocalModel], bool]) -> bool:
        """Whether a test holds somewhere on a part, or cannot be told."""
        try:
            with suppress(TooLarge, ZeroDivisionError, NoClosedForm), self._ledger.share():
                return bool(part.tangled) or test(LocalModel(self._problem, part))
        except Impossible:
            return False
        return True

    def _unfolds(self, local: LocalModel) -> bool:
        """Whether, at a zero eigenvalue, branches turn and do not cross."""
        return any(local.unfolding(parameter) for parameter in self._problem.varied)

    def _add_branches(self, part: Component, add: Callable[[LocalModel], None], kinds: Sequence[str]) -> None:
        """Add each branch of a part that has the dimension of its kind. A smaller one is an end of a curve."""
        varied = list(map(self._ring.index, self._problem.varied))
        expected = len(varied) - KINDS[kinds[0]].codimension
        with self._ledger.step(*kinds):
            if part.tangled or part.dimension > expected:
                raise NoClosedForm(TRANSCENDENTAL if part.tangled else self._degenerate(part))
            for branch in branches(self._ring, part, varied) if part.dimension == expected else ():
                with self._ledger.step(*kinds):
                    add(LocalModel(self._problem, branch))

    def _degenerate(self, part: Component) -> str:
        """Say where, if a varied parameter has one value there. It is often a rate that is zero."""
        values = {x: self._ring.expression(part.at(self._ring.quotient(x))) for x in self._problem.varied}
        places = " and ".join(f"{x} = {value}" for x, value in values.items() if value.is_Rational)
        return f"at {places}, {DEGENERATE}" if places else DEGENERATE

    def _written(
        self,
        kind: str,
        local: LocalModel,
        positive: Sequence[Quotient] = (),
        regular: Sequence[Quotient] = (),
    ) -> tuple[ClosedForm, Writer]:
        """Write a point, which is degenerate where one of `regular` vanishes."""
        writer = Writer(local, positive, [value for value in regular if value])
        if not all(regular):
            raise NoClosedForm(self._degenerate(local.component))
        if is_transcendental(local.component):
            self._ledger.give_up([kind], TRANSCENDENTAL)
        return writer.form(kind), writer

    def _oscillating(
        self, kind: str, local: LocalModel, regular: Sequence[Quotient] = ()
    ) -> tuple[ClosedForm, Writer]:
        form, writer = self._written(kind, local, [local.squared_frequency], regular)
        omega = self._ring.square_root(local.squared_frequency, writer.signs)
        return replace(form, coefficients={"omega": writer.formula(omega)}), writer

    def _add_singular(self, local: LocalModel) -> None:
        Writer(local)  # which raises Impossible if the point is never real
        varied = self._problem.varied
        if not self._unfolds(local):
            if not (crossing := next(filter(None, map(local.crossing, varied)), None)):
                raise NoClosedForm(self._degenerate(local.component))
            form, writer = self._written("branch-point", local, [crossing])
        elif self._problem.keeps_names:
            form, writer = self._written("fold", local)
            writer.notes.append(EXCEPTED)
        else:
            turns = [] if self._in_plane else [local.unfolding(varied[0])]
            form, writer = self._written("fold", local, regular=[local.curvature, *turns])
        self._ledger.add(form, writer)

    def _add_hopf(self, part: Component, local: LocalModel) -> None:
        Writer(local, [local.squared_frequency])  # which raises Impossible for a neutral saddle
        normal, slopes, source = None, list[Quotient](), local
        is_algebraic = local.component.equations and not is_transcendental(local.component)
        if is_algebraic and set(part.unknowns) <= self._ring.unknowns:
            # Coefficients are far shorter in a state than in the parameters.
            source = LocalModel(self._problem, along_state(self._ring, part))
        # With named functions the normal form would fill pages; `derive show` has it in steps.
        if not self._problem.keeps_names:
            with suppress(TooLarge), self._ledger.share():
                slopes = (normal := HopfForm(source)).slopes(self._problem.varied[0])
        form, writer = self._oscillating("hopf", local, [] if self._in_plane else slopes[:1])
        if source is not local:
            omega = self._ring.square_root(source.squared_frequency, writer.signs)
            form = replace(form, coefficients={"omega": writer.formula(omega)})
        if normal and slopes and not self._is_swollen(source, normal):
            with self._ledger.optional(writer, "its criticality"):
                form = _with_criticality(form, writer, normal.gamma2)
            form = self._with_coefficients(form, writer, normal, slopes)
        else:
            writer.notes.append("too long to print: its normal form")
        self._ledger.add(form, writer)

    def _is_swollen(self, local: LocalModel, normal: HopfForm) -> bool:
        """Reduction by an implicit equation can leave terms so large that they cancel to noise in floats."""
        with suppress(TooLarge), self._ledger.share():
            return bool(local.component.relations) and normal.gamma2.size > _LONGEST_REDUCED
        return bool(local.component.relations)

    def _with_coefficients(
        self, form: ClosedForm, writer: Writer, normal: HopfForm, slopes: Sequence[Quotient]
    ) -> ClosedForm:
        (alpha_prime, omega_slope), found = slopes, dict(form.coefficients)

        def mu2() -> Quotient:
            return -normal.gamma2 / (2 * alpha_prime)

        wanted = {"l1": lambda: normal.re_c1, "alpha_prime": lambda: alpha_prime, "mu2": mu2}
        wanted |= {"gamma2": lambda: normal.gamma2, "tau2": lambda: normal.tau2(mu2(), omega_slope)}
        for name, value in wanted.items():
            with self._ledger.optional(writer, name):
                found[name] = writer.formula(value()) / (found["omega"] if name == "l1" else 1)
        if normal.amplitude:
            state = self._problem.states[normal.amplitude]
            writer.notes.append(
                f"mu2, gamma2 and tau2 refer to the amplitude of {state}, the first state to oscillate"
            )
        return replace(form, coefficients=found)

    def _add_special(self, curve: Component, conditions: dict[str, Condition]) -> None:
        """Add the points of codimension 2 on a curve."""
        local = LocalModel(self._problem, curve)
        for kind, condition in conditions.items():
            if curve.dimension > 1:
                self._ledger.give_up([kind], self._degenerate(curve))
            elif self._problem.keeps_names or curve.tangled:
                self._ledger.give_up([kind], TRANSCENDENTAL + _TURNING * (kind == "cusp"))
            else:
                with self._ledger.step(kind):
                    value = condition(local)
                    for part in self._ledger.parts(curve, partial(list, [value]), [kind]):
                        self._add_branches(part, partial(self._add_if_met, kind, curve, value), [kind])

    def _add_if_met(self, kind: str, curve: Component, value: Quotient, local: LocalModel) -> None:
        """The condition is taken anew, as the vectors that served the curve may vanish at the point."""
        Writer(local, [local.squared_frequency] if kind in _ON_HOPFS else [])
        if (_ON_FOLDS | _ON_HOPFS)[kind](local) or (kind in _ON_FOLDS and not self._unfolds(local)):
            return
        regular = [self._crossing_angle(curve, value, local)]
        if kind == "bogdanov-takens":
            regular.append(local.curvature)
        write = self._written if kind in _ON_FOLDS else self._oscillating
        self._ledger.add(*write(kind, local, regular=regular))

    def _crossing_angle(self, curve: Component, value: Quotient, point: LocalModel) -> Quotient:
        """Return the Jacobian determinant of a curve's equations and a condition. At a regular point it is not zero."""
        ring = self._ring
        equations = [ring.expression(Quotient(ring, e)) for e in (*curve.equations, value.above)]
        rows = [[point.at(differentiate(e, ring.meanings[x])) for x in curve.unknowns] for e in equations]
        return point.zero + determinant(rows) if len(rows) == len(curve.unknowns) else point.zero + 1


def _with_criticality(form: ClosedForm, writer: Writer, gamma2: Quotient) -> ClosedForm:
    if not gamma2:
        writer.notes.append("l1 is zero all along, so it decides nothing")
        return form
    below, above = writer.inequalities([-gamma2]), writer.inequalities([gamma2])
    if NEVER in (below, above):
        writer.notes += ["its criticality holds wherever l1 is not zero"] * bool(below and above)
        return replace(form, criticality="subcritical" if below == NEVER else "supercritical")
    return replace(form, criticality="depends", supercritical_where=below)
