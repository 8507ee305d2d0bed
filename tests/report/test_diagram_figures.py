from functools import cache
from itertools import combinations

import numpy as np
import pytest
from matplotlib.figure import Figure

from derive.dynamics.diagram.diagram import diagram
from derive.model.load import load_model
from derive.report.figures.diagram import plot_diagram


@cache
def computed(name, *vary):
    return diagram(load_model(name), list(vary))


def drawn(ax, label):
    return [line for line in ax.lines if line.get_label() == label]


def test_stable_is_solid_and_unstable_is_dashed():
    given = Figure().add_subplot()
    assert plot_diagram(computed("morris_lecar", "I"), given) is given
    assert (given.get_xlabel(), given.get_ylabel()) == ("$I$ (µA/cm²)", "$V$ (mV)")
    for what in ("equilibria", "cycles"):
        assert {line.get_linestyle() for line in drawn(given, f"stable {what}")} == {"-"}
        assert {line.get_linestyle() for line in drawn(given, f"unstable {what}")} == {"--"}
    for line in drawn(given, "unstable cycles"):  # from the Hopf point to the fold of cycles
        assert line.get_xdata()[[0, -1]] == pytest.approx([97.787889, 116.109537])


def test_the_view_closes_in_unless_the_range_was_chosen():
    low, high = plot_diagram(computed("morris_lecar", "I")).get_xlim()
    assert -100 < low < -9.95
    assert 116.2 < high < 200
    assert plot_diagram(computed("morris_lecar", "I=-290:590")).get_xlim() == (-290, 590)


def test_a_diverging_period_gets_a_logarithmic_axis():
    ax = plot_diagram(computed("morris_lecar", "I"), y="period")
    assert (ax.get_yscale(), ax.get_ylabel()) == ("log", "period (ms)")
    assert not drawn(ax, "stable equilibria")


def test_crowded_points_are_magnified_and_no_labels_overlap():
    figure = plot_diagram(computed("prescott", "I", "beta_w")).figure
    main, detail = figure.axes
    assert np.ptp(detail.get_xlim()) < 0.01 * np.ptp(main.get_xlim())
    assert {text.get_text() for text in detail.texts} - {""} == {"BT", "CP"}
    assert "stable rest" in [patch.get_label() for patch in main.patches]
    figure.draw_without_rendering()
    boxes = [text.get_window_extent() for ax in figure.axes for text in ax.texts if text.get_text()]
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))
