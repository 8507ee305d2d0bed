"""A model's derivation as LaTeX."""

from dataclasses import replace

from derive.arguments import spelled
from derive.critical.results import CriticalPoints
from derive.errors import InputError
from derive.model.model import Model
from derive.model.parts import Range
from derive.model.vary import Vary, resolve_vary, usual_parameters
from derive.report.layout.latex import document_fragments, document_latex
from derive.report.sections.formulas import derivation_document
from derive.report.sections.points import points_section
from derive.report.spelling import spelled_as_flags
from derive.symbolic.formulas.derivation import derivation
from derive.typeset.document import Document


def searched_ranges(model: Model, vary: Vary) -> list[dict[str, Range]]:
    """Return what a document varies: the first parameter, then both. By default, the model's usual ones."""
    vary = vary or usual_parameters(model)[:2]
    ranges = list(resolve_vary(model, vary).items()) if vary else []
    if len(ranges) > 2:
        raise InputError(
            f"At most two parameters can be varied, not {len(ranges)}. Leave out a {spelled('vary')}."
        )
    return [dict(ranges[:count]) for count in range(1, len(ranges) + 1)]


@spelled_as_flags()
def latex_document(model: Model, *points: CriticalPoints) -> str:
    """Return the derivation as a file for pdflatex, with the critical values of any searches given."""
    return document_latex(_document(model, points))


@spelled_as_flags()
def latex_fragments(model: Model, *points: CriticalPoints) -> dict[str, str]:
    """Return each table and formula as LaTeX for another document to input, by name."""
    return document_fragments(_document(model, points))


def _document(model: Model, searches: tuple[CriticalPoints, ...]) -> Document:
    document = derivation_document(derivation(model, next(iter(searches[0].vary)) if searches else None))
    return replace(document, sections=[*document.sections, *map(points_section, searches)])
