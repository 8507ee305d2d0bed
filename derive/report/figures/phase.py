"""Figures of phase planes, f(V) curves and the q-p plane."""

from collections.abc import Iterable
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from derive.dynamics.phase.plane import PhasePlane, RestPoint
from derive.dynamics.phase.steady_curves import SteadyCurves
from derive.report.figures import style

_DASHES = ("-", (0, (5, 1.5)), (0, (4, 1.2, 1, 1.2)), (0, (1, 1)))


def plot_phase_plane(plane: PhasePlane, ax: Axes | None = None) -> Axes:
    """Draw a portrait. Stable equilibria are filled, stable cycles solid; arrows show direction only."""
    ax, model = style.new_axes(ax, (6.6, 4.2)), plane.model
    (x, x_ends), (y, y_ends) = plane.window.items()
    ax.set(xlim=x_ends, ylim=y_ends, xlabel=style.axis_label(model, x), ylabel=style.axis_label(model, y))
    spans = np.ptp([x_ends, y_ends], axis=1)[:, None]
    _plot_flow(ax, plane.flow, spans)
    for (name, pieces), colour in zip(plane.nullclines.items(), (style.ORANGE, style.GREEN)):
        for piece in pieces:
            ax.plot(*piece, color=colour, linewidth=1.5, label=f"{style.symbol(model, name)} nullcline")
    for trajectory in plane.trajectories:
        curve = plane.curve(trajectory)
        ax.plot(*curve, color=style.BLUE, linewidth=0.8, label="trajectory", marker=".", markevery=[0])
        _plot_arrowhead(ax, curve, spans)
    for cycle in plane.cycles:
        line, word = (style.STABLE, "stable") if cycle.stable else (style.UNSTABLE, "unstable")
        ax.plot(*plane.curve(cycle), color=style.BLACK, linestyle=line, linewidth=1.3, label=f"{word} cycle")
    _plot_equilibria(ax, ((point.values[x], point.values[y], point) for point in plane.equilibria))
    if len(model.states) > 2:
        ax.set_title(f"projection of {len(model.states)} states", loc="right", fontsize=8)
    style.legend(ax)
    return ax


def _plot_flow(ax: Axes, flow: np.ndarray, spans: np.ndarray) -> None:
    with np.errstate(all="ignore"):
        arrows = flow[2:] / np.hypot(*flow[2:] / spans) / 36
    drawn = np.isfinite(arrows).all(axis=0)
    if drawn.any():
        quiver = partial(ax.quiver, angles="xy", scale_units="xy", scale=1, pivot="middle")
        quiver(*flow[:2, drawn], *arrows[:, drawn], color="0.78", width=0.0022, headwidth=4.5)


def _plot_arrowhead(ax: Axes, curve: np.ndarray, spans: np.ndarray) -> None:
    """Show the sense of a curve, a little way from its start."""
    travelled = np.cumsum(np.hypot(*np.diff(curve) / spans))
    if len(travelled) and travelled[-1] > 0.05:
        index = int(np.searchsorted(travelled, min(0.15, travelled[-1] / 2)))
        head = {"arrowstyle": "-|>", "color": style.BLUE, "linewidth": 0.8, "shrinkA": 0, "shrinkB": 0}
        tail, tip = curve[:, index], curve[:, index] + (curve[:, index + 1] - curve[:, index]) / 100
        ax.annotate("", tuple(tip), tuple(tail), arrowprops=head).set_in_layout(False)


def _plot_equilibria(ax: Axes, points: Iterable[tuple[float, float, RestPoint]]) -> None:
    """Fill shows stability, half for a saddle and grey if undecided. Foci are diamonds, the degenerate squares."""
    for x, y, point in points:
        marker = "D" if "focus" in point.type else "o" if point.type.endswith(("node", "saddle")) else "s"
        fill = style.BLACK if point.stable or "saddle" in point.type else "white"
        ax.plot(
            x,
            y,
            marker=marker,
            markersize=7 if marker == "o" else 6,
            linestyle="none",
            color=style.BLACK,
            fillstyle="left" if "saddle" in point.type else "full",
            markerfacecolor=style.GREY if point.type == "undecided" else fill,
            markerfacecoloralt="white",
            label=point.type,
            zorder=5,
        )


def plot_steady_curves(result: SteadyCurves, ax: Axes | None = None) -> Axes:
    """Draw f against the state, or q against p, with the equilibria marked by type."""
    ax, model = style.new_axes(ax, (6.6, 4.0)), result.model
    x, y = ("p", "q") if result.parameter else ("state", "f")
    for index, curve in enumerate(result.curves):
        label = "".join(f"{style.symbol(model, name)} = ${value:g}$" for name, value in curve.setting.items())
        line = _broken_at_poles(curve.columns[x], curve.columns[y])
        ax.plot(*line, linestyle=_DASHES[index % 4], label=label)
    for curve in result.curves:
        _plot_equilibria(ax, zip(curve.marks[x], curve.marks[y], curve.equilibria))
    for guide in (ax.axhline, ax.axvline) if result.parameter else (ax.axhline,):
        guide(0, color=style.GREY, linewidth=0.7, zorder=1)
    if result.parameter:
        _plot_regions(ax)
    else:
        _focus_on_zeros(ax, result)
        ax.set_xlabel(style.axis_label(model, result.state))
        ax.set_ylabel(f"$f$({style.symbol(model, result.state)})")
    style.legend(ax)
    return ax


def _broken_at_poles(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Put a gap where y jumps from one sign to the other, against its trend on both sides."""
    rise = np.sign(np.diff(y))
    poles = np.flatnonzero((y[1:-2] * y[2:-1] < 0) & (rise[1:-1] != rise[:-2]) & (rise[1:-1] != rise[2:])) + 2
    return np.insert(x, poles, np.nan), np.insert(y, poles, np.nan)


def _focus_on_zeros(ax: Axes, result: SteadyCurves) -> None:
    """Cut off the far tails of f, which can be a hundred times the bends between its zeros."""
    x, f = (np.concatenate([curve.columns[name] for curve in result.curves]) for name in ("state", "f"))
    values = f[np.isfinite(f)]
    if values.size and values.min() < 0 < values.max():
        reach = 2 * min(-values.min(), values.max(), np.quantile(np.abs(values), 0.9)) or 1.0
        ax.set_ylim(max(values.min(), -reach) * 1.05, min(values.max(), reach) * 1.05)
        seen = x[np.abs(f) <= 1.2 * reach]
        if len(seen) > 1 and np.ptp(seen) > 0:
            ax.set_xlim(seen.min(), seen.max())


def _plot_regions(ax: Axes) -> None:
    """Add the lines at which an equilibrium changes type: folds on q = 0, Hopf points on p = 0 above it."""
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    ax.set(xlim=(left, right), ylim=(bottom, top))
    ax.set(xlabel=r"$p = -\mathrm{tr}\,J$", ylabel=r"$q = \det J$")
    widest = 2.1 * abs(top) ** 0.5
    p = np.linspace(max(left, -widest), min(right, widest), 400)
    ax.plot(p, p**2 / 4, color=style.BLACK, linewidth=0.7, linestyle=":", label="$p^2 = 4q$")
    ax.fill_between([0, right], 0, top, color="0.94", zorder=0, linewidth=0, label="stable")
