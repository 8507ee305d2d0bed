from fractions import Fraction

import numpy as np
import pytest
from mpmath import mp, mpf

from derive import design_washout, find_equilibria, find_points, load_model, save_model
from derive.codegen.float_field import FloatField
from derive.errors import InputError
from tests.models import lorenz, model
from tests.reference import REFERENCE

WASHOUT = [point for point in REFERENCE["points"] if point["model"] == "morris_lecar_washout"]


@pytest.fixture(autouse=True)
def many_digits():
    with mp.workdps(80):
        yield


@pytest.mark.parametrize("point", [point for point in WASHOUT if point["vary"] == ["k_1"]])
def test_reference_gains(point):
    result = design_washout(load_model("morris_lecar"), "V", point["set"], digits=38)
    (design,) = result.designs
    assert result.complete and abs(design.k_1 - mpf(point["values"]["k_1"])) < 1e-38
    assert abs(design.gain.numbers["re_c1"] / mpf(point["coefficients"]["re_c1"]) - 1) < 1e-28


@pytest.mark.parametrize("point", [point for point in WASHOUT if point["kind"] == "generalized-hopf"])
def test_reference_thresholds(point):
    (design,) = design_washout(load_model("morris_lecar"), "V", {"I": point["values"]["I"]}).designs
    assert abs(design.k_1 - mpf(point["set"].get("k_1", 0))) < 1e-35
    assert abs(design.k_3_threshold - mpf(point["values"]["k_3"])) < 1e-32 and design.supercritical == "above"


@pytest.mark.parametrize(
    "name, measure, target, rate, suffix",
    [
        ("morris_lecar", "V", 70, 1, ".toml"),
        ("hodgkin_huxley", "V", 5, 1, ".toml"),
        ("bvp", "y", "0.2", "1/3", ".ode"),
    ],
)
def test_the_written_closed_loop_analysed_afresh(name, measure, target, rate, suffix, tmp_path):
    open_loop = load_model(name).set(I=target)
    (design,) = design_washout(open_loop, measure, {"I": target}, filter_rate=rate).designs
    save_model(design.closed_loop, tmp_path / f"closed{suffix}")
    closed = load_model(tmp_path / f"closed{suffix}")

    around = {"I": (0.99 * float(target), 1.01 * float(target))}

    def at_target(k_3):
        points = find_points(closed.set(k_3=mp.nstr(k_3, 20)), around, kinds="hopf").points
        (point,) = (p for p in points if abs(p.values["I"] - mpf(target)) < 1e-25)
        return point.criticality

    assert design.supercritical == "above" and design.k_3_threshold > 0
    assert [at_target(design.k_3_threshold * share) for share in (0.9999, 1.0001)] == [
        "subcritical",
        "supercritical",
    ]
    assert len(closed.states) == len(open_loop.states) + 1
    for find in (find_equilibria, lambda loop: find_points(loop, "I", kinds="fold").points):
        before, after = ([found.values.text[measure] for found in find(loop)] for loop in (open_loop, closed))
        assert before == after


def test_one_state_in_closed_form():
    # At x = 1 the slope is -4, so the polynomial is lambda**2 + (4 + d + k_1) lambda + 4 d.
    cubic = model("2*dx/dt = 2*(a - x - x^3)", {"x": (-3, 3)}, a=0)
    (design,) = design_washout(cubic, "x", "a=2", filter_rate="1/7", digits=70).designs
    assert abs(design.k_1 + mpf(29) / 7) < 1e-69
    assert abs(design.gain.numbers["omega"] ** 2 - mpf(4) / 7) < 1e-69
    assert abs(mpf(design.gain.conditions[-1].value) - mpf(3) / 2) < 1e-69  # 6 x dx/da


def test_every_gain_on_every_equilibrium_against_a_scan_of_eigenvalues():
    result = design_washout(load_model("morris_lecar"), "V", "I=0")
    field, gains = FloatField(load_model("morris_lecar_washout")), np.linspace(-8, 8, 1601)
    index, scanned = field.model.parameter_names.index("k_1"), []
    for point in result.equilibria:
        V, N = (float(point.values[name]) for name in "VN")
        values = ([*field.values[:index], k_1, *field.values[index + 1 :]] for k_1 in gains)
        stable = [np.linalg.eigvals(field.jacobian(np.array([V, N, V]), p)).real.max() < 0 for p in values]
        scanned += list(gains[np.flatnonzero(np.diff(stable))])
    assert len(result.equilibria) == 3 and len(scanned) == 2 and result.complete
    assert [float(design.k_1) for design in result.designs] == pytest.approx(scanned, abs=0.011)
    assert "p_0 > 0 fails" in result.equilibria[1].obstacle


def test_a_threshold_with_the_supercritical_side_below():
    # Here more linear gain destabilises the point, and the cubic gain acts in the same sense.
    loop = model("x' = a - 3*x - 4*y; y' = 2*x + y - y^3", {"x": (-1, 1), "y": (-0.3, 0.3)}, a=0)
    designs = design_washout(loop.with_ranges(a=(-0.5, 0.5)), "x", "a=0.1").designs
    (design,) = (design for design in designs if design.supercritical == "below")
    for change, criticality in ((-0.01, "supercritical"), (0.01, "subcritical")):
        closed = design.closed_loop.set(k_3=float(design.k_3_threshold) + change)
        (point,) = find_points(closed, "a=0.09:0.11", kinds="hopf").points
        assert point.criticality == criticality


