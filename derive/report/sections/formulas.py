"""A derivation in words and formulas."""

import re
from collections.abc import Iterable

from sympy import Basic, Determinant, Ne, Symbol, Tuple

from derive.report.sections.model import model_section
from derive.symbolic.formulas.conditions import named_jacobian
from derive.symbolic.formulas.derivation import Derivation
from derive.symbolic.formulas.named_functions import READABLE, NamedFormula, definitions_used, size
from derive.symbolic.formulas.obstacles import Obstacle, Reason, obstacle
from derive.typeset import boxes
from derive.typeset.boxes import MathBox
from derive.typeset.document import Document, MathBlock, Paragraph, Section, note
from derive.typeset.equations import MathLine
from derive.typeset.glyphs import conjugate
from derive.typeset.prose import Letters, Prose, matrix_block

_LONGEST = 400  # nodes of a higher derivative; some ten lines
_MOST_DERIVATIVES = 200
_MOST_STEPS = 130  # of the characteristic polynomial; more would fill pages that nobody reads
_REASONS = {
    Reason.NEVER_ZERO: " is never zero",
    Reason.NEVER_POSITIVE: " is never positive",
    Reason.CONSTANT: " does not depend on the state",
}


def derivation_document(d: Derivation) -> Document:
    """Return the model and all that is derived from it."""
    return Document(d.model.name, d.model.title, [model_section(d.model), *formula_sections(d)])


def formula_sections(d: Derivation) -> list[Section]:
    writer = _DerivationWriter(d)
    parts = {"The Jacobian": writer.jacobian(), "Equilibria": writer.equilibria()}
    if not d.no_equilibria:
        parts["Folds"] = writer.folds()
    if writer.size == 2 and not d.no_hopf:
        parts["Hopf points"] = writer.planar_hopf()
    if writer.size > 1 and "characteristic" in d:
        parts["The characteristic polynomial and the Routh–Hurwitz minors"] = writer.polynomial()
    parts["The Hopf normal form"] = writer.normal_form()
    parts["Derivatives of the named functions"] = writer.functions()
    return writer.letters.sections(parts)


