"""Cycles of the built-in models against AUTO-07p, and against the normal form at their Hopf points."""

import math
from functools import cache

import numpy as np
import pytest

from derive.dynamics.cycles.results import SADDLE_NODE
from derive.dynamics.diagram.diagram import diagram
from derive.model.load import load_model
from tests.reference import REFERENCE


@cache
def computed(name, parameter):
    return diagram(load_model(name), parameter)


def reference_points(name, parameter, kind):
    wanted = {"model": name, "vary": [parameter], "kind": kind, "set": {}}
    return [point for point in REFERENCE["points"] if wanted.items() <= point.items()]


@pytest.mark.parametrize(
    "entry", REFERENCE["cycles"], ids=lambda e: f"{e['model']}-{e['kind']}-{e['period']}"
)
def test_printed_digits_meet_the_reference(entry):
    ((name, value),) = entry["values"].items()
    points = [p for p in computed(entry["model"], name).to_json()["points"] if p["kind"] == entry["kind"]]
    nearest = min(points, key=lambda point: abs(float(point["values"][name]) - float(value)))
    assert float(nearest["values"][name]) == pytest.approx(float(value), abs=entry["tolerance"])
    last_digit = 10.0 ** -len(entry["period"].partition(".")[2])
    assert float(nearest["coefficients"]["period"]) == pytest.approx(float(entry["period"]), 1e-6, last_digit)
    assert nearest["proved"] is False


@pytest.mark.parametrize(
    "name, parameter, folds", [("bvp", "I", 2), ("hodgkin_huxley", "I", 3), ("ca1_hh1", "I_ex", 3)]
)
def test_a_branch_between_two_hopf_points_is_traced_once_with_no_false_fold(name, parameter, folds):
    result = computed(name, parameter)
    assert [(branch.start.reason, branch.end.reason) for branch in result.cycles] == [("hopf", "hopf")]
    assert [point.kind for point in result.cycle_points].count("cycle-fold") == folds
    assert not result.notes


@pytest.mark.parametrize("parameter, onset", [("I", 5.2610618893), ("V_E", -5.4424833603)])  # AUTO-07p
def test_a_canard_has_one_onset(parameter, onset):
    folds = [point for point in computed("hh_reduced", parameter).cycle_points if point.kind == "cycle-fold"]
    assert [float(point.text(parameter)) for point in folds] == pytest.approx([onset], abs=1e-8)


def test_small_cycles_of_hh_reduced_end_in_a_homoclinic_orbit():
    result = computed("hh_reduced", "I")
    assert result.cycles[0].end.reason == "homoclinic"
    last = result.cycle_points[-1]
    assert (last.kind, last.values["I"]) == ("homoclinic", pytest.approx(5.2616206262, abs=1e-7))  # AUTO-07p


def test_cycles_of_morris_lecar_end_at_the_fold_of_equilibria():
    result = computed("morris_lecar", "I")
    fold = max(float(point["values"]["I"]) for point in reference_points("morris_lecar", "I", "fold"))
    (branch,) = result.cycles
    assert branch.end.reason == "saddle-node-on-cycle"
    assert 0 < branch.values["I"][-1] - fold < 0.01
    limit = result.cycle_points[0]
    assert limit.saddle_node and limit.notes == (SADDLE_NODE,)
    assert (limit.values["I"], limit.coefficients["period"]) == (pytest.approx(fold, abs=1e-12), math.inf)


@pytest.mark.parametrize(
    "name, parameter",
    [
        ("morris_lecar", "I"),
        ("bvp", "I"),
        ("hh_reduced", "I"),
        ("hh_reduced", "V_E"),
        ("hodgkin_huxley", "I"),
    ],
)
def test_small_cycles_follow_mu2_tau2_and_gamma2(name, parameter):
    result = computed(name, parameter)
    branch, state = result.cycles[0], result.model.state_names[0]
    values = branch.values[parameter]
    hopf = min(
        reference_points(name, parameter, "hopf"),
        key=lambda p: abs(float(p["values"][parameter]) - values[0]),
    )
    expected = {key: float(text) for key, text in hopf["coefficients"].items()}
    squares = ((branch.maximum[state] - branch.minimum[state])[1:4] / 2) ** 2
    exponents = np.log(np.abs(branch.multipliers[1:4, 0])) / branch.period[1:4]

    def at_amplitude_zero(changes):
        return np.polyfit(squares, changes / squares, 1)[-1]

    shifts = values[1:4] - float(hopf["values"][parameter])
    assert at_amplitude_zero(shifts) == pytest.approx(expected["mu2"], rel=1e-3)
    stretches = branch.period[1:4] * expected["omega"] / (2 * math.pi) - 1
    assert at_amplitude_zero(stretches) == pytest.approx(expected["tau2"], rel=1e-3)
    assert at_amplitude_zero(exponents) == pytest.approx(expected["gamma2"], rel=1e-3)


def test_a_narrow_range_holds_the_unstable_cycles_of_a_hopf_point_outside_it():
    result = diagram(load_model("morris_lecar"), "I=100:110")
    assert sorted({*branch.stable} for branch in result.cycles) in ([{False}, {True}], [{True}, {False}])
    for branch in result.cycles:
        assert sorted(branch.values["I"][[0, -1]]) == [100, 110]
        assert branch.start.reason == branch.end.reason == "range"
    assert not result.points
