"""What `solve` returns: sympy expressions, with the conditions under which they hold."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property

from sympy import Basic, Expr, Rel, Symbol

from derive.files import Json
from derive.model.model import Model
from derive.model.syntax.printing import decimal_text
from derive.symbolic.closed_forms.display import FormWriter, form_section
from derive.symbolic.closed_forms.naming import ModelSyntax, abbreviations
from derive.symbolic.formulas.named_system import NamedSystem
from derive.typeset.document import Document, Paragraph, Section
from derive.typeset.glyphs import Glyphs
from derive.typeset.reading import document_text, raised, sections_math

EXPLICIT, PARAMETRIC, IMPLICIT = "explicit", "parametric", "implicit"


@dataclass(frozen=True)
class ClosedForm:
    """An equilibrium, a critical point or a curve of them. It is real, and of its kind, `where` all holds."""

    kind: str
    form: str
    values: Mapping[str, Expr]  # of the varied parameters and the states, as far as they are solved for
    where: tuple[Rel, ...]
    along: str | None = None  # the name that runs along a parametric form
    equations: tuple[Expr, ...] = ()  # those that vanish on an implicit one
    coefficients: Mapping[str, Expr] = field(default_factory=dict)
    criticality: str | None = None  # "supercritical", "subcritical", or "depends"
    supercritical_where: tuple[Rel, ...] = ()  # if it depends; where one is reversed, it is subcritical
    stable_where: tuple[Rel, ...] | None = None  # of an equilibrium; (0 > 0,) if never, None if not decided
    notes: tuple[str, ...] = ()

    def changed(self, change: Callable[[Basic], Basic]) -> ClosedForm:
        """Return the form with `change` applied to each formula."""
        return replace(
            self,
            values={name: change(x) for name, x in self.values.items()},
            equations=tuple(map(change, self.equations)),
            where=tuple(map(change, self.where)),
            coefficients={name: change(x) for name, x in self.coefficients.items()},
            supercritical_where=tuple(map(change, self.supercritical_where)),
            stable_where=self.stable_where and tuple(map(change, self.stable_where)),
        )

    @property
    def formulas(self) -> list[Basic]:
        conditions = (*self.where, *self.supercritical_where, *(self.stable_where or ()))
        return [*self.values.values(), *self.equations, *self.coefficients.values(), *conditions]

    def __repr__(self) -> str:
        return raised(document_text(Document("", "", [form_section(self, self.formulas)]))).rstrip()

    def _repr_latex_(self) -> str:
        return sections_math([form_section(self, self.formulas)])


@dataclass(frozen=True)
class Unsolved:
    kind: str
    reason: str


@dataclass(frozen=True, eq=False)
class Solution:
    """Each equilibrium, and each point of the kinds sought, is in a form here or of a kind in `unsolved`."""

    model: Model
    vary: tuple[str, ...]
    held: Mapping[str, Fraction]  # the parameters that were given their values
    assumptions: tuple[Rel, ...]
    equilibria: tuple[ClosedForm, ...]
    points: tuple[ClosedForm, ...]
    unsolved: tuple[Unsolved, ...]
    system: NamedSystem = field(repr=False)  # of the model with those values: its names, and how they print

    def of_kind(self, kind: str) -> tuple[ClosedForm, ...]:
        return tuple(point for point in self.points if point.kind == kind)

    @cached_property
    def _abbreviations(self) -> tuple[dict[Symbol, Expr], dict[Basic, Basic]]:
        formulas = [x for form in (*self.equilibria, *self.points) for x in form.formulas]
        definitions, shortened = abbreviations(formulas, self.system)
        return definitions, dict(zip(formulas, shortened))

    @property
    def definitions(self) -> dict[Symbol, Expr]:
        """The parts that recur, each before its use, as `abbreviated` names them."""
        return self._abbreviations[0]

    def abbreviated(self, form: ClosedForm) -> ClosedForm:
        return form.changed(self._abbreviations[1].__getitem__)

    def sections(self, beside_model: bool = False, abridged: bool = False) -> list[Section]:
        """State the result. `beside_model`, the model's own functions need no definition.

        If forms were left out, it is `abridged`, and does not say that there are none.
        """
        system = self.system
        writer = FormWriter(Glyphs(self.model), system.glyph_of, system.states, self.vary, self.assumptions)
        parts = {"Assumptions": writer.assumed(self.held)}
        for title, forms in (("Equilibria", self.equilibria), ("Critical points", self.points)):
            parts[title] = writer.stated(forms, list(map(self.abbreviated, forms)))
        if not (self.unsolved or abridged):
            parts["Equilibria"] = parts["Equilibria"] or [Paragraph(["There is no equilibrium."])]
            if self.vary and not self.points:
                parts["Critical points"] = [Paragraph(["There is no fold, branch point or Hopf point."])]
        parts["Definitions"] = writer.defined(self.definitions, system if beside_model else None)
        parts["Unsolved"] = writer.unsolved((part.kind, part.reason) for part in self.unsolved)
        return [Section(title, blocks) for title, blocks in parts.items() if blocks]

    def __repr__(self) -> str:
        return raised(document_text(Document(self.model.name, "closed forms", self.sections()))).rstrip()

    def _repr_latex_(self) -> str:
        return sections_math(self.sections())

    def to_json(self) -> Json:
        """Formulas are in the syntax of model files, and use no name but the model's symbols and `definitions`."""
        syntax = ModelSyntax(self.system, self.definitions)
        equilibria, points = (
            [_form_json(self.abbreviated(form), syntax.doprint) for form in forms]
            for forms in (self.equilibria, self.points)
        )
        return {
            "format": 1,
            "model": self.model.name,
            "vary": list(self.vary),
            "assumptions": list(map(syntax.doprint, self.assumptions)),
            "parameters": {name: decimal_text(value) for name, value in self.held.items()},
            "definitions": syntax.definitions,
            "equilibria": equilibria,
            "points": points,
            "unsolved": [vars(part) for part in self.unsolved],
        }


def _form_json(form: ClosedForm, text: Callable[[Basic], str]) -> Json:
    optional = {
        "along": form.along,
        "equations": list(map(text, form.equations)),
        "coefficients": {name: text(x) for name, x in form.coefficients.items()},
        "criticality": form.criticality,
        "supercritical_where": list(map(text, form.supercritical_where)),
        "notes": list(form.notes),
    }
    stability = None if form.stable_where is None else list(map(text, form.stable_where))
    return {
        "kind": form.kind,
        "form": form.form,
        "values": {name: text(x) for name, x in form.values.items()},
        "where": list(map(text, form.where)),
        **({"stable_where": stability} if form.kind == "equilibrium" else {}),
        **{key: value for key, value in optional.items() if value},
    }
