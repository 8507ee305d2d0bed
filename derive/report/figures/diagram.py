"""Bifurcation diagrams: solid where stable or supercritical, dashed where unstable or subcritical."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path

from derive.arithmetic.arrays import Array
from derive.critical.results import Point
from derive.dynamics.cycles.results import CycleBranch, CyclePoint
from derive.dynamics.diagram.branches import EquilibriumBranch, PlaneCurve
from derive.dynamics.diagram.diagram import Diagram
from derive.kinds import KINDS, Kind
from derive.report.figures import style
from derive.report.figures.diagram_view import Limits, View, crowd, focus, heights, ordinate, padded

_SUPERCRITICAL = replace(KINDS["hopf"], title="supercritical Hopf", colour="vermilion")
_SUBCRITICAL = replace(_SUPERCRITICAL, title="subcritical Hopf")
_SADDLE_NODE = replace(KINDS["homoclinic"], title="saddle-node on the cycle", letters="SNIC")
_HOLLOW = (_SUBCRITICAL, _SADDLE_NODE)
_Stroke = tuple[str, bool | str | None]  # the kind of a branch, and its stability or criticality
_STROKES: dict[_Stroke, tuple[str, str, str]] = {
    ("equilibrium", True): ("stable equilibria", style.BLACK, style.STABLE),
    ("equilibrium", False): ("unstable equilibria", style.BLACK, style.UNSTABLE),
    ("equilibrium", None): ("neutral equilibria", style.BLACK, ":"),
    ("cycle", True): ("stable cycles", style.BLUE, style.STABLE),
    ("cycle", False): ("unstable cycles", style.BLUE, style.UNSTABLE),
    ("cycle", None): ("cycles, stability unknown", style.BLUE, ":"),
    ("fold", None): ("folds", style.BLACK, style.STABLE),
    ("hopf", "supercritical"): ("supercritical Hopf", style.BLUE, style.STABLE),
    ("hopf", "subcritical"): ("subcritical Hopf", style.VERMILION, style.UNSTABLE),
    ("hopf", None): ("Hopf, criticality unknown", style.GREY, ":"),
}
_REST = "#E3EEF5"
_MOST_LABELS = 16  # in one panel; beyond that the markers must speak for themselves
_LOGARITHMIC = 20  # ratio of periods; beyond it a linear axis would flatten the short ones
_RUNAWAY = 30  # times the height of all that happens: a branch so tall is taken to run off to infinity
_HIDDEN, _COINCIDENT = 0.005, 0.01  # of the view: what a marker covers, and what one label can serve


@dataclass(frozen=True)
class _Scene:
    """What is drawn. Lines have rows (x, y); a mark is a symbol at one place, or at a cycle's two."""

    lines: list[tuple[_Stroke, Array]]
    marks: list[tuple[Kind, Array]]
    shaded: Sequence[Array] = ()

    def places(self) -> Array:
        """Return where the labels belong."""
        return np.reshape([places[0] for symbol, places in self.marks if symbol.letters], (-1, 2))


def plot_diagram(result: Diagram, ax: Axes | None = None, *, y: str | None = None) -> Axes:
    """Draw a diagram, and return its axes.

    In one parameter `y` is a state (by default the first), of which cycles show their minimum and
    maximum, or "period". Where a parameter's own range was used and little of it matters, the view
    closes in on that part. Without `ax`, points too close to tell apart get a magnified second panel.
    """
    model, names = result.model, list(result.vary)
    state = ordinate(model, len(names), y)
    if len(names) == 2:
        scene, label = _plane_scene(result), style.axis_label(model, names[1])
        view = _plane_view(result, scene)
    else:
        scene = _line_scene(result, state)
        label = style.axis_label(model, state) if state else style.with_unit("period", model.time_unit)
        view = _line_view(result, scene)
    periods = len(names) == 1 and not state
    detail = None if ax or periods else _detail(scene, view, plane=len(names) == 2)
    panels = [ax] if ax else _new_panels(detail is not None)
    shown = heights([line for _, line in scene.lines], view.x)
    if periods and shown.size and shown.max() > _LOGARITHMIC * shown.min():
        panels[0].set_yscale("log")
        view = View(view.x, (shown.min() / 1.2, min(shown.max(), 1e3 * shown.min()) * 1.2))
    for panel, limits in zip(panels, (view, detail or view)):
        _draw(panel, scene, limits)
        panel.set(xlim=limits.x, ylim=limits.y, xlabel=style.axis_label(model, names[0]))
        _thin_ticks(panel)
    panels[0].set_ylabel(label)
    style.legend(panels[-1])
    if detail:
        _outline(panels[0], detail)
        _label(panels[1], scene, detail, None)
    _label(panels[0], scene, view, detail)
    return panels[0]


