"""The report: a model's derivation, module, critical points, figures and claims, in one folder."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from derive.arguments import checked_digits
from derive.budget import Budget, TimeLimit
from derive.claims.results import Verification
from derive.claims.verify import verify
from derive.codegen.emit.module_plan import module_source
from derive.critical.points import find_points
from derive.critical.results import CriticalPoints
from derive.errors import DeriveError, InputError
from derive.files import MARK, check_writable, write_all
from derive.model.model import Model, Range
from derive.model.values import decimal_text, range_text
from derive.model.vary import Vary
from derive.report.latex_export import searched_ranges
from derive.report.layout.html import document_html
from derive.report.layout.latex import document_fragments, document_latex
from derive.report.sections import figures as figure_parts
from derive.report.sections.formulas import formula_sections
from derive.report.sections.model import model_section
from derive.report.sections.points import POINTS_TITLE, points_section, title_in
from derive.report.terminal.claims import CLAIMS_TITLE, claims_section
from derive.symbolic.formulas.derivation import derivation
from derive.typeset.document import Block, Document, Figure, Section, Table, note
from derive.version import __version__

T = TypeVar("T")
_MAIN_FILES = (".html", ".tex", ".py", ".json")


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

    def to_json(self) -> dict[str, Any]:
        """Return the content of NAME.json. "complete" is false if a search was left out."""
        searches = [search.to_json() for search in self.searches]
        all_searched = not any(omission.part.startswith(POINTS_TITLE) for omission in self.omissions)
        return {
            "format": 1,
            "generator": MARK,
            "version": __version__,
            "model": self.model.name,
            "complete": all_searched and all(search.complete for search in self.searches),
            "points": [point for search in searches for point in search["points"]],
            "searches": searches,
            "claims": self.verification.to_json()["claims"] if self.verification else [],
            "digits": self.digits,
            "parameters": {
                parameter.name: decimal_text(parameter.value) for parameter in self.model.parameters
            },
            "equations_sha256": self.model.fingerprint(),
            "omissions": [vars(omission) for omission in self.omissions],
        }


class _Parts:
    """Collects sections. A part that raises is explained in its place."""

    def __init__(self, source: str | None) -> None:
        self._source = source
        self.sections: list[Section] = []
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
        if self._source:  # reports are passed on, and their author's folders are no part of them
            reason = reason.replace(self._source, Path(self._source).name)
        self.omissions.append(Omission(title, reason, failed))
        self.sections.append(
            Section(title, [note(f"{'This part failed' if failed else 'Left out'}. {reason}")])
        )

    def add(self, title: str, compute: Callable[[], Sequence[Block]]) -> None:
        if blocks := self.attempt(title, compute):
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
    for suffix in _MAIN_FILES:
        check_writable(folder / f"{stem}{suffix}")
    formulas = derivation(model, next(iter(boxes[0])) if boxes else None)
    parts = _Parts(model.source)
    parts.sections.append(model_section(model))
    parts.sections += parts.attempt("The derivation", partial(formula_sections, formulas)) or []
    module = parts.attempt("The generated module", partial(module_source, formulas))

    searches = []
    if formulas.no_equilibria or not boxes:
        parts.omit(POINTS_TITLE, formulas.no_equilibria or _nothing_to_vary(model))
        boxes = []
    for box in boxes:
        search = partial(find_points, model, box, digits=digits, time_limit=time_limit)
        if (result := parts.attempt(title_in(POINTS_TITLE, box), search)) is not None:
            searches.append(result)
            parts.sections.append(points_section(result))
    if figures:
        _add_figures(parts, model, boxes, formulas.system.autonomous, time_limit)
    verification = None
    if claims and model.claims:
        verification = parts.attempt(
            CLAIMS_TITLE, partial(verify, model, digits=digits, time_limit=time_limit)
        )
        parts.sections += [claims_section(verification)] if verification else []
    if any(search.cut_by_clock for search in searches):
        limit += ". The clock cut a search short, so another run may give another result."
    parts.sections.append(_provenance(model, boxes, digits, limit))

    document = Document(model.name, model.title, parts.sections)
    report = Report(model, digits, tuple(searches), verification, tuple(parts.omissions), ())
    texts = {
        f"{stem}.html": document_html(document),
        f"{stem}.tex": document_latex(document),
        **({f"{stem}.py": module} if module else {}),
        f"{stem}.json": json.dumps(report.to_json(), indent=2) + "\n",
        **{f"fragments/{stem}-{name}.tex": text for name, text in document_fragments(document).items()},
    }
    contents = {name: text.encode() for name, text in texts.items()} | _figure_files(document)
    files = write_all(
        {folder / name: content for name, content in contents.items()}, _earlier_files(folder, stem)
    )
    return replace(report, files=files)


def _earlier_files(folder: Path, stem: str) -> list[Path]:
    figures = [
        f"{stem}-{name}{extension}" for name in figure_parts.NAMES for extension in figure_parts.FORMATS
    ]
    return [*(folder / name for name in [f"{stem}.py", *figures]), *folder.glob(f"fragments/{stem}-*.tex")]


def _nothing_to_vary(model: Model) -> str:
    if not model.parameters:
        return "The model has no parameter to vary."
    return "The model does not say which parameter to vary. Choose one with --vary NAME=LO:HI."


def _add_figures(
    parts: _Parts, model: Model, boxes: Sequence[Mapping[str, Range]], autonomous: bool, time_limit: TimeLimit
) -> None:
    for box in boxes:
        parts.add(
            title_in("Bifurcation diagram", box),
            partial(figure_parts.diagram_blocks, model, box, time_limit),
        )
    if len(model.states) == 2 and autonomous:
        parts.add("The phase plane", partial(figure_parts.phase_plane_blocks, model))
    elif not boxes:
        parts.add("The time course", partial(figure_parts.time_course_blocks, model))


def _figure_files(document: Document) -> dict[str, bytes]:
    figures = [
        block for section in document.sections for block in section.blocks if isinstance(block, Figure)
    ]
    return {
        figure.stem + extension: content for figure in figures for extension, content in figure.files.items()
    }


def _limit_text(time_limit: TimeLimit) -> str:
    """Say what bounds the searches, or raise InputError if `time_limit` is no limit."""
    if time_limit is None:
        return "none; each search has a fixed budget of work"
    return f"{Budget.of(time_limit).left:g} s for each search"


def _provenance(model: Model, boxes: Sequence[Mapping[str, Range]], digits: int, limit: str) -> Section:
    varied = (
        ", ".join(f"{name}={range_text(ends)}" for name, ends in boxes[-1].items()) if boxes else "nothing"
    )
    rows = [
        ["Version", f"derive {__version__}"],
        ["Model", model.name + (f", from {Path(model.source).name}" if model.source else "")],
        ["Equations (SHA-256)", model.fingerprint()],
        ["Parameters", ", ".join(f"{p.name}={decimal_text(p.value)}" for p in model.parameters) or "none"],
        ["Varied", varied],
        ["Digits", str(digits)],
        ["Time limit", limit],
    ]
    return Section("How this report was made", [Table("settings", (), rows, (0.22, 0.78))])
