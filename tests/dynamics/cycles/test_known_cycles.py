"""Cycles of models that have closed forms or well-known answers. None is given a range for its states."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from derive.dynamics.cycles.summary import HETEROCLINIC
from derive.dynamics.diagram.diagram import diagram
from derive.dynamics.phase.cycles import planar_cycles
from tests.models import model


def rotating(growth, **parameters):
    """r' = r growth(R), with R = r**2, and a period of 2 pi."""
    return model(f"R = x^2 + y^2; x' = x*({growth}) - y; y' = y*({growth}) + x", **parameters)


def kinds_and_values(result):
    return [(point.kind, *point.values.values()) for point in result.cycle_points]


def test_every_cycle_of_the_bautin_normal_form():
    result = diagram(rotating("m + 2*R - R^2", m=0), "m=-2:1")
    assert kinds_and_values(result) == [("cycle-fold", pytest.approx(-1, abs=1e-11))]
    (branch,) = result.cycles
    R = branch.maximum["x"] ** 2
    assert branch.values["m"] == pytest.approx(R**2 - 2 * R, abs=2e-6)
    assert branch.minimum["y"] == pytest.approx(-branch.maximum["x"], abs=1e-6)
    assert branch.period == pytest.approx(2 * math.pi, rel=1e-8)
    assert np.log(branch.multipliers[:, 0].real) == pytest.approx(8 * math.pi * R * (1 - R), abs=1e-4)
    assert all(stable == (size > 1) for stable, size in zip(branch.stable, R) if stable is not None)


def test_an_isola_that_no_hopf_point_leads_to():
    result = diagram(rotating("1/4 - m^2 - (R - 1)^2", m=0).set(x=2), "m=-1:1")
    assert [branch.end.reason for branch in result.cycles] == ["closed"]
    assert kinds_and_values(result) == [("cycle-fold", pytest.approx(m, abs=1e-11)) for m in (-0.5, 0.5)]


def test_a_torus_point():
    # On the cycle R = m, so (u, v) has the multipliers exp(2 pi (m - 1/2 ± 0.3 i)).
    subject = model(
        "R = x^2 + y^2; x' = x*(m - R) - y; y' = y*(m - R) + x; u' = (R - 1/2)*u - 0.3*v; v' = 0.3*u + (R - 1/2)*v",
        m=0,
    )
    (point,) = diagram(subject, "m=-1:1").cycle_points
    assert (point.kind, point.values["m"]) == ("torus", pytest.approx(0.5, abs=1e-10))
    assert point.coefficients["angle"] == pytest.approx(0.6 * math.pi, abs=1e-6)


def test_a_multiplier_near_one_survives_beside_huge_and_stiff_ones():
    # The exponents across the cycle are m - 1/2 (u), 20 (v) and -1e5 (w), and the coupling is triangular.
    subject = model(
        "R = x^2 + y^2; x' = x*(m - R) - y; y' = y*(m - R) + x;"
        "u' = (R - 1/2)*u + x*v + w; v' = 20*v + y*w; w' = -100000*w",
        m=0,
    )
    result = diagram(subject, "m=-0.2:1")
    assert kinds_and_values(result) == [("cycle-branch-point", pytest.approx(0.5, abs=1e-5))]
    exponents = np.log(np.abs(result.cycles[0].multipliers[-1, :3])) / (2 * math.pi)
    assert exponents == pytest.approx([20, 0.5, -2], rel=1e-4)
    assert result.cycles[0].multipliers[-1, 3] == 0


