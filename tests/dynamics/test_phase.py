import math

import numpy as np
import pytest

from derive.dynamics.phase.nullclines import zero_curves
from derive.dynamics.phase.plane import phase_plane
from derive.dynamics.phase.steady_curves import f_curves, qp_curves
from derive.errors import ComputationError, InputError
from derive.model.load import load_model
from derive.model.model import Model

SQUARE = np.array([[-2.0, 2.0], [-2.0, 2.0]])


def test_the_bvp_plane_has_its_cubic_its_line_and_its_flow():
    plane = phase_plane(load_model("bvp"), axes=["y", "x"], window={"x": "-2:2"})
    assert list(plane.window) == ["y", "x"] and plane.window["x"] == (-2, 2)
    ((y, x),) = plane.nullclines["x"]
    assert np.ptp(x) > 3 and y == pytest.approx(x - x**3 / 3, abs=1e-9)
    ((y, x),) = plane.nullclines["y"]
    assert y == pytest.approx((x + 0.7) / 0.8, abs=1e-9)
    y, x, dy, dx = plane.flow
    assert dx == pytest.approx(3 * (x - x**3 / 3 - y)) and dy == pytest.approx((x - 0.8 * y + 0.7) / 3)
    assert [point.type for point in plane.equilibria] == ["stable focus"] and not plane.cycles


def test_nested_cycles_are_found_with_their_stability_and_fit_the_window():
    # r' = -r (r^2 - 1)(r^2 - 4)/10 at unit angular speed.
    model = Model.from_equations("x' = g*x - y\ny' = g*y + x\ng = -(x^2 + y^2 - 1)*(x^2 + y^2 - 4)/10")
    plane = phase_plane(model.with_ranges(x="-3:3", y="-3:3"), starts=[{"x": 0.9}, {"x": 1.1}])
    assert [cycle.stable for cycle in plane.cycles] == [False, True]
    for cycle, radius in zip(plane.cycles, (1, 2)):
        assert cycle.period == pytest.approx(2 * math.pi)
        assert np.hypot(*plane.curve(cycle)) == pytest.approx(radius, rel=1e-5)
    assert [np.hypot(*one.y[:, -1]) for one in plane.trajectories] == pytest.approx([0, 2], abs=1e-6)
    assert all(low < -2 and high > 2 for low, high in plane.window.values())


def test_poles_and_jumps_are_not_nullclines():
    pieces = zero_curves(lambda p: 1 / (p[0] - 0.3) - p[1], SQUARE)
    assert len(pieces) == 2 and all(np.allclose(y * (x - 0.3), 1) for x, y in pieces)
    assert zero_curves(lambda p: np.sign(p[0] - 0.3), SQUARE) == []


def test_an_escaping_trajectory_is_noted_and_does_not_stretch_the_window():
    plane = phase_plane(Model.from_equations("x' = x^2 - 1\ny' = -y"), starts=[{"x": 2}])
    assert any("blows up" in note for note in plane.notes)
    assert [point.type for point in plane.equilibria] == ["stable node", "saddle"]
    assert plane.window["x"][1] < 10


def test_more_states_give_a_projection_and_a_stimulus_only_trajectories():
    projected = phase_plane(load_model("hodgkin_huxley"), axes=["V", "n"], time=1)
    assert (
        not projected.nullclines
        and len(projected.equilibria) == 1
        and "model.freeze('m" in projected.notes[0]
    )
    driven = phase_plane(load_model("bvp").set(I="2*sin(t)"), time=10)
    assert not driven.equilibria and len(driven.trajectories) == 1 and "model.freeze('I')" in driven.notes[0]


def test_f_of_bvp_is_its_cubic_for_each_compared_value():
    result = f_curves(load_model("bvp"), compare={"b": ["0.8", 2]})
    assert result.state == "x" and [len(curve.equilibria) for curve in result.curves] == [1, 1]
    for curve, b in zip(result.curves, (0.8, 2)):
        x = curve.columns["state"]
        assert curve.columns["f"] == pytest.approx(3 * (x - x**3 / 3 - (x + 0.7) / b))
        assert curve.marks["f"] == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("vary", ["I", "b"])
def test_q_and_p_of_bvp_match_their_closed_forms(vary):
    columns = qp_curves(load_model("bvp").with_ranges(x="-1.5:-0.9"), vary).curves[0].columns
    x = columns["state"]
    b = 0.8 if vary == "I" else (x + 0.7) / (x - x**3 / 3)
    assert columns["parameter"] == pytest.approx((x + 0.7) / b - x + x**3 / 3 if vary == "I" else b)
    assert columns["p"] == pytest.approx(b / 3 - 3 * (1 - x**2))
    assert columns["q"] == pytest.approx(1 - b * (1 - x**2))


def test_views_that_do_not_apply_say_what_to_do():
    with pytest.raises(InputError, match="f_curves"):
        phase_plane(Model.from_equations("x' = -x"))
    with pytest.raises(InputError, match="needs two states"):
        qp_curves(load_model("hodgkin_huxley"))
    with pytest.raises(ComputationError, match="does not move the equilibrium"):
        qp_curves(load_model("prescott"), "C_m")


def test_freezing_is_not_advised_where_a_sum_is_conserved():
    exchange = Model.from_equations("x' = y - x\ny' = z - y\nz' = x - z", states={"x": 1, "y": 0, "z": 0})
    projection, equilibria = phase_plane(exchange, time=1).notes
    assert "projection" in projection and "freeze" not in projection
    assert "conserved" in equilibria


def test_a_mere_factor_of_f_gives_no_qp_curve():
    with pytest.raises(ComputationError, match="c does not move the equilibrium"):
        qp_curves(load_model("bvp"), "c")
