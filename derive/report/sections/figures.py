"""The figures of a report. Each function computes and draws one, and imports what it needs only then."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from derive.budget import TimeLimit
from derive.model.model import Model
from derive.model.parts import Range
from derive.typeset.document import Block, Digits, Inline, Paragraph, Picture, Table, note
from derive.typeset.glyphs import Glyphs

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

NAMES = ("phase-plane", "time-course", "diagram-1", "diagram-2")
FORMATS = (".pdf", ".svg")  # for LaTeX, and for the page


def phase_plane_blocks(model: Model) -> list[Block]:
    from derive.dynamics.phase.plane import phase_plane
    from derive.report.figures.phase import plot_phase_plane

    plane = phase_plane(model)
    caption = "The phase plane at the model's values. Stable equilibria are filled, and stable cycles solid."
    return _blocks(model, "phase-plane", plot_phase_plane(plane), caption, plane.notes)


def time_course_blocks(model: Model) -> list[Block]:
    from derive.dynamics.simulation.simulate import simulate
    from derive.report.figures.simulation import trajectory_figure

    caption = "The solution from the initial state."
    return _blocks(model, "time-course", trajectory_figure(simulate(model)), caption)


def diagram_blocks(vary: Mapping[str, Range], time_limit: TimeLimit, model: Model) -> list[Block]:
    from derive.dynamics.cycles.results import UNPROVED
    from derive.dynamics.diagram.diagram import diagram
    from derive.report.figures.diagram import plot_diagram

    result = diagram(model, vary, time_limit=time_limit)
    shown = "Equilibria and cycles" if len(vary) == 1 else "Curves of folds and Hopf points"
    caption = f"{shown}. The curves are computed in floating point, and are not proved."
    blocks = _blocks(model, f"diagram-{len(vary)}", plot_diagram(result), caption, result.notes)
    if result.cycle_points:
        (name,) = vary
        rows: list[list[Inline]] = [
            [point.kind, Digits(point.text(name)), _period(point.text("period")), " ".join(point.notes)]
            for point in result.cycle_points
        ]
        header: list[Inline] = ["On cycles", Glyphs(model).name(name), "Period", ""]
        blocks += [Table("cycle-points", header, rows, (0.17, 0.22, 0.18, 0.43)), Paragraph([UNPROVED])]
    return blocks


def _period(text: str) -> Inline:
    return "∞" if text == "inf" else Digits(text)


def _blocks(
    model: Model, name: str, drawing: Figure | Axes, caption: str, notes: Sequence[str] = ()
) -> list[Block]:
    from derive.report.figures.style import figure_files

    files = figure_files(drawing, FORMATS)
    return [Picture(f"{model.file_stem}-{name}", caption, files), *map(note, notes)]
