"""What all figures share: colours, axes, labels and saving. No global matplotlib setting is changed."""

import io
import os
import warnings
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox

from derive.files import MARK, write_output
from derive.model.model import Model
from derive.model.parts import Part
from derive.report.layout.data import FIGURE_FORMATS, output_format
from derive.typeset.names import latex_name

# Okabe and Ito's palette, which stays distinct in the common kinds of colour blindness.
COLOURS = {
    "blue": "#0072B2", "vermilion": "#D55E00", "green": "#009E73", "orange": "#E69F00",
    "purple": "#CC79A7", "sky": "#56B4E9", "black": "#000000", "grey": "#999999",
}  # fmt: skip
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK, GREY = COLOURS.values()
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK)
COLOUR_MAP = "viridis"
STABLE, UNSTABLE = "-", "--"
SIZE = (6.0, 4.0)  # inches
_PRINT_DPI, _SCREEN_DPI = 300, 100

_METADATA: dict[str, dict[str, str | None]] = {
    ".png": {"Software": MARK},
    ".svg": {"Title": MARK, "Date": None},
    ".pdf": {"Creator": MARK, "CreationDate": None},
}


def new_figure(size: tuple[float, float] = SIZE) -> Figure:
    """Return an empty figure that needs no display and that pyplot does not keep alive."""
    figure = Figure(figsize=size, layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def new_axes(ax: Axes | None = None, size: tuple[float, float] = SIZE) -> Axes:
    """Return `ax` as it is or, for None, the axes of a new figure."""
    return ax if ax is not None else styled(new_figure(size).add_subplot())


def styled(ax: Axes) -> Axes:
    """Give axes of a `new_figure` the house style, and let Jupyter show their figure."""
    # Jupyter finds figures through pyplot, which does not know this one.
    ax._repr_png_ = partial(figure_bytes, ax, ".png", _SCREEN_DPI)  # type: ignore[attr-defined]
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_prop_cycle(color=PALETTE)
    ax.tick_params(labelsize=9)
    return ax


def plain(text: str) -> str:
    """Return `text` so that matplotlib shows it as it is, never as mathematics."""
    return text.replace("$", r"\$")


def symbol(model: Model, name: str) -> str:
    """Return the mathematical symbol of one of the model's names, between dollar signs."""
    for override in (getattr(_quantity(model, name), "latex", ""), ""):
        text = f"${latex_name(name, override)}$"
        try:
            MathTextParser("path").parse(text)
        except ValueError:
            continue
        return text
    return plain(name)


def with_unit(label: str, unit: str) -> str:
    """Return "label (unit)", or the label alone where there is no unit."""
    return f"{label} ({plain(unit)})" if unit else label


def axis_label(model: Model, name: str) -> str:
    """Return the symbol and unit of a state, parameter, definition or output."""
    return with_unit(symbol(model, name), getattr(_quantity(model, name), "unit", ""))


def _quantity(model: Model, name: str) -> Part | None:
    return next((part for part in (*model.parts, *model.outputs) if part.name == name), None)


def legend(ax: Axes, above: bool = False) -> None:
    """Put a legend beside or above the axes, where it hides nothing, with each label once."""
    handles, labels = ax.get_legend_handles_labels()
    if entries := dict(zip(labels, handles)):
        show = partial(ax.legend, entries.values(), entries, frameon=False, fontsize=8)
        if above:
            show(loc="lower left", bbox_to_anchor=(0, 1), ncols=4)
        else:
            show(loc="upper left", bbox_to_anchor=(1.01, 1))


def place_labels(ax: Axes, labels: Iterable[tuple[float, float, str]]) -> list[Annotation]:
    """Write each text near its point (x, y), clear of the other labels and, if possible, of the lines.

    Call it last, once the limits, axis labels and legend are set. Points out of view get no label.
    """
    _whole(ax).draw_without_rendering()
    frame = ax.get_window_extent()
    visible = [label for label in labels if frame.padded(1).contains(*ax.transData.transform(label[:2]))]
    taken = [text.get_window_extent() for text in ax.texts]
    taken += [Bbox([ax.transData.transform(label[:2])] * 2).padded(4) for label in visible]
    lines = [line.get_transform().transform_path(line.get_path()) for line in ax.lines]

    def cost(box: Bbox) -> int:
        outside = not (frame.contains(box.x0, box.y0) and frame.contains(box.x1, box.y1))
        crossed = any(line.intersects_bbox(box, filled=False) for line in lines)
        return 200 * box.count_overlaps(taken) + 100 * outside + 20 * crossed

    placed = []
    for x, y, text in visible:
        note = ax.annotate(text, (x, y), (0, 0), textcoords="offset points", ha="center", va="center", size=8)
        note.set_in_layout(False)
        centred = note.get_window_extent().padded(1.5)
        pixels = ax.figure.dpi / 72
        options = [(gap, shift, centred.translated(*shift)) for gap, shift in _shifts(centred, pixels)]
        gap, shift, box = min(options, key=lambda option: cost(option[2]) + option[0])
        note.xyann = tuple(shift / pixels)
        if gap > 6:
            leader = {"arrowstyle": "-", "color": GREY, "linewidth": 0.5, "shrinkA": 0, "shrinkB": 2}
            half = np.array(box.size) / 2
            start = (shift - np.clip(shift, -half, half)) / pixels
            ax.annotate("", (x, y), tuple(start), textcoords="offset points", arrowprops=leader)
        taken.append(box)
        placed.append(note)
    return placed


def _shifts(box: Bbox, pixels: float) -> Iterator[tuple[int, np.ndarray]]:
    """Yield gaps in points, each with a shift in pixels that takes `box` that far from its centre."""
    for gap in (4, 11, 19, 30, 44, 60):
        for angle in np.radians([45, 135, -45, -135, 90, 0, 180, -90, 20, 160, -20, -160]):
            direction = np.array([np.cos(angle), np.sin(angle)])
            yield gap, direction * gap * pixels + direction / abs(direction).max() * box.size / 2


def figure_bytes(figure: Figure | Axes, extension: str, dpi: int = _PRINT_DPI) -> bytes:
    """Render a figure, or the figure of some axes, as ".png", ".svg" or ".pdf", the same bytes each time."""
    buffer = io.BytesIO()
    # Journals refuse the default Type 3 fonts; 42 is TrueType.
    settings: Any = {"svg.hashsalt": "derive", "pdf.fonttype": 42, "agg.path.chunksize": 20_000}
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        _whole(figure).savefig(buffer, format=extension[1:], dpi=dpi, metadata=_METADATA[extension])
    return buffer.getvalue()


def figure_files(figure: Figure | Axes, extensions: Iterable[str]) -> dict[str, bytes]:
    """Render a finished figure in several formats."""
    files = {}
    for extension in extensions:
        files[extension] = figure_bytes(figure, extension)
        _whole(figure).set_layout_engine(None)  # laying it out takes as long as drawing it
    return files


def _whole(drawing: Figure | Axes) -> Figure:
    return drawing.figure.figure if isinstance(drawing, Axes) else drawing  # axes may stand in a subfigure


def save_figure(figure: Figure | Axes, path: str | os.PathLike[str]) -> Path:
    """Write a figure, or the figure of some axes, as PNG, SVG or PDF by the extension of `path`."""
    return write_output(path, figure_bytes(figure, output_format(path, FIGURE_FORMATS)))
