"""Figures of trajectories and of sweeps."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from derive.dynamics.simulation.simulate import Trajectory
from derive.dynamics.simulation.sweep import Sweep
from derive.errors import InputError, suggest
from derive.report.figures import style

_MOST_PANELS = 6
_DIRECTION_STYLES = {
    "up": {"marker": ">", "color": style.BLUE, "label": "stepping up"},
    "down": {"marker": "<", "color": style.VERMILION, "label": "stepping down", "markerfacecolor": "none"},
    "fresh": {"marker": "o", "color": style.BLUE},
}


def plot_trajectory(trajectory: Trajectory, ax: Axes | None = None, *, name: str | None = None) -> Axes:
    """Plot a state, stimulus or output against time; by default the spiking state, with its spikes marked."""
    name = name or trajectory.spike_state
    quantities = {**trajectory.stimuli, **trajectory.outputs, **trajectory.states}
    if name not in quantities:
        raise InputError(
            f"The trajectory has no '{name}'. {suggest(name, quantities)}It has: {', '.join(quantities)}."
        )
    ax, values = style.new_axes(ax, (6.0, 2.8)), quantities[name]
    ax.plot(trajectory.t, values, linewidth=1)
    if name == trajectory.spike_state and len(trajectory.spikes):
        # In a margin inside the axes, so that the marks follow the limits and leave room for a title.
        top = np.full(len(trajectory.spikes), 0.975)
        ax.plot(trajectory.spikes, top, "|", ms=4, color=style.VERMILION, transform=ax.get_xaxis_transform())
    reach = 2 * np.abs(values[trajectory.t <= 0.98 * trajectory.t[-1]]).max()
    if trajectory.failure and 0 < reach < abs(values[-1]) / 10:  # a blow-up would flatten all before it
        ax.set_ylim(max(values.min(), -reach) - reach / 20, min(values.max(), reach) + reach / 20)
    ax.margins(x=0.01, y=0.1)
    ax.set_xlabel(style.with_unit("$t$", trajectory.model.time_unit))
    ax.set_ylabel(style.axis_label(trajectory.model, name))
    return ax


def trajectory_figure(trajectory: Trajectory, names: Sequence[str] = ()) -> Figure:
    """Stack one panel a quantity: by default the spiking state, the first other states, and the stimulus."""
    if not names:
        stimulus = list(trajectory.stimuli)[-1:]
        states = list(dict.fromkeys([trajectory.spike_state, *trajectory.states, *trajectory.outputs]))
        names = list(dict.fromkeys(states[: _MOST_PANELS - len(stimulus)] + stimulus))
    heights = [1.7] + [1.0] * (len(names) - 1)
    figure = style.new_figure((6.0, 0.9 + sum(heights)))
    panels = figure.subplots(len(names), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    for name, ax in zip(names, panels):
        plot_trajectory(trajectory, style.styled(ax), name=name).label_outer()
    figure.align_ylabels()
    return figure


def plot_sweep(result: Sweep, ax: Axes | None = None, *, direction: str | None = None) -> Axes:
    """Plot the rate against one parameter, or map it over two (in one direction, by default the first)."""
    if direction is not None and direction not in result.directions:
        raise InputError(f"The sweep has no direction '{direction}'. It has: {', '.join(result.directions)}.")
    ax = style.new_axes(ax)
    names, label = list(result.values), style.with_unit("firing rate", result.rate_unit)
    ax.set_xlabel(style.axis_label(result.model, names[0]))
    if len(names) == 1:
        for way in [direction] if direction else result.directions:
            values, rates = result.values[names[0]], result.rates[way]
            ax.plot(values, rates, linewidth=0.8, markersize=4.5, **_DIRECTION_STYLES[way])  # type: ignore[arg-type]
            _mark_failures(ax, values[np.isnan(rates)], np.zeros(np.isnan(rates).sum()))
        ax.set_ylabel(label)
    else:
        _plot_map(ax, result, result.rates[direction or result.directions[0]], label)
        ax.set_ylabel(style.axis_label(result.model, names[1]))
    style.legend(ax, above=True)
    return ax


def sweep_figure(result: Sweep) -> Figure:
    """One panel or, for a grid swept both ways, two."""
    ways = result.directions if len(result.values) > 1 and len(result.directions) > 1 else (None,)
    figure = style.new_figure((5.5 * len(ways), 4.0))
    for way, ax in zip(ways, figure.subplots(1, len(ways), squeeze=False)[0]):
        plot_sweep(result, style.styled(ax), direction=way)
        ax.set_title(f"stepping {way}" if way else "", loc="right", fontsize=9)
    return figure


def _plot_map(ax: Axes, result: Sweep, rates: np.ndarray, label: str) -> None:
    x, y = result.values.values()
    highest = np.nan_to_num(list(result.rates.values())).max() or 1.0
    colours = colormaps[style.COLOUR_MAP].with_extremes(under="0.92", bad="white")
    mesh = ax.pcolormesh(x, y, rates.T, shading="nearest", cmap=colours, vmin=1e-9 * highest, vmax=highest)
    mesh.set_rasterized(True)
    ax.figure.colorbar(mesh, ax=ax, label=label).ax.tick_params(labelsize=9)
    if (rates == 0).any():
        ax.plot([], [], "s", color="0.92", markeredgecolor=style.GREY, label="no firing")
    columns, rows = np.nonzero(np.isnan(rates))
    _mark_failures(ax, x[columns], y[rows])


def _mark_failures(ax: Axes, x: np.ndarray, y: np.ndarray) -> None:
    if len(x):
        ax.plot(x, y, "x", color=style.BLACK, markersize=5, label="failed run")
