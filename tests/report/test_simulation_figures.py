import numpy as np
import pytest

from derive.dynamics.phase.plane import phase_plane
from derive.dynamics.phase.steady_curves import f_curves
from derive.dynamics.simulation.simulate import simulate
from derive.dynamics.simulation.sweep import sweep
from derive.errors import InputError
from derive.model.load import load_model
from derive.report.figures.phase import plot_phase_plane, plot_steady_curves
from derive.report.figures.simulation import plot_sweep, plot_trajectory, trajectory_figure
from derive.report.figures.style import new_axes


def test_a_trajectory_is_drawn_on_the_given_axes_with_units():
    run, ax = simulate(load_model("morris_lecar").set(I="70*heav(t - 10)"), 100), new_axes()
    assert plot_trajectory(run, ax) is ax
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("$t$ (ms)", "$V$ (mV)")
    assert np.array_equal(ax.lines[0].get_ydata(), run.states["V"])
    assert np.array_equal(ax.lines[1].get_xdata(), run.spikes)
    assert [panel.get_ylabel()[:3] for panel in trajectory_figure(run).axes] == ["$V$", "$N$", "$I$"]
    with pytest.raises(InputError, match="Did you mean 'V'"):
        plot_trajectory(run, name="v")


def test_a_map_has_the_first_parameter_across():
    result, ax = sweep(load_model("bvp"), ["I=0:1", "a=0.6:0.7"], points=(3, 2)), new_axes()
    assert plot_sweep(result, ax) is ax and (ax.get_xlabel(), ax.get_ylabel()) == ("$I$", "$a$")
    assert np.array_equal(ax.collections[0].get_array(), result.rates["fresh"].T)


def test_stable_is_solid_or_filled_and_unstable_dashed():
    model, ax = load_model("bvp").set(I="0.34"), new_axes()
    assert plot_phase_plane(phase_plane(model), ax) is ax
    lines = {line.get_label(): line for line in ax.lines}
    assert (lines["stable cycle"].get_linestyle(), lines["unstable cycle"].get_linestyle()) == ("-", "--")
    assert lines["stable focus"].get_markerfacecolor() == "#000000"
    repelling = plot_steady_curves(f_curves(model.set(I="0.5"))).lines[1]
    assert (repelling.get_label(), repelling.get_markerfacecolor()) == ("unstable focus", "white")