def _new_panels(with_detail: bool) -> list[Axes]:
    if not with_detail:
        return [style.new_axes(size=(7.0, 4.0))]
    main, detail = map(style.styled, style.new_figure((9.5, 4.0)).subplots(1, 2, width_ratios=(3, 2)))
    detail.set_title("detail", fontsize=9, color="dimgrey")
    detail.ticklabel_format(useOffset=False)
    return [main, detail]


def _thin_ticks(ax: Axes) -> None:
    """Leave room for long numbers along the x axis; matplotlib reckons with three digits."""
    low, high = ax.get_xlim()
    digits = max(len(f"{tick:.10g}") for tick in ax.get_xticks())
    if digits > 4 and high > low:
        inches = ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi
        ax.locator_params(axis="x", nbins=max(2, int(0.75 * inches / (0.08 * (digits + 2)))))


def _runs(kinds: Sequence[bool | str | None]) -> Iterator[tuple[bool | str | None, slice]]:
    """Split a polyline by the kind of its points. A point of kind None sides with each neighbour."""
    chords = [first if second is None else second for first, second in zip(kinds, kinds[1:])]
    start = 0
    for kind, run in groupby(chords):
        end = start + len(list(run))
        yield kind, slice(start, end + 1)
        start = end


def _symbol(point: Point | CyclePoint) -> Kind:
    """Return the point's kind, or a variant of it that is drawn apart."""
    if isinstance(point, CyclePoint) and point.saddle_node:
        return _SADDLE_NODE
    variants = {("hopf", "supercritical"): _SUPERCRITICAL, ("hopf", "subcritical"): _SUBCRITICAL}
    return variants.get((point.kind, point.criticality or ""), KINDS[point.kind])


def _line_scene(result: Diagram, state: str | None) -> _Scene:
    """`state` is None for the period."""
    (name,) = result.vary
    lines, marks = [], []
    for branch in result.branches:
        if isinstance(branch, CycleBranch):
            ordinates = [branch.maximum[state], branch.minimum[state]] if state else [branch.period]
        elif isinstance(branch, EquilibriumBranch) and state:
            ordinates = [branch.values[state]]
        else:
            continue
        for values in ordinates:
            line = np.column_stack([branch.values[name], values])
            lines += [((branch.kind, stable), line[run]) for stable, run in _runs(branch.stable)]
    for point in result.points:
        if isinstance(point, CyclePoint):
            levels = [point.maximum[state], point.minimum[state]] if state else [point.coefficients["period"]]
        elif state:
            levels = [float(point.values[state])]
        else:
            omega = point.coefficients.get("omega")  # of a Hopf point, unless it lies on a switch
            levels = [2 * np.pi / float(omega)] if omega else []
        if levels and np.isfinite(levels).all():
            marks.append((_symbol(point), np.array([(float(point.values[name]), y) for y in levels])))
    return _Scene(lines, marks)


def _plane_scene(result: Diagram) -> _Scene:
    lines = []
    for curve in result.branches:
        if isinstance(curve, PlaneCurve):
            line = np.column_stack([curve.values[name] for name in result.vary])
            lines += [((curve.kind, kind), line[run]) for kind, run in _runs(curve.criticality)]
    marks = [
        (_symbol(point), np.array([[float(point.values[name]) for name in result.vary]]))
        for point in result.points
    ]
    return _Scene(lines, marks, result.stable_rest)


def _span(result: Diagram, name: str, events: Array) -> Limits:
    """A range that the user chose is shown whole."""
    low, high = result.vary[name]
    whole = float(low), float(high)
    return focus(whole, events) if (low, high) == result.model.parameter(name).range else whole


