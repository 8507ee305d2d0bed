"""Points of models whose answers have closed forms."""

import json

import pytest
from flint import ctx
from mpmath import mp

from derive.critical.points import bifurcation_curves, find_points, points_on_curves
from derive.errors import ComputationError, InputError
from derive.model.load import load_model
from tests.models import brusselator, lorenz, model


def rounded(value, digits):
    return mp.nstr(value, digits, strip_zeros=False, min_fixed=-8)


def kinds(result):
    return [point.kind for point in result.points]


def test_bvp_to_a_thousand_digits_leaves_the_precision_alone():
    before = mp.prec, ctx.prec, ctx.cap
    result = find_points(load_model("bvp"), "I", digits=1000)
    assert (mp.prec, ctx.prec, ctx.cap) == before
    with mp.workdps(1100):
        a, b, c = mp.mpf(7) / 10, mp.mpf(4) / 5, 3
        for point, sign in zip(result.points, (-1, 1), strict=True):
            x = sign * mp.sqrt(1 - b / c**2)
            assert point.values.text["I"] == rounded((x + a) / b - x + x**3 / 3, 1000)
            assert point.coefficients.text["omega"] == rounded(mp.sqrt(1 - b**2 / c**2), 1000)
            assert point.proved


@pytest.mark.parametrize("digits", [1, 2, 5, 17, 60])
def test_brusselator_at_any_number_of_digits(digits):
    result = find_points(brusselator(), "b=0:3", digits=digits)
    (point,) = result.points
    assert result.complete and point.criticality == "supercritical"
    shown = len(point.values.text["b"].replace(".", ""))
    assert shown == digits or "digits are printed" in point.notes[0]
    with mp.workdps(80):
        assert mp.mpf(point.values.text["b"]) == mp.mpf(rounded(mp.mpf(10) / 9, shown))
        assert mp.mpf(point.coefficients.text["omega"]) == mp.mpf(rounded(mp.mpf(1) / 3, shown))


@pytest.mark.parametrize("ranges", [{}, {"x": (0.1, 5)}])
def test_without_ranges_points_are_proved_but_not_complete(ranges):
    result = find_points(brusselator(ranged=False).with_ranges(ranges), "b=0:3")
    assert kinds(result) == ["hopf"] and result.points[0].proved
    assert not result.complete and "no range" in result.unsettled[0].reason


def test_lorenz_has_a_pitchfork_and_two_subcritical_hopf_points():
    result = find_points(lorenz(), "r=0:30")
    (pitchfork,) = result.of_kind("branch-point")
    assert dict(pitchfork.values) == {"x": 0, "y": 0, "z": 0, "r": 1} and pitchfork.proved
    assert [(p.criticality, p.values.text["r"]) for p in result.of_kind("hopf")] == [
        ("subcritical", "24.7368421052631578947368421053")
    ] * 2  # 470/19
    assert not result.of_kind("fold")


NORMAL_FORM = "x' = m*x - w*y + x*g; y' = w*x + m*y + y*g; g = s*(x^2 + y^2) - 3*(x^2 + y^2)^2"
SQUARE = {"x": (-0.1, 0.1), "y": (-0.1, 0.1)}


def test_hopf_normal_form_has_its_own_coefficients():
    # r' = m r + s r**3, and |v| = 1 makes z = r/sqrt(2).
    (point,) = find_points(model(NORMAL_FORM, SQUARE, m=0, w=2, s=-5), "m=-1:1").points
    expected = {
        "omega": 2,
        "re_c1": -10,
        "l1": -5,
        "alpha_prime": 1,
        "omega_prime": 0,
        "mu2": 5,
        "gamma2": -10,
        "tau2": 0,
    }
    assert {key: float(text) for key, text in point.coefficients.text.items()} == expected


def test_a_zero_lyapunov_coefficient_is_undecided():
    (point,) = find_points(model(NORMAL_FORM, SQUARE, m=0, w=2, s=0), "m=-1:1").points
    assert point.criticality == "undecided"