def test_period_doubling_of_rossler_against_shooting():
    subject = model("x' = -y - z; y' = x + a*y; z' = 2 + z*(x - 4)", a="0.3")
    result = diagram(subject, "a=0.1:0.36")
    (point,) = result.cycle_points
    a, period = point.values["a"], point.coefficients["period"]

    def flow(_, state):
        (x, y, z), variations = state[:3], state[3:].reshape(3, 3)
        jacobian = np.array([[0, -1, -1], [1, a, 0], [z, 0, x - 4]])
        return [-y - z, x + a * y, 2 + z * (x - 4), *(jacobian @ variations).ravel()]

    def turn(start, time):
        end = solve_ivp(flow, (0, time), [*start, *np.eye(3).ravel()], "DOP853", rtol=1e-11, atol=1e-12).y[
            :, -1
        ]
        return end[:3], end[3:].reshape(3, 3), np.array(flow(0, end)[:3])

    start = turn([1, 0, 0], 100)[0]
    for _ in range(6):
        end, monodromy, velocity = turn(start, period)
        start -= np.linalg.lstsq(np.vstack([monodromy - np.eye(3), velocity]), [*(end - start), 0])[0]
    assert point.kind == "period-doubling"
    assert end == pytest.approx(start, abs=1e-7)
    assert np.linalg.eigvals(monodromy).real.min() == pytest.approx(-1, abs=1e-7)
    doubled = result.cycles[1]
    assert (doubled.start.reason, doubled.period[0]) == ("period-doubling", pytest.approx(2 * period))
    assert all(doubled.stable[1:])


def test_both_homoclinic_orbits_of_lorenz():
    subject = model("x' = 10*(y - x); y' = r*x - y - x*z; z' = x*y - 8/3*z", r=28)
    result = diagram(subject, "r=10:26")
    assert kinds_and_values(result) == [("homoclinic", pytest.approx(13.9265574, abs=1e-6))] * 2
    assert not any(stable for branch in result.cycles for stable in branch.stable)


def test_a_heteroclinic_cycle_is_named():
    # At m = 0 the flow is Hamiltonian, and damping in proportion to H - 1/4 keeps the level of both saddles.
    subject = model("x' = y; y' = -x + x^3 + (m - y^2/2 - x^2/2 + x^4/4)*y", m=0)
    (point,) = diagram(subject, "m=-0.1:0.4").cycle_points
    assert (point.values["m"], point.notes) == (pytest.approx(0.25, abs=1e-8), (HETEROCLINIC,))


def test_the_canard_of_van_der_pol_has_no_fold():
    result = diagram(model("x' = (y - x^3/3 + x)/e; y' = a - x", a=1, e="0.001"), "a=0.5:1.5")
    assert not result.cycle_points
    (branch,) = result.cycles
    within = (branch.maximum["x"] > 1.3) & (branch.maximum["x"] < 1.9)
    assert within.any()
    assert branch.values["a"][within] == pytest.approx(
        1 - 1e-3 / 8 - 3e-6 / 32, abs=1e-8
    )  # Zvonkin and Shubin
    assert result.notes == ("The cycles explode in size at a = 0.999875, as in a canard, with no fold.",)


def test_the_orbits_round_a_centre_are_not_limit_cycles():
    result = diagram(model("x' = x*(a - y); y' = y*(x - 1)", a=1).set(x=2, y=1), "a=0.5:2")
    assert not result.cycles
    assert any("keeps oscillating" in note for note in result.notes)


@pytest.mark.parametrize(
    "growth, radii, stable",
    [
        ("-(R - 1)*(R - 4)*(R - 9)/50", [1, 2, 3], [True, False, True]),
        ("R - 1", [1], [False]),
        ("0.0004 - R", [0.02], [True]),
        ("-1 - R", [], []),
    ],
)
def test_nested_cycles_in_the_plane(growth, radii, stable):
    cycles = planar_cycles(rotating(growth), [[0, 0]])
    assert [cycle.stable for cycle in cycles] == stable
    for cycle, radius in zip(cycles, radii):
        assert np.hypot(cycle.states["x"], cycle.states["y"]) == pytest.approx(radius, rel=1e-5)
        assert [cycle.period, cycle.t[-1]] == pytest.approx([2 * math.pi] * 2)
