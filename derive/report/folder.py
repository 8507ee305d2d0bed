"""The report: a model's derivation, module, critical points, figures and claims, in one folder."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from derive.arguments import checked_digits, spelled
from derive.budget import Budget, TimeLimit
from derive.claims.results import Verification
from derive.claims.verify import verify
from derive.codegen.export import module_source
from derive.codegen.languages import LANGUAGES
from derive.critical.points import find_points
from derive.critical.results import CriticalPoints
from derive.errors import DeriveError, InputError
from derive.files import MARK, Json, check_writable, write_all
from derive.model.model import Model
from derive.model.parts import Range
from derive.model.syntax.printing import decimal_text
from derive.model.values import range_text
from derive.model.vary import Vary
from derive.report.latex_export import searched_ranges
from derive.report.layout.data import json_text
from derive.report.layout.html import document_html
from derive.report.layout.latex import document_fragments, document_latex
from derive.report.sections import figures as figure_sections
from derive.report.sections.claims import CLAIMS_TITLE, claims_section
from derive.report.sections.closed_forms import CLOSED_FORMS_TITLE, brief_sections, quick_solutions
from derive.report.sections.formulas import formula_sections
from derive.report.sections.model import model_section
from derive.report.sections.points import POINTS_TITLE, points_section, title_in
from derive.report.spelling import spelled_as_flags
from derive.symbolic.closed_forms.results import Solution
from derive.symbolic.formulas.derivation import derivation
from derive.typeset.document import Block, Document, Picture, Section, Table, note
from derive.version import __version__

T = TypeVar("T")
_Boxes = Sequence[Mapping[str, Range]]
_MODULES = {language.suffix: language for language in LANGUAGES.values()}


@dataclass(frozen=True)
class Omission:
    """A part that a report lacks. It either `failed` or does not apply to the model."""

    part: str
    reason: str
    failed: bool


@dataclass(frozen=True)
class Report:
    """What `write_report` found and wrote."""

    model: Model
    digits: int
    searches: tuple[CriticalPoints, ...]  # in the first parameter, then in both
    verification: Verification | None  # of the model's claims, if it has any
    omissions: tuple[Omission, ...]
    files: tuple[Path, ...]
    all_searched: bool = True  # no search failed or was left out
    solutions: tuple[Solution, ...] = ()  # the closed forms that were quickly found, as for the searches

    def to_json(self) -> Json:
        """Return the content of NAME.json. "complete" is false if a search was left out."""
        searches = [search.to_json() for search in self.searches]
        return {
            "format": 1,
            "generator": MARK,
            "version": __version__,
            "model": self.model.name,
            "complete": self.all_searched and all(search.complete for search in self.searches),
            "points": [point for search in searches for point in search["points"]],
            "searches": searches,
            "closed_forms": [solution.to_json() for solution in self.solutions],
            "claims": self.verification.to_json()["claims"] if self.verification else [],
            "digits": self.digits,
            "parameters": {p.name: decimal_text(p.value) for p in self.model.parameters if p.has_value},
            "equations_sha256": self.model.fingerprint(),
            "omissions": [vars(omission) for omission in self.omissions],
        }


class _Parts:
    """Collects the sections of a report. A part that raises is explained in its place."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.sections = [model_section(model)]
        self.omissions: list[Omission] = []

    def attempt(self, title: str, compute: Callable[[], T]) -> T | None:
        try:
            return compute()
        except DeriveError as error:
            self.omit(title, str(error), failed=not isinstance(error, InputError))
        except Exception as error:  # a fault in one part must not cost the others
            self.omit(title, f"An unexpected error occurred: {type(error).__name__}: {error}", failed=True)
        return None

    def omit(self, title: str, reason: str, failed: bool = False) -> None:
        # Reports are passed on, and their author's folders are no part of them.
        if source := self.model.source:
            reason = reason.replace(source, Path(source).name)
        self.omissions.append(Omission(title, reason, failed))
        outcome = "This part failed" if failed else "Left out"
        self.sections.append(Section(title, [note(f"{outcome}. {reason}")]))

    def add_figures(self, boxes: _Boxes, autonomous: bool, time_limit: TimeLimit) -> None:
        wanted: dict[str, Callable[[Model], list[Block]]] = {
            title_in("Bifurcation diagram", box): partial(figure_sections.diagram_blocks, box, time_limit)
            for box in boxes
        }
        if len(self.model.states) == 2 and autonomous:
            wanted["The phase plane"] = figure_sections.phase_plane_blocks
        elif not boxes:
            wanted["The time course"] = figure_sections.time_course_blocks
        for title, draw in wanted.items():
            if blocks := self.attempt(title, partial(draw, self.model)):
                self.sections.append(Section(title, blocks))