@pytest.mark.parametrize("extra", ["", "; z' = x^2 - z"])
def test_second_lyapunov_coefficient(extra):
    ranges = {**SQUARE, **({"z": (-1, 1)} if extra else {})}
    subject = model(NORMAL_FORM + extra, ranges, m=0, w=2, s=0)
    vary = ["m=-1:1", "s=-1:2"]
    (point,) = points_on_curves(subject, vary, bifurcation_curves(subject, vary)).points
    assert float(point.coefficients["l2"]) == -3 * 4 and point.proved


def test_amplitude_refers_to_the_first_state_that_oscillates():
    subject = model("z' = x^2 - z;" + NORMAL_FORM, {**SQUARE, "z": (-1, 1)}, m=0, w=2, s=-5)
    (point,) = find_points(subject, "m=-1:1", kinds="hopf").points
    assert float(point.coefficients["mu2"]) == 5 and "amplitude of x" in point.notes[0]


def test_hopf_point_of_an_unstable_equilibrium():
    subject = model(NORMAL_FORM + "; z' = 3*z", {**SQUARE, "z": (-1, 1)}, m=0, w=2, s=1)
    assert kinds(find_points(subject, "m=-1:1")) == ["hopf"]


def test_cusp_and_bogdanov_takens_normal_forms():
    (cusp,) = find_points(
        model("x' = p + q*x - 7*x^3", {"x": (-1, 2)}, p=0, q=0), ["p=-1:1", "q=-1:1"]
    ).points
    assert (cusp.kind, cusp.coefficients["c"], cusp.values["q"]) == ("cusp", -7, 0)
    subject = model("x' = y; y' = p + q*x + 2*x^2 - 3*x*y", {"x": (-1, 2), "y": (-1, 1)}, p=0, q=0)
    (point,) = find_points(subject, ["p=-1:1", "q=-1:1"], kinds="bogdanov-takens").points
    assert [float(point.coefficients[key]) for key in "ab"] == [2, -3]


def test_a_zero_of_l1_among_neutral_saddles_is_not_generalized_hopf():
    subject = model("x' = y; y' = k*x + m*y + s*x^2*y", {"x": (-1, 1), "y": (-1, 1)}, k=1, m=0, s=0)
    saddle, centre = (
        find_points(subject.set(k=k), ["m=-1:1", "s=-1:1"], kinds="generalized-hopf") for k in (1, -1)
    )
    assert (kinds(saddle), kinds(centre)) == ([], ["generalized-hopf"])
    assert saddle.complete


@pytest.mark.parametrize("ranges", [None, {"x": (-9, 9), "y": (-9, 9)}])
def test_a_small_isola_with_no_reduction(ranges):
    subject = model("x' = (x - 2)^2 + (p - 3.3)^2 - 0.01; y' = y + y^3 - x^3", ranges, p=0)
    result = find_points(subject, "p=0:10", kinds="fold")
    assert [float(point.values["p"]) for point in result.points] == [3.2, 3.4]
    assert result.complete == bool(ranges)


def test_equilibria_that_the_reduction_divides_away_are_found():
    # y = (x - 1)/(x - 1) is 0/0 at x = 1, where a second branch has a fold at y = 1/2, p = 1/4.
    subject = model("x' = p - x*y*(1 - y); y' = x*y - y - x + 1", {"x": (0.5, 2), "y": (0, 0.9)}, p=0)
    result = find_points(subject, "p=0.1:1", kinds="fold")
    assert [{k: float(v) for k, v in p.values.items()} for p in result.points] == [
        {"x": 1, "y": 0.5, "p": 0.25}
    ]
    assert result.complete


def test_a_parameter_that_the_reduction_divides_by_may_be_zero():
    result = find_points(load_model("bvp").set(b=0), "a")  # x = -a, and the trace is c (1 - x**2)
    assert [float(point.values["a"]) for point in result.points] == [-1, 1] and result.complete


def test_an_imperfect_crossing_is_no_branch_point():
    result = find_points(model("x' = p*x - x^2 + 1e-40", {"x": (-1, 1)}, p=0), "p=-1:1")
    assert not result.points


