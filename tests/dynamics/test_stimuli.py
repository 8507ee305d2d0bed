"""With x' = stimulus, the final x is the area of the stimulus: a missed pulse cannot hide."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import sici

from derive.dynamics.simulation.simulate import simulate
from derive.errors import ComputationError
from derive.model.load import load_model
from derive.model.model import Model

ROOT_PI = math.sqrt(math.pi)

AREAS = {
    "heav(t - 500)*heav(500.01 - t)": 0.01,
    "1e6*(heav(t - 500) - heav(t - 500.000001))": 1,
    "(t > 500)*(t <= 500.01)": 0.01,
    "abs(t - 400) < 0.001": 0.002,
    "(t - 500)*(t - 500.01) < 0": 0.01,
    "heav(0.001 - mod(t, 7))": 0.143,
    "floor(t/100 + 0.0001) - floor(t/100)": 0.1,
    "sin(t) > 0.99": 159 * 2 * math.acos(0.99),
    "sin(t/10) > 0.99999999": 16 * 20 * math.acos(0.99999999),
    "max(0, 1 - ((t - 77.7)/0.01)^2)": 0.04 / 3,
    "sin(100*pi*(t - 500))*(t > 500)*(t < 500.01)": 0.02 / math.pi,
    "exp(-((t - 500)/0.01)^2)": 0.01 * ROOT_PI,
    "exp(-((t - 0.3)/0.001)^2)": 0.001 * ROOT_PI,
    "2^(-((t - 500.3)/0.01)^2)": 0.01 * ROOT_PI / math.sqrt(math.log(2)),
    "exp(-((mod(t, 100) - 3)/0.001)^2)": 0.01 * ROOT_PI,
    "exp(-abs(t - 400.1)/0.001)": 0.002,
    "heav(t - 500)*(t - 500)*exp(-max(t - 500, 0)/0.01)*100": 0.01,
    "1/cosh((t - 333.3)/0.001)^2": 0.002,
    "(tanh((t - 500)/0.0001) - tanh((t - 500.01)/0.0001))/2": 0.01,
    "1/(1 + exp((500 - t)/0.0001)) - 1/(1 + exp((500.01 - t)/0.0001))": 0.01,
    "1/(1 + ((t - 500.3)/0.001)^8)": 0.002 * (math.pi / 8) / math.sin(math.pi / 8),
    "sin(pi*t/100)^1000": 1000 * math.comb(1000, 500) / 2**1000,
}


@pytest.mark.parametrize("stimulus", AREAS)
def test_no_pulse_is_stepped_over(stimulus):
    run = simulate(Model.from_equations(f"x' = {stimulus}"), 1000)
    assert run.y[0, -1] == pytest.approx(AREAS[stimulus], rel=2e-6)


@given(
    shape=st.sampled_from([("exp(-((t - c)/w)^2)", ROOT_PI), ("heav(t - c + w)*heav(c + w - t)", 2)]),
    centre=st.floats(1, 999),
    digits=st.floats(1, 5),
)
def test_a_pulse_is_found_wherever_it_is_and_however_narrow(shape, centre, digits):
    formula, area = shape
    model = Model.from_equations(f"x' = x*{formula}/w", parameters={"c": centre, "w": 10**-digits})
    assert simulate(model.set(x=1), 1000).y[0, -1] == pytest.approx(math.exp(area), rel=1e-5)


def test_a_pulse_timed_by_a_clock_state_is_found():
    model = Model.from_equations("x' = heav(c - 500)*heav(500.01 - c)\nc' = 2").set(c=7)
    assert simulate(model, 1000).y[0, -1] == pytest.approx(0.005, rel=1e-6)


def test_a_pulse_that_depends_on_a_state_too_is_found():
    model = Model.from_equations("x' = exp(-x - ((t - 500.3)/0.01)^2)")
    assert simulate(model, 1000).y[0, -1] == pytest.approx(math.log1p(0.01 * ROOT_PI), rel=1e-6)


def test_the_wavelet_is_right_at_zero_and_after():
    model = Model.from_equations("x' = I", parameters={"I": 0}).set(I="(sin(2*t*pi) - sin(t*pi))/(pi*t)")
    run = simulate(model, 5)
    assert run.stimuli["I"][0] == 1
    exact = (sici(2 * np.pi * run.t)[0] - sici(np.pi * run.t)[0]) / np.pi
    assert np.abs(run.y[0] - exact).max() < 1e-8


def test_haar_pulses_are_sampled_at_their_jumps():
    run = simulate(Model.from_equations("x' = -(t < 1/16) + (t >= 1/16)*(t < 1)"), 1000)
    assert {1 / 16, 1} <= set(run.t)
    assert (run.y.min(), run.y[0, -1]) == pytest.approx((-1 / 16, 14 / 16), abs=1e-12)


def test_a_brief_shock_late_in_a_long_rest_fires_one_spike():
    run = simulate(load_model("hodgkin_huxley").set(I="2000*heav(t - 5000)*heav(5000.01 - t)"), 10_000)
    assert len(run.spikes) == 1 and 5000 < run.spikes[0] < 5002


def test_a_stimulus_that_cannot_be_followed_is_refused():
    with pytest.raises(ComputationError, match="too often"):
        simulate(Model.from_equations("x' = sin(1e15*t)"), 1000)