def _line_view(result: Diagram, scene: _Scene) -> View:
    (name,) = result.vary
    cycles = [line for (kind, _), line in scene.lines if kind == "cycle"]
    events = np.vstack([scene.places(), *cycles])
    x = _span(result, name, events[:, 0])
    shown = heights([line for _, line in scene.lines], x)
    reach = np.ptp(events[:, 1]) if len(events) > 1 else 0
    if reach > 0 and (cycles or np.ptp(shown) > _RUNAWAY * reach):
        # A branch that runs off to infinity must not flatten everything else.
        limit = reach * (1.5 if cycles else 10)
        shown = shown.clip(events[:, 1].min() - limit, events[:, 1].max() + limit)
    return View(x, padded(shown, 0.06, 1.0) if shown.size else (0.0, 1.0))


def _plane_view(result: Diagram, scene: _Scene) -> View:
    events = np.vstack([scene.places(), *(line for _, line in scene.lines)])
    return View(*(_span(result, name, column) for name, column in zip(result.vary, events.T)))


def _detail(scene: _Scene, view: View, plane: bool) -> View | None:
    """Return the part to magnify, if there is a crowd of points that it would pull apart."""
    places = scene.places()
    group = crowd(places if plane else places * [1, 0], view)
    if len(group) < 2 or np.ptp(group[:, 0]) < 1e-9 * np.ptp(view.x):
        return None
    x = padded(group[:, 0], 0.3, 0.0)
    if plane:
        return View(x, padded(group[:, 1], 0.3, 0.01 * np.ptp(view.y)))
    inside = np.vstack([places for _, places in scene.marks if x[0] <= places[0, 0] <= x[1]])
    return View(x, padded(inside[:, 1], 0.08, 0.02 * np.ptp(view.y)))


def _draw(ax: Axes, scene: _Scene, view: View) -> None:
    if scene.shaded:
        region = Path.make_compound_path(*(Path(np.vstack([p, p[:1]]), closed=True) for p in scene.shaded))
        ax.add_patch(PathPatch(region, facecolor=_REST, linewidth=0, label="stable rest", zorder=0))
    order = list(_STROKES)
    for key, line in sorted(scene.lines, key=lambda item: order.index(item[0])):
        label, colour, dashes = _STROKES[key]
        if dashes == ":" and (np.ptp(line, axis=0) < _HIDDEN * np.ptp(view, axis=1)).all():
            continue  # a marker would hide it, yet it would claim a line of the legend
        ax.plot(*line.T, linestyle=dashes, color=colour, linewidth=1.5 if dashes == "-" else 1.2, label=label)
    for symbol, places in scene.marks:
        ax.plot(
            *places.T,
            linestyle="none",
            marker=symbol.marker,
            markersize=5 if symbol.letters else 3.5,
            color=style.COLOURS[symbol.colour],
            markerfacecolor="white" if symbol in _HOLLOW else style.COLOURS[symbol.colour],
            label=f"{symbol.letters}: {symbol.title}" if symbol.letters else symbol.title,
            zorder=3 if symbol.letters else 2.5,
        )


def _outline(ax: Axes, detail: View) -> None:
    """Frame the magnified part, never so small that the frame hides behind the markers."""
    whole = np.ptp([ax.get_xlim(), ax.get_ylim()], axis=1)
    sides = np.maximum(np.ptp(detail, axis=1), 0.03 * whole)
    corner = np.mean(detail, axis=1) - sides / 2
    ax.add_patch(Rectangle(tuple(corner), *sides, fill=False, edgecolor=style.GREY, linewidth=0.7, zorder=1))


def _label(ax: Axes, scene: _Scene, view: View, elsewhere: View | None) -> None:
    """Letter the points in view, but for those that another panel shows."""

    def within(place: Array, part: View | None) -> bool:
        return part is not None and all(low <= value <= high for value, (low, high) in zip(place, part))

    groups: list[tuple[Array, dict[str, None]]] = []  # points that all but coincide share a label
    sizes = np.ptp(view, axis=1)
    for symbol, (place, *_) in scene.marks:
        if symbol.letters and within(place, view) and not within(place, elsewhere):
            group = next((g for g in groups if (np.abs(g[0] - place) < _COINCIDENT * sizes).all()), None)
            if group is None:
                groups.append(group := (place, {}))
            group[1][symbol.letters] = None
    if 0 < len(groups) <= _MOST_LABELS:
        style.place_labels(ax, [(x, y, ", ".join(letters)) for (x, y), letters in groups])
