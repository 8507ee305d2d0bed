"""A model's derivation as LaTeX."""

from collections.abc import Sequence
from dataclasses import replace

from derive.arguments import spelled
from derive.critical.results import CriticalPoints
from derive.errors import InputError
from derive.model.model import Model
from derive.model.parts import Range
from derive.model.vary import Vary, resolve_vary, usual_parameters
from derive.report.layout.latex import document_fragments, document_latex
from derive.report.sections.closed_forms import brief_sections, quick_solutions, solution_section
from derive.report.sections.formulas import derivation_document
from derive.report.sections.points import points_section
from derive.report.spelling import spelled_as_flags
from derive.symbolic.closed_forms.results import Solution
from derive.symbolic.formulas.derivation import Derivation, derivation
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
def latex_document(model: Model, *results: CriticalPoints | Solution) -> str:
    """Return the derivation as a file for pdflatex, with the critical values and closed forms of any results.

    Unless a Solution is given, it has the closed forms that are quickly found in the parameters searched.
    """
    return document_latex(_document(model, results))


@spelled_as_flags()
def latex_fragments(model: Model, *results: CriticalPoints | Solution) -> dict[str, str]:
    """Return each table and formula as LaTeX for another document to input, by name."""
    return document_fragments(_document(model, results))


def _document(model: Model, results: Sequence[CriticalPoints | Solution]) -> Document:
    vary = max((list(result.vary) for result in results), key=len, default=[])
    first = [name for result in results for name in result.vary][:1]
    return whole_document(derivation(model, *first), vary, results)


def whole_document(
    d: Derivation, vary: Sequence[str] = (), results: Sequence[CriticalPoints | Solution] = ()
) -> Document:
    """Return the model, its derivation, its closed forms, and the critical values among `results`."""
    document = derivation_document(d)
    solved = [solution_section(result) for result in results if isinstance(result, Solution)]
    searched = [points_section(result) for result in results if isinstance(result, CriticalPoints)]
    solved = solved or brief_sections(quick_solutions(d, vary))
    return replace(document, sections=[*document.sections, *solved, *searched])