def test_other_hopf_points_are_named():
    # By symmetry, the gain that places one of Lorenz's two Hopf points places the other.
    first, second = design_washout(lorenz(), "y", "r=20").designs
    assert first.gain.numbers.text["k_1"] == second.gain.numbers.text["k_1"]
    (other,) = first.other_hopf_points
    assert abs(other.values["y"] + first.equilibrium.values["y"]) < 1e-25
    assert "r = 20.0" in first.warnings[0] and "r = 24.73684" in first.warnings[0]  # 470/19


@pytest.mark.parametrize("followers", [3, 13])
def test_multiple_roots_and_many_states(followers):
    # The followers do not feed back, so the gain is that of x alone, and the last minor has a multiple root.
    equations = "x' = a - x - x^3;" + ";".join(f"u{i}' = x - u{i}" for i in range(followers))
    result = design_washout(model(equations, {"x": (-3, 3)}, a=0), "x", "a=2", time_limit=0.5)
    assert [design.closed_loop.parameter("k_1").value for design in result.designs] == [Fraction(-5)]


def test_names_that_the_model_has_taken():
    clashing = model("y' = d - k_1*y - y^3; y_w' = y - y_w", {"y": (-3, 3)}, d=0, k_1=1)
    (design,) = design_washout(clashing, "y", "d=2", time_limit=1).designs
    assert design.closed_loop.state_names == ("y", "y_w", "y_w_2")
    assert {p.name: p.value for p in design.closed_loop.parameters} == {
        "d": 2,
        "k_1": 1,
        "k_w1": -5,
        "k_3": 0,
        "d_w": 1,
    }


def test_an_unreachable_target_names_the_inequality():
    # Feedback on x cannot reach the unstable focus in (u, v).
    hidden = model("x' = a - x - x^3; u' = u/2 - v + x; v' = u + v/2", dict.fromkeys("xuv", (-3, 3)), a=0)
    result = design_washout(hidden, "x", "a=2")
    assert not result.designs and result.complete
    assert [
        (float(g.numbers["k_1"]), str(g.obstacle), g.obstacle.holds) for g in result.equilibria[0].gains
    ] == [(-5, "D_1 > 0", False)]


def test_a_pair_that_does_not_cross_is_not_admissible():
    linear = model("x' = a - x", {"x": (-3, 3)}, a=0)  # its eigenvalues do not depend on a
    result = design_washout(linear, "x", "a=1")
    assert not result.designs and str(result.equilibria[0].gains[0].obstacle) == "dD_1/da != 0"


@pytest.mark.parametrize(
    "measure, target, rate, words",
    [
        ("v", "I=70", 1, "Did you mean 'V'?"),
        ("V", "70", 1, "as in I=70"),
        ("V", "N=1", 1, "is a state, not a parameter"),
        ("V", "I=high", 1, "Cannot read hopf_at"),
        ("V", "I=70", 0, "greater than zero"),
    ],
)
def test_bad_input(measure, target, rate, words):
    with pytest.raises(InputError) as error:
        design_washout(load_model("morris_lecar"), measure, target, filter_rate=rate)
    assert words in str(error.value)


def test_a_gain_that_rests_on_a_coefficient_taken_as_zero_is_not_proved():
    # D_2 has the leading coefficient b - a, which no enclosure of two decimals can show to be zero.
    ranges = {"x": (-3, 3), "v": (-9, 9)}
    subject = model("x' = I + x - x^3 - v; v' = 5*x - I + (a - b)*v", ranges, I=0, a="0.1", b="0.1")
    assumed, exact = (design_washout(m, "x", "I=1").to_json() for m in (subject, subject.set(a=0, b=0)))
    assert assumed["k_1"] == exact["k_1"]
    assert [design["proved"] for result in (assumed, exact) for design in result["designs"]] == [False, True]


def test_no_gain_is_designed_on_a_switch():
    # The equilibria are 0, where the slope is -1 on one side and -3 on the other, and a = 1, where it is -1.
    kinked = model("x' = (abs(x) - 2*x)*(1 - 2*x)*(a - x)", {"x": (-0.25, 2)}, a=1)
    result = design_washout(kinked, "x", "a=1")
    on_switch = result.equilibria[0]
    assert (on_switch.values["x"], on_switch.gains, on_switch.minors) == (0, (), ())
    assert not result.complete and "smooth" in on_switch.obstacle
    assert [(float(design.equilibrium.values["x"]), float(design.k_1)) for design in result.designs] == [
        (1, -2)
    ]


def test_a_constant_term_that_may_be_zero_is_not_said_to_fail():
    fold = model("x' = a + (b - c)*x - x^2", {"x": (-1, 1)}, a=0, b="0.1", c="0.1")
    result = design_washout(fold, "x", "a=0")
    assert not result.complete and not result.designs
    assert [point.obstacle for point in result.equilibria] == ["p_0 > 0 is undecided whatever the gain"]


@pytest.mark.parametrize(
    "equation", ["1/N * dN/dt = r - N", "2/N * dN/dt = 2*(r - N)", "N^-1 * dN/dt = r - N"]
)
def test_the_closed_loop_keeps_the_equilibrium_that_a_left_factor_adds(equation):
    # dN/dt = N (r - N) has the slope -r at N = r, so the polynomial is lambda**2 + (r + d + k_1) lambda + r d.
    result = design_washout(model(equation, {"N": (-1, 5)}, r={"value": 1, "range": [1, 3]}), "N", "r=2")
    (design,) = result.designs
    assert float(design.k_1) == -3 and [float(point.values["N"]) for point in result.equilibria] == [0, 2]
    assert [(float(e.values["N"]), e.proved) for e in find_equilibria(design.closed_loop)] == [
        (0, True),
        (2, True),
    ]