def write_report(
    model: Model,
    directory: str | os.PathLike[str],
    vary: Vary = None,
    *,
    digits: int = 30,
    time_limit: TimeLimit = None,
    figures: bool = True,
    claims: bool = True,
) -> Report:
    """Write NAME.html, .tex, .py and .json, the figures and the LaTeX fragments into a folder.

    The points are searched in the first of `vary`, by default the model's usual parameters, and then in the
    first two. Each search and each diagram gets `time_limit`, by default a fixed amount of work.
    Nothing is written if a foreign file is in the way.
    """
    folder, stem = Path(directory), model.file_stem
    boxes, digits, limit = searched_ranges(model, vary), checked_digits(digits), _limit_text(time_limit)
    model.require_values(boxes[-1] if boxes else ())
    for suffix in (".html", ".tex", *_MODULES, ".json"):
        check_writable(folder / f"{stem}{suffix}")
    parts, modules, searches, verification = _Parts(model), {}, [], None
    with spelled_as_flags():
        formulas = derivation(model, next(iter(boxes[0])) if boxes else None)
        parts.sections += parts.attempt("The derivation", partial(formula_sections, formulas)) or []
        solve = partial(quick_solutions, formulas, list(boxes[-1]) if boxes else [])
        solutions = tuple(parts.attempt(CLOSED_FORMS_TITLE, solve) or ())
        parts.sections += parts.attempt(CLOSED_FORMS_TITLE, partial(brief_sections, solutions)) or []
        for suffix, language in _MODULES.items():
            if module := parts.attempt("The generated module", partial(module_source, formulas, language)):
                modules[stem + suffix] = module
        if formulas.no_equilibria or not boxes:
            parts.omit(POINTS_TITLE, formulas.no_equilibria or _nothing_to_vary(model))
            boxes = []
        for box in boxes:
            search = partial(find_points, model, box, digits=digits, time_limit=time_limit)
            if (result := parts.attempt(title_in(POINTS_TITLE, box), search)) is not None:
                searches.append(result)
                parts.sections.append(points_section(result))
        if figures:
            parts.add_figures(boxes, formulas.system.autonomous, time_limit)
        if claims and model.claims:
            check = partial(verify, model, digits=digits, time_limit=time_limit)
            if verification := parts.attempt(CLAIMS_TITLE, check):
                parts.sections.append(claims_section(verification))
    if any(search.cut_by_clock for search in (*searches, verification) if search is not None):
        limit += ". The clock cut a search short, so another run may give another result."

    document = Document(model.name, model.title, [*parts.sections, _provenance(model, boxes, digits, limit)])
    all_searched = len(searches) == len(boxes) > 0
    omissions = tuple(parts.omissions)
    report = Report(model, digits, tuple(searches), verification, omissions, (), all_searched, solutions)
    texts = {
        f"{stem}.html": document_html(document),
        f"{stem}.tex": document_latex(document),
        **modules,
        f"{stem}.json": json_text(report.to_json(), indent=2),
        **{f"fragments/{stem}-{name}.tex": text for name, text in document_fragments(document).items()},
    }
    contents = {folder / name: text.encode() for name, text in texts.items()}
    for picture in (block for block in document.blocks if isinstance(block, Picture)):
        contents |= {folder / (picture.stem + suffix): content for suffix, content in picture.files.items()}
    return replace(report, files=write_all(contents, _earlier_files(folder, stem)))


def _earlier_files(folder: Path, stem: str) -> list[Path]:
    figures = [f"-{name}{suffix}" for name in figure_sections.NAMES for suffix in figure_sections.FORMATS]
    return [
        *(folder / (stem + end) for end in [*_MODULES, *figures]),
        *folder.glob(f"fragments/{stem}-*.tex"),
    ]


def _nothing_to_vary(model: Model) -> str:
    if not model.parameters:
        return "The model has no parameter to vary."
    return f"The model does not say which parameter to vary. Choose one with {spelled('vary', 'NAME=LO:HI')}."


def _limit_text(time_limit: TimeLimit) -> str:
    """Say what bounds the searches, or raise InputError if `time_limit` is no limit."""
    if time_limit is None:
        return "none; each search has a fixed budget of work"
    return f"{Budget.of(time_limit).left:g} s for each search"


def _provenance(model: Model, boxes: _Boxes, digits: int, limit: str) -> Section:
    varied = ", ".join(f"{name}={range_text(ends)}" for box in boxes[-1:] for name, ends in box.items())
    values = [f"{p.name}={decimal_text(p.value)}" if p.has_value else p.name for p in model.parameters]
    rows = [
        ["Version", f"derive {__version__}"],
        ["Model", model.name + (f", from {Path(model.source).name}" if model.source else "")],
        ["Equations (SHA-256)", model.fingerprint()],
        ["Parameters", ", ".join(values) or "none"],
        ["Varied", varied or "nothing"],
        ["Digits", str(digits)],
        ["Time limit", limit],
    ]
    return Section("How this report was made", [Table("settings", (), rows, (0.22, 0.78))])
