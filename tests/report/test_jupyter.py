"""What results look like as the last line of a notebook's cell."""

import io

import pytest
from matplotlib.image import imread

import derive

BVP = derive.load_model("bvp").set(I="0.5")


@pytest.mark.parametrize(
    ("compute", "expected"),
    [
        (lambda: derive.simulate(BVP, 2, step=1), "<Trajectory of bvp: t from 0 to 2; samples: 3;"),
        (lambda: derive.sweep(BVP, "I", points=3, time=5), "<Sweep of bvp in I: runs: 6; failed: 0>"),
        (lambda: derive.phase_plane(BVP), "<PhasePlane of bvp in x, y: equilibria: 1; cycles: 1;"),
        (lambda: derive.f_curves(BVP, compare={"b": [1, 2]}), "<SteadyCurves of bvp: f(x); curves: 2>"),
        (lambda: derive.find_points(BVP, "I"), "<CriticalPoints of bvp in I: 2 hopf; complete>"),
        (lambda: derive.find_equilibria(BVP), "<Equilibria of bvp: unstable focus; complete>"),
    ],
)
def test_results_print_as_one_line(compute, expected):
    text = repr(compute())
    assert text.startswith(expected)
    assert len(text) < 100


def test_axes_show_their_figure_as_it_now_stands():
    ax = derive.plot_trajectory(derive.simulate(BVP, 2))
    ax.figure.set_facecolor("red")
    assert imread(io.BytesIO(ax._repr_png_()))[0, 0].tolist() == [1, 0, 0, 1]


def test_shown_formulas_define_each_name_that_they_introduce_once():
    formulas = derive.derivation(derive.load_model("ca1_hh1"))
    lines = repr(formulas.show("J", "steady[n]", "f")).splitlines()
    defined = [line.partition(" = ")[0] for line in lines if " = " in line]
    assert sorted(defined) == sorted(["J", "n*", "f", "I_K*(E)", "I_Na*(E)", "m*(E)", "h*(E)"])


def test_spikes_out_of_view_leave_no_marks():
    run = derive.simulate(BVP, 50)
    ax = derive.plot_trajectory(run)
    ax.set_xlim(run.spikes[1] + 0.2, run.spikes[2] - 0.2)
    marked = ax._repr_png_()
    ax.lines[-1].remove()
    assert marked == ax._repr_png_()


def test_a_table_claims_completeness_for_the_kinds_searched_alone():
    table = derive.find_points(BVP, "I", kinds="fold")._repr_latex_()  # the box has two Hopf points
    assert "holds no other: fold." in table


def test_a_diagram_tells_proved_points_from_those_of_cycles():
    rows = derive.diagram(BVP, "I=0:2")._repr_latex_().split(r"\\")
    assert ["not proved" in row for row in rows if "subcritical hopf" in row] == [False, False]
    assert ["not proved" in row for row in rows if "cycle-fold" in row] == [True, True]
    assert "floating point" in rows[-1]