def test_a_crossing_that_cannot_be_shown_exact_is_not_called_proved():
    (point,) = find_points(model("x' = (x - 0.1)*(p - x)", {"x": (-1, 1)}, p=0), "p=-1:1").points
    assert (point.kind, point.proved, float(point.values["p"])) == ("branch-point", False, 0.1)


def test_a_hopf_point_that_is_also_a_fold_is_left_undecided():
    subject = model("x' = y; y' = p + x^2 + x*y", {"x": (-1, 2), "y": (-1, 1)}, p=0)
    result = find_points(subject, "p=-1:1")
    assert kinds(result) == ["fold"]
    assert not result.completeness["hopf"] and "undecided" in result.unsettled[0].reason


def test_piecewise_model_is_proved_on_its_pieces_only():
    subject = model("x' = p - (abs(x) - 1)^2", {"x": (-3, 2)}, p=0)
    result = find_points(subject, "p=-1:2")
    assert [(float(p.values["x"]), p.proved) for p in result.points] == [(-1, True), (1, True)]
    assert not result.complete and "switch" in result.unsettled[0].reason
    assert find_points(subject.with_ranges(x="0.5:2"), "p=-1:2").complete


def test_a_short_time_limit_says_what_is_unsettled():
    result = find_points(load_model("prescott"), ["I", "beta_w"], time_limit=1e-6)
    assert not result.completeness["cusp"]
    assert any("time limit" in part.reason and "V" in part.region for part in result.unsettled)


def test_centres_all_along_a_branch_are_not_hopf_points():
    subject = model("x' = x*(a - y); y' = y*(x - 1)", {"x": (0.1, 3), "y": (0.1, 3)}, a=1)
    result = find_points(subject, "a=0.5:2", time_limit=10)
    assert not result.points
    assert any("conserved" in part.reason for part in result.unsettled)


@pytest.mark.parametrize(
    ("subject", "cause"),
    [
        (load_model("ca1_ions"), r"Na_i \+ 0.15\*Na_e and K_i \+ 0.15\*K_e are conserved"),
        (model("x' = I_ex - x; y' = x", I_ex=1), "no equation depends on y"),
    ],
)
def test_models_without_isolated_equilibria(subject, cause):
    with pytest.raises(ComputationError, match=cause):
        find_points(subject, "I_ex=0:1")


@pytest.mark.parametrize(
    "arguments",
    [{"vary": ["I", "a", "b"]}, {"kinds": "hopff"}, {"kinds": "cusp"}, {"digits": 0}, {"time_limit": -1}],
)
def test_bad_arguments(arguments):
    with pytest.raises(InputError):
        find_points(load_model("bvp"), **arguments)


def test_a_saturated_sigmoid_is_not_taken_for_a_conserved_quantity():
    result = find_points(model("x' = p - tanh(100*x)^2", {"x": (-9, 5)}, p=0), "p=-0.5:0.5")
    assert [dict(point.values) for point in result.points] == [{"x": 0, "p": 0}]


def test_equations_that_have_no_value_are_bad_input():
    with pytest.raises(InputError, match="these parameters are 0: c"):
        find_points(load_model("bvp").set(c=0))


def test_command_prints_json_and_says_when_there_is_nothing(run):
    data = json.loads(run("points", "morris_lecar", "--vary", "I=50:200", "--digits", 12, "--json").out)
    assert (data["format"], data["model"], data["complete"]) == (1, "morris_lecar", True)
    (point,) = data["points"]
    assert (point["kind"], point["criticality"], point["proved"]) == ("hopf", "subcritical", True)
    assert point["values"] == {
        "V": "8.34159379696",
        "N": "0.396395565031",
        "I": "97.7878889640",
    }  # tests/reference
    nothing = run("points", "morris_lecar", "--vary", "I=200:300")
    assert nothing.status == 0 and "No critical point lies in this box." in nothing.out


def test_frozen_state_becomes_the_parameter(run):
    data = json.loads(run("points", "bvp", "--freeze", "y", "--vary", "y=-2:2", "--digits", 5, "--json").out)
    assert [point["values"]["y"] for point in data["points"]] == [
        "-0.66667",
        "0.66667",
    ]  # y = x - x**3/3 at x = ±1