class _DerivationWriter:
    """Each public method yields one section. The named functions that they print are defined once."""

    def __init__(self, d: Derivation) -> None:
        self.d, self.system, self.size = d, d.system, len(d.model.states)
        glyphs, self._keys = d.system.glyphs, list(d)
        self._printed: list[Basic] = []
        self._defined: set[NamedFormula] = set(d.system.definitions.values())
        self.letters = Letters(first=glyphs.name(d.model.states[0].name), vbar=conjugate(glyphs.letter("v")))
        self.letters |= {name: glyphs.letter(name) for name in "F J f p D A u v r s x xi eta zeta".split()}
        self.letters |= {name: glyphs.single(name) for name in "q L H lambda omega epsilon t".split()}
        self.letters |= {name: glyphs.script(name) for name in "BC"}
        self.letters |= {key.replace("_", ""): symbol.glyph for key, symbol in d.table.quantities.items()}
        if d.parameter:
            self.letters["mu"] = glyphs.name(d.parameter)
        if "f" in d:
            self.letters["V"] = self.system.glyph_of[self.system.states[self.system.reduction.kept[0]]]

    def _show(self, name: str, *patterns: str) -> MathBlock:
        """Display the formulas whose keys match, pattern by pattern."""
        keys = [key for pattern in patterns for key in self._keys if re.fullmatch(pattern, key)]
        self._printed += [self.d[key] for key in keys]
        return MathBlock(name, [self.d.equation(key) for key in keys])

    def _listed(self, states: Iterable[Symbol]) -> MathBox:
        return boxes.joined([self.system.glyph_of[state] for state in states], boxes.atom(",", ", "))

    def _where(self, name: str) -> Prose:
        """Define the named functions that have been printed since the last call, but not their derivatives."""
        named = [one for one in definitions_used(self._printed) if one not in self._defined and not one.by]
        if named:
            yield "where"
            yield self._definitions(name, named)

    def _definitions(self, name: str, named: list[NamedFormula]) -> MathBlock:
        self._defined.update(named)
        return MathBlock(name, [self._line(one.head, one.body) for one in named])

    def _line(self, left: Basic, right: Basic) -> MathLine:
        return MathLine(self.d.typeset(left), self.d.typeset(right))

    def _non_zero(self, divisors: Iterable[Basic]) -> MathBox:
        return self.d.typeset(Tuple(*(Ne(divisor, 0, evaluate=False) for divisor in divisors)))

    def _ruled_out(self, found: Obstacle, points: str) -> Paragraph:
        """Say that there are no such points, as far as the reduction sees."""
        subject = self.d.symbol(found.key).glyph
        if size(self.d[found.key]) <= READABLE:
            self._printed.append(self.d[found.key])
            subject = boxes.relation(subject, "==", self.d.typeset(self.d[found.key]))
        parts = [
            "Since ",
            subject,
            *self.letters.say(f"{_REASONS[found.reason]}, there is no {points}").parts,
        ]
        if self.system.field.switches or self.system.field.staircases:
            parts.append(" between the switches")
        if sum(map(size, found.unless_zero)) > READABLE:
            parts.append(" among the equilibria at which the other states can be solved for")
        elif found.unless_zero:
            self._printed += found.unless_zero
            parts += [" where ", self._non_zero(found.unless_zero)]
        return Paragraph([*parts, "."])

    def _conditions(self, kind: str, opening: str, points: str) -> Prose:
        """Display the conditions for a kind of point, or say why they never hold."""
        if found := obstacle(self.d, kind):
            yield self._ruled_out(found, points)
        else:
            yield opening
            yield self._show(kind, kind)

    def jacobian(self) -> Prose:
        opening = self.letters.say("Write the model as $d@x/d@t = @F(@x)$, with the states in the order ")
        closing = ". A prime is the derivative of a function of one variable."
        yield Paragraph([*opening.parts, self._listed(self.system.states), closing])
        if any("~" in glyph.text for glyph in self.letters.values() if "tilde" in glyph.latex):
            yield "A tilde marks a symbol whose usual letter is one of the model's own names."
        if self.system.field.switches or self.system.field.staircases:
            yield note(
                "The equations are piecewise. Derivatives, and all that rests on them, hold between "
                "the switches."
            )
        yield r"The Jacobian $@J_{jk} = \partial @F_j/\partial @x_k$ is zero but for these entries."
        if self.size > 2:
            yield matrix_block("jacobian", self.letters["J"], self.d.typeset(named_jacobian(self.d.table)))
        yield self._show("jacobian", r"J\[.*")

    def equilibria(self) -> Prose:
        d = self.d
        if self.size == 2:
            for state in d.model.state_names:
                if (nullcline := self._show("nullclines", re.escape(f"nullcline[{state}]"))).rows:
                    yield Paragraph(["The ", self.system.glyphs.name(state), "-nullcline is"])
                    yield nullcline
            yield from self._where("nullclines")
        if d.no_equilibria:
            yield note(d.no_equilibria)
            return
        if steady := self.system.steady_formulas:
            yield (
                "These states enter linearly, and can be solved for wherever no denominator vanishes. "
                "A star marks a value at equilibrium."
            )
            yield MathBlock("steady-states", [self._steady(*entry) for entry in steady.items()])
            yield from self._where("steady-states")
            if hidden := self.system.hidden_divisors:
                closing = ". Where that fails, there may be other equilibria."
                yield Paragraph(["Solving for them takes ", self._non_zero(hidden), closing])
        if "f" in d:
            yield "The equilibria are the zeros of one function of $@V$:"
        else:
            kept = self._listed(self.system.states[i] for i in self.system.reduction.kept)
            opening = "No reduction to one equation was found. The equilibria are the common zeros"
            yield Paragraph([f"{opening} of these functions of ", kept, ":"])
        yield self._show("reduction", r"f(\[\d+\])?")
        yield from self._where("reduction")

    def _steady(self, state: Symbol, formula: Basic) -> MathLine:
        self._printed.append(formula)
        value = self.system.at_equilibrium(state)
        if value == formula:
            return self.d.equation(f"steady[{state.name}]")
        self._defined.add(value.definition)
        return self._line(value, formula)

    def folds(self) -> Prose:
        if "f" not in self.d:
            yield from self._conditions(
                "fold", r"At a fold (saddle-node), $@p0 = \pm \det @J$ vanishes:", "fold"
            )
            return
        yield self._show("fold-derivatives", "f'", "f''")
        yield from self._conditions(
            "fold", "Two equilibria meet at a fold (saddle-node):", "fold and no cusp"
        )
        if not obstacle(self.d, "fold"):
            opening = "As a second parameter moves, two folds meet at a cusp, the critical saddle-node:"
            yield from self._conditions("cusp", opening, "cusp")

    def planar_hopf(self) -> Prose:
        yield (
            r"The eigenvalues solve $@lambda^2 + @p\,@lambda + @q = 0$, with $@p = -\operatorname{trace}\,@J$ "
            r"and $@q = \det @J$:"
        )
        yield self._show("trace-determinant", "p", "q")
        if "p*" in self.d:
            yield "Along the equilibria they are functions of $@V$:"
            yield self._show("trace-determinant-steady", r"p\*", r"q\*", r"p\*'")
            yield from self._where("trace-determinant-steady")
        if found := obstacle(self.d, "hopf"):
            yield self._ruled_out(found, "Hopf point")
            yield from self._bogdanov_takens()
            return
        yield r"At a Hopf point the eigenvalues are $\pm \mathrm{i}\,@omega$:"
        yield self._show("hopf", "hopf")
        yield "With $@q < 0$ they are real. That is a neutral saddle, and no bifurcation."
        yield from self._critical_hopf()

    def _bogdanov_takens(self) -> Prose:
        opening = "A curve of Hopf points ends at a Bogdanov–Takens point, the upper critical Hopf point:"
        yield from self._conditions("bogdanov-takens", opening, "Bogdanov–Takens point")

    def _critical_hopf(self) -> Prose:
        yield from self._bogdanov_takens()
        if "hopf-turning-point" in self.d:
            opening = "Two Hopf points merge at a Hopf turning point, the lower critical Hopf point:"
            points = "Hopf turning point"
            if "p*'" in self.d:
                points += " in a parameter that is added to $@f$ and absent from $@p$ along the equilibria"
            yield from self._conditions("hopf-turning-point", opening, points)
        if "p*'" in self.d and self.d.parameter:
            yield (
                "In any other parameter, it is a Hopf point with $@alphaprime = 0$."
                if obstacle(self.d, "hopf-turning-point")
                else (
                    "This holds for a parameter that enters $@f$ alone, as an applied current does. "
                    "For any other, the last condition is $@alphaprime = 0$."
                )
            )

    def polynomial(self) -> Prose:
        n, steps = self.size, [key for key in self._keys if re.fullmatch(r"A\d+", key)]
        powers = [self.d.symbol("lambda") ** k for k in range(n + 1)]
        terms = [power * (self.d.symbol(f"p{k}") if k < n else 1) for k, power in enumerate(powers)]
        polynomial = boxes.total([(False, self.d.typeset(term)) for term in terms])
        yield MathBlock("characteristic", [MathLine(self.letters.math(r"\det(@lambda - @J)"), polynomial)])
        if n > 3 and all(0 in (i, j) or i == j for i, j in self.d.jacobian.todok()):
            yield "Every other state is coupled to $@first$ alone, so this polynomial is"
            template = (
                r"\prod_{j} (@lambda - @J_{jj}) - \sum_{k > 1} @J_{1k}\,@J_{k1} "
                r"\prod_{j \neq 1, k} (@lambda - @J_{jj})"
            )
            yield MathBlock("characteristic", [MathLine(None, self.letters.math(template))])
        if len(steps) > _MOST_STEPS:
            yield (
                f"The coefficient $@p_k$ is the sum of the principal minors of $-@J$ of order ${n} - k$. "
                f"Written in the Jacobian's entries, the coefficients take {len(steps)} steps, which are left out "
                "here. They are the formulas A1, A2, … and p0, p1, … of the derivation in Python."
            )
        else:
            yield "Its coefficients, in the Jacobian's entries, are"
            yield self._show("coefficients", rf"p(?!{n}$)\d+")
            if steps:
                yield "through the coefficients of smaller minors,"
                yield self._show("coefficients", r"A\d+")
        yield from self._hurwitz()

    def _hurwitz(self) -> Prose:
        n = self.size
        yield (
            f"The minor $@D_k$ is the determinant of the first $k$ rows and columns of $@L_{{jk}} = @p_{{2j-k}}$, "
            f"where $@p{n} = 1$, and $@p_j = 0$ for $j < 0$ and $j > {n}$."
        )
        yield matrix_block("hurwitz", self.letters["L"], self.d.typeset(self.d["L"]))
        expanded = (f"D{k}" for k in range(1, n + 1) if not isinstance(self.d[f"D{k}"], Determinant))
        yield self._show("hurwitz", *expanded)
        if self.d.no_hopf or (n == 2 and self._never_hopf()):
            return
        if found := obstacle(self.d, "liu"):
            lost = "Hopf point" + " at which stability is lost" * (found.reason is Reason.NEVER_POSITIVE)
            yield self._ruled_out(found, lost)
            if n > 2:
                yield from self._bogdanov_takens() if self._never_hopf() else self._critical_hopf()
            return
        yield (
            "An equilibrium is stable when $@p0$ and every $@D_k$ are positive. By Liu's criterion "
            "it loses that stability at a Hopf point where"
        )
        yield self._show("liu", "liu")
        crossing = (
            rf"The last condition is the same as $d@D{n - 1}/d@mu \neq 0$. " if self.d.parameter else ""
        )
        yield (
            f"{crossing}$@D{n - 1}$ vanishes whenever two eigenvalues add up to zero, so also at Hopf "
            "points of unstable equilibria, and at neutral saddles."
        )
        if n > 2:
            yield from self._critical_hopf()

    def _never_hopf(self) -> bool:
        """Whether Hopf points are ruled out at every equilibrium, seen by the reduction or not."""
        found = obstacle(self.d, "hopf" if self.size == 2 else "liu")
        if not found or found.unless_zero:
            return False
        return self.size == 2 or found.reason is Reason.NEVER_ZERO

    def normal_form(self) -> Prose:
        if self.d.no_hopf:
            yield note("It needs an isolated equilibrium." if self.d.no_equilibria else self.d.no_hopf)
            return
        if self._never_hopf():
            yield note("It needs a Hopf point.")
            return
        yield (
            r"At a Hopf point let $@J\,@v = \mathrm{i}\,@omega\,@v$ with $\|@v\| = 1$, and let $@u$ "
            r"be the adjoint eigenvector with $\langle @u, @v\rangle = 1$; the product conjugates $@u$."
        )
        yield from self._planar_form() if self.size == 2 else self._projection()
        yield "The first Lyapunov coefficient, and Hassard's coefficients, are"
        yield self._show("hassard", "l1", "gamma2", "mu2", "tau2")
        yield (
            "A small cycle on which $@first$ has the amplitude $@epsilon$ has the Floquet exponent "
            r"$@gamma2\,@epsilon^2$, so the point is supercritical when $@gamma2 < 0$."
            + (
                r" The cycle lies at $@mu + @mu2\,@epsilon^2$, and has the period "
                r"$(2\pi/@omega)(1 + @tau2\,@epsilon^2)$."
                if self.d.parameter
                else " With no parameter to vary, the cycles' place and period have no formula."
            )
            + " If $@v_1 = 0$, the first state that does oscillate takes its place." * (self.size > 2)
        )
        partials = [key for key in self._keys if re.fullmatch(r"F\[.*,.*", key)]
        short = [re.escape(key) for key in partials if size(self.d[key]) <= _LONGEST]
        if partials:
            yield (
                "The derivatives of $@F$ in these formulas are zero but for the following."
                if self.d.table.names_all_derivatives
                else "The second and third derivatives of $@F$ are too many to list; in Python they are the "
                "formulas B and C. Those by the parameter are"
            )
            yield self._show("partial-derivatives", "|".join(short))
            yield from _left_out(len(partials) - len(short))

    def _planar_form(self) -> Prose:
        yield self._show("eigenvectors", "omega", r"v\[.*", r"u\[.*")
        if (projected := self._show("projections", r"H\[[^,]*,[^,]*", r"H\[.*,.*,.*")).rows:
            yield r"The derivatives of $@H = \langle @u, @F\rangle$ are"
            yield projected
        yield "The coefficients of the normal form are"
        yield self._show("normal-form", r"g\d\d", "c1")
        if self.d.parameter:
            yield (
                r"As $@mu$ changes, so do the equilibrium and with it the Jacobian. The eigenvalue "
                r"moves at the speed $@alphaprime + \mathrm{i}\,@omegaprime$:"
            )
            yield self._show("eigenvalue-speed", r"branch\[.*", r"dJ\[.*", "alpha_prime", "omega_prime")

    def _projection(self) -> Prose:
        yield "The second and third derivatives of $@F$ make the forms"
        yield self.letters.state(
            "normal-form",
            r"@B(@xi, @eta) = \sum_{jk} @xi_j\,@eta_k\,\partial^2 @F/\partial @x_j \partial @x_k",
            r"@C(@xi, @eta, @zeta) = \sum_{jkl} @xi_j\,@eta_k\,@zeta_l\,\partial^3 @F/\partial @x_j "
            r"\partial @x_k \partial @x_l",
        )
        yield "and projection onto the centre manifold gives"
        yield self.letters.state(
            "normal-form",
            r"@r = @J^{-1} @B(@v, @vbar)",
            r"@s = (2\mathrm{i}\,@omega - @J)^{-1} @B(@v, @v)",
            r"@c1 = \tfrac{1}{2}\,\langle @u, @C(@v, @v, @vbar) - 2\,@B(@v, @r) + @B(@vbar, @s)\rangle",
        )
        if self.d.parameter:
            yield "As $@mu$ changes, the equilibrium moves, and the eigenvalue with it:"
            yield self.letters.state(
                "eigenvalue-speed",
                r"d@x/d@mu = -@J^{-1}\,\partial @F/\partial @mu",
                r"@alphaprime + \mathrm{i}\,@omegaprime = \langle @u, (\partial @J/\partial @mu)\,@v "
                r"+ @B(@v, d@x/d@mu)\rangle",
            )

    def functions(self) -> Prose:
        used = [one for one in definitions_used(self._printed) if one not in self._defined]
        first = dict.fromkeys([*self.system.definitions.values(), *(one.origin for one in used)])
        place = {one: index for index, one in enumerate(first)}
        short = sorted((one for one in used if size(one.body) <= _LONGEST), key=lambda one: len(one.by))
        listed = sorted(short[:_MOST_DERIVATIVES], key=lambda one: (place[one.origin], len(one.by), one.by))
        yield self._definitions("function-derivatives", listed)
        yield from _left_out(len(used) - len(listed))


def _left_out(count: int) -> Prose:
    if count:
        yield note(
            f"Left out for their length: {count} more. The derivation in Python has them all, "
            "and the generated module computes with them."
        )
