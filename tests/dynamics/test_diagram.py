"""Branches of equilibria, curves in two parameters, and the region of stable rest."""

import numpy as np
import pytest
from matplotlib.path import Path

from derive.dynamics.diagram.diagram import diagram
from derive.errors import InputError
from derive.model.load import load_model
from tests.models import brusselator, lorenz, model
from tests.reference import REFERENCE


def assert_shades(result, truth, tolerance):
    """`truth` is positive where rest is stable; points within `tolerance` of its zeros are spared."""
    low, high = np.array(list(result.vary.values()), dtype=float).T
    points = np.random.default_rng(0).uniform(low, high, (3000, 2))
    covers = sum(Path(polygon).contains_points(points).astype(int) for polygon in result.stable_rest)
    expected = truth(*points.T)
    clear = np.abs(expected) > tolerance
    assert (covers[clear] == (expected[clear] > 0)).all()


def test_stability_changes_exactly_at_the_folds():
    result = diagram(model("x' = p + x - x^3", {"x": (-3, 3)}, p=0), "p=-1:1")
    (branch,) = result.branches
    x = branch.values["x"]
    assert branch.values["p"] == pytest.approx(x**3 - x, abs=1e-9)
    assert branch.eigenvalues[:, 0] == pytest.approx(1 - 3 * x**2, abs=1e-9)
    assert sorted(at for at, stable in zip(x, branch.stable) if stable is None) == pytest.approx(
        [-(3**-0.5), 3**-0.5]
    )
    assert all(stable == (3 * at**2 > 1) for at, stable in zip(x, branch.stable) if stable is not None)
    assert result.to_json()["complete"] is True  # one state has no cycles


def test_a_diagram_with_cycles_is_never_called_complete():
    data = diagram(brusselator(), "b=0.5:1.3").to_json()
    assert data["complete"] is False
    assert (data["completeness"]["hopf"], data["completeness"]["cycle-fold"]) == (True, False)
    assert [branch["kind"] for branch in data["branches"]] == ["equilibrium", "cycle"]


def test_the_hopf_curve_of_the_brusselator_bounds_stable_rest():
    result = diagram(brusselator(), ["a=0.5:2", "b=0.5:4"])
    (curve,) = result.branches
    assert curve.values["b"] == pytest.approx(1 + curve.values["a"] ** 2, abs=1e-8)
    assert curve.omega == pytest.approx(curve.values["a"], abs=1e-7)
    assert set(curve.criticality) == {"supercritical"}
    assert_shades(result, lambda a, b: 1 + a**2 - b, 2e-3)


def test_criticality_changes_at_the_generalized_hopf_point():
    subject = model("R = x^2 + y^2; x' = x*(p + q*R - R^2) - y; y' = y*(p + q*R - R^2) + x", p=0, q=1)
    (curve,) = diagram(subject, ["p=-1:1", "q=-1:2"]).branches
    for q, criticality in zip(curve.values["q"], curve.criticality):
        assert criticality == (None if abs(q) < 1e-12 else "subcritical" if q > 0 else "supercritical")


def test_rest_is_shaded_up_to_an_edge_that_no_curve_marks():
    # The origin loses stability where it exchanges it with x = p + q², which lies outside the range of x.
    subject = model("x' = x*(p + q^2 - 1 + x); y' = -y", {"x": (0, 2), "y": (-1, 1)}, p=0, q=0)
    assert_shades(diagram(subject, ["p=-1:2", "q=-1:1"]), lambda p, q: 1 - p - q**2, 0.02)


def test_a_line_of_pitchforks_is_not_a_curve_of_folds():
    result = diagram(lorenz(), ["r=0:30", "s=5:20"])
    assert {curve.kind for curve in result.branches} == {"hopf"}
    assert_shades(result, lambda r, s: s * (s + 8 / 3 + 3) / (s - 8 / 3 - 1) - r, 0.1)


@pytest.mark.parametrize("settings", [{}, {"g_L": "1.8"}])
def test_the_plane_of_prescott_carries_its_reference_points(settings):
    result = diagram(load_model("prescott").set(settings), ["I", "beta_w"])
    expected = [
        p for p in REFERENCE["points"] if (p["model"], len(p["vary"]), p["set"]) == ("prescott", 2, settings)
    ]
    assert expected
    for entry in expected:
        found = [float(point.values["beta_w"]) for point in result.points if point.kind == entry["kind"]]
        assert pytest.approx(float(entry["values"]["beta_w"]), rel=1e-13) in found
    assert "bogdanov-takens" in {end.reason for curve in result.branches for end in (curve.start, curve.end)}


@pytest.mark.parametrize(
    "arguments, words",
    [({"vary": ["I", "a", "b"]}, "3 parameters"), ({"time_limit": 0}, "positive number of seconds")],
)
def test_bad_requests_are_refused(arguments, words):
    with pytest.raises(InputError, match=words):
        diagram(load_model("bvp"), **arguments)


def test_a_diagram_shows_itself_briefly():
    result = diagram(load_model("morris_lecar"), "I=0:200")
    assert repr(result) == "<Diagram of morris_lecar in I: 3 branches, 5 points, 0 notes>"
    assert repr(result.cycle_points[0]).startswith("<saddle-node on the cycle at I = 39.963153")
    assert r"\text{cycle-fold} & 116.109537" in result._repr_latex_()
    assert min(branch.values["I"].min() for branch in result.branches) == 0
